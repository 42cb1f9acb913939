"""Writing results and pseudodata, with units and with the record of their run."""

import gzip
import io
import re
import shutil
import sys
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import IO, Any, TypeAlias

import pandas as pd
import pyarrow as pa

from starfathom.core.catalogue.columns.kept import free_names
from starfathom.core.catalogue.output.writers import WRITERS, Layout
from starfathom.core.formats.memory import cells_of
from starfathom.core.formats.numbers import as_text, is_text
from starfathom.core.formats.raw import BATCH
from starfathom.core.formats.record import format_of, sidecar_of
from starfathom.core.support.errors import InputError
from starfathom.core.support.files import written_whole
from starfathom.core.values.column_names import is_value
from starfathom.core.values.result_names import GALACTIC, stepping_aside
from starfathom.core.values.vocabulary import quantity

# A table of our own columns, alone or with the input's columns that go along with it.
Part: TypeAlias = pd.DataFrame | tuple[pd.DataFrame, pd.DataFrame]
_UNITS = {
    "distance": "pc",
    "modulus": "mag",
    "logage": "dex",
    "mass": "solMass",
    "present_mass": "solMass",
    "radius": "solRad",
    "luminosity": "solLum",
    "age": "Gyr",
    **dict.fromkeys(GALACTIC, "pc"),
    "l": "deg",
    "b": "deg",
    "ra": "deg",
    "dec": "deg",
}


def write_table(
    parts: Part | Iterable[Part],
    destination: str | Path,
    record: str = "",
    kept_units: Mapping[str, str] | None = None,
) -> None:
    """Write a table, or its chunks as they come, whole or not at all. `-` is standard output.

    The format follows from the name. CSV has its `record` in a file beside it.
    """
    if destination == "-":
        return _write_out(parts)
    path, format = Path(destination), format_of(destination)
    with ExitStack() as stack:
        if record and format in ("csv", "tsv"):
            stack.enter_context(written_whole(sidecar_of(path))).write_bytes(record.encode())
        temporary = stack.enter_context(written_whole(path))
        file: IO[bytes] = stack.enter_context(temporary.open("wb"))
        if path.suffix.lower() == ".gz":
            file = stack.enter_context(gzip.GzipFile("", "wb", 4, file, mtime=0))  # type: ignore[arg-type]
        _write(parts, file, format, record, kept_units or {})
    return None


def as_bytes(
    table: Part, format: str = "csv", record: str = "", kept_units: Mapping[str, str] | None = None
) -> bytes:
    file = io.BytesIO()
    _write(table, file, format, record, kept_units or {})
    return file.getvalue()


def as_csv(table: pd.DataFrame) -> str:
    return as_bytes(table).decode()


def unit_of(name: str) -> str:
    """The unit of one of our columns, of input or of results. Empty if it has none."""
    name = re.sub(r"^(true|mode\d)_|_(mean|sd|p\d\d|err)$", "", name)
    if name in ("clump", "ruwe"):
        return ""
    return _UNITS.get(name) or (quantity(name).unit if is_value(name) else "")


def _write_out(parts: Part | Iterable[Part]) -> None:
    """Nothing is printed until all is done, so that a failure passes on no half of a table."""
    with tempfile.SpooledTemporaryFile(1 << 24) as held:
        try:
            _write(parts, held, "csv", "", {})
        except OSError as error:
            raise InputError(f"Cannot keep the results until they are whole: {error}.") from None
        held.seek(0)
        sys.stdout.flush()
        if hasattr(sys.stdout, "buffer"):
            shutil.copyfileobj(held, sys.stdout.buffer)
        else:
            sys.stdout.write(held.read().decode())
        sys.stdout.flush()


def _write(
    parts: Part | Iterable[Part],
    file: IO[bytes],
    format: str,
    record: str,
    units: Mapping[str, str],
) -> None:
    listed: Any = [parts] if isinstance(parts, pd.DataFrame | tuple) else parts
    pairs = (part if isinstance(part, tuple) else (part, part.iloc[:, :0]) for part in listed)
    ours, kept = first = next(pairs)
    written = stepping_aside(ours, kept)
    # FITS and most databases do not tell Flag from flag.
    taken = {name.lower() for name in written.values()}
    clashing = {name for name in kept if name.lower() in taken}
    names = free_names(kept, clashing | set(written.values()))

    def chunks() -> Iterable[pa.Table]:
        for pair in chain([first], pairs):
            arrays = [_array(column) for table in pair for _, column in table.items()]
            table = pa.table(arrays, names=[*written.values(), *names.values()])
            yield from (
                table[start : start + 5 * BATCH] for start in range(0, len(table) or 1, 5 * BATCH)
            )

    tables = iter(chunks())
    start = next(tables)
    all_units = {new: unit_of(x) for x, new in written.items()} | {
        new: units.get(x, "") for x, new in names.items()
    }
    layout = Layout(start.schema, all_units, frozenset(names.values()), record)
    WRITERS[format](file, layout, (x.cast(start.schema) for x in chain([start], tables)))


def _array(column: pd.Series) -> pa.Array:
    if column.dtype == object and pd.api.types.infer_dtype(column) == "string":
        column = column.astype("string")  # pandas 2 holds text as objects, which would be trimmed
    cells = cells_of(column)
    if is_text(cells) or cells.type == pa.uint64():
        return as_text(cells)
    return cells.cast(pa.int64()) if pa.types.is_integer(cells.type) else cells
