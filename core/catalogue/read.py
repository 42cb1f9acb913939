"""Reading a catalogue, whole or in chunks, under our column names and in our units."""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from starfathom.core.catalogue.columns.first_rows import FirstRows, rebatched
from starfathom.core.catalogue.columns.kept import carried, free_names, types_of
from starfathom.core.catalogue.columns.mapping import PLACES, Choices, ColumnMap
from starfathom.core.formats.detect import tables_in
from starfathom.core.formats.numbers import is_text, unguarded
from starfathom.core.formats.raw import RawTable
from starfathom.core.formats.source import MOST_UPLOADED_ROWS, Source, file_source, too_long
from starfathom.core.formats.typed import memory_table
from starfathom.core.support.damage import reading
from starfathom.core.support.errors import InputError, unknown
from starfathom.core.values.column_names import is_familiar, is_ours, is_value, marks, meaning
from starfathom.core.values.observables import (
    BANDS,
    ERRORLESS,
    LATER_BANDS,
    OTHER_BANDS,
    SEISMIC,
    band_terms,
    canonical,
    is_band,
    is_colour,
)
from starfathom.core.values.units import says_nothing, split_unit

ROWS_PER_READ = 50_000  # rows
_MOST_NAMED = 12
_KEPT = (*SEISMIC, *ERRORLESS)
log = logging.getLogger("starfathom")


def read_catalogue(
    source: Any,
    *,
    columns: Mapping[str, str | None] | None = None,
    units: Mapping[str, str] | None = None,
    position: tuple[float, float] | None = None,
    table: str | int | None = None,
) -> pd.DataFrame:
    """Read a file, a DataFrame or an astropy Table under Starfathom's names and in its units.

    Parameters
    ----------
    source : str, Path, DataFrame or astropy Table
        One star to a row.
    columns : mapping, optional
        Our names to the file's, or to None to leave one out.
    units : mapping, optional
        Our names to the units that the file has them in.
    position : (float, float), optional
        An RA and Dec in degrees, for all stars.
    table : str or int, optional
        The name or number of one of several tables.

    Returns
    -------
    DataFrame
        Other columns are carried along. `attrs["notes"]` says what was mapped, converted and
        ignored.

    Examples
    --------
    >>> table = pd.DataFrame({"l": [40], "b": [-60], "third": [9.5]})
    >>> read_catalogue(table, columns={"K": "third"})["K"].tolist()
    [9.5]
    """
    choices = Choices(
        dict(columns or {}),
        dict(units or {}),
        None if position is None else tuple(position),  # type: ignore[arg-type]
        None if table is None else str(table),
    )
    if isinstance(source, str | Path):
        catalogue = CatalogueFile.open(file_source(source), choices)
    elif isinstance(source, pd.DataFrame) or hasattr(source, "colnames"):
        catalogue = CatalogueFile("The catalogue", memory_table(source), choices)
    else:
        raise InputError(f"A catalogue is a path or a table, not {type(source).__name__}.")
    if questions := catalogue.questions():
        raise InputError("\n".join(questions))
    catalogue.warn()
    whole = catalogue.whole()
    return whole.set_axis(source.index) if isinstance(source, pd.DataFrame) else whole


def needs_mapping(table: pd.DataFrame) -> bool:
    """Whether a table that was never read has a column that it would be wrong to overlook."""
    names = [name for name in table.columns if isinstance(name, str)]
    if "notes" in table.attrs or "filled" in table.attrs:
        return False
    have = {canonical(name) for name in names}
    placed = {"l", "b"} <= have or {"ra", "dec"} <= have
    for name in names:
        stem = split_unit(name)[0]
        found = meaning(stem)
        if is_ours(name) or not is_familiar(name):
            continue
        if found and canonical(found.ours) not in have:
            return True
        if not found and (not placed or any(f"{of}_err" not in names for _, of in marks(stem))):
            return True
    return False


class CatalogueFile:
    """One table, and its mapping. That is decided once, so no value depends on the chunking."""

    def __init__(self, name: str, table: RawTable, choices: Choices, limited: bool = False) -> None:
        self.name, self.table, self.choices, self._limited = name, table, choices, limited
        if limited and (table.rows or 0) > MOST_UPLOADED_ROWS:
            raise too_long(name)
        with reading(name):
            self.sample = FirstRows(table)
        if not len(self.sample):
            raise InputError(f"{name} has no rows.")
        self.map = ColumnMap(self.sample, choices)
        with reading(name):
            extended = self.sample.extend()
        if extended:
            self.map = ColumnMap(self.sample, choices)

    @classmethod
    def open(cls, source: Source, choices: Choices | None = None) -> "CatalogueFile":
        choices = choices or Choices()
        table = choose_table(source.name, tables_in(source), choices.table)
        return cls(source.name, table, choices, source.limited)

    @property
    def rows(self) -> int | None:
        """How many stars there are, if that is known without reading them all."""
        return len(self.sample) if self.sample.is_whole else self.table.rows

    @property
    def columns(self) -> list[str]:
        """The file's own, but for those with neither a name nor a value."""
        return [x.name for x in self.sample if x.written != " " or not self.sample.is_blank(x.name)]

    @property
    def ignored(self) -> list[str]:
        """The file's columns that none of ours is made from."""
        used = set(self.map.sources)
        return [name for name in self.columns if name not in used]

    def head(self) -> pd.DataFrame:
        """The rows that decided the mapping. A column that is empty here is so throughout."""
        head = self._converted(self.sample.cells, 0)
        head.attrs = {
            "hints": dict(self.map.questions),
            "filled": tuple(head.dropna(axis=1, how="all")),
        }
        return head

    def questions(self, use: Iterable[str] | None = None) -> list[str]:
        """What must be settled before a fit of these observables, or of the usual ones."""
        wanted = None if use is None else {"position", *map(canonical, use)}
        return [
            question
            for ours, question in self.map.questions.items()
            if (_is_fitted_by_default(ours) if wanted is None else canonical(ours) in wanted)
        ]

    def warn(self, use: Iterable[str] | None = None) -> None:
        for warning in self.warnings(use):
            log.warning("%s", warning)

    def warnings(self, use: Iterable[str] | None = None) -> list[str]:
        asked = self.questions(use)
        unread = [
            f"{ours} is not read. {question}"
            for ours, question in self.map.questions.items()
            if question not in asked and is_value(ours)
        ]
        return [*self.map.warnings, *unread]

    def notes(self) -> list[str]:
        """What was mapped, converted and ignored."""
        which = (
            f", table {self.table.name},"
            if self.table.name not in ("", Path(self.name).name)
            else ""
        )
        mapped = "; ".join(self.map.describe(x) for x in self.map.recipes if not x.endswith("_err"))
        lines = [f"Read {self.name}{which} as {self.table.format}: {mapped or 'no known columns'}."]
        lines += [*self.table.notes, *self.map.notes]
        ignored = [name for name in self.ignored if not name.startswith("true_")]
        if bands := [name for name in ignored if _is_magnitude(name, self.sample)]:
            lines.append(f"Magnitudes not used: {', '.join(bands)}.")
        if rest := [name for name in ignored if name not in bands]:
            # Those that might have been taken for ours come first.
            rest.sort(key=lambda name: meaning(self.sample.columns[name].stem) is None)
            more = f" and {len(rest) - _MOST_NAMED} more" if len(rest) > _MOST_NAMED else ""
            lines.append(f"Ignored: {', '.join(rest[:_MOST_NAMED])}{more}.")
        return lines

    def conversions(self) -> list[str]:
        """How each column that is not taken as it stands is made."""
        return [f"{ours} = {recipe}." for ours, recipe in self.map.recipes.items() if recipe.how]

    def chunks(
        self, rows: int = ROWS_PER_READ, keep: Sequence[str] = ()
    ) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
        """Pairs: so many stars, with any `true_*` columns; and the file's columns named in `keep`.

        Both are indexed by row number from 0. Stars without ids are numbered from 1.
        `attrs["filled"]` names the columns that have a value anywhere in the file.
        """
        sample, start, attrs = self.sample, 0, self.head().attrs
        for name in keep:
            if name not in sample.columns:
                raise unknown("column", name, sample.columns)
        truths = [name for name in self.ignored if name.startswith("true_")]
        with reading(self.name):
            texts = [
                name for name in keep if is_text(sample.raw(name)) and self._may_be_numbers(name)
            ]
            kinds = types_of(self.table, texts, sample.decimal_comma)
            kinds |= {x: pa.float64() for x in truths if x != "true_component"}
            for cells in rebatched(self.table.batches([*self.map.sources, *truths, *keep]), rows):
                if self._limited and start + len(cells) > MOST_UPLOADED_ROWS:
                    raise too_long(self.name)
                stars = self._converted(cells, start)
                others = {
                    name: carried(
                        cells[name].combine_chunks(), kinds.get(name), sample.decimal_comma
                    ).set_axis(stars.index)
                    for name in dict.fromkeys([*truths, *keep])
                }
                kept = pd.DataFrame({name: others[name] for name in keep}, stars.index)
                stars = stars.assign(**{name: others[name] for name in truths})
                stars.attrs = attrs
                yield stars, kept
                start += len(cells)

    def whole(self) -> pd.DataFrame:
        """Every star, and after our columns the file's others, renamed if their names are ours."""
        # Programs know these by the file's names, as they did before any was read.
        later = [x for ours, x in self.map.recipes.items() if ours.removesuffix("_err") in _KEPT]
        kept_too = {name for recipe in later for name in recipe.sources if not is_ours(name)}
        spare = {*self.ignored, *kept_too}
        others = [name for name in self.columns if name in spare and not name.startswith("true_")]
        names = free_names(others, {*filter(is_ours, others)})
        parts = [
            pd.concat([x, kept.rename(columns=names)], axis=1)
            for x, kept in self.chunks(keep=others)
        ]
        table = pd.concat(parts, ignore_index=True)
        table.attrs = {"notes": self.notes(), "hints": dict(self.map.questions)}
        return table

    def units(self) -> dict[str, str]:
        """Those of the file's own columns, where it gives them."""
        return {x.name: x.unit for x in self.sample if not says_nothing(x.unit)}

    def _may_be_numbers(self, name: str) -> bool:
        is_id = "id" in self.map.recipes and name in self.map.recipes["id"].sources
        return not is_id and not self.sample.unreadable(name)

    def _converted(self, cells: pa.Table, start: int) -> pd.DataFrame:
        index = pd.RangeIndex(start, start + len(cells))
        columns = {ours: recipe.make(cells) for ours, recipe in self.map.recipes.items()}
        ids = columns.pop("id", None)
        if ids is None:
            ids = pa.array(np.arange(start + 1, start + len(cells) + 1)).cast(pa.string())
        elif self.table.format.startswith("text"):
            ids = unguarded(ids)
        return pd.DataFrame({"id": ids.to_pandas().set_axis(index), **columns}, index)


def choose_table(name: str, tables: Sequence[RawTable], wanted: str | None) -> RawTable:
    """The one that was asked for; else the only one, or the only one that could be fitted."""
    if wanted is not None:
        for number, table in enumerate(tables, start=1):
            if wanted in (table.name, str(number)):
                return table
    elif len(found := tables if len(tables) == 1 else _plainest(name, tables)) == 1:
        if len(tables) > 1:
            others = ", ".join(table.name or "unnamed" for table in tables if table is not found[0])
            found[0].notes[:] = {*found[0].notes, f"Other tables, with no stars to fit: {others}."}
        return found[0]
    lines = [f"  {k}  {table_title(table)}" for k, table in enumerate(tables, start=1)]
    said = "holds several tables" if wanted is None else f"has no table {wanted!r:.40}"
    raise InputError("\n".join([f"{name} {said}. Choose one, as in --table 1:", *lines]))


def table_title(table: RawTable) -> str:
    known = [column.name for column in table.columns if meaning(column.stem)]
    listed = ", ".join((known or [column.name for column in table.columns])[:6])
    return f"{table.name or 'unnamed'} ({len(table.columns)} columns: {listed})"


def _plainest(name: str, tables: Sequence[RawTable]) -> list[RawTable]:
    """The tables with a magnitude; or failing those, with anything that we read."""
    named: dict[RawTable, set[str]] = {}
    for table in tables:
        with suppress(InputError):
            found = CatalogueFile(name, table, Choices()).map
            named[table] = {*found.recipes, *found.questions} - {"id", *PLACES}
    bright = [table for table, ours in named.items() if any(map(is_band, ours))]
    earlier = [table for table in bright if named[table] & {*BANDS, *OTHER_BANDS}]
    return earlier or bright or [table for table, ours in named.items() if ours]


def _is_fitted_by_default(ours: str) -> bool:
    plain = canonical(ours) in ("position", "logteff", "logg", "mh")
    # A doubt about a later band is a warning: it stops no file that was fitted without that band.
    return plain or ours in BANDS or (is_colour(ours) and not band_terms(ours).keys() & LATER_BANDS)


def _is_magnitude(name: str, sample: FirstRows) -> bool:
    column = sample.columns[name]
    about_another = name[1:2] == "_" and name[0].islower() and not meaning(column.stem)
    said = "mag" in column.stem.lower() or column.stem.lower().startswith(("w1", "w2", "w3", "w4"))
    return said and not marks(column.stem) and not about_another and not sample.unreadable(name)
