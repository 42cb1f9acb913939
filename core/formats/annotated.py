"""Delimited text whose comments describe its columns: VizieR's tables, and ECSV."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice, takewhile

from starfathom.core.formats.declared import yaml_header
from starfathom.core.formats.delimited import Line, Separated, numbered, reader_of
from starfathom.core.formats.raw import SETUP_KEY, Column, RawTable
from starfathom.core.formats.rows import Header, Row, is_rule
from starfathom.core.formats.source import Source
from starfathom.core.support.damage import damaged
from starfathom.core.support.errors import InputError


def vizier_tables(source: Source) -> list[RawTable]:
    """Each has #Column lines, then names, units, dashes and rows, up to the next comment."""
    tables: list[RawTable] = []
    title, about = "", dict[str, Column]()
    lines = numbered(source)
    for number, text in lines:
        if text.startswith("#Name:"):
            title = text.removeprefix("#Name:").strip()
        elif text.startswith("#Column") and len(parts := text.rstrip().split("\t")) > 3:
            ucd = re.search(r"\[ucd=(.*)\]", text)
            about[parts[1]] = Column("", "", parts[3], ucd=ucd[1] if ucd else "")
        elif about and text.strip() and not text.startswith("#"):
            separator = max("\t;|,", key=text.count)
            splitter = Separated(separator, source.name, quoted=False)
            names, *below = (cells for _, cells in splitter.rows([(0, text), *islice(lines, 2)]))
            ruled = [is_rule(cells) for cells in below]
            if True not in ruled:
                return []
            last_line = number + 1 + len(ruled) - 1 - ruled[::-1].index(True)
            units = below[0] if last_line == number + 2 else []
            columns = [
                replace(
                    about.get(name.strip(), Column("")), name=name, declared_unit=unit.strip(' "')
                )
                for name, unit in zip(names, [*units, *[""] * len(names)], strict=False)
            ]
            header = Header(columns, number, last_line, 0)
            read = reader_of(source, header, partial(_block, source, splitter, last_line))
            tables.append(RawTable(title, "VizieR text", columns, read))
            about = {}
    return tables


def _block(source: Source, splitter: Separated, after: int) -> Iterator[Row]:
    def inside(line: Line) -> bool:
        return not line[1].startswith(("#Table", "#RESOURCE", "#Column"))

    return splitter.rows(takewhile(inside, numbered(source, after)))


def ecsv_table(source: Source) -> RawTable:
    top = list(takewhile(lambda text: text[0] == "#" or not text.strip(), source.lines()))
    lines = [text.rstrip("\n")[2:] for text in top[1:] if text.strip()]
    columns, described = yaml_header(lines, source.name)
    delimiter = described.get("delimiter", " ")
    if not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n':
        raise damaged(source.name, f"{delimiter!r} cannot be its delimiter")
    record = described["meta"].get(SETUP_KEY, "")
    splitter = Separated(delimiter, source.name)
    names = next(splitter.rows(numbered(source, len(top))), (0, []))[1]
    if [name.strip() for name in names] != [column.name.strip() for column in columns]:
        raise InputError(f"{source.name} is cut off, or its names differ from its ECSV header's.")
    header = Header(columns, len(top) + 1, len(top) + 1, 0)
    splitter = replace(splitter, width=len(columns))
    read = reader_of(source, header, lambda: splitter.rows(numbered(source, header.last_line)))
    return RawTable("", "ECSV", columns, read, record=str(record))
