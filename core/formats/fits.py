"""FITS tables, a block of rows at a time.

astropy parses the headers. The rows are cut out here, because it maps a whole file into memory,
unpacks a compressed one whole, and cannot read a table with two columns of one name.
"""

import json
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from starfathom.core.formats import numbers
from starfathom.core.formats.declared import frame_named, in_frame, yaml_header
from starfathom.core.formats.memory import cells_of
from starfathom.core.formats.raw import BATCH, FITS_SETUP_KEY, Batches, Column, RawTable
from starfathom.core.formats.source import Source
from starfathom.core.support.arrays import Array
from starfathom.core.support.damage import damaged
from starfathom.core.support.errors import InputError

_RECORD = 2880  # bytes; headers and data are padded to a multiple of this
_BLOCK = 1 << 24  # bytes that are read at once
_SIZES = {"L": 1, "X": 1 / 8, "B": 1, "I": 2, "J": 4, "K": 8, "A": 1, "E": 4, "D": 8}
_SIZES |= {"C": 8, "M": 16, "P": 8, "Q": 16}
_TYPES = {"L": "S1", "B": "u1", "I": ">i2", "J": ">i4", "K": ">i8", "E": ">f4", "D": ">f8"}
_SAVED = ("--BEGIN-ASTROPY-SERIALIZED-COLUMNS--", "--END-ASTROPY-SERIALIZED-COLUMNS--")


@dataclass(frozen=True)
class _Field:
    column: Column
    start: int  # in its row
    code: str  # TFORM's letter
    dtype: np.dtype  # of one value
    count: int  # values in a cell
    null: Any
    scale: float
    zero: float


def fits_tables(source: Source) -> Iterator[RawTable]:
    """One at a time, since a compressed file must be unpacked as far as each."""
    from astropy.io.fits import Header

    with source.open() as file:
        start, count = 0, 0
        while file.read(8) in (b"SIMPLE  ", b"XTENSION"):
            file.seek(start)
            header = Header.fromfile(file)
            first, size = file.tell(), _data_size(header, source.name)
            if str(header.get("XTENSION", "")).strip() in ("BINTABLE", "A3DTABLE", "TABLE"):
                count += 1
                yield _table(source, header, first)
            if size:
                file.seek(first + size - 1)
                _exactly(file, 1, source.name)
            start = first + size + -size % _RECORD
            if not count:
                _exactly(file, -size % _RECORD, source.name)
            file.seek(start)


def _count(header: Any, card: str, name: str, default: int | None = None) -> int:
    value = header.get(card, default)
    if type(value) is not int or not (0 <= value < 1 << 40 or card == "BITPIX"):
        raise damaged(name, f"its header has no valid {card}")
    return abs(value)


def _data_size(header: Any, name: str) -> int:
    axes = [_count(header, f"NAXIS{k + 1}", name) for k in range(_count(header, "NAXIS", name))]
    values = math.prod(axes) + _count(header, "PCOUNT", name, 0) if axes else 0
    return min(values * _count(header, "BITPIX", name) // 8, 1 << 43)


def _table(source: Source, header: Any, first: int) -> RawTable:
    if header.get("ZTABLE"):
        raise InputError(f"{source.name} holds a table that fpack compressed. Run funpack on it.")
    width, rows = (_count(header, card, source.name) for card in ("NAXIS1", "NAXIS2"))
    fields = _fields(header, width, source.name)
    counts = [field.count for field in fields]
    if rows == 1 and len(fields) > 1 and min(counts) > 1:
        # STILTS's colfits, and IDL's structures of arrays, put each whole column in one cell.
        rows = min(counts)
        fields = [field for field in fields if field.count == rows]
        read = partial(_by_columns, source, first, rows, fields)
    else:
        fields = [field for field in fields if field.count == 1]
        read = partial(_by_rows, source, first, rows, width, fields)
    saved = {column.name: column for column in _saved_by_astropy(header, source.name)}
    columns = [_completed(field.column, saved.get(field.column.name)) for field in fields]
    frame = frame_named(header.get("RADESYS", header.get("RADECSYS")), header.get("EQUINOX"))
    record = str(json.loads(str(header.get(FITS_SETUP_KEY, '""'))))
    name = str(header.get("EXTNAME", ""))
    return RawTable(name, "FITS", in_frame(columns, frame), read, rows, record=record)


def _fields(header: Any, width: int, name: str) -> list[_Field]:
    """Those that hold numbers, switches or text."""
    is_ascii, fields, end = header["XTENSION"].strip() == "TABLE", [], 0
    for k in range(1, _count(header, "TFIELDS", name) + 1):
        form = str(header.get(f"TFORM{k}")).strip().upper()
        found = re.match(r"([AIFED])(\d{1,6})" if is_ascii else r"(\d{0,12})([A-Z])", form)
        if not found or not (is_ascii or found[2] in _SIZES):
            raise damaged(name, f"{form!r:.30} is not a form of column")
        if is_ascii:
            code, size, count = found[1], int(found[2]), 1
            start, dtype = max(_count(header, f"TBCOL{k}", name) - 1, 0), f"S{size}"
        else:
            code, count, start = found[2], int(found[1] or 1), end
            size, dtype = math.ceil(count * _SIZES[code]), _TYPES.get(code, "")
            if code == "A":
                shape = re.match(r"\s*\(\s*([1-9]\d{0,8})", str(header.get(f"TDIM{k}")))
                letters = int(shape[1]) if shape else max(count, 1)
                count, dtype = count // letters, f"S{letters}"
        if (end := start + size) > width:
            raise damaged(name, "its columns are wider than its rows")
        scale, zero = header.get(f"TSCAL{k}", 1), header.get(f"TZERO{k}", 0)
        if not all(isinstance(x, int | float) for x in (scale, zero)):
            raise damaged(name, f"the scale of column {k} is not a number")
        if dtype and size and count:
            said = [str(header.get(f"{card}{k}", "")) for card in ("TTYPE", "TUNIT", "TCOMM")]
            ucd = str(header.get(f"TUCD{k}") or header.get(f"TBUCD{k}") or "")
            column, null = Column(said[0], said[1], said[2], ucd=ucd), header.get(f"TNULL{k}")
            fields.append(_Field(column, start, code, np.dtype(dtype), count, null, scale, zero))
    return fields


def _saved_by_astropy(header: Any, name: str) -> list[Column]:
    comments = [str(text) for text in header.get("COMMENT", ())]
    if not set(_SAVED) <= set(comments):
        return []
    cards = comments[comments.index(_SAVED[0]) + 1 : comments.index(_SAVED[1])]
    # A card holds 70 letters, and then a backslash if its line goes on.
    text = "".join(card[:70] if len(card) == 71 else f"{card}\n" for card in cards)
    return yaml_header(text.splitlines(), name)[0]


def _completed(column: Column, saved: Column | None) -> Column:
    if saved is None:
        return column
    about = column.description or saved.description
    return replace(column, description=about, ucd=column.ucd or saved.ucd, frame=saved.frame)


def _by_rows(
    source: Source,
    first: int,
    rows: int,
    width: int,
    fields: Sequence[_Field],
    places: Sequence[int],
) -> Batches:
    step, wanted = max(1, min(BATCH, _BLOCK // width)), [fields[k] for k in places]
    with source.open() as file:
        file.seek(first)
        for start in range(0, rows, step):
            count = min(step, rows - start)
            block = _exactly(file, count * width, source.name)
            yield [_cells(np.ndarray(count, x.dtype, block, x.start, width), x) for x in wanted]


def _by_columns(
    source: Source, first: int, rows: int, fields: Sequence[_Field], places: Sequence[int]
) -> Batches:
    with source.open() as file:
        for start in range(0, rows, BATCH):
            count, batch = min(BATCH, rows - start), {}
            for place in sorted(places):  # a compressed file is slow to go back in
                field = fields[place]
                file.seek(first + field.start + start * field.dtype.itemsize)
                block = _exactly(file, count * field.dtype.itemsize, source.name)
                batch[place] = _cells(np.frombuffer(block, field.dtype), field)
            yield [batch[place] for place in places]


def _exactly(file: IO[bytes], size: int, name: str) -> bytes:
    if len(block := file.read(size)) < size:
        raise InputError(f"{name} is cut off: it is shorter than its header says.")
    return block


def _cells(stored: Array, field: _Field) -> pa.Array:
    if field.code == "L":
        return pa.array(stored == b"T", mask=stored == b"")
    if field.code == "A":
        return cells_of(stored)
    if stored.dtype.kind == "S":  # an ASCII table's numbers
        text = cells_of(stored)
        text = pc.if_else(pc.equal(text, str(field.null).strip()), None, text)
        if field.code == "I" and (field.scale, field.zero) == (1, 0):
            text = pc.utf8_ltrim(text, "+")
            whole = numbers.matches(text, r"^-?([0-9]{1,18}|[1-8][0-9]{18})$")
            return pc.if_else(whole, text, None).cast(pa.int64())
        return pa.array(field.scale * numbers.parse(text) + field.zero)
    values = stored.astype(stored.dtype.newbyteorder("="))
    is_whole = values.dtype.kind != "f"
    missing = values == field.null if is_whole and isinstance(field.null, int) else None
    if field.scale == 1 and field.zero == 1 << 63 and field.code == "K":
        values = values.view(np.uint64) ^ np.uint64(1 << 63)
    elif field.scale == 1 and field.zero in (-(1 << 7), 1 << 15, 1 << 31) and is_whole:
        values = values.astype(np.int64) + int(field.zero)
    elif (field.scale, field.zero) != (1, 0):
        values = float(field.scale) * values.astype(float) + float(field.zero)
    return pa.array(values, mask=missing)
