"""Tables and single stars that a program holds: of pandas, astropy, NumPy, Arrow or polars."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from starfathom.core.formats.declared import frame_named, in_frame, ucd_in, with_masks
from starfathom.core.formats.raw import BATCH, Batches, Column, Frame, RawTable
from starfathom.core.support.errors import InputError

_FIRST_BATCH = 4000  # rows: few, since every column is wanted of these, and of no others
Held: TypeAlias = list[tuple[Column, Any]]  # each column with all of its values


def memory_table(table: Any) -> RawTable:
    """One star, as a dict, a Series or a row, is a table of one row."""
    frame = None
    if isinstance(table, pd.DataFrame):
        format, held = "DataFrame", _named(table.items())
    elif isinstance(table, pd.Series | Mapping):
        format, held = "values by name", _side_by_side(_named(table.items()))
    elif hasattr(table, "colnames"):
        if is_one_star(table):
            table = table.table[table.index : table.index + 1 or None]
        format, held = "astropy Table", _named((name, table[name]) for name in table.colnames)
        frame = frame_named(table.meta.get("RADESYS"), table.meta.get("EQUINOX"))
    elif isinstance(table, np.ndarray | np.void) and table.dtype.names:
        format, held = "NumPy records", _named((x, table[x]) for x in table.dtype.names)
    elif hasattr(table, "__arrow_c_stream__"):
        format, held = "Arrow table", _of_arrow(pa.table(table))
    else:
        raise InputError(
            "A catalogue must be a DataFrame, a table of astropy or Arrow, or a dict of values by "
            f"name, not {type(table).__name__}. To read a file, use read_catalogue."
        )
    return with_masks(replace(held_table("", format, held, frame), in_memory=True))


def is_one_star(table: Any) -> bool:
    """Whether it is a star's values, and not a table, which may happen to have one row."""
    if isinstance(table, pd.Series | Mapping):
        return all(np.ndim(value) == 0 for _, value in table.items())
    is_row = hasattr(type(table), "colnames") and not hasattr(table, "to_pandas")
    return is_row or isinstance(table, np.void)


def held_table(name: str, format: str, held: Held, frame: Frame | None = None) -> RawTable:
    rows = len(held[0][1]) if held else 0

    def read(places: Sequence[int]) -> Batches:
        for start, end in pairwise([0, *range(_FIRST_BATCH, rows, 5 * BATCH), rows]):
            yield [cells_of(_part(held[place][1], start, end)) for place in places]

    return RawTable(name, format, in_frame([column for column, _ in held], frame), read, rows)


def _part(values: Any, start: int, end: int) -> Any:
    if end - start == len(values):
        return values
    return values.iloc[start:end] if isinstance(values, pd.Series) else values[start:end]


def _named(items: Iterable[tuple[Any, Any]]) -> Held:
    return [entry for name, values in items for entry in _columns(str(name), values)]


def _columns(name: str, values: Any) -> Held:
    """Two for a SkyCoord, none for a column of arrays, and otherwise one."""
    if isinstance(values, pd.Series):
        may_have_units = values.dtype == object and "mixed" in pd.api.types.infer_dtype(values)
        return [_of_objects(name, list(values)) if may_have_units else (Column(name), values)]
    if hasattr(values, "transform_to"):
        place = values.icrs
        return [(Column(x, "deg"), np.atleast_1d(getattr(place, x).deg)) for x in ("ra", "dec")]
    if values is np.ma.masked or not isinstance(values, np.ndarray | np.generic):
        is_column = isinstance(values, list | tuple) or np.ndim(values) == 1
        return [_of_objects(name, list(values) if is_column else [values])]
    if np.ndim(values) > 1:
        return []
    about = getattr(values, "info", None)
    column = Column(
        name,
        str(getattr(values, "unit", None) or ""),
        getattr(about, "description", None) or "",
        ucd=ucd_in(getattr(about, "meta", None)),
    )
    plain = getattr(values, "unmasked", values)
    plain = np.atleast_1d(np.ma.getdata(getattr(plain, "value", plain)))
    return [(column, np.ma.array(plain, mask=getattr(values, "mask", False)))]


def _of_objects(name: str, values: list[Any]) -> tuple[Column, Any]:
    """Quantities take the unit of the first."""
    unit = next((x.unit for x in values if hasattr(x, "to_value")), None)
    if unit is not None:
        try:
            values = [x.to_value(unit) if hasattr(x, "to_value") else x for x in values]
        except (TypeError, ValueError):
            raise InputError(f"The values of {name} are in units of different kinds.") from None
    cells = pd.Series([None if x is np.ma.masked else x for x in values], dtype=object)
    return Column(name, str(unit or "")), cells.infer_objects()


def _side_by_side(held: Held) -> Held:
    """A single value holds for every star."""
    lengths = {len(values) for _, values in held} - {1}
    if len(lengths) > 1:
        raise InputError(f"The columns differ in length: {', '.join(map(str, sorted(lengths)))}.")
    first = np.zeros(max(lengths, default=1), int)
    return [(x, values if len(values) == len(first) else values.take(first)) for x, values in held]


def _of_arrow(table: pa.Table) -> Held:
    pairs = zip(table.schema, table.columns, strict=True)
    return [(arrow_column(field), cells) for field, cells in pairs if is_flat(field)]


def is_flat(field: pa.Field) -> bool:
    """Whether it is a column of single values, and not the index of a DataFrame."""
    return not pa.types.is_nested(field.type) and not field.name.startswith("__index_level")


def arrow_column(field: pa.Field) -> Column:
    own = {k.decode(): v.decode(errors="replace") for k, v in (field.metadata or {}).items()}
    return Column(field.name, own.get("unit", ""), own.get("description", ""), ucd=ucd_in(own))


def cells_of(values: Any) -> pa.Array:
    """Any column of pandas, Arrow or NumPy, masked or not, as numbers, switches or text."""
    if isinstance(values, pa.ChunkedArray):
        parts = [plain_cells(part) for part in values.chunks]
        return pa.concat_arrays(parts) if parts else pa.array([], pa.string())
    if isinstance(values, pd.Series):
        kind = values.dtype
        if isinstance(kind, np.dtype) and kind.kind in "biuf":
            return pa.array(_native(values.to_numpy()), from_pandas=True)
        if kind.kind in "biuf" or isinstance(kind, pd.StringDtype):
            return plain_cells(pa.table({"": values})[0].combine_chunks())
        values = np.ma.array(values.to_numpy(object), mask=values.isna().to_numpy())
    mask, data = np.ma.getmaskarray(values), np.asarray(np.ma.getdata(values))
    if data.dtype.kind in "biuf":
        return pa.array(_native(data), mask=mask)
    if data.dtype.kind == "S":
        with suppress(pa.ArrowInvalid):  # not UTF-8
            cells = pa.array(np.ascontiguousarray(data), mask=mask).cast(pa.string())
            return pc.utf8_trim(cells, " \0")
    return pa.array([_text(cell) for cell in data.tolist()], pa.string(), mask=mask)


def _native(numbers: np.ndarray) -> np.ndarray:
    """Arrow has neither the byte order of FITS, nor floats of every width."""
    return numbers.astype(float if numbers.dtype.char in "eg" else numbers.dtype.newbyteorder("="))


def _text(cell: Any) -> str:
    """Bytes come from fields of one width, and are padded to fill them."""
    return cell.decode(errors="replace").strip(" \0") if isinstance(cell, bytes) else str(cell)


def plain_cells(cells: pa.Array) -> pa.Array:
    kind, types = cells.type, pa.types
    if types.is_dictionary(kind):
        return plain_cells(cells.dictionary).take(cells.indices)
    if types.is_decimal(kind) or types.is_float16(kind):
        return cells.cast(pa.string() if types.is_decimal(kind) else pa.float32())
    if types.is_integer(kind) or types.is_floating(kind) or types.is_boolean(kind):
        return cells
    if "binary" in str(kind):
        return cells_of(pd.Series(cells.to_pylist(), dtype=object))
    try:
        return cells.cast(pa.string())
    except pa.ArrowNotImplementedError:  # older Arrow cannot cast the text of polars
        return cells_of(pd.Series(cells.to_pylist(), dtype=object))
