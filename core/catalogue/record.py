"""The record of a run that every result carries: its whole setup, and how its file was read.

It is a setup's TOML with one more table, `[run]`, and has the setup's format version.
"""

import tomllib
from importlib.metadata import version
from pathlib import Path
from typing import Any

import tomli_w

from starfathom.core.errors import InputError
from starfathom.core.files import read_text

SETUP_KEY, VERSION_KEY = "starfathom_setup", "starfathom_version"
FITS_SETUP_KEY, FITS_VERSION_KEY = "SF_SETUP", "SF_VERS"
VERSION = version("starfathom")
# The formats of results, by their endings.
FORMATS = {
    ".csv": "csv", ".txt": "csv", "": "csv", ".tsv": "tsv", ".ecsv": "ecsv",
    ".fits": "fits", ".fit": "fits", ".vot": "votable", ".votable": "votable", ".xml": "votable",
    ".parquet": "parquet", ".pq": "parquet",
}  # fmt: skip
_RESULT_MARKS = (b"SIMPLE  =", b"PAR1", b"# %ECSV", b"<?xml", b"\x1f\x8b")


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


def recorded_in(path: Path, limit: int) -> str | None:
    """The record of a result file. None if the file is not a table, and so may be a setup."""
    from starfathom.core.catalogue.formats.detect import tables_in
    from starfathom.core.catalogue.source import file_source

    if not path.is_file():
        return None
    if sidecar_of(path).is_file():
        return read_text(sidecar_of(path), limit)
    source = file_source(path)
    if path.suffix.lower() in (".csv", ".tsv") or (source.is_packed and not _is_result(source)):
        raise InputError(
            f"{path} holds no setup. That of a CSV result is in {sidecar_of(path).name}, which is "
            "not beside it."
        )
    if not _is_result(source):
        return None
    for table in tables_in(source):
        if table.record:
            return table.record
    raise InputError(f"{path} is a table that Starfathom did not write: it holds no setup.")


def _is_result(source: Any) -> bool:
    from starfathom.core.catalogue.formats.detect import reading

    with reading(source.name):
        return bool(source.head.startswith(_RESULT_MARKS))


def run_of(record: str) -> dict[str, Any]:
    run = tomllib.loads(record).get("run", {})
    return run if isinstance(run, dict) else {}
