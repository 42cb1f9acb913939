"""VOTables, which astropy reads whole."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any
from xml.parsers import expat

from starfathom.core.formats.declared import frame_named
from starfathom.core.formats.memory import held_table
from starfathom.core.formats.raw import SETUP_KEY, Column, Frame, RawTable
from starfathom.core.formats.source import Source
from starfathom.core.support.damage import damaged
from starfathom.core.support.errors import InputError


def votable_tables(source: Source) -> list[RawTable]:
    from astropy.io import votable

    source = _in_utf8(source)
    _require_self_contained(source)
    document = votable.parse(source.seekable(), verify="ignore", invalid="mask")
    record = next((x.value for x in document.iter_info() if x.name == SETUP_KEY), "")
    frames = {x.ID: frame_named(x.system, x.equinox) for x in document.iter_coosys()}
    tables = []
    for table in document.iter_tables():
        held = [
            (_column(field, frames), values)
            for field, name in zip(table.fields, table.array.dtype.names or (), strict=False)
            if (values := table.array[name]).ndim == 1
        ]
        # Fields should refer to their frame, but where there is only one, many do not.
        implied = len(frames) == 1 and not any(column.frame for column, _ in held)
        frame = next(iter(frames.values())) if implied else None
        tables.append(replace(held_table(table.name or "", "VOTable", held, frame), record=record))
    if any(x.name == "QUERY_STATUS" and x.value == "OVERFLOW" for x in document.iter_info()):
        for table in tables:
            table.notes.append("The archive says that it cut this query's rows short.")
    return tables


def _column(field: Any, frames: dict[str, Frame | None]) -> Column:
    said = field.name or field.ID, str(field.unit or ""), field.description or ""
    return Column(*said, ucd=field.ucd or "", frame=frames.get(field.ref))


def votable_record(source: Source) -> str:
    """The record of a run, which stands above the rows, without the time that those take."""
    found: list[str] = []

    def element(name: str, attributes: dict[str, str]) -> None:
        if name.endswith("INFO") and attributes.get("name") == SETUP_KEY:
            found.append(attributes.get("value", ""))
        if found or name.endswith("DATA"):
            raise _Enough

    def entity(*_: object) -> None:
        raise _Enough

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EntityDeclHandler = element, entity
    with source.open() as file, suppress(_Enough, expat.ExpatError, LookupError, ValueError):
        parser.ParseFile(file)
    return "".join(found)


class _Enough(Exception):
    """Stops the parser."""


def _in_utf8(source: Source) -> Source:
    """The XML parsers know few of the encodings that a file may declare."""
    declared = re.match(r"""\s*<\?xml[^>]*encoding=["']([\w-]+)[^>]*>""", source.head_text)
    if not declared or declared[1].lower().startswith(("utf", "us-ascii")):
        return source
    with source.open() as file:
        content = file.read()
    try:
        text = content.decode(declared[1])
    except LookupError as error:
        raise damaged(source.name, error) from None
    return replace(source, content=('<?xml version="1.0"?>' + text.partition(">")[2]).encode())


def _require_self_contained(source: Source) -> None:
    """A VOTable may point to another file or host for its rows, and astropy would fetch them."""

    def refuse(*_: object) -> None:
        raise InputError(f"{source.name} refers to data outside itself. Save it with its rows.")

    def element(name: str, attributes: dict[str, str]) -> None:
        if name.endswith(("STREAM", "PARQUET")) and any("href" in key for key in attributes):
            refuse()

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EntityDeclHandler = element, refuse
    try:
        with source.open() as file:
            parser.ParseFile(file)
    except expat.ExpatError as error:
        raise InputError(f"{source.name} is cut off, or is not valid XML: {error}.") from None
    except InputError:
        raise
    except (LookupError, ValueError) as error:  # an encoding that expat does not know
        raise damaged(source.name, error) from None
