"""The columns that are carried along without being understood."""

from collections.abc import Container, Iterable, Sequence

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from starfathom.core.formats import numbers
from starfathom.core.formats.raw import RawTable

_WHOLE = r"^-?(0|[1-9][0-9]{0,17}|[1-8][0-9]{18})$"
# A leading zero, or more digits than a float holds, marks an identifier.
_LABEL = r"^[+-]?(0[0-9]+|[0-9]{16,})$"
_NULLABLE = {
    pa.bool_(): pd.BooleanDtype(),
    pa.int64(): pd.Int64Dtype(),
    pa.uint64(): pd.UInt64Dtype(),
}


def types_of(table: RawTable, names: Sequence[str], decimal_comma: bool) -> dict[str, pa.DataType]:
    """For columns of text: whole numbers or floats, if every cell in the file is one."""
    kinds = dict.fromkeys(names, pa.int64())
    for batch in table.batches(names) if names else ():
        for name in [name for name, kind in kinds.items() if kind != pa.string()]:
            cells = batch[name].combine_chunks()
            cells = cells.filter(~numbers.says_no_value(cells))
            if numbers.matches(cells, _WHOLE).all():
                continue
            numeric = pd.notna(numbers.parse(cells, decimal_comma))
            numeric &= ~numbers.matches(cells, _LABEL) & pd.isna(numbers.attached_errors(cells))
            kinds[name] = pa.float64() if numeric.all() else pa.string()
        if all(kind == pa.string() for kind in kinds.values()):
            break
    return kinds


def carried(cells: pa.Array, kind: pa.DataType | None, decimal_comma: bool) -> pd.Series:
    if kind == pa.float64():
        return pd.Series(numbers.parse(cells, decimal_comma))
    if kind == pa.int64():
        cells = pc.if_else(numbers.matches(cells, _WHOLE), cells, None).cast(kind)
    elif pa.types.is_integer(cells.type) and cells.type != pa.uint64():
        cells = cells.cast(pa.int64())
    elif numbers.is_text(cells):
        cells = numbers.as_text(cells)
    return cells.to_pandas(types_mapper=_NULLABLE.get)


def free_names(names: Iterable[str], taken: Container[str]) -> dict[str, str]:
    """Each name, with `input_` before it if it is taken."""
    found = {name: name for name in names}
    for name in found:
        if name in taken:
            free = name
            while free in taken or free in found.values():
                free = f"input_{free}"
            found[name] = free
    return found
