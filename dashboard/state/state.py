"""Everything that one visitor has chosen, as one immutable value."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from starfathom.core.models.own import Upload
from starfathom.core.setup import Setup
from starfathom.core.support.cache import digest
from starfathom.core.support.errors import InputError

if TYPE_CHECKING:
    from starfathom.dashboard.state.draft import Review

MOST_STARS = 200_000
MOST_PICKS = 6
TARGETS = {"both": "Both", "true": "True Galaxy", "assumed": "Assumed"}
LOST_ISOCHRONES = "lost_isochrones"  # the option that names those which a link needed in vain


def require_no_server_file(setup: Setup) -> None:
    """A visitor's isochrones are those that they uploaded, and never a path on the server."""
    if setup.models.files is not None and not isinstance(setup.models.files, Upload):
        raise InputError(
            "This needs someone's own isochrones, which a link or a setup does not carry. "
            "Load them in the Models panel, and then load the setup."
        )
    if setup.dust.map is not None:
        raise InputError(
            "This names a 3-D dust map, which the page does not open. Leave dust.map out, or use "
            "the command line."
        )


@dataclass(frozen=True)
class FileNote:
    """What a link says of a visitor's catalogue: enough to find it, or to ask for it again."""

    key: str
    names: tuple[str, ...]  # of its files
    rows: int
    run: Mapping[str, Any]  # how it was read, as in a result's record


@dataclass(frozen=True, eq=False)
class Catalogue:
    """Real stars. Two are equal only if they are the same object."""

    title: str
    table: pd.DataFrame
    bundled: str = ""  # its name among the samples; empty for a visitor's own file
    review: "Review | None" = None  # how it was read, if it was uploaded
    gone: FileNote | None = None  # set, with an empty table, if a link's file was not found

    @cached_property
    def note(self) -> FileNote:
        if self.gone:
            return self.gone
        if self.review is None:
            key = digest(self.title, len(self.table), list(self.table))
            return FileNote(key, (self.title,), len(self.table), {})
        draft = self.review.draft
        return FileNote(self.review.key, tuple(draft.files), len(self.table), draft.run())

    @cached_property
    def size(self) -> int:
        """In bytes, with the file that it was read from."""
        own = int(self.table.memory_usage(deep=True).sum())
        return own + self.review.size if self.review else own


@dataclass(frozen=True)
class Scene:
    """All that decides a sample and its fit."""

    true: Setup  # makes the pseudodata; not used for real stars
    assumed: Setup  # fits them
    catalogue: Catalogue | None = None  # None for pseudodata
    n: int = 5000
    seed: int = 1

    def __post_init__(self) -> None:
        require_no_server_file(self.true)
        require_no_server_file(self.assumed)
        if type(self.n) is not int or not 1 <= self.n <= MOST_STARS:
            raise InputError(f"The page can draw from 1 to {MOST_STARS:,} stars.")
        if type(self.seed) is not int or not 0 <= self.seed < 2**53:
            raise InputError("The seed must be a whole number, and not negative.")

    @property
    def is_mock(self) -> bool:
        return self.catalogue is None


@dataclass(frozen=True)
class Pick:
    """A selected star: a row of a catalogue, a pseudostar, or values that the visitor gave.

    A pseudostar remembers the Galaxy that it was drawn from, so that it stays the same star
    while an edit to the true Galaxy draws new ones around it.
    """

    number: int = 0  # of the row, or of the draw
    origin: Setup | None = None
    seed: int = 0
    values: tuple[tuple[str, float], ...] = ()
    blanks: tuple[str, ...] | None = None  # if it is a copy: the columns that were empty for it


@dataclass(frozen=True)
class State:
    scene: Scene
    preset: Setup  # what edits are marked against, and what a reset returns to
    target: str = "both"  # which setup of pseudodata an edit changes
    picks: tuple[Pick, ...] = ()
    pinned: Scene | None = None
    options: tuple[tuple[str, str], ...] = ()  # what is on show: the tab, its axes and so on
    brushed: frozenset[int] = field(default=frozenset(), repr=False)  # numbers, as in Pick

    @property
    def shown(self) -> Setup:
        """The setup that the editors show."""
        return (
            self.scene.true if self.scene.is_mock and self.target == "true" else self.scene.assumed
        )

    @property
    def awaited(self) -> FileNote | None:
        """The file that must be given again before there is anything to fit."""
        return self.scene.catalogue.gone if self.scene.catalogue else None

    @property
    def ghost_label(self) -> str:
        """What the pinned result is called. A lesson gives it a name."""
        return dict(self.options).get("ghost", "")[:24] or "pinned"

    def option(self, name: str, choices: Any) -> str:
        """A display option, which is the first of `choices` unless another of them was chosen."""
        chosen = dict(self.options).get(name)
        return chosen if chosen is not None and chosen in choices else next(iter(choices))

    def asking(self) -> Self:
        """The state at the Data tab, if it awaits a file. It remembers where it was."""
        tab = dict(self.options).get("tab", "explore")
        if self.awaited and tab != "data":
            return self.with_options(tab="data", resume_at=tab)
        return self

    def with_options(self, **options: str) -> Self:
        return replace(self, options=tuple(sorted((dict(self.options) | options).items())))

    def with_scene(self, **changes: Any) -> Self:
        return replace(self, scene=replace(self.scene, **changes))
