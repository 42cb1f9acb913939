"""Which row of a second table is each star of a first: by a shared id, or by position."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import erfa
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from starfathom.core.catalogue.columns.choices import BY_POSITION, Choices
from starfathom.core.catalogue.columns.first_rows import FirstRows, rebatched
from starfathom.core.catalogue.columns.identifiers import id_columns
from starfathom.core.catalogue.columns.positions import place_recipes
from starfathom.core.catalogue.columns.recipes import Recipe
from starfathom.core.formats import numbers
from starfathom.core.formats.raw import RawTable
from starfathom.core.support.arrays import Array
from starfathom.core.support.damage import reading
from starfathom.core.support.errors import InputError, unknown
from starfathom.core.values.vocabulary import key

RADIUS = 2.0  # arcsec: room for 2MASS's errors, and for most stars' motion from then to Gaia
SAME_STAR = 60.0  # arcsec; ids whose stars are typically farther apart are of different schemes
_AT_ONCE = 500_000  # rows of the first table
_LEAST_SHARE = 0.05  # of the smaller table, for ids under different names not to match by chance
_PREFIX = r"^(GAIAE?DR[0-9]|2MASSJ?|2M|J|KIC|TIC|EPIC|HIP|HD)?0*([0-9].*?)(\.0)?$"


class NoMatch(InputError):
    """Two tables have no star in common."""


class Side:
    """One of the two tables."""

    def __init__(self, name: str, table: RawTable, choices: Choices) -> None:
        self.name, self.table = name, table
        with reading(name):
            self.sample = FirstRows(table)
        if not len(self.sample):
            raise InputError(f"{name} has no rows.")
        columns = self.sample.columns
        chosen = {ours: columns[x] for ours, x in choices.columns.items() if x in columns}
        self.ids = [column.name for column in id_columns(self.sample, chosen.get("id"))]
        self.place: dict[str, Recipe] = {}
        self.doubts: list[str] = []
        # A unit that the user gives is for whichever table leaves its own in doubt.
        for units in ({}, choices.units):
            if not self.place:
                self.place, _, doubts = place_recipes(self.sample, chosen, units)
                self.doubts = [str(doubt) for doubt in doubts]
        self._ids: dict[tuple[str, bool], pa.Array] = {}

    def batches(self, ids: Iterable[str]) -> Iterator[pa.Table]:
        """These columns, and those of the position."""
        names = [*ids, *(name for recipe in self.place.values() for name in recipe.needs)]
        with reading(self.name):
            yield from rebatched(self.table.batches(names), _AT_ONCE)

    @cached_property
    def whole(self) -> pa.Table:
        return pa.concat_tables(self.batches(self.ids))

    def all_ids(self, name: str, loosely: bool) -> pa.Array:
        if (name, loosely) not in self._ids:
            cells = self.whole if name in self.ids else pa.concat_tables(self.batches([name]))
            self._ids[name, loosely] = _as_ids(cells[name], loosely)
        return self._ids[name, loosely]

    def sky(self, cells: pa.Table) -> Array:
        """RA and Dec in radians, [2, row]; NaN where there is none."""
        for pair in (("ra", "dec"), ("l", "b")):
            if pair[0] in self.place:
                angles = np.radians([self.place[name].make(cells) for name in pair])
                with np.errstate(invalid="ignore"):
                    return angles if pair[0] == "ra" else np.array(erfa.g2icrs(*angles))
        return np.full((2, len(cells)), np.nan)

    @cached_property
    def all_sky(self) -> Array:
        return self.sky(self.whole)

    @cached_property
    def coordinates(self) -> tuple[Array, Any]:
        """The rows that have a position, and those positions, on which astropy keeps its tree."""
        rows = np.flatnonzero(np.isfinite(self.all_sky).all(axis=0))
        return rows, _coordinates(self.all_sky[:, rows])


class Keys(NamedTuple):
    """Two columns that name the same stars."""

    first: str
    second: str
    loosely: bool = False  # without case, spaces, leading zeros, and a catalogue's prefix


@dataclass(frozen=True)
class Matches:
    """One entry for each row of the first table."""

    keys: Keys | None  # or else by position
    radius: float
    rows: Array  # in the second table; -1 for none
    counts: Array  # 0, 1, or 2 for several
    separations: Array  # arcsec; NaN where it is not known


def match(first: Side, second: Side, on: str | None, radius: float | None) -> Matches:
    by_position = on == BY_POSITION or radius is not None
    keys = None if by_position else _named(first, second, on) if on else _shared(first, second)
    if keys is None:
        _require_positions(first, second, by_position)
    radius, parts = radius or RADIUS, []
    for cells in first.batches([keys.first] if keys else []):
        sky = first.sky(cells)
        rows, counts = _by_id(cells, second, keys) if keys else _by_place(sky, second, radius)
        parts.append((rows, counts.astype(np.int8), _apart(sky, second, rows).astype(np.float32)))
    return Matches(keys, radius, *map(np.concatenate, zip(*parts, strict=True)))


def _as_ids(cells: pa.ChunkedArray, loosely: bool) -> pa.Array:
    """Text, with null for what names no star: a blank, a mark, or a long number in a float."""
    text = pc.utf8_trim_whitespace(numbers.as_text(cells.combine_chunks()))
    nameless = numbers.says_no_value(text) | numbers.matches(
        text, r"^(-[0-9.]+|[0-9][.,][0-9]+[eE]\+?1[5-9])$"
    )
    if (pc.max(pc.binary_length(text)).as_py() or 0) > 7:
        nameless |= numbers.matches(text, r"^0(\.0)?$")  # among long ids, 0 is for none
    if loosely:
        text = pc.replace_substring_regex(pc.utf8_upper(text), r"[\s_]", "")
        text = pc.replace_substring_regex(text, _PREFIX, r"\2")
    return pc.if_else(nameless, None, text)


def _by_id(cells: pa.Table, second: Side, keys: Keys) -> tuple[Array, Array]:
    theirs = second.all_ids(keys.second, keys.loosely)
    rows = _rows_among(_as_ids(cells[keys.first], keys.loosely), theirs)
    repeats = np.bincount(_rows_among(theirs, theirs) + 1, minlength=len(theirs) + 1)
    return rows, np.where(rows < 0, 0, np.minimum(repeats[rows + 1], 2))


def _rows_among(ids: pa.Array, others: pa.Array) -> Array:
    """The first row with each id, or -1."""
    return np.asarray(pc.index_in(ids, others, skip_nulls=True).fill_null(-1).to_numpy())


def _coordinates(sky: Array) -> Any:
    from astropy.coordinates import ICRS
    from astropy.units import rad

    return ICRS(sky[0] * rad, sky[1] * rad)


def _by_place(sky: Array, second: Side, radius: float) -> tuple[Array, Array]:
    """The nearest, if it is within the radius."""
    from astropy.coordinates import match_coordinates_sky

    their_rows, theirs = second.coordinates
    rows, counts = np.full(sky.shape[1], -1), np.zeros(sky.shape[1], int)
    asking = np.flatnonzero(np.isfinite(sky).all(axis=0))
    for nth in (1, 2)[: len(their_rows)]:
        if len(asking):
            found, apart, _ = match_coordinates_sky(_coordinates(sky[:, asking]), theirs, nth)
            near = apart.arcsec <= radius
            asking = asking[near]
            counts[asking] = nth
            if nth == 1:
                rows[asking] = their_rows[found[near]]
    return rows, counts


def _apart(sky: Array, second: Side, rows: Array) -> Array:
    """In arcseconds."""
    if np.isnan(sky).all() or not second.place:
        return np.full(len(rows), np.nan)
    with np.errstate(invalid="ignore"):
        angles = erfa.seps(*sky, *second.all_sky[:, rows])
    # ERFA gives 0 for an angle that is not known.
    known = (rows >= 0) & np.isfinite(sky + second.all_sky[:, rows]).all(axis=0)
    return np.where(known, 3600 * np.degrees(angles), np.nan)


def typical(separations: Array) -> float:
    known = separations[np.isfinite(separations)]
    return float(np.median(known)) if len(known) else np.nan


def _named(first: Side, second: Side, on: str) -> Keys:
    ours, _, theirs = (part.strip() for part in on.partition("="))
    if not theirs and len(both := ours.split(",")) == 2 and ours not in first.sample.columns:
        ours, theirs = both
    names = _column(first, ours), _column(second, theirs or ours)
    return _best_reading(next(first.batches(names[:1])), second, *names)[0]


def _column(side: Side, name: str) -> str:
    columns: Mapping[str, Any] = side.sample.columns
    found = [name] if name in columns else [x for x in columns if x.lower() == name.lower()]
    if name == "id":
        found = found or side.ids[:1]
    if len(found) != 1:
        advice = "Where the two tables name it differently, say --join-on FIRST=SECOND."
        raise InputError(f"In {side.name}: {unknown('column', name, columns)} {advice}")
    return found[0]


def _best_reading(cells: pa.Table, second: Side, ours: str, theirs: str) -> tuple[Keys, Array]:
    """Ids are taken as they stand, unless the two tables clearly write them differently."""
    exact = _rows_among(_as_ids(cells[ours], False), second.all_ids(theirs, False))
    if 2 * np.sum(exact >= 0) < min(len(cells), len(second.whole)):
        loose = _rows_among(_as_ids(cells[ours], True), second.all_ids(theirs, True))
        if np.sum(loose >= 0) > 2 * np.sum(exact >= 0):
            return Keys(ours, theirs, True), loose
    return Keys(ours, theirs), exact


def _shared(first: Side, second: Side) -> Keys | None:
    """The ids that match most stars, of those that are shown to be of one scheme."""
    best, most = None, 0
    cells = next(first.batches(first.ids))
    sky = first.sky(cells)
    for ours, theirs in product(first.ids, second.ids):
        keys, rows = _best_reading(cells, second, ours, theirs)
        stars = len(np.unique(rows[rows >= 0]))
        if stars <= most or (apart := typical(_apart(sky, second, rows))) > SAME_STAR:
            continue
        ids = _as_ids(cells[ours].filter(rows >= 0)[:1000], keys.loosely)
        is_telling = numbers.matches(ids, r"\pL|.{7}").mean() > 0.5
        enough = stars >= _LEAST_SHARE * min(len(cells), len(second.whole))
        if key(ours) == key(theirs) or apart <= SAME_STAR or (is_telling and enough):
            best, most = keys, stars
    return best


def _require_positions(first: Side, second: Side, asked: bool) -> None:
    for side in (first, second):
        if side.place:
            continue
        if side.doubts:
            raise InputError(f"In {side.name}: {side.doubts[0]}")
        if asked:
            raise InputError(f"{side.name} has no position, so it cannot be joined by one.")
        ids = "; ".join(f"{x.name} has {', '.join(x.ids) or 'none'}" for x in (first, second))
        raise NoMatch(
            f"The tables share no id ({ids}), and {side.name} has no position. To name two columns "
            "to match, say --join-on FIRST=SECOND."
        )
