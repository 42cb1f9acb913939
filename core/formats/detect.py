"""Telling a file's format from its content, whatever its name."""

import re

from starfathom.core.formats import annotated, delimited, fixed_width, spreadsheet
from starfathom.core.formats.declared import with_masks
from starfathom.core.formats.fits import fits_tables
from starfathom.core.formats.latex import LATEX_TABLE, latex_tables
from starfathom.core.formats.parquet import parquet_table
from starfathom.core.formats.raw import RawTable
from starfathom.core.formats.source import Source, require_few_lines, require_within_limits
from starfathom.core.formats.votable import votable_record, votable_tables
from starfathom.core.support.damage import reading
from starfathom.core.support.errors import InputError
from starfathom.core.support.files import encoding_of
from starfathom.core.support.quiet import quietly

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an Excel file of the old kind, or one with a password. Save it as xlsx",
    b"\x89HDF": "an HDF5 file. Save its table as FITS, Parquet or CSV",
    b"%PDF": "a PDF document",
}
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19]")


def tables_in(source: Source) -> list[RawTable]:
    # The libraries warn of units and keywords that are not quite standard.
    with reading(source.name), quietly():
        require_within_limits(source)
        tables = [with_masks(table) for table in _tables(source) if table.columns]
    if not tables:
        raise InputError(f"{source.name} is not a table, and holds none.")
    return tables


def record_in(source: Source) -> str:
    """The record of the run that wrote a table, if one did. Only headers are read."""
    with reading(source.name), quietly():
        if source.head.startswith(b"<?xml"):
            return votable_record(source)
        if source.head.startswith(b"SIMPLE  ="):
            return next((table.record for table in fits_tables(source)), "")
    return tables_in(source)[0].record


def _tables(source: Source) -> list[RawTable]:
    head = source.head
    if head.startswith(b"SIMPLE  ="):
        return list(fits_tables(source))
    if head.startswith(b"PAR1"):
        return [parquet_table(source)]
    if head.startswith(b"PK\x03\x04"):
        return spreadsheet.sheets(source)
    for mark, what in _OTHER_FORMATS.items():
        if head.startswith(mark):
            raise InputError(f"{source.name} is not a table that can be read: it is {what}.")
    text = source.head_text.lstrip()
    if len(_CONTROLS.findall(text)) > 1 + 0.01 * len(text):
        raise InputError(f"{source.name} is not a table: it is neither text nor a known format.")
    if re.match(r"<(\?xml|!|html|(\w+:)?VOTABLE)", text, re.IGNORECASE):
        if "VOTABLE" not in text:
            raise InputError(f"{source.name} is not a table, but a web page or other XML.")
        return votable_tables(source)
    if re.match(r'[\[{]\s*[{"]', text):
        raise InputError(f"{source.name} is not a table, but JSON. Save it as CSV or VOTable.")
    require_few_lines(source)
    tables = _text_tables(source, text)
    if encoding_of(head) == "utf-8-sig" and "\ufffd" in head.decode(errors="replace")[:-1]:
        for table in tables:
            table.notes.append("The text is not UTF-8, and was read as Windows Latin-1.")
    return tables


def _text_tables(source: Source, text: str) -> list[RawTable]:
    if text.startswith("# %ECSV"):
        return [annotated.ecsv_table(source)]
    if "\n#Column\t" in text and (tables := annotated.vizier_tables(source)):
        return tables
    if fixed_width.BYTE_BY_BYTE.search(text):
        return fixed_width.described_tables(source)
    if LATEX_TABLE.search(text) and "&" in text:
        return latex_tables(source)
    types = r"\|[- ]*(char|double|real|float|int|integer|long|date|[cdrfil])[- ]*\|"
    if text.startswith("\\") or re.match(rf"\|.*\n{types}", text):
        return [fixed_width.ipac_table(source)]
    return [fixed_width.cds_table(source) or delimited.delimited_table(source)]
