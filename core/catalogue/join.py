"""A catalogue in two pieces, as one table. Every row of the first keeps its place."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from starfathom.core.catalogue.columns.choices import BY_POSITION, Choices, Join
from starfathom.core.catalogue.matching import SAME_STAR, Matches, Side, match, typical
from starfathom.core.catalogue.pieces import beside, choose_table
from starfathom.core.formats.detect import tables_in
from starfathom.core.formats.memory import memory_table
from starfathom.core.formats.raw import MATCHED, Batches, Column, RawTable
from starfathom.core.formats.source import MOST_UPLOADED_ROWS, Source, file_source, too_long
from starfathom.core.support.arrays import Array
from starfathom.core.support.cache import Recent
from starfathom.core.support.damage import reading
from starfathom.core.support.errors import InputError
from starfathom.core.values.column_names import JOIN_MATCHES

JOIN_SEPARATION = "join_separation"
_CELLS_HELD = 20_000_000  # of the second table; for more, it is read more than once
_KEPT = 1000  # separations, of each file of a folder, for their median
_seconds: Recent[Side] = Recent(1)  # a folder's files are all joined to the same one


@dataclass(frozen=True)
class JoinReport:
    other: str
    how: str
    stars: int
    matched: int
    several: int
    separations: tuple[float, ...]  # evenly spaced in rank, from the least to the largest

    def __add__(self, more: "JoinReport") -> "JoinReport":
        return replace(
            self,
            stars=self.stars + more.stars,
            matched=self.matched + more.matched,
            several=self.several + more.several,
            separations=_thinned(np.array(self.separations + more.separations), 100 * _KEPT),
        )

    def __str__(self) -> str:
        said = (
            f"Joined {self.other} {self.how}: {self.matched:,} of {self.stars:,} stars have a "
            f"match and {self.stars - self.matched:,} have none; {self.several:,} have several."
        )
        if not self.separations:
            return said
        median, largest = np.median(self.separations), self.separations[-1]
        return f"{said} Separations: median {median:.2f}″, largest {largest:.2f}″."


@dataclass(frozen=True)
class Joined:
    table: RawTable
    join: Join  # with all that was found out, so that another file can be joined in the same way
    report: JoinReport
    warnings: list[str]


def with_table_named(join: Join) -> Join:
    """`photometry.fits#2` names one table of a file."""
    if not isinstance(join.other, str | Path) or Path(join.other).exists():
        return join
    path, _, table = str(join.other).rpartition("#")
    return replace(join, other=path, table=table) if path and Path(path).exists() else join


def recorded_name(join: Join | None, catalogue: str | Path) -> str | None:
    """The second file's path from the first's folder, so that the two can be moved together."""
    if join is None:
        return None
    other = Path(with_table_named(join).other).absolute()
    try:
        name = Path(os.path.relpath(other, Path(catalogue).absolute().parent)).as_posix()
    except ValueError:  # it is on another drive
        name = str(other)
    # Bytes of a file's name that are not text cannot go into TOML.
    return name.encode(errors="replace").decode()


def joined(name: str, table: RawTable, choices: Choices) -> Joined:
    assert choices.join
    join = with_table_named(choices.join)
    first, second = Side(name, table, choices), _second(join, choices)
    found = match(first, second, join.on, join.radius)
    if keys := found.keys:
        how = f"on {' = '.join(dict.fromkeys(keys[:2]))}"
        join = replace(join, on=f"{keys.first}={keys.second}")
    else:
        how = f"by position, within {found.radius:g}″"
        join = replace(join, on=BY_POSITION, radius=found.radius)
    counts = int(np.sum(found.counts > 0)), int(np.sum(found.counts > 1))
    spread = _thinned(found.separations, _KEPT)
    report = JoinReport(second.name, how, len(found.rows), *counts, spread)
    warnings = []
    if keys and (apart := typical(found.separations)) > SAME_STAR:
        warnings.append(
            f"Stars of the same {keys.first} are typically {apart:,.0f}″ apart in the two tables, "
            "and may be different stars. To match by position, say --join-on position."
        )
    return Joined(_as_one(table, second, found), join, report, warnings)


def _thinned(separations: Array, most: int) -> tuple[float, ...]:
    known = np.sort(separations[np.isfinite(separations)])
    places = np.linspace(0, len(known) - 1, min(len(known), most)).round().astype(int)
    return tuple(known[places].tolist())


def _second(join: Join, choices: Choices) -> Side:
    def of(source: Source) -> Side:
        tables = tables_in(source)
        try:
            table = choose_table(source.name, tables, join.table)
        except InputError as error:
            raise InputError(str(error).replace("--table 1", f"--join {source.name}#1")) from None
        if source.limited and (table.rows or 0) > MOST_UPLOADED_ROWS:
            raise too_long(source.name)
        return Side(source.name, table, choices)

    if isinstance(join.other, Source):
        return of(join.other)
    if not isinstance(join.other, str | Path):
        return Side("the second table", memory_table(join.other), choices)
    source = file_source(join.other)
    if not isinstance(source.content, Path):  # a pipe
        return of(source)
    stamp = source.content.stat()
    said = source.name, source.content.resolve(), join.table, choices.columns, choices.units
    return _seconds.get((repr(said), stamp.st_size, stamp.st_mtime_ns), lambda: of(source))


def _as_one(first: RawTable, second: Side, found: Matches) -> RawTable:
    about = {JOIN_MATCHES: found.counts}
    if np.isfinite(found.separations).any():
        about[JOIN_SEPARATION] = found.separations
    # Those of an earlier join step aside.
    own = [replace(x, name=f"input_{x.name}") if x.name in about else x for x in first.columns]
    theirs = beside(own, second.table.columns, Path(second.name).name, MATCHED)
    added = [Column(x, "arcsec" if x == JOIN_SEPARATION else "") for x in about]
    theirs = [replace(x, name=f"input_{x.name}") if x.name in about else x for x in theirs]
    held, values = _Held(second, found.rows), list(about.values())
    ends = len(own), len(own) + len(theirs)

    def read(places: Sequence[int]) -> Batches:
        ours = [k for k in places if k < ends[0]]
        wanted = [k for k in places if ends[0] <= k < ends[1]]
        names, start = [second.table.columns[k - ends[0]].name for k in wanted], 0
        for arrays in first.read(ours or [0]):
            end = start + len(arrays[0])
            cells = dict(zip(ours, arrays, strict=False))
            cells |= zip(wanted, held.take(names, start, end), strict=True)
            cells |= {ends[1] + k: pa.array(x[start:end]) for k, x in enumerate(values)}
            yield [cells[k] for k in places]
            start = end

    notes = [*first.notes, *second.table.notes]
    columns = [*own, *theirs, *added]
    return replace(first, columns=columns, read=read, rows=len(found.rows), notes=notes)


class _Held:
    """The second table's cells for a stretch of the first's rows."""

    def __init__(self, second: Side, rows: Array) -> None:
        self._second, self._rows = second, rows
        self._stretch = range(0), pa.table({})

    def take(self, names: list[str], start: int, end: int) -> list[pa.Array]:
        if not names:
            return []
        held, cells = self._stretch
        if not (held.start <= start and end <= held.stop and set(names) <= {*cells.column_names}):
            held = range(start, min(max(end, start + _CELLS_HELD // len(names)), len(self._rows)))
            cells = self._gathered(names, self._rows[held.start : held.stop])
            self._stretch = held, cells
        return [cells[x][start - held.start : end - held.start].combine_chunks() for x in names]

    def _gathered(self, names: list[str], rows: Array) -> pa.Table:
        wanted, parts, start = np.unique(rows[rows >= 0]), [], 0
        with reading(self._second.name):
            for batch in self._second.table.batches(names):
                low, high = np.searchsorted(wanted, [start, start + len(batch)])
                parts.append(batch.take(wanted[low:high] - start))
                start += len(batch)
                if high == len(wanted):
                    break
        return pa.concat_tables(parts).take(pa.array(np.searchsorted(wanted, rows), mask=rows < 0))
