"""One writer for each format of results. Each holds one chunk in memory at a time."""

import io
import json
import tempfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any
from xml.sax.saxutils import escape, quoteattr

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from starfathom.core.catalogue.output import encode
from starfathom.core.catalogue.output.descriptions import Description, description_of
from starfathom.core.formats import record
from starfathom.core.formats.numbers import as_text, is_text
from starfathom.core.formats.raw import FITS_SETUP_KEY, FITS_VERSION_KEY, SETUP_KEY, VERSION_KEY
from starfathom.core.support.errors import InputError
from starfathom.core.support.quiet import quietly

_FITS_BLOCK, _FITS_COLUMNS = 2880, 999
_NO_INTEGER = np.iinfo(np.int64).min


@dataclass(frozen=True)
class Layout:
    """What a header says. astropy's warnings about a kept column's name or unit are dropped."""

    schema: pa.Schema  # of text, switches, 64-bit integers and floats
    units: Mapping[str, str]
    exact: frozenset[str]  # the columns that keep every digit in text
    record: str

    def description(self, name: str) -> Description | None:
        """A kept column is the user's, whatever its name."""
        return None if name in self.exact else description_of(name)

    def astropy_unit(self, name: str) -> Any:
        from astropy import units

        if not (text := self.units.get(name)):
            return None
        unit = units.Unit(text, parse_strict="silent")
        known = not isinstance(unit, units.UnrecognizedUnit)
        return unit if known else units.Unit(text, format="cds", parse_strict="silent")

    @quietly()
    def unit_in(self, style: str, name: str) -> str:
        """As the format spells it. FITS has no dex, and its readers complain of one."""
        if (unit := self.astropy_unit(name)) is None:
            return ""
        try:
            return str(unit.to_string(style))
        except (ValueError, TypeError):
            return "" if style == "fits" else self.units[name]

    @quietly()
    def astropy_header(self) -> list[str]:
        """The YAML that astropy keeps in ECSV and Parquet files."""
        from astropy.table import Column, Table
        from astropy.table.meta import get_yaml_from_header

        columns = [
            Column(
                [],
                x.name,
                "U1" if is_text(x) else x.type.to_pandas_dtype(),
                unit=self.astropy_unit(x.name),
                description=about.text if (about := self.description(x.name)) else None,
                meta={"ucd": about.ucd} if about else None,
            )
            for x in self.schema
        ]
        meta = {VERSION_KEY: record.VERSION, SETUP_KEY: self.record}
        header = {"cols": list(Table(columns).columns.values()), "meta": meta, "delimiter": ","}
        return list(get_yaml_from_header(header))


Chunks = Iterator[pa.Table]


def _columns(chunk: pa.Table) -> list[tuple[str, pa.Array]]:
    return [(name, chunk[name].combine_chunks()) for name in chunk.column_names]


def delimited(separator: str, guard: bool, file: IO[bytes], layout: Layout, chunks: Chunks) -> None:
    names = encode.delimited_cells(pa.array(layout.schema.names), separator, True, guard)
    file.write((separator.join(names.to_pylist()) + "\n").encode())
    for chunk in chunks:
        cells = [
            encode.delimited_cells(column, separator, name in layout.exact, guard)
            for name, column in _columns(chunk)
        ]
        file.write(encode.lines(cells, separator))


def ecsv(file: IO[bytes], layout: Layout, chunks: Chunks) -> None:
    lines = ["%ECSV 1.0", "---", *layout.astropy_header()]
    file.write("".join(f"# {line}\n" for line in lines).encode())
    delimited(",", False, file, layout, chunks)


def parquet(file: IO[bytes], layout: Layout, chunks: Chunks) -> None:
    from pyarrow.parquet import ParquetWriter

    fields = [x.with_metadata({"unit": layout.units.get(x.name, "")}) for x in layout.schema]
    about = {
        VERSION_KEY: record.VERSION,
        SETUP_KEY: layout.record,
        "table_meta_yaml": "\n".join(layout.astropy_header()),
    }
    schema, texts = pa.schema(fields, about), [x.name for x in fields if is_text(x)]
    with ParquetWriter(file, schema, use_dictionary=texts) as writer:
        for chunk in chunks:
            writer.write_table(chunk.cast(schema))


def votable(file: IO[bytes], layout: Layout, chunks: Chunks) -> None:
    types = {"bool": "boolean", "int64": "long", "float": "float", "double": "double"}
    lines = [
        '<?xml version="1.0" encoding="utf-8"?>',
        '<VOTABLE version="1.4" xmlns="http://www.ivoa.net/xml/VOTable/v1.3">',
        '<RESOURCE type="results">',
        f'<INFO name="{VERSION_KEY}" value="{record.VERSION}"/>',
        f'<INFO name="{SETUP_KEY}" value={quoteattr(layout.record)}/>',
        "<TABLE>",
    ]
    for field in layout.schema:
        kind = 'unicodeChar" arraysize="*' if is_text(field) else types[str(field.type)]
        unit = layout.unit_in("vounit", field.name)
        unit = f" unit={quoteattr(unit)}" if unit else ""
        start = f'<FIELD name={quoteattr(field.name)} datatype="{kind}"{unit}'
        if about := layout.description(field.name):
            words = f"<DESCRIPTION>{escape(about.text)}</DESCRIPTION>"
            lines.append(f'{start} ucd="{about.ucd}">{words}</FIELD>')
        else:
            lines.append(f"{start}/>")
    file.write("\n".join([*lines, "<DATA><TABLEDATA>\n"]).encode())
    for chunk in chunks:
        cells = [encode.xml_cells(column, name in layout.exact) for name, column in _columns(chunk)]
        file.write(encode.lines(cells, "</TD><TD>", "<TR><TD>", "</TD></TR>\n"))
    file.write(b"</TABLEDATA></DATA>\n</TABLE>\n</RESOURCE>\n</VOTABLE>\n")


def fits(file: IO[bytes], layout: Layout, chunks: Chunks) -> None:
    """The header needs the longest text and the number of rows, so chunks wait on disc."""
    if len(layout.schema) > _FITS_COLUMNS:
        raise InputError(f"FITS holds at most {_FITS_COLUMNS} columns. Keep fewer.")
    widths, rows = {field.name: 1 for field in layout.schema if is_text(field)}, 0
    with _scratch_beside(file) as scratch:
        with pa.ipc.new_stream(scratch, layout.schema) as waiting:
            for chunk in chunks:
                waiting.write_table(chunk)
                rows += len(chunk)
                for name, width in widths.items():
                    widths[name] = max(width, pc.max(pc.binary_length(chunk[name])).as_py() or 0)
        header, kind = _fits_header(layout, widths, rows)
        file.write(header)
        scratch.seek(0)
        for batch in pa.ipc.open_stream(scratch):
            values = np.empty(len(batch), kind)
            for name, column in zip(kind.names or (), batch.columns, strict=True):
                values[name] = _fits_values(column)
            file.write(values.tobytes())
    file.write(bytes(-rows * kind.itemsize % _FITS_BLOCK))


def _scratch_beside(file: IO[bytes]) -> IO[bytes]:
    name = getattr(file, "name", "")
    return tempfile.TemporaryFile(dir=Path(name).parent) if name else io.BytesIO()


@quietly()
def _fits_header(layout: Layout, widths: Mapping[str, int], rows: int) -> tuple[bytes, np.dtype]:
    from astropy.io import fits

    forms = {
        "bool": ("L", "S1"),
        "int64": ("K", ">i8"),
        "float": ("E", ">f4"),
        "double": ("D", ">f8"),
    }
    columns: list[Any] = []
    kinds = []
    for field in layout.schema:
        width = widths.get(field.name)
        form, kind = (f"{width}A", f"S{width}") if width else forms[str(field.type)]
        name, unit = (_ascii(text) for text in (field.name, layout.unit_in("fits", field.name)))
        while name in (column.name for column in columns):
            name = f"{name[:60]}_{len(columns)}"
        columns.append(fits.Column(name, form, unit or None, _NO_INTEGER if form == "K" else None))
        kinds.append(("", kind))
    header = fits.BinTableHDU.from_columns(columns, name="STARFATHOM").header
    header["NAXIS2"] = rows
    for number, field in enumerate(layout.schema, start=1):
        if about := layout.description(field.name):  # under the keywords that TOPCAT reads
            header[f"TCOMM{number}"], header[f"TUCD{number}"] = _ascii(about.text), about.ucd
    header[FITS_VERSION_KEY] = (record.VERSION, "version of Starfathom")
    # These two letters end a string, and continue it, in a FITS header.
    text = json.dumps(layout.record).replace("'", "\\u0027").replace("&", "\\u0026")
    header[FITS_SETUP_KEY] = text
    return (fits.PrimaryHDU().header.tostring() + header.tostring()).encode(), np.dtype(kinds)


def _ascii(text: str) -> str:
    return "".join(x if " " <= x <= "~" and x != "'" else "_" for x in text)[:66]


def _fits_values(column: pa.Array) -> Any:
    if is_text(column):
        return as_text(column).cast(pa.binary()).to_pylist()
    if pa.types.is_boolean(column.type):
        return [b"" if x is None else b"T" if x else b"F" for x in column.to_pylist()]
    if pa.types.is_integer(column.type):
        column = pc.fill_null(column, _NO_INTEGER)
    return column.to_numpy(zero_copy_only=False)


WRITERS: dict[str, Callable[[IO[bytes], Layout, Chunks], None]] = {
    "csv": partial(delimited, ",", True),
    "tsv": partial(delimited, "\t", True),
    "ecsv": ecsv,
    "fits": fits,
    "votable": votable,
    "parquet": parquet,
}
