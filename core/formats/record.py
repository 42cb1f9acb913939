"""The record of a run that every result carries: its whole setup, and how its file was read.

It is a setup's TOML with one more table, `[run]`, and has the setup's format version.
"""

import tomllib
from importlib.metadata import version
from pathlib import Path
from typing import Any

import tomli_w

from starfathom.core.support.damage import reading
from starfathom.core.support.errors import InputError
from starfathom.core.support.files import read_text

VERSION = version("starfathom")
# The formats of results, by their endings.
FORMATS = {
    ".csv": "csv",
    ".txt": "csv",
    "": "csv",
    ".tsv": "tsv",
    ".ecsv": "ecsv",
    ".fits": "fits",
    ".fit": "fits",
    ".vot": "votable",
    ".votable": "votable",
    ".xml": "votable",
    ".parquet": "parquet",
    ".pq": "parquet",
}
_RESULT_MARKS = (b"SIMPLE  =", b"PAR1", b"# %ECSV", b"<?xml")
_LARGEST_RECORD = 2_000_000  # bytes


def format_of(path: str | Path) -> str:
    ending = Path(Path(path).name.lower().removesuffix(".gz")).suffix
    if ending not in FORMATS:
        raise InputError(
            f"Cannot tell what format {path} should have. End its name with .csv, .tsv, .ecsv, "
            ".fits, .vot or .parquet."
        )
    return FORMATS[ending]


def sidecar_of(path: Path) -> Path:
    """Where the record of a CSV file is, since CSV has no place for it."""
    return path.with_name(f"{path.name}.setup.toml")


def record_of(setup_toml: str, run: dict[str, Any] | None = None) -> str:
    return f"{setup_toml}\n{tomli_w.dumps({'run': {'starfathom': VERSION, **(run or {})}})}"


def setup_text(path: Path, limit: int) -> str:
    """A setup file's text, or the record of a result file."""
    # These load pandas, which a preset has no need of.
    from starfathom.core.formats.detect import record_in
    from starfathom.core.formats.source import file_source

    if not path.is_file() or path.suffix.lower() == ".toml":
        return read_text(path, limit)
    source = file_source(path)
    with reading(source.name):
        has_metadata = source.head.startswith(_RESULT_MARKS)
    if has_metadata:
        if record := record_in(source):
            return record
        raise InputError(f"{path} is a table that Starfathom did not write: it holds no setup.")
    if sidecar_of(path).is_file():
        return read_text(sidecar_of(path), limit)
    if Path(source.file_name).suffix.lower() in (".csv", ".tsv"):
        raise InputError(
            f"{path} holds no setup. That of a CSV result is in {sidecar_of(path).name}, which is "
            "not beside it."
        )
    return read_text(path, limit)


def recorded_run(path: Path) -> dict[str, Any]:
    """The options of the run that wrote a file, which must be a valid setup. Empty if none did."""
    text = setup_text(path, _LARGEST_RECORD) if path.is_file() else ""
    run = tomllib.loads(text.removeprefix("\ufeff")).get("run", {})
    if not isinstance(run, dict) or not all(_is_option(*item) for item in run.items()):
        raise InputError(f"The [run] table of {path} is damaged. Delete it to use the setup alone.")
    return run


def _is_option(name: str, value: Any) -> bool:
    if name in ("column", "unit", "keep_columns", "position"):
        kind = float | int if name == "position" else str
        return isinstance(value, list) and all(isinstance(item, kind) for item in value)
    kinds: dict[str, Any] = {"table": str, "join": str, "join_on": str, "reference": bool}
    return isinstance(value, (kinds | {"join_radius": float | int}).get(name, object))
