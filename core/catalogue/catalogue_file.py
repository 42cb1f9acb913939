"""An open catalogue: how it is read, and its stars, whole or in chunks."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from starfathom.core.catalogue.columns.choices import Choices
from starfathom.core.catalogue.columns.first_rows import FirstRows, rebatched
from starfathom.core.catalogue.columns.kept import carried, free_names, types_of
from starfathom.core.catalogue.columns.mapping import mapped
from starfathom.core.catalogue.join import JOIN_SEPARATION, joined
from starfathom.core.catalogue.matching import NoMatch
from starfathom.core.catalogue.pieces import choose_table
from starfathom.core.formats.detect import tables_in
from starfathom.core.formats.numbers import is_text, unguarded
from starfathom.core.formats.raw import RawTable
from starfathom.core.formats.source import MOST_UPLOADED_ROWS, Source, too_long
from starfathom.core.support.damage import reading
from starfathom.core.support.errors import unknown
from starfathom.core.values.column_names import REMARKS, is_ours, is_value, marks, meaning
from starfathom.core.values.observables import (
    BANDS,
    ERRORLESS,
    LATER_BANDS,
    SEISMIC,
    band_terms,
    canonical,
    is_colour,
)
from starfathom.core.values.units import says_nothing

ROWS_PER_READ = 50_000  # rows
_MOST_NAMED = 12
_KEPT = (*SEISMIC, *ERRORLESS)
log = logging.getLogger("starfathom")


class CatalogueFile:
    """One table, and its mapping. That is decided once, so no value depends on the chunking."""

    def __init__(self, name: str, table: RawTable, choices: Choices, limited: bool = False) -> None:
        self.name, self.table, self.choices, self._limited = name, table, choices, limited
        if limited and (table.rows or 0) > MOST_UPLOADED_ROWS:
            raise too_long(name)
        self.own_table, self.joined = table, joined(name, table, choices) if choices.join else None
        if self.joined:
            self.table, self.choices = self.joined.table, replace(choices, join=self.joined.join)
        if limited and (self.table.rows or 0) > MOST_UPLOADED_ROWS:
            raise too_long(name)
        self.sample, self.map = mapped(name, self.table, choices)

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
            **self._about(),
            "filled": tuple(head.columns[head.notna().any()]),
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

    def answer(self, use: Iterable[str] | None = None) -> list[str]:
        """The options that most likely settle the first of those. Empty if none is likely."""
        asked = self.questions(use)[:1]
        ours = [name for name, question in self.map.questions.items() if question in asked]
        return self.map.answers.get(ours[0], []) if ours else []

    def require_matches(self) -> None:
        if self.joined and not (report := self.joined.report).matched:
            raise NoMatch(
                f"No star of {self.name} has a match in {report.other} {report.how}. Say what to "
                "match with --join-on FIRST=SECOND, or how near with --join-radius ARCSEC."
            )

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
        return [*(self.joined.warnings if self.joined else ()), *self.map.warnings, *unread]

    def notes(self) -> list[str]:
        """What was mapped, converted and ignored."""
        which = (
            f", table {self.table.name},"
            if self.table.name not in ("", Path(self.name).name)
            else ""
        )
        values = [x for x in self.map.recipes if not x.endswith("_err") and x not in REMARKS]
        what = f"{self.name}{which} as" if not self.table.in_memory else "the"
        listed = "; ".join(map(self.map.describe, values)) or "no known columns"
        lines = [f"Read {what} {self.table.format}: {listed}."]
        lines += [str(self.joined.report)] if self.joined else []
        lines += [*self.table.notes, *self.map.notes]
        ignored = [x for x in self.ignored if not x.startswith("true_") and x != JOIN_SEPARATION]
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
        made = [(ours, x) for ours, x in self.map.recipes.items() if ours not in REMARKS]
        return [f"{ours} = {recipe}." for ours, recipe in made if recipe.how]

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
        return as_read(pd.concat(parts, ignore_index=True), self.notes(), self._about())

    def units(self) -> dict[str, str]:
        """Those of the file's own columns, where it gives them."""
        return {x.name: x.unit for x in self.sample if not says_nothing(x.unit)}

    def _about(self) -> dict[str, dict[str, str]]:
        """Why errors were not read, and the file's names for ours: messages need both."""
        recipes = self.map.recipes.items()
        sources = {ours: x.sources[0] for ours, x in recipes if x.sources and is_value(ours)}
        return {"hints": dict(self.map.questions), "sources": sources}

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


def as_read(stars: pd.DataFrame, notes: Sequence[str] = (), about: Any = None) -> pd.DataFrame:
    """Mark a frame as being under our names and in our units, so that it is not read again."""
    stars.attrs = {**(about or {}), "notes": list(notes), "seen": tuple(map(str, stars))}
    return stars


def _is_fitted_by_default(ours: str) -> bool:
    plain = canonical(ours) in ("position", "logteff", "logg", "mh")
    # A doubt about a later band is a warning: it stops no file that was fitted without that band.
    return plain or ours in BANDS or (is_colour(ours) and not band_terms(ours).keys() & LATER_BANDS)


def _is_magnitude(name: str, sample: FirstRows) -> bool:
    column = sample.columns[name]
    about_another = name[1:2] == "_" and name[0].islower() and not meaning(column.stem)
    said = "mag" in column.stem.lower() or column.stem.lower().startswith(("w1", "w2", "w3", "w4"))
    return said and not marks(column.stem) and not about_another and not sample.unreadable(name)
