"""Tables whose headers give each column's place: CDS, AAS MRT and IPAC.

Their cells are cut out as text, so that `007` and `-00` stay what they are.
"""

import fnmatch
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise, takewhile
from typing import NamedTuple

from starfathom.core.formats.delimited import numbered
from starfathom.core.formats.raw import Column, RawTable
from starfathom.core.formats.rows import gathered
from starfathom.core.formats.source import Source, is_readme, require_within_limits
from starfathom.core.support.errors import InputError

BYTE_BY_BYTE = re.compile(r"(?im)^Byte-(?:by|per)-byte Description(?: of(?: files?)?:?(.*))?")
_RULE = re.compile(r"(-{20,}|={20,})\s*")


class Field(NamedTuple):
    column: Column
    start: int
    end: int
    nulls: tuple[str, ...]
    required: bool = False


def described_tables(source: Source) -> list[RawTable]:
    """An MRT file, which has its rows below its description; or the tables of a ReadMe."""
    lines = list(source.lines())
    if any(text.startswith("File Summary") for text in lines) or is_readme(source.name):
        neighbours = (other for other in source.neighbours() if not is_readme(other.name))
        tables = [table for other in neighbours if (table := _described_by(lines, other))]
        if tables:
            return tables
        if not _rows_follow(lines):
            raise InputError(f"{source.name} is a ReadMe, and none of its tables is beside it.")
    first = next(k for k, text in enumerate(lines) if BYTE_BY_BYTE.match(text))
    last_rule = max((k for k, text in enumerate(lines) if _RULE.fullmatch(text)), default=0)
    return [_table(source, "AAS MRT", _cds_fields(lines[first:]), last_rule + 1)]


def cds_table(source: Source) -> RawTable | None:
    """The file, if a ReadMe beside it describes it."""
    for other in source.neighbours():
        if is_readme(other.name) and BYTE_BY_BYTE.search(other.head.decode("latin-1")):
            require_within_limits(other)
            if table := _described_by(list(other.lines()), source):
                return table
    return None


def _rows_follow(lines: Sequence[str]) -> bool:
    return not any(text.startswith("(End)") for text in lines)


def _described_by(readme: Sequence[str], source: Source) -> RawTable | None:
    name = source.file_name
    for k, text in enumerate(readme):
        found = BYTE_BY_BYTE.match(text)
        patterns = (found[1] or "").replace(",", " ").split() if found else []
        if any(fnmatch.fnmatch(re.sub(r"\.\d\d+$", "", name), p) or name == p for p in patterns):
            require_within_limits(source)
            listed = re.search(rf"(?m)^{re.escape(name)}\s+\d+\s+(\d+)\s", "".join(readme))
            table = _table(source, "CDS", _cds_fields(readme[k:]), 0)
            count = sum(bool(text.strip()) for text in source.lines())
            if listed and count != int(listed[1]):
                table.notes.append(f"The ReadMe lists {listed[1]} rows, and {name} has {count}.")
            table.name = name
            return table
    return None


def _cds_fields(lines: Sequence[str]) -> list[Field]:
    from astropy.io.ascii import Cds

    reader = Cds()
    reader.header.data, reader.data.fill_values = reader.data, []
    reader.header.get_cols(["Byte-by-byte Description", *(text.rstrip() for text in lines[1:2000])])
    fields = []
    for found in reader.header.cols:
        null = getattr(found, "null", None)
        unit = "" if found.unit is None else found.unit.to_string("cds")
        column = Column(found.name.replace("---", ""), unit, found.description)
        required = null is None and not found.raw_type.upper().startswith("A")
        fields.append(Field(column, found.start, found.end, (null,) if null else (), required))
    return fields


def ipac_table(source: Source) -> RawTable:
    top = list(takewhile(lambda text: text[0] in "\\|" or not text.strip(), source.lines()))
    bars = [text.rstrip() for text in top if text[0] == "|"]
    names, _, units, nulls = [*bars, "", "", ""][:4]
    fields = []
    for start, end in pairwise(k for k, letter in enumerate(names) if letter == "|"):
        name, unit, null = (text[start + 1 : end].strip() for text in (names, units, nulls))
        fields.append(Field(Column(name.strip("-"), unit), start + 1, end + 1, (null or "null",)))
    return _table(source, "IPAC", fields, len(top))


def _table(source: Source, format: str, fields: Sequence[Field], after: int) -> RawTable:
    if not fields:
        raise InputError(f"{source.name} is cut off, or its header describes no columns.")
    needed = max((field.end for field in fields if field.required), default=0)

    def rows(places: Sequence[int]) -> Iterator[list[str]]:
        wanted, shortest = [fields[place] for place in places], fields[-1].end - (format == "IPAC")
        for number, text in numbered(source, after):
            if not text.strip():
                continue
            if text.endswith("\n"):
                shortest = min(shortest, len(text) - 1)
            elif len(text) < max(shortest, needed) or _ends_inside_a_number(text, fields):
                raise InputError(f"{source.name} stops inside line {number}. Is the file cut off?")
            cells = [text[field.start : field.end].strip() for field in wanted]
            yield ["" if cell in f.nulls else cell for cell, f in zip(cells, wanted, strict=True)]

    columns = [field.column for field in fields]
    return RawTable("", format, columns, lambda places: gathered(rows(places), range(len(places))))


def _ends_inside_a_number(text: str, fields: Sequence[Field]) -> bool:
    return any(f.start < len(text) < f.end - 1 and f.column.declared_unit for f in fields)
