"""A file with several tables: the one that holds the stars, or several that share their rows."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate

import erfa
import numpy as np

from starfathom.core.catalogue.columns.choices import Choices
from starfathom.core.catalogue.columns.first_rows import rebatched
from starfathom.core.catalogue.columns.identifiers import id_columns
from starfathom.core.catalogue.columns.mapping import PLACES, mapped
from starfathom.core.formats.numbers import as_text
from starfathom.core.formats.raw import BATCH, Batches, Column, RawTable
from starfathom.core.support.errors import InputError
from starfathom.core.values.column_names import meaning
from starfathom.core.values.observables import ATMOSPHERE, BANDS, OTHER_BANDS, canonical, is_band
from starfathom.core.values.vocabulary import key

_SAME_PLACE = np.radians(1 / 60)


def choose_table(name: str, tables: Sequence[RawTable], wanted: str | None) -> RawTable:
    """The one that was asked for; else those that share their rows; else the only one to fit."""
    if wanted is not None:
        for number, table in enumerate(tables, start=1):
            if wanted in (table.name, str(number)):
                return table
    elif len(tables) == 1:
        return tables[0]
    elif found := _with_stars(name, tables):
        return found
    lines = [f"  {k}  {table_title(table)}" for k, table in enumerate(tables, start=1)]
    said = "holds several tables" if wanted is None else f"has no table {wanted!r:.40}"
    raise InputError("\n".join([f"{name} {said}. Choose one, as in --table 1:", *lines]))


def table_title(table: RawTable) -> str:
    known = [column.name for column in table.columns if meaning(column.stem)]
    listed = ", ".join((known or [column.name for column in table.columns])[:6])
    return f"{table.name or 'unnamed'} ({len(table.columns)} columns: {listed})"


def beside(
    earlier: Sequence[Column], columns: Sequence[Column], label: str, piece: int
) -> list[Column]:
    """The columns of one more piece. A name that is taken gains the piece's label."""
    taken, found = {column.name for column in earlier}, []
    for column in columns:
        if column.name in taken:
            written = column.written or column.name
            column = replace(column, name=f"{column.name} ({label})", written=written)
        found.append(replace(column, piece=piece + column.piece))
    return found


class _Piece:
    """A table, and what could be read from it alone."""

    def __init__(self, name: str, table: RawTable) -> None:
        self.table = table
        self.sample, self.map = mapped(name, table, Choices())
        found = {*self.map.recipes, *self.map.questions}
        self.is_placed = bool(found & {"position", *PLACES})
        self.ours = {canonical(ours) for ours in found - {"id", "position", *PLACES}}
        self.is_bright = any(map(is_band, self.ours))
        self.has_spectra = bool(self.ours & set(ATMOSPHERE))


def _with_stars(name: str, tables: Sequence[RawTable]) -> RawTable | None:
    pieces = []
    for table in tables:
        with suppress(InputError):
            pieces.append(_Piece(name, table))
    bright = [piece for piece in pieces if piece.is_bright]
    earlier = [piece for piece in bright if piece.ours & {*BANDS, *OTHER_BANDS}]
    plainest = earlier or bright or [piece for piece in pieces if piece.ours]
    if not plainest:
        return None
    spectra = next((piece for piece in pieces if piece.has_spectra), plainest[0])
    is_whole = len(plainest) == 1 and plainest[0] is spectra and spectra.is_placed
    used = [plainest[0]] if is_whole else _sharing_rows(plainest[0], pieces)
    if any(piece not in used for piece in plainest):
        return None
    table = _row_by_row([piece.table for piece in used])
    labels = {x: x.name or str(number) for number, x in enumerate(tables, start=1)}
    notes = list(table.notes)
    if len(used) > 1:
        listed = " and ".join(labels[piece.table] for piece in used)
        notes.append(f"The tables {listed} have as many rows, and are joined row by row.")
    notes += [
        f"The table {labels[x.table]} is not read. To add its columns, say --join "
        f"{name}#{labels[x.table]}."
        for x in pieces
        if x.ours and x not in used
    ]
    named = {piece.table for piece in pieces if piece.ours or piece in used}
    if idle := [label for table, label in labels.items() if table not in named]:
        notes.append(f"Other tables, with no stars to fit: {', '.join(idle)}.")
    table.notes[:] = dict.fromkeys(notes)
    return table


def _sharing_rows(first: _Piece, pieces: list[_Piece]) -> list[_Piece]:
    """Those, in the file's order, that say something more of the same stars."""
    rows, found = first.table.rows, [first]
    for piece in pieces:
        adds = piece.ours - {ours for other in found for ours in other.ours}
        places = piece.is_placed and not any(other.is_placed for other in found)
        has_other_spectra = piece.has_spectra and not piece.is_bright
        if piece is first or not (adds or places or has_other_spectra):
            continue
        as_long = piece.table.rows == rows and (rows or 0) > 1
        if as_long and not any(_differ(other, piece) for other in found):
            found.append(piece)
    return sorted(found, key=pieces.index)


def _differ(one: _Piece, other: _Piece) -> bool:
    """Whether their positions or their ids show that their rows are not the same stars."""
    rows = min(len(one.sample), len(other.sample))
    for pair in (("ra", "dec"), ("l", "b")):
        if all(pair[0] in piece.map.recipes for piece in (one, other)):
            angles = np.radians(
                [x.map.recipes[y].make(x.sample.cells[:rows]) for x in (one, other) for y in pair]
            )
            if (known := np.isfinite(angles).all(axis=0)).any():
                return bool(np.mean(erfa.seps(*angles[:, known]) > _SAME_PLACE) > 0.1)
    theirs = {key(column.stem): column.name for column in id_columns(other.sample)}
    for column in id_columns(one.sample):
        if name := theirs.get(key(column.stem)):
            ids = as_text(one.sample.raw(column.name)), as_text(other.sample.raw(name))
            pairs = zip(*(cells.to_pylist() for cells in ids), strict=False)
            return any(a.strip() != b.strip() for a, b in pairs if a and b)
    return False


def _row_by_row(tables: list[RawTable]) -> RawTable:
    if len(tables) == 1:
        return tables[0]
    columns: list[Column] = []
    for piece, table in enumerate(tables):
        columns += beside(columns, table.columns, table.name or f"table {piece + 1}", piece)
    starts = [0, *accumulate(len(table.columns) for table in tables)]

    def read(places: Sequence[int]) -> Batches:
        wanted = {
            table: {k: table.columns[k - start].name for k in places if start <= k < end}
            for table, start, end in zip(tables, starts, starts[1:], strict=False)
        }
        wanted = {table: names for table, names in wanted.items() if names}
        streams = [rebatched(x.batches(names.values()), BATCH // 4) for x, names in wanted.items()]
        for parts in zip(*streams, strict=True):
            cells = {
                place: part[name].combine_chunks()
                for part, names in zip(parts, wanted.values(), strict=True)
                for place, name in names.items()
            }
            yield [cells[place] for place in places]

    notes = list(dict.fromkeys(note for table in tables for note in table.notes))
    name = " + ".join(filter(None, (table.name for table in tables)))
    return RawTable(name, tables[0].format, columns, read, tables[0].rows, notes)
