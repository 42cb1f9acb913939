"""What tables of text and spreadsheets share: finding the header, and gathering rows."""

import logging
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from starfathom.core.formats.numbers import WITH_ERROR
from starfathom.core.formats.raw import BATCH, Column
from starfathom.core.support.errors import InputError
from starfathom.core.values.column_names import is_familiar
from starfathom.core.values.units import is_listed

Row = tuple[int, list[str]]  # a line's number, from 1, and its cells
_NUMERIC = re.compile(r"\s*[-+−(]?[.,]?\d[\d\s.,:]*([eEdD][-+]?\d+)?[-)]?\s*")
_WITH_ERROR = re.compile(WITH_ERROR)
_TOTALS = {
    spelled + end
    for word in ("Total", "Totals", "Grand Total", "Sum", "Mean", "Average", "Median")
    for spelled in (word, word.upper(), word.lower())
    for end in ("", ":")
}
_RULE = re.compile(r"[\s|+:,;]*[-=][-=\s|+:,;]*")


@dataclass(frozen=True)
class Header:
    columns: list[Column]
    line: int
    last_line: int  # of the header's units and rules
    familiar: int  # how many of its names we know


def is_numeric(cell: str) -> bool:
    return bool(_NUMERIC.fullmatch(cell) or _WITH_ERROR.match(cell.strip().replace("−", "-")))


def is_rule(cells: Sequence[str]) -> bool:
    return bool(_RULE.fullmatch("".join(cells)))


def filled_width(cells: Sequence[str]) -> int:
    return next((k + 1 for k in reversed(range(len(cells))) if cells[k].strip()), 0)


def find_header(rows: Sequence[Row], comments: Sequence[Row] = ()) -> Header | None:
    """The row of names, among a table's first rows and the comment lines between them.

    It has about the width of the rows of numbers, and the most names that we know. Where we know
    none, it is the last row of words above the first full row of numbers.
    """
    numeric = [row for row in rows if any(map(is_numeric, row[1]))]
    widths = Counter(len(cells) for _, cells in numeric or rows[-1:])
    width = max(widths, key=lambda width: (widths[width], width), default=0)
    limit = next((n for n, cells in numeric if len(cells) == width and _is_data(cells)), math.inf)
    found = []
    for is_plain, candidates in ((True, rows), (False, comments)):
        for line, cells in candidates:
            fits = filled_width(cells) <= width <= len(cells) + 1 or (is_plain and not numeric)
            if line < limit and filled_width(cells) >= 2 and _is_words(cells):
                familiar = sum(map(is_familiar, cells))
                named = sum(bool(cell.strip()) for cell in cells)
                if (fits and (numeric or familiar)) or familiar >= max(
                    3, 0 if is_plain else 0.6 * named
                ):
                    is_units = _is_units(cells) and familiar < 0.8 * named
                    order = -line if is_plain and familiar else line
                    found.append((not is_units, familiar, is_plain, named, order, line, cells))
    if not found:
        return None
    _, familiar, _, _, _, line, names = max(found)
    below = [row for row in sorted([*rows, *comments]) if row[0] > line][:3]
    units, last_line = [""] * len(names), line
    for place, (number, cells) in enumerate(below):
        ruled = any(
            is_rule(later) and "--" in "".join(later) for _, later in below[place + 1 :][:1]
        )
        if _is_units(cells) or (ruled and place == 0 and _is_words(cells)):
            units = cells if len(cells) == len(names) and not any(units) else units
        elif not is_rule(cells):
            break
        last_line = number
    columns = [Column(name, unit.strip()) for name, unit in zip(names, units, strict=True)]
    return Header(columns, line, last_line, familiar)


def _is_data(cells: Sequence[str]) -> bool:
    return sum(map(is_numeric, cells)) >= max(2, len(cells) / 4) and not _is_words(cells)


def _is_words(cells: Sequence[str]) -> bool:
    numbers = sum(map(is_numeric, cells))
    if is_rule(cells) or 3 * numbers >= len(cells):
        return False
    return not numbers or sum(map(is_familiar, cells)) > 2 * numbers


def _is_units(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell.strip(" -")]
    known = sum(map(is_listed, filled))
    return known > 0 and known >= len(filled) / 3 and not any(map(is_numeric, cells))


def checked(rows: Iterable[Row], columns: Sequence[Column], name: str) -> Iterator[list[str]]:
    """The rows that hold stars, each with a cell for every column.

    Nobody can tell which value of a ragged row is which, so it becomes a star with none. But one
    that ends the file, or many, mean that the whole file is wrong.
    """
    waiting: _Ragged | None = None
    count = ragged = 0
    for row in _sorted_out(rows, columns, name):
        count += 1
        if isinstance(row, _Ragged):
            ragged += 1
            if waiting or ragged > 2 + count / 20:
                raise InputError((waiting or row).fault)
            waiting = row
            continue
        if waiting:
            _warn(f"{waiting.fault} That star gets no fit.")
            first = "" if is_numeric(waiting.first) else waiting.first  # a word can only be an id
            yield [first] + [""] * (len(row) - 1)
            waiting = None
        yield row
    if waiting:
        raise InputError(waiting.fault)


class _Ragged(NamedTuple):
    first: str
    fault: str


@lru_cache(1000)  # a file is read more than once
def _warn(fault: str) -> None:
    logging.getLogger("starfathom").warning("%s", fault)


def _sorted_out(
    rows: Iterable[Row], columns: Sequence[Column], name: str
) -> Iterator[list[str] | _Ragged]:
    names = [column.name.strip() for column in columns]
    width, named = len(names), filled_width(names)
    probe = max((k for k in range(width) if is_familiar(names[k])), default=named - 1)
    repeated = False
    for line, cells in rows:
        if cells and cells[0] in _TOTALS:
            _warn(f"Line {line} of {name}, {cells[0]}, sums up the others, and is left out.")
            continue
        # Most rows are whole and have a number here, and need no closer look.
        if len(cells) == width and cells[probe][-1:].isdigit():
            yield cells
            continue
        if not filled_width(cells):
            continue
        if not any(map(is_numeric, cells)):
            plain = [cell.strip(" \ufeff#") for cell in cells]
            if plain[:named] == names[:named]:
                repeated = True
                continue
            if is_rule(cells) or (repeated and _is_units(cells)):
                continue
            if sum(map(is_familiar, plain)) >= 3:
                raise InputError(
                    f"{name} holds several tables: line {line} starts one with other columns. "
                    "Save each as a file of its own."
                )
        if len(cells) < named or filled_width(cells) > width:
            cause = "Is it cut off?" if len(cells) < named else "Does a value hold a separator?"
            fault = f"Line {line} of {name} has {len(cells)} values, and the header has {named}."
            yield _Ragged(cells[0], f"{fault} {cause}")
        else:
            yield (cells + [""] * width)[:width]


def gathered(rows: Iterable[list[str]], places: Sequence[int]) -> Iterator[list[pa.Array]]:
    """Rows as batches of columns of trimmed text. The first batches are small, for a quick look."""
    rows, size = iter(rows), 1000
    while batch := list(islice(rows, size)):
        cells = pa.array(batch, pa.list_(pa.string()))
        yield [pc.utf8_trim(pc.list_element(cells, k), " \t\n\xa0\0") for k in places]
        size = max(1000, min(2 * size, BATCH, 1_000_000 // len(batch[0])))
