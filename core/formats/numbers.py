"""Numbers from the cells of a table."""

import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from starfathom.core.support.arrays import Array

# What catalogues write where they have no value.
SENTINELS = (
    *(-99.0, -99.9, -99.99, -99.999, -999.0, -999.9, -999.99, -999.999),
    *(-9999.0, -9999.9, -9999.99, -9999.999, -99999.0, 99.99, 99.999, 9999.99),
)
# A spreadsheet runs text that starts like this as a formula, unless an apostrophe leads it.
FORMULA = r"'*\s*[=+\-@\t\r]"
_NO_VALUE = (
    "",
    "nan",
    "inf",
    "infinity",
    "null",
    "none",
    "na",
    "n/a",
    "\\n",
    "<na>",
    "masked",
    "indef",
)
NUMBER = r"^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?$"
# A value with its error in one cell: 5553 ± 80, or 5553 +80 -70.
_DIGITS = r"[0-9.,]*[0-9]\.?(?:[eE][+-]?[0-9]+)?"
WITH_ERROR = (
    rf"^(?P<value>[+-]?{_DIGITS}) *(?:(?:±|\+/?-|\\pm) *(?P<error>{_DIGITS})"
    rf"|\+(?P<above>{_DIGITS}) */?-(?P<below>{_DIGITS}))$"
)
_LARGEST = 1e7  # no observable comes near this, and the kernels' single precision must not overflow
_DECIMAL = re.compile(r"[-+−]?[\d\s.,:]{0,20}\d([.,])\d+(?:[eE][-+]?\d+)?")
_GROUPED = r"^[+-]?[1-9][0-9]{0,2}(%s[0-9]{3})+(%s[0-9]*)?$"


def as_numbers(column: pd.Series, sentinels: bool = True) -> Array:
    """Floats, with NaN for whatever is blank, masked, a sentinel or not a number."""
    if pd.api.types.is_numeric_dtype(column):
        values = column.to_numpy(dtype=float, na_value=np.nan, copy=True)
    else:
        values = parse(pa.array(column.astype("string"), pa.string()))
    return cleaned(values, SENTINELS if sentinels else ())


def cleaned(values: Array, sentinels: Iterable[float] = SENTINELS) -> Array:
    return np.where((np.abs(values) < _LARGEST) & ~is_among(values, sentinels), values, np.nan)


def is_among(values: Array, marks: Iterable[float]) -> Array:
    """In single precision, which is how many files store them."""
    single = np.clip(values, -_LARGEST, _LARGEST).astype(np.float32)
    wanted = np.array(list(marks), np.float32)
    # Most columns span none of the marks, and each one that is sought costs a pass.
    low, high = np.fmin.reduce(single, initial=np.inf), np.fmax.reduce(single, initial=-np.inf)
    found = np.zeros(single.shape, bool)
    for mark in wanted[(wanted >= low) & (wanted <= high)]:
        found |= single == mark
    return found


def is_text(cells: pa.Array) -> bool:
    return bool(pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type))


def as_text(cells: pa.Array) -> pa.Array:
    """Cells as text, empty where there is none. Whole numbers keep every digit."""
    if pa.types.is_floating(cells.type):
        numbers = cells.to_pylist()
        texts = ["" if x is None or x != x else repr(x).removesuffix(".0") for x in numbers]
        return pa.array(texts, pa.string())
    return pc.fill_null(cells.cast(pa.string()), "")


def matches(cells: pa.Array, pattern: str) -> Array:
    found = pc.fill_null(pc.match_substring_regex(cells, pattern), False)
    return np.asarray(found.to_numpy(zero_copy_only=False), bool)


def says_no_value(cells: pa.Array) -> Array:
    """Which cells are blank, dashes, a word for "missing", or a spreadsheet's #ERROR."""
    text = pc.utf8_lower(pc.utf8_trim(as_text(cells), "-+–—−.*?_ "))
    found = pc.or_(pc.is_in(text, pa.array(_NO_VALUE)), pc.starts_with(text, "#"))
    return np.asarray(found.to_numpy(zero_copy_only=False), bool)


def parse(cells: pa.Array, decimal_comma: bool = False) -> Array:
    """Floats, with NaN for whatever is not a number. Each cell is read by itself."""
    if pa.types.is_boolean(cells.type):
        return np.full(len(cells), np.nan)
    if not is_text(cells):
        return _floats(cells)
    with suppress(pa.ArrowInvalid):  # the usual column: nothing but plain numbers and blanks
        values = _floats(pc.if_else(pc.equal(cells, ""), None, cells))
        return np.where(np.isinf(values), np.nan, values)
    plain = matches(cells, NUMBER)
    values = _floats(pc.if_else(plain, cells, None))
    if len(others := np.flatnonzero(~plain & matches(cells, r"\pN"))):
        respelled = _respelled(cells.take(others), decimal_comma)
        values[others] = _floats(pc.if_else(matches(respelled, NUMBER), respelled, None))
    return np.where(np.isinf(values), np.nan, values)


def attached_errors(cells: pa.Array, decimal_comma: bool = False) -> Array:
    """The 80 of `5553 ± 80`, or the mean of two sides. NaN for any other cell."""
    if not is_text(cells) or not matches(cells, r"[0-9.]\PN*[±+\\]").any():
        return np.full(len(cells), np.nan)
    found = pc.extract_regex(tidied(cells), WITH_ERROR)
    error, above, below = (
        parse(pc.struct_field(found, part), decimal_comma) for part in ("error", "above", "below")
    )
    return np.where(np.isnan(error), (above + below) / 2, error)


def tidied(cells: pa.Array) -> pa.Array:
    """Text with ASCII's digits, spaces and minus sign, and nothing around it."""
    cells = pc.replace_substring_regex(pc.utf8_normalize(cells, "NFKC"), "[−–—‐‑]", "-")
    return pc.utf8_trim(cells, " \t\n'")


def uses_decimal_comma(columns: Iterable[pa.Array]) -> bool:
    """Whether 1,234 is a little over one. It is, unless the table's decimal marks are points."""
    votes = {",": 0.0, ".": 0.0}
    for cell in (x for cells in columns if is_text(cells) for x in cells.to_pylist() if x):
        if found := _DECIMAL.fullmatch(cell.partition("±")[0].rstrip()):
            may_be_thousands = re.fullmatch(r"[-+]?[1-9]\d{0,2}([.,]\d{3})+", cell)
            votes[found[1]] += 0.01 if may_be_thousands else 1
    return votes[","] > votes["."]


def _respelled(cells: pa.Array, decimal_comma: bool) -> pa.Array:
    cells = pc.replace_substring_regex(tidied(cells), WITH_ERROR, r"\1")
    cells = pc.replace_substring_regex(cells, r"([0-9.])[dD]([+-][0-9]+)$", r"\1e\2")
    group, point = (r"[. ']", ",") if decimal_comma else (r"[, ']", r"\.")
    grouped = matches(cells, _GROUPED % (group, point))
    cells = pc.if_else(grouped, pc.replace_substring_regex(cells, group, ""), cells)
    return pc.replace_substring(cells, ",", ".")


def _floats(cells: pa.Array) -> Array:
    return np.array(cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))


def unguarded(cells: pa.Array) -> pa.Array:
    """The text as it was before it was made safe for spreadsheets."""
    return pc.if_else(matches(cells, f"^'{FORMULA}"), pc.utf8_slice_codeunits(cells, 1), cells)
