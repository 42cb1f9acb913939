"""Tables whose columns have types: FITS, VOTable and Parquet, and tables in memory."""

import io
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any
from xml.parsers import expat

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from starfathom.core.formats.annotated import yaml_header
from starfathom.core.formats.raw import BATCH, FITS_SETUP_KEY, SETUP_KEY, Column, RawTable
from starfathom.core.formats.source import LARGEST_UPLOAD, Source, too_large
from starfathom.core.support.damage import damaged
from starfathom.core.support.errors import InputError
from starfathom.core.support.quiet import quietly

Batches = Iterator[list[pa.Array]]


def fits_tables(source: Source) -> list[RawTable]:
    from astropy.io import fits

    content = source.seekable()
    with source.open() as file:
        size = file.seek(0, 2)

    def opened() -> Any:
        return fits.open(content if isinstance(content, str) else io.BytesIO(content.getvalue()))

    def read(number: int, fields: Sequence[int], places: Sequence[int]) -> Batches:
        with quietly():
            hdus = opened()
        with hdus:
            with quietly():
                hdu = hdus[number]
            for start in range(0, hdu.header["NAXIS2"], BATCH):
                with quietly():
                    rows, wanted = hdu.data[start : start + BATCH], [fields[k] for k in places]
                    batch = [_fits_cells(rows.field(k), hdu.columns[k]) for k in wanted]
                yield batch

    tables = []
    with opened() as hdus:
        for number, hdu in enumerate(hdus):
            if not hasattr(hdu, "fileinfo"):  # astropy's stand-in for what it cannot parse
                raise damaged(source.name, f"its header number {number + 1} cannot be read")
            if hdus.fileinfo(number)["datLoc"] + hdu.size > size:
                raise InputError(f"{source.name} is cut off: it is shorter than its header says.")
            if not isinstance(hdu, fits.BinTableHDU | fits.TableHDU):
                continue
            header, first = hdu.header, hdu.data[:1]
            fields = [k for k in range(len(hdu.columns)) if _is_flat(first.field(k))]
            columns = [
                Column(*(str(header.get(f"{card}{k + 1}", "")) for card in _FITS_CARDS))
                for k in fields
            ]
            record = str(json.loads(str(header.get(FITS_SETUP_KEY, '""'))))
            batches = partial(read, number, fields)
            tables.append(
                RawTable(hdu.name, "FITS", columns, batches, header["NAXIS2"], [], record)
            )
    if size % 2880 and not tables:
        raise InputError(f"{source.name} is cut off before its table.")
    return tables


_FITS_CARDS = ("TTYPE", "TUNIT", "TCOMM")


def _is_flat(values: Any) -> bool:
    return bool(values.ndim == 1 and values.dtype.kind in "biufSU")


def _fits_cells(values: Any, column: Any) -> pa.Array:
    values = np.asarray(values)
    if values.dtype.kind in "iuf" and isinstance(column.null, int):
        null = column.null * (column.bscale or 1) + (column.bzero or 0)
        values = np.ma.array(values, mask=values == null)
    return cells_of(values)


def votable_tables(source: Source) -> list[RawTable]:
    from astropy.io import votable

    source = _in_utf8(source)
    _require_self_contained(source)
    document = votable.parse(source.seekable(), verify="ignore", invalid="mask")
    record = next((x.value for x in document.iter_info() if x.name == SETUP_KEY), "")
    tables = []
    for table in document.iter_tables():
        found = [
            (Column(field.name or field.ID, str(field.unit or ""), field.description or ""), values)
            for field, name in zip(table.fields, table.array.dtype.names or (), strict=False)
            if (values := table.array[name]).ndim == 1
        ]
        tables.append(_in_memory(table.name or "", "VOTable", found, record))
    if any(x.name == "QUERY_STATUS" and x.value == "OVERFLOW" for x in document.iter_info()):
        for table in tables:
            table.notes.append("The archive says that it cut this query's rows short.")
    return tables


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


def parquet_table(source: Source) -> RawTable:
    from pyarrow import parquet

    content = source.seekable()

    def opened() -> Any:
        stored = content if isinstance(content, str) else pa.BufferReader(content.getvalue())
        return parquet.ParquetFile(stored, pre_buffer=False, buffer_size=1 << 20)

    with opened() as file:
        schema, about = file.schema_arrow, file.metadata
    groups = (about.row_group(k).total_byte_size for k in range(about.num_row_groups))
    if source.limited and sum(groups) > 5 * LARGEST_UPLOAD:
        raise too_large(f"Unpacked, {source.name}")
    metadata, described = schema.metadata or {}, {}
    if b"table_meta_yaml" in metadata:
        lines = metadata[b"table_meta_yaml"].decode().splitlines()
        described = {column.name: column for column in yaml_header(lines, source.name)[0]}
    columns = []
    for field in schema:
        if not pa.types.is_nested(field.type) and not field.name.startswith("__index_level"):
            own = {k.decode(): v.decode() for k, v in (field.metadata or {}).items()}
            entry = described.get(field.name, Column(field.name))
            unit = entry.declared_unit or own.get("unit", "")
            columns.append(
                Column(field.name, unit, entry.description or own.get("description", ""))
            )
    names = [column.name for column in columns]
    if len(set(names)) < len(names):
        raise InputError(f"{source.name} has two columns of one name.")

    def read(places: Sequence[int]) -> Batches:
        wanted = [names[place] for place in places]
        # astropy writes a masked column as its values, and a second column that masks them.
        masks = {name: f"{name}.mask" for name in wanted if f"{name}.mask" in names}
        with opened() as file:
            for batch in file.iter_batches(BATCH, columns=list({*wanted, *masks.values()})):
                try:
                    batch.validate(full=True)  # the reader does not check that text is UTF-8
                    cells = {name: _plain(batch[name]) for name in wanted}
                    for name, mask in masks.items():
                        cells[name] = pc.if_else(batch[mask], None, cells[name])
                except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
                    raise damaged(source.name, error) from error
                yield list(cells.values())

    record = metadata.get(SETUP_KEY.encode(), b"").decode()
    return RawTable("", "Parquet", columns, read, about.num_rows, record=record)


def memory_table(table: Any) -> RawTable:
    """A DataFrame, or an astropy Table."""
    if isinstance(table, pd.DataFrame):
        found = [(Column(str(name)), values) for name, values in table.items()]
        return _in_memory("", "DataFrame", found)
    found = []
    for name in table.colnames:
        values = table[name]
        if hasattr(values, "icrs"):
            found.append((Column("ra", "deg"), values.icrs.ra.deg))
            found.append((Column("dec", "deg"), values.icrs.dec.deg))
        elif np.ndim(values) == 1:
            unit, about = getattr(values, "unit", None), values.info.description
            plain = getattr(values, "unmasked", values)
            plain = np.ma.getdata(getattr(plain, "value", plain))
            masked = np.ma.array(plain, mask=getattr(values, "mask", False))
            found.append((Column(name, str(unit or ""), about or ""), masked))
    return _in_memory("", "astropy Table", found)


def _in_memory(
    name: str, format: str, found: list[tuple[Column, Any]], record: str = ""
) -> RawTable:
    def read(places: Sequence[int]) -> Batches:
        yield [cells_of(found[place][1]) for place in places]

    rows = len(found[0][1]) if found else 0
    return RawTable(name, format, [column for column, _ in found], read, rows, record=record)


def cells_of(values: Any) -> pa.Array:
    """Any column of pandas or NumPy, masked or not, as numbers, switches or text."""
    if isinstance(values, pd.Series):
        if values.dtype.kind in "biuf" or isinstance(values.dtype, pd.StringDtype):
            return _plain(pa.table({"": values})[0].combine_chunks())
        values = np.ma.array(values.to_numpy(object), mask=values.isna().to_numpy())
    mask, data = np.ma.getmaskarray(values), np.asarray(np.ma.getdata(values))
    if data.dtype.kind in "biuf":
        native = float if data.dtype.char in "eg" else data.dtype.newbyteorder("=")
        return pa.array(data.astype(native), mask=mask)
    texts = [x.decode(errors="replace") if isinstance(x, bytes) else str(x) for x in data.tolist()]
    return pc.utf8_trim(pa.array(texts, pa.string(), mask=mask), " \0")


def _plain(cells: pa.Array) -> pa.Array:
    kind, types = cells.type, pa.types
    if types.is_dictionary(kind):
        return _plain(cells.dictionary_decode())
    if types.is_decimal(kind) or types.is_float16(kind):
        return cells.cast(pa.string() if types.is_decimal(kind) else pa.float32())
    if types.is_integer(kind) or types.is_floating(kind) or types.is_boolean(kind):
        return cells
    if types.is_binary(kind) or types.is_large_binary(kind) or types.is_fixed_size_binary(kind):
        return cells_of(pd.Series(cells.to_pylist(), dtype=object))
    return cells.cast(pa.string())
