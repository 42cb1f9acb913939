"""Reading a catalogue under our column names and in our units."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from starfathom.core.catalogue.catalogue_file import CatalogueFile
from starfathom.core.catalogue.columns.choices import Choices
from starfathom.core.catalogue.held import read_held
from starfathom.core.formats.source import file_source
from starfathom.core.support.errors import InputError


def read_catalogue(
    source: Any,
    *,
    columns: Mapping[str, str | None] | None = None,
    units: Mapping[str, Any] | None = None,
    position: Any = None,
    table: str | int | None = None,
    join: Any = None,
    join_on: str | tuple[str, str] | None = None,
    join_radius: Any = None,
) -> pd.DataFrame:
    """Read a file or a table under Starfathom's names and in its units.

    Parameters
    ----------
    source : str, Path or table
        One star to a row. A table is one of pandas, astropy, polars or Arrow, or a dict.
    columns : mapping, optional
        Our names to the file's, or to None to leave one out.
    units : mapping, optional
        Our names to the units that the file has them in, as text or as astropy's.
    position : (float, float), str or SkyCoord, optional
        One RA and Dec for all stars: in degrees, or as sexagesimal text.
    table : str or int, optional
        The name or number of one of several tables.
    join : str, Path or table, optional
        A second table, whose columns the stars gain. It is matched on an id that the two share, or
        else by position.
    join_on : str or (str, str), optional
        The column to match on, its two names if they differ, or "position".
    join_radius : float or Quantity, optional
        Match by position within so many arcseconds, and not the usual 2.

    Returns
    -------
    DataFrame
        Other columns are carried along. `attrs["notes"]` says what was mapped, converted and
        ignored. Reading it again changes nothing.

    Examples
    --------
    >>> table = pd.DataFrame({"l": [40], "b": [-60], "third": [9.5]})
    >>> read_catalogue(table, columns={"K": "third"})["K"].tolist()
    [9.5]
    """
    choices = Choices.of(columns, units, position, table, join, join_on, join_radius)
    if not isinstance(source, str | Path):
        stars = read_held(source, choices)
        return stars.copy() if stars is source else stars
    catalogue = CatalogueFile.open(file_source(source), choices)
    catalogue.require_matches()
    if questions := catalogue.questions():
        raise InputError("\n".join(questions))
    catalogue.warn()
    return catalogue.whole()
