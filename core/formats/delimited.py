"""Text with a separator between its values, or with its columns lined up."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import dropwhile, islice, pairwise
from typing import Any

import numpy as np

from starfathom.core.formats.raw import Column, RawTable
from starfathom.core.formats.rows import (
    Header,
    Row,
    checked,
    find_header,
    gathered,
    is_numeric,
    is_rule,
)
from starfathom.core.formats.source import Source
from starfathom.core.support.errors import InputError

Line = tuple[int, str]
SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_LOOK = 100  # lines other than comments, among which the header is sought
_MOST_COMMENTS = 20_000
_PLUS_MINUS = re.compile(r"(?<=\d) *(?:±|\+/-) *(?=[\d.])")


@dataclass(frozen=True)
class Separated:
    separator: str
    name: str
    width: int = 0  # once known, a row that starts with # can be told from a comment
    quoted: bool = True

    def rows(self, lines: Iterable[Line]) -> Iterator[Row]:
        number, spaces = 0, self.separator == " "

        def texts() -> Iterator[str]:
            nonlocal number
            for number, text in lines:  # noqa: B007
                if text[0] in "#`\x1a " and self._is_comment(text):
                    continue
                yield _single_words(text) if spaces else text

        quoting: Any = csv.QUOTE_MINIMAL if self.quoted else csv.QUOTE_NONE
        reader = csv.reader(
            texts(), delimiter=self.separator, skipinitialspace=True, strict=True, quoting=quoting
        )
        try:
            for cells in reader:
                yield number, cells
        except csv.Error as error:
            raise InputError(
                f"{self.name} is cut off, or has a stray quotation mark, by line {number}: {error}."
            ) from None

    def _is_comment(self, text: str) -> bool:
        is_row = self.separator != " " and text.count(self.separator) + 1 == self.width
        return is_comment(text) and not (is_row and text[1:2] not in " #")


@dataclass(frozen=True)
class LinedUp:
    """Columns that start at fixed places, so that a value may be blank or hold a space."""

    starts: tuple[int, ...]
    name: str

    def rows(self, lines: Iterable[Line]) -> Iterator[Row]:
        spans = list(pairwise([*self.starts, None]))
        for number, text in lines:
            if is_comment(text) or is_rule([text]):
                continue
            text = text.expandtabs()
            if any(text[start - 1 : start].strip() for start in self.starts[1:]):
                raise InputError(f"Line {number} of {self.name} is out of line with its columns.")
            cells = [text[start:end].strip() for start, end in spans]
            if not text.endswith("\n") and not cells[-1] and any(cells):
                raise InputError(f"{self.name} stops inside line {number}. Is the file cut off?")
            yield number, cells


def _single_words(text: str) -> str:
    """A line whose spaces all lie between values."""
    text = text.replace("\t", " ").replace("\xa0", " ").strip()
    return _PLUS_MINUS.sub("±", text) if "±" in text or "+/-" in text else text


def is_comment(text: str) -> bool:
    return text.lstrip(" ").startswith(("#", "```", "\x1a"))


def numbered(source: Source, after: int = 0) -> Iterator[Line]:
    return islice(enumerate(source.lines(), start=1), after, None)


def delimited_table(source: Source) -> RawTable:
    lines = _first_lines(source)
    layouts = [
        found for separator in SEPARATORS if (found := _layout(lines, separator, source.name))
    ]
    if not layouts:
        raise _no_table(lines, source.name)
    # A title with a comma in it must not beat a header of spaces, nor the reverse.
    header, splitter = max(layouts, key=lambda found: _merit(found[0], found[1], lines))
    if _has_row_names(header, splitter, lines):
        columns = [Column("row name"), *header.columns]
        table = _table(source, replace(header, columns=columns), splitter)
        table.notes.append("Each row starts with a value that has no heading, as R writes them.")
        return table
    lined_up = _lined_up(header, lines, source.name) if splitter.separator == " " else None
    # To split at spaces forgives a later row that is out of line, so it is kept where both agree.
    if lined_up and _differ(header, splitter, lined_up, lines):
        return _table(source, header, lined_up)
    return _table(source, header, splitter)


def _table(source: Source, header: Header, splitter: Separated | LinedUp) -> RawTable:
    how = SEPARATORS[splitter.separator] if isinstance(splitter, Separated) else "fixed columns"
    read = reader_of(source, header, lambda: splitter.rows(numbered(source, header.last_line)))
    return RawTable("", f"text with {how}", header.columns, read)


def reader_of(source: Source, header: Header, rows: Callable[[], Iterable[Row]]) -> Callable:
    return lambda places: gathered(checked(rows(), header.columns, source.name), places)


def _first_lines(source: Source) -> list[Line]:
    lines, plain = [], 0
    for number, text in islice(numbered(source), _MOST_COMMENTS):
        if text.strip() and not re.fullmatch(r'"?sep=.?"?\s*', text):
            lines.append((number, text))
            if (plain := plain + (not is_comment(text))) == _LOOK:
                break
    return lines


def _loose_rows(lines: Iterable[Line], splitter: Separated) -> list[Row]:
    """As many rows as can be split. A title above the table may not be."""
    rows: list[Row] = []
    rest = iter(lines)
    while True:
        try:
            rows.extend(row for row in splitter.rows(rest) if "".join(row[1]).strip())
            return rows
        except InputError:
            continue


def _layout(lines: Sequence[Line], separator: str, name: str) -> tuple[Header, Separated] | None:
    splitter = Separated(separator, name)
    rows = _loose_rows(lines, splitter)
    first_numbers = next((n for n, cells in rows if sum(map(is_numeric, cells)) > 1), np.inf)
    remarks = [(n, text.lstrip(" #") or "\n") for n, text in lines if is_comment(text)]
    remarks = [line for line in remarks if line[0] < first_numbers][-_LOOK:]
    header = find_header(rows, [row for line in remarks for row in _loose_rows([line], splitter)])
    return (header, replace(splitter, width=len(header.columns))) if header else None


def _body(header: Header, splitter: Separated, lines: Sequence[Line]) -> list[list[str]]:
    below = dropwhile(lambda line: line[0] <= header.last_line, lines)
    return [cells for _, cells in _loose_rows(below, splitter)]


def _merit(header: Header, splitter: Separated, lines: Sequence[Line]) -> tuple[int, ...]:
    body = _body(header, splitter, lines)
    whole = [cells for cells in body if abs(len(cells) - len(header.columns)) <= 1]
    numbers = sum(sum(map(is_numeric, cells)) for cells in whole)
    regular = 2 * len(whole) >= len(body) and (numbers > 0 or not body)
    return header.familiar >= 2, regular, splitter.separator != " ", header.familiar, numbers


def _has_row_names(header: Header, splitter: Separated, lines: Sequence[Line]) -> bool:
    """Whether the one value too many in every row is the first, and not the last or half a name."""
    body = _body(header, splitter, lines)
    if not body or any(len(cells) != len(header.columns) + 1 for cells in body):
        return False
    names = [cells[0] for cells in body]
    if len(set(names)) < len(names) or not any(cells[-1].strip() for cells in body):
        return False
    numbers = [int(name) for name in names if re.fullmatch("[0-9]{1,9}", name)]
    is_counted = len(numbers) == len(names) and numbers == sorted(numbers)
    is_quoted = dict(lines)[header.line].startswith('"')
    has_decimals = sum(map(is_numeric, names)) > len(numbers)
    if has_decimals or not (is_counted or is_quoted):
        return False
    # Under a heading such as Name, decimals show that the first value was the name after all.
    is_label = re.search(r"(?i)(id|name|star|source)$", header.columns[0].stem)
    return not (is_label and all(re.fullmatch(r"[-+]?\d+[.,]\d+", x[1]) for x in body))


def _differ(header: Header, split: Separated, lined_up: LinedUp, lines: Sequence[Line]) -> bool:
    body = [cells for cells in _body(header, split, lines) if not is_rule(cells)]
    below = ((n, text.rstrip("\n") + "\n") for n, text in lines if n > header.last_line)
    return body != [[cell.strip('"') for cell in cells] for _, cells in lined_up.rows(below)]


def _lined_up(header: Header, lines: Sequence[Line], name: str) -> LinedUp | None:
    """Columns lie between the places that are blank in every line, if each then has one name."""
    texts = {number: text.expandtabs().rstrip() for number, text in lines}
    top = re.sub(r"^\s*#+", lambda found: " " * len(found[0]), texts[header.line])
    body = [text for n, text in texts.items() if n > header.last_line and not is_comment(text)]
    inked = np.zeros(max(map(len, [top, *body])), bool)
    for text in [top, *(text for text in body if not is_rule([text]))]:
        inked[: len(text)] |= np.array(list(text)) != " "
    runs = np.flatnonzero(np.diff(inked, prepend=False, append=False)).reshape(-1, 2)
    words = [top[start:end].split() for start, end in runs]
    named = [k for k, found in enumerate(words) if found]
    if any(len(found) > 1 for found in words) or len(named) != len(header.columns):
        return None
    # Ink under no name belongs to the column that it is nearer to, as the 123 of "HD 123" does.
    starts = [0]
    for left, right in pairwise(named):
        gaps = runs[left + 1 : right + 1, 0] - runs[left:right, 1]
        widest = left + 1 + int(np.flatnonzero(gaps == gaps.max())[-1])
        starts.append(int(runs[widest - 1, 1]) + 1)
    return LinedUp(tuple(starts), name)


def _no_table(lines: Sequence[Line], name: str) -> InputError:
    if not lines:
        return InputError(f"{name} is empty: it has no rows.")
    numeric = [text for _, text in lines if sum(map(is_numeric, re.split(r"[\s,;|]+", text))) > 1]
    if len(numeric) <= (len(lines) - sum(is_comment(text) for _, text in lines)) / 2:
        return InputError(f"{name} is not a table: it has no columns of numbers.")
    return InputError(
        f"{name} is not a table with a header: no line above its numbers has a name for each "
        "column. A table from CDS needs its ReadMe beside it."
    )
