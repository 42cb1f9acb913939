"""Excel workbooks. Each sheet is a table."""

import datetime
import zipfile
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from itertools import islice
from typing import Any

from starfathom.core.formats.delimited import reader_of
from starfathom.core.formats.raw import RawTable
from starfathom.core.formats.rows import Row, filled_width, find_header
from starfathom.core.formats.source import LARGEST_UPLOAD, Source, too_large
from starfathom.core.support.errors import InputError
from starfathom.core.support.quiet import quietly


def sheets(source: Source) -> list[RawTable]:
    with zipfile.ZipFile(source.seekable()) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                f"{source.name} is a zip archive or an OpenDocument file, and not a table. "
                "Unpack it, or save it as xlsx or CSV."
            )
        if source.limited and sum(x.file_size for x in archive.infolist()) > LARGEST_UPLOAD:
            raise too_large(f"Unpacked, {source.name}")
    tables = []
    for title in _titles(source):
        first = list(islice(_rows(source, title, 0, 0), 100))
        width = max((filled_width(cells) for _, cells in first), default=0)
        header = find_header([(line, (cells + [""] * width)[:width]) for line, cells in first])
        if header:
            read = reader_of(source, header, partial(_rows, source, title, header.last_line, width))
            tables.append(RawTable(title, "xlsx", header.columns, read))
    return tables


@quietly()  # openpyxl warns of styles and extensions that it does not keep
def _workbook(file: Any) -> Any:
    from openpyxl import load_workbook

    return closing(load_workbook(file, read_only=True, data_only=True, keep_links=False))


def _titles(source: Source) -> list[str]:
    with source.open() as file, _workbook(file) as book:
        return [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]


def _rows(source: Source, title: str, after: int, width: int) -> Iterator[Row]:
    with source.open() as file, _workbook(file) as book:
        sheet = book[title]
        sheet.reset_dimensions()  # some programs write them wrongly
        next_row = quietly()(partial(next, sheet.iter_rows(), None))
        for line, cells in enumerate(iter(next_row, None), start=1):
            texts = [_text(cell.value, cell.number_format) for cell in cells]
            if line > after and any(texts) and not texts[0].startswith("# "):
                yield line, (texts + [""] * width)[: width or None]


def _text(value: Any, style: str | None) -> str:
    if isinstance(value, datetime.timedelta):  # what Excel makes of a typed 47:52:51.6
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        sign = "-" if value.total_seconds() < 0 else ""
        return f"{sign}{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, int) and style and not style.strip("0"):
        return f"{value:0{len(style)}d}"
    return "" if value is None else str(value)
