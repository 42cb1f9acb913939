"""A visitor's file before it is fitted: how it would be read, and what stands in the way."""

import re
import zlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import pandas as pd

from starfathom.core.catalogue.catalogue_file import CatalogueFile
from starfathom.core.catalogue.columns.choices import Choices, Join
from starfathom.core.catalogue.measurements.observations import available_columns, used_columns
from starfathom.core.catalogue.measurements.obstacles import obstacles
from starfathom.core.catalogue.pieces import choose_table
from starfathom.core.fitting.contradictions import contradictions
from starfathom.core.formats.detect import tables_in
from starfathom.core.formats.raw import RawTable
from starfathom.core.formats.source import LARGEST_UPLOAD, Source, too_large, uploaded_source
from starfathom.core.setup import Setup, with_fallback
from starfathom.core.support.cache import digest
from starfathom.core.support.errors import InputError
from starfathom.core.values.observables import canonical
from starfathom.dashboard.state.in_use import OWN_SWITCHES


@dataclass(frozen=True, eq=False)
class Draft:
    """All that the visitor has said about the file."""

    source: Source
    tables: list[RawTable]
    base: Setup
    base_name: str = "field"
    choices: Choices = field(default_factory=Choices)
    errors: Mapping[str, float] = field(default_factory=dict)  # for stars that lack one
    ticks: Mapping[str, bool] = field(default_factory=dict)  # observables switched on or off
    added: tuple[str, ...] = ()  # rows that were asked for, and have no column yet

    @classmethod
    def of(cls, files: Mapping[str, bytes]) -> Self:
        source = uploaded_source(files)
        return cls(source, tables_in(source), Setup.load("field"))

    @property
    def sources(self) -> list[Source]:
        return [self.source, *filter(None, [self.joined])]

    @property
    def joined(self) -> Source | None:
        """The second file, which is always an upload: a visitor never names one on the server."""
        return self.choices.join.other if self.choices.join else None

    def joining(self, files: Mapping[str, bytes]) -> Self:
        if shared := set(files) & set(self.source.beside()):
            raise InputError(f"The first file is named {min(shared)} too. Rename one of them.")
        both = {**self.choosing(join=None).files, **files}
        if sum(map(len, both.values())) > LARGEST_UPLOAD:
            raise too_large("The pair of files")
        source = uploaded_source(files)
        tables_in(source)  # what is no table is refused before it joins the draft
        return self.choosing(join=Join(source))

    @property
    def files(self) -> dict[str, bytes]:
        """All that was uploaded for it, a ReadMe included."""
        beside = (item for source in self.sources for item in source.beside().items())
        return {name: content for name, content in beside if isinstance(content, bytes)}

    def choosing(self, **changes: Any) -> Self:
        return replace(self, choices=replace(self.choices, **changes))

    def run(self) -> dict[str, Any]:
        """The options of `starfathom fit` that read the file in the same way."""
        joined = self.joined.name if self.joined else None
        return {"catalogue": self.source.name, **self.choices.recorded(joined)}

    def as_in(self, run: Mapping[str, Any]) -> Self:
        """The draft with the choices of an earlier `run`, which may come from a link."""
        try:
            columns = dict(text.split("=", 1) for text in run.get("column", ()))
            units = dict(text.split("=", 1) for text in run.get("unit", ()))
            ra, dec = map(float, run.get("position", (0, 0)))
            on = str(run["join_on"]) if "join_on" in run else None
            radius = float(run["join_radius"]) if "join_radius" in run else None
            table = str(run.get("join", "")).removeprefix(self.sources[-1].name).lstrip("#") or None
            join = Join(self.joined, on, radius, table) if self.joined else None
        except (ValueError, TypeError, AttributeError):
            return self
        return self.choosing(
            columns={
                ours: None if theirs == "none" else theirs for ours, theirs in columns.items()
            },
            units=units,
            position=(ra, dec) if "position" in run else None,
            table=str(run["table"]) if "table" in run else None,
            join=join,
        )


@dataclass(frozen=True, eq=False)
class Review:
    """What comes of a draft. `file` is None until one of several tables is chosen."""

    draft: Draft
    setup: Setup
    file: CatalogueFile | None = None
    head: pd.DataFrame = field(default_factory=pd.DataFrame)
    used: tuple[str, ...] = ()
    problems: tuple[str, ...] = ("The file holds several tables. Choose one.",)

    @cached_property
    def content(self) -> str:
        """A digest of the files."""
        return digest([(name, len(x), zlib.crc32(x)) for name, x in self.draft.files.items()])

    @property
    def key(self) -> str:
        """Two reviews with the same key give the same stars."""
        return digest(self.content, self.draft.run())

    @cached_property
    def size(self) -> int:
        """In bytes: the files, and their first rows as they are and as they are read."""
        first_rows = self.file.sample.cells.nbytes if self.file else 0
        return sum(map(len, self.draft.files.values())) + 2 * first_rows


def review(draft: Draft) -> Review:
    source, setup = draft.source, draft.base
    for name, error in draft.errors.items():
        setup = with_fallback(setup, name, error)
    for name, switch in OWN_SWITCHES.items():
        setup = setup if draft.ticks.get(name, True) else setup.set(switch, False)
    try:
        table = choose_table(source.name, draft.tables, draft.choices.table)
    except InputError:
        return Review(draft, setup)
    file, unjoined = _opened(draft, table)
    head = file.head()
    have = available_columns(head)
    used = [x for x in have if x != "parallax"] if setup.use is None else list(setup.use)
    with suppress(InputError):  # it is among the obstacles
        used = used_columns(head, setup)
    if any(on != (name in used) for name, on in draft.ticks.items() if name in have):
        off = {canonical(name) for name, on in draft.ticks.items() if not on}
        on = [name for name in have if draft.ticks.get(name) and name not in used]
        used = [name for name in (*used, *on) if canonical(name) not in off]
        if not used:
            raise InputError("At least one observable must be in use.")
        setup = setup.set("use", used)
    problems = tuple(map(without_options, unjoined or obstacles(file, setup)))
    return Review(draft, setup, file, head, tuple(used), problems)


def _opened(draft: Draft, table: RawTable) -> tuple[CatalogueFile, list[str]]:
    """If the join fails, the first file alone and the reason, so that neither upload is lost."""
    source, choices = draft.source, draft.choices
    try:
        file = CatalogueFile(source.name, table, choices, source.limited)
        file.require_matches()
        return file, []
    except InputError as error:
        if choices.join is None:
            raise
        alone = only_of(table, choices)
        return CatalogueFile(source.name, table, alone, source.limited), [str(error)]


def only_of(table: RawTable, choices: Choices) -> Choices:
    """Without the join, and without any column that was chosen from it."""
    names = {None, *(column.name for column in table.columns)}
    columns = {ours: theirs for ours, theirs in choices.columns.items() if theirs in names}
    return replace(choices, columns=columns, join=None)


def doubts(found: Review) -> list[str]:
    """What a sample of the stars, fitted, says against the mapping. It may take a second or two."""
    if found.problems:
        return []
    warnings = contradictions(found.head, found.setup)
    return [without_options(warning.partition(" To leave")[0]) for warning in warnings]


def without_options(message: str) -> str:
    """A message without its advice for the command line: here, the controls are at hand."""
    clauses = re.split(r"(?<=[.;:]) (?=\S)", message)
    kept = " ".join(clause for clause in clauses if not re.search(r"(^|\s)--[a-z]", clause))
    return kept.rstrip(".;:") + "." if kept else message
