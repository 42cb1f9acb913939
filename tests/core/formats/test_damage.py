"""A damaged file is the user's to mend, and a bug of ours is never blamed on a file."""

import bz2
import gzip
import io
import lzma
import random
from contextlib import suppress

import pandas as pd
import pyarrow as pa
import pytest
from astropy.io import fits
from catalogues import CLEAN, FORMATS, saved
from pyarrow import parquet

from starfathom.core.models import own
from starfathom.core.support.errors import InputError

PACKINGS = {"gzip": gzip, "bzip2": bz2, "xz": lzma}
BUGS = {
    "a wrong type": (TypeError, lambda *_: len(5)),
    "a wrong key": (KeyError, lambda *_: {}["teff"]),
    "a wrong value": (ValueError, lambda *_: int("teff")),
    "a wrong column of a frame": (KeyError, lambda *_: pd.DataFrame()["teff"]),
    "a wrong use of arrow": (pa.ArrowInvalid, lambda *_: pa.table({"a": [1], "b": [1, 2]})),
    "a wrong call of a parser": (TypeError, lambda *_: fits.open()),
}
PLACES = {
    "formats.delimited.find_header": "ascii.csv",
    "formats.delimited.gathered": "ascii.csv",
    "formats.fits._fields": "fits",
    "formats.fits._cells": "fits",
    "formats.memory.cells_of": "votable",
    "formats.spreadsheet._text": "xlsx",
    "catalogue.catalogue_file.rebatched": "parquet",
}


@pytest.mark.parametrize("place", PLACES)
def test_a_bug_of_ours_is_not_called_damage(read, tmp_path, monkeypatch, place):
    content = saved(PLACES[place], tmp_path)
    for kind, bug in BUGS.values():
        monkeypatch.setattr(f"starfathom.core.{place}", bug)
        with pytest.raises(kind) as raised:
            read(content)
        assert not isinstance(raised.value, InputError)


@pytest.mark.parametrize("format", [*FORMATS, *PACKINGS])
def test_a_file_with_wrong_bytes_is_read_or_refused_and_never_a_crash(read, tmp_path, format):
    packing = PACKINGS.get(format)
    whole = packing.compress(CLEAN.encode()) if packing else saved(format, tmp_path)
    places = [k for k, byte in enumerate(whole) if byte not in b" \0"]
    generator = random.Random(1)
    for _ in range(8):
        content = bytearray(whole)
        for place in generator.sample(places, 2):
            content[place] = generator.randrange(256)
        with suppress(InputError):
            assert len(read(bytes(content)))


@pytest.mark.parametrize("format", PACKINGS)
def test_damage_inside_a_compressed_file_is_named(read, format):
    whole = PACKINGS[format].compress(CLEAN.encode())
    for content in (whole[:-20], whole[:40] + bytes(20) + whole[60:]):
        with pytest.raises(InputError, match=r"stars\.csv is cut off or damaged"):
            read(content)


WRONG = {
    "no list of columns": ("ascii.ecsv", b"datatype:\n", b"datatypo:\n"),
    "a column with no name": ("ascii.ecsv", b"{name: ra", b"{nome: ra"),
    "broken yaml": ("ascii.ecsv", b"{name: ra", b"[name: ra"),
    "a number for a delimiter": ("ascii.ecsv", b"# datatype:", b"# delimiter: 5\n# datatype:"),
    "a number for meta": ("ascii.ecsv", b"# datatype:", b"# meta: 5\n# datatype:"),
    "an unknown encoding": ("votable", b"utf-8", b"klingon"),
    "an unknown kind of unicode": ("votable", b"utf-8", b"utf-9"),
    "an unknown form of column": ("fits", b"TFORM2  = 'D", b"TFORM2  = '?"),
    "a broken first card": ("fits", b"'BINTABLE'", b"'BINTABLE "),
    "no length of a row": ("fits", b"NAXIS1", b"NAXIS?"),
    "a wrong range of bytes": ("ascii.mrt", b" 1-", b" ?-"),
}


@pytest.mark.parametrize("how", WRONG)
def test_a_header_that_makes_no_sense_is_damage(read, tmp_path, how):
    format, right, wrong = WRONG[how]
    content = saved(format, tmp_path)
    assert right in content
    with pytest.raises(InputError, match=r"stars\.csv is cut off"):
        read(content.replace(right, wrong, 1))


def test_parquet_text_that_is_not_utf8_is_damage(read):
    table = pa.table({"id": ["Vega"], "Vmag": [0.03]})
    parquet.write_table(table, file := io.BytesIO(), compression="none")
    with pytest.raises(InputError, match="damaged"):
        read(file.getvalue().replace(b"Vega", b"V\xffga"))


def test_a_bug_in_unpacking_isochrones_is_not_called_damage(monkeypatch):
    monkeypatch.setattr(own, "_members", BUGS["a wrong type"][1])
    with pytest.raises(TypeError):
        list(own._unpacked([("models.zip", b"")], 1000))
