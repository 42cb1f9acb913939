"""Columns as the cells of text formats. Arrow does the work, so a million rows take seconds."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from starfathom.core.formats.numbers import FORMULA, is_text, matches
from starfathom.core.support.arrays import Array

DIGITS = 8  # of computed numbers, in text
_HARMLESS = r"^[+\-][0-9][0-9.: ]*$"
_NOT_IN_XML = r"[\x00-\x08\x0b\x0c\x0e-\x1f\x{fffe}\x{ffff}]"


def rounded(values: Array) -> Array:
    """To DIGITS significant digits, which the shortest form of each result then has."""
    plain = np.isfinite(values) & (np.abs(values) > 1e-290)
    size = np.floor(np.log10(np.abs(np.where(plain, values, 1))))
    scale = 10 ** np.maximum(DIGITS - 1 - size, 0)
    return np.where(plain, np.round(values * scale) / scale, values)


def plain_cells(column: pa.Array, exact: bool) -> pa.Array:
    if pa.types.is_floating(column.type) and not exact:
        column = pa.array(rounded(column.to_numpy(zero_copy_only=False)), from_pandas=True)
    return pc.fill_null(column.cast(pa.string()), "")


def delimited_cells(column: pa.Array, separator: str, exact: bool, guard: bool) -> pa.Array:
    cells = plain_cells(column, exact)
    if pa.types.is_boolean(column.type):
        return pc.utf8_capitalize(cells)
    if not is_text(column):
        return cells
    if guard:
        risky = matches(cells, f"^{FORMULA}") & ~matches(cells, _HARMLESS)
        cells = pc.if_else(risky, _around("'", cells, ""), cells)
    quoted = _around('"', pc.replace_substring(cells, '"', '""'), '"')
    return pc.if_else(matches(cells, rf'["\r\n;{re.escape(separator)}]|^[#\s]|\s$'), quoted, cells)


def xml_cells(column: pa.Array, exact: bool) -> pa.Array:
    cells = plain_cells(column, exact)
    if not is_text(column):
        return pc.replace_substring(cells, "inf", "Inf")
    for letter, entity in (("&", "&amp;"), ("<", "&lt;"), (">", "&gt;")):
        cells = pc.replace_substring(cells, letter, entity)
    return pc.replace_substring_regex(cells, _NOT_IN_XML, "\ufffd")


def lines(columns: Sequence[pa.Array], separator: str, start: str = "", end: str = "\n") -> bytes:
    rows = _around(start, pc.binary_join_element_wise(*columns, separator), end)
    return "".join(rows.to_pylist()).encode()


def _around(before: str, cells: pa.Array, after: str) -> pa.Array:
    return pc.binary_join_element_wise(before, cells, after, "")
