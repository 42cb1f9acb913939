"""The rows from which a file's mapping is decided, once."""

from collections.abc import Iterable, Iterator
from copy import copy
from functools import cached_property

import numpy as np
import pyarrow as pa

from starfathom.core.formats import numbers
from starfathom.core.formats.raw import MATCHED, Column, RawTable
from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError

ROWS = 3000
_LATE_ROWS = 100  # more, for each column that has no value in those


class NoRows(InputError):
    """A table holds no stars."""


class FirstRows:
    """The first rows; and, once extended, the first rows to fill columns that those leave blank."""

    def __init__(self, table: RawTable) -> None:
        self.columns = {column.name: column for column in table.columns}
        self.title, self.in_memory, self._table = table.name, table.in_memory, table
        batches = table.batches(self.columns) if self.columns else ()
        first = next(rebatched(batches, ROWS + 1), None)
        self.is_whole = first is None or len(first) <= ROWS
        self.cells = pa.table({}) if first is None else first[:ROWS]
        self._numbers: dict[str, Array] = {}
        self._asked: set[str] = set()
        self._pieces: dict[int, FirstRows] = {}

    def __len__(self) -> int:
        return len(self.cells)

    def __iter__(self) -> Iterator[Column]:
        return iter(self.columns.values())

    @cached_property
    def decimal_comma(self) -> bool:
        return numbers.uses_decimal_comma(self.cells[name][:200] for name in self.columns)

    @property
    def pieces(self) -> list["FirstRows"]:
        """The tables that were joined to make this one, or else itself."""
        return [self.piece(number) for number in sorted({column.piece for column in self})]

    @property
    def own_pieces(self) -> list["FirstRows"]:
        """Those in which every star has a row."""
        return [piece for piece in self.pieces if next(iter(piece)).piece < MATCHED]

    def piece(self, number: int) -> "FirstRows":
        if all(column.piece == number for column in self):
            return self
        if number not in self._pieces:
            piece = self._pieces[number] = copy(self)
            piece.columns = {x.name: x for x in self if x.piece == number}
            vars(piece).pop("decimal_comma", None)
        return self._pieces[number]

    def all_rows(self, names: Iterable[str]) -> Iterator[pa.Table]:
        return self._table.batches(names)

    def raw(self, name: str) -> pa.Array:
        self._asked.add(name)
        return self.cells[name].combine_chunks()

    def numbers(self, name: str) -> Array:
        if name not in self._numbers:
            cells = self.raw(name)
            comma = numbers.is_text(cells) and self.decimal_comma
            self._numbers[name] = numbers.cleaned(numbers.parse(cells, comma))
        return self._numbers[name]

    def present(self, name: str) -> Array:
        return self.numbers(name)[np.isfinite(self.numbers(name))]

    def is_blank(self, name: str) -> bool:
        if name not in self._numbers and filled(self.raw(name)[:1]).any():
            return False  # and a column of text need not be parsed
        return not len(self.present(name)) and not filled(self.raw(name)).any()

    def unreadable(self, name: str) -> list[str]:
        """The cells that hold something, and not a number."""
        cells = self.raw(name)
        if len(self.present(name)) == len(cells):
            return []
        odd = filled(cells) & np.isnan(numbers.parse(cells, self.decimal_comma))
        return [str(cell) for cell in cells.filter(odd).to_pylist()]

    def extend(self) -> bool:
        """Look further down the file for the blank columns that were asked about. True if found."""
        blank = [] if self.is_whole else [x for x in sorted(self._asked) if self.is_blank(x)]
        found: dict[str, list[int]] = {name: [] for name in blank}
        start = 0
        for batch in self._table.batches(blank) if blank else ():
            for name, rows in found.items():
                more = start + np.flatnonzero(filled(batch[name].combine_chunks()))
                rows += more[: _LATE_ROWS - len(rows)].tolist()
            start += len(batch)
            if all(len(rows) == _LATE_ROWS for rows in found.values()):
                break
        wanted = np.unique([row for rows in found.values() for row in rows])
        if not len(wanted):
            return False
        parts, start = [self.cells], 0
        for batch in self._table.batches(self.columns):
            parts.append(
                batch.take(wanted[(wanted >= start) & (wanted < start + len(batch))] - start)
            )
            if (start := start + len(batch)) > wanted[-1]:
                break
        self.cells, self._numbers, self._pieces = pa.concat_tables(parts), {}, {}
        return True


def filled(cells: pa.Array) -> Array:
    """Which cells hold anything but a mark for "missing"."""
    if pa.types.is_boolean(cells.type):
        return np.asarray(cells.is_valid().to_numpy(zero_copy_only=False))
    values = numbers.parse(cells)
    present = np.isfinite(values) & ~numbers.is_among(values, numbers.SENTINELS)
    if numbers.is_text(cells) and not present.all():
        present |= np.isnan(values) & ~numbers.says_no_value(cells)
    return np.asarray(present)


def rebatched(batches: Iterable[pa.Table], rows: int) -> Iterator[pa.Table]:
    """Tables of exactly so many rows, but for the last."""
    held, count = [], 0
    for batch in batches:
        held.append(batch)
        count += len(batch)
        while count >= rows:
            joined = pa.concat_tables(held)
            yield joined[:rows]
            held, count = [joined[rows:]], count - rows
    if count:
        yield pa.concat_tables(held)
