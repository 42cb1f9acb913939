"""Reading a catalogue file."""

import csv
import io
import logging
import re
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from starfathom.core.catalogue.numbers import as_numbers
from starfathom.core.catalogue.write import unguarded
from starfathom.core.errors import InputError, unknown
from starfathom.core.files import read_text
from starfathom.core.observables import is_observable

_POSITIONS = ("l", "b", "ra", "dec")
log = logging.getLogger("starfathom")


def read_catalogue(
    path: str | Path,
    *,
    columns: Mapping[str, str] | None = None,
    position: tuple[float, float] | None = None,
) -> pd.DataFrame:
    """Read a CSV file as a table with Starfathom's column names.

    `columns` maps our names to the file's. `position` is an (RA, Dec) in degrees for all stars.
    """
    table = _parse(read_text(Path(path)), str(path))
    for ours, theirs in (columns or {}).items():
        if theirs not in table:
            raise unknown("column", theirs, table.columns)
        if ours != "id" and not _is_numeric(ours):
            raise InputError(f"{ours!r} is not one of our column names, such as teff, K or K_err.")
        if re.fullmatch(r"\w+_(mean|sd)", theirs) and "log_evidence" in table:
            log.warning("%s is the output of a fit. Fitting it counts the prior twice.", theirs)
    table = table.assign(**{ours: table[theirs] for ours, theirs in (columns or {}).items()})
    if position is not None:
        table = table.drop(columns=["l", "b"], errors="ignore").assign(
            ra=position[0], dec=position[1]
        )
    for name in table:
        if _is_numeric(name) or (name.startswith("true_") and name != "true_component"):
            table[name] = as_numbers(table[name], sentinels=name not in _POSITIONS)
    if "id" in table:
        table["id"] = unguarded(table["id"].fillna(""))
    return table


def _is_numeric(name: str) -> bool:
    return name in _POSITIONS or is_observable(name.removesuffix("_err"))


def _parse(text: str, name: str) -> pd.DataFrame:
    lines = text.lstrip("\n").split("\n")
    start = next((k for k, line in enumerate(lines) if not line.startswith("#")), len(lines))
    try:
        rows = [
            row
            for row in csv.reader(io.StringIO("\n".join(lines[start:])), strict=True)
            if any(row)
        ]
    except csv.Error as error:
        raise InputError(f"{name} is not a valid CSV file: {error}.") from None
    if not rows or len(rows[0]) < 2:
        raise InputError(f"{name} is not a table of comma-separated values.")
    header = [cell.strip() for cell in rows[0]]
    for number, row in enumerate(rows):
        if len(row) != len(header):
            raise InputError(
                f"Row {number} of {name} has {len(row)} values, and the header has {len(header)}. "
                "Is the file cut off?"
            )
    if len(rows) == 1:
        raise InputError(f"{name} has no rows.")
    table = pd.DataFrame(rows[1:], columns=header, dtype=str)
    if table.columns.has_duplicates:
        raise InputError(
            f"{name} has two columns named {table.columns[table.columns.duplicated()][0]!r}."
        )
    return table
