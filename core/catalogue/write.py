"""Writing tables."""

import sys
from pathlib import Path

import pandas as pd

from starfathom.core.files import written_whole

# A spreadsheet runs text that starts like this as a formula, unless an apostrophe leads it.
_FORMULA = r"'*[=+\-@\t\r]"
_NUMBER = r"[+\-]?\d+\.?\d*"


def as_csv(table: pd.DataFrame) -> str:
    text = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    guarded = table.assign(**{name: _guarded(table[name]) for name in text})
    return guarded.to_csv(index=False, float_format="%.8g", lineterminator="\n")


def write_table(table: pd.DataFrame, destination: str | Path) -> None:
    """Write CSV, whole or not at all. `-` is standard output."""
    if destination == "-":
        sys.stdout.write(as_csv(table))
        sys.stdout.flush()
        return
    with written_whole(Path(destination)) as temporary:
        temporary.write_bytes(as_csv(table).encode())


def unguarded(text: pd.Series) -> pd.Series:
    """The text as it was before `as_csv` made it safe for spreadsheets."""
    return text.mask(text.str.match("'" + _FORMULA), text.str[1:])


def _guarded(column: pd.Series) -> pd.Series:
    text = column.astype("string").fillna("")
    return text.mask(text.str.match(_FORMULA) & ~text.str.fullmatch(_NUMBER), "'" + text)
