"""Libraries' warnings are hidden for one call on one thread, and nobody else's are."""

import io
import threading
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
from astropy.io import fits
from catalogues import saved

from starfathom.core.catalogue.output.write import as_bytes, write_table
from starfathom.core.support.quiet import quietly
from starfathom.core.values.units import size_in

ROOT = Path(__file__).resolve().parents[3]


def said(recwarn):
    return [str(warning.message) for warning in recwarn]


def test_a_warning_is_heard_before_and_after_and_not_inside(recwarn):
    for text in ("before", "after"):
        warnings.warn(text, stacklevel=1)
        with pytest.raises(KeyError), quietly():
            with quietly():
                warnings.warn("inside", stacklevel=1)
            warnings.warn("still inside", RuntimeWarning, stacklevel=1)
            raise KeyError
    assert said(recwarn) == ["before", "after"]


def test_a_warning_that_was_hidden_once_is_not_taken_for_shown(recwarn):
    def warn():
        warnings.warn("the same line", stacklevel=1)

    warnings.simplefilter("default")
    quietly()(warn)()
    assert not recwarn
    warn()
    assert said(recwarn) == ["the same line"]


def test_a_filter_that_the_user_adds_later_holds_outside_and_not_inside():
    with quietly():
        pass
    warnings.simplefilter("error")
    with quietly():
        warnings.warn("inside", stacklevel=1)
    with pytest.raises(UserWarning):
        warnings.warn("outside", stacklevel=1)


def test_threads_that_overlap_silence_neither_each_other_nor_what_comes_after(recwarn):
    entered, may_leave = threading.Event(), threading.Event()

    def visitor():
        with quietly():
            entered.set()
            assert may_leave.wait(60)
            warnings.warn("the other thread's", stacklevel=1)

    with ThreadPoolExecutor(1) as pool:
        with quietly():
            other = pool.submit(visitor)
            assert entered.wait(60)
        warnings.warn("meanwhile", stacklevel=1)
        may_leave.set()
        other.result()
    warnings.warn("afterwards", stacklevel=1)
    assert said(recwarn) == ["meanwhile", "afterwards"]


def test_the_source_never_swaps_the_filters_of_the_whole_process():
    sources = [x for top in ("src", "core", "dashboard") for x in (ROOT / top).rglob("*.py")]
    assert sources
    assert [x for x in sources if "catch_warnings" in x.read_text("utf-8")] == []


def test_a_fits_file_that_is_not_quite_standard_is_read_in_silence(read, recwarn):
    columns = [fits.Column("Vmag", "E", array=[9.5]), fits.Column("Fe/H", "E", array=[0.5])]
    hdu = fits.BinTableHDU.from_columns(columns)
    hdu.header["OBSERVER"] = "Ann"
    hdu.writeto(file := io.BytesIO())
    content = file.getvalue().replace(b"Ann", b"An\xe9")
    recwarn.clear()
    assert len(fits.open(io.BytesIO(content))) == 2
    assert recwarn
    recwarn.clear()
    warnings.simplefilter("always")
    assert read(content)["V"][0] == 9.5
    assert said(recwarn) == []


def test_a_sheet_with_an_extension_of_excels_is_read_in_silence(read, tmp_path, recwarn):
    extension = b'<extLst><ext uri="{CCE6A557-97BC-4b89-ADB6-D9C93CAAB3DF}"/></extLst></worksheet>'
    plain = zipfile.ZipFile(io.BytesIO(saved("xlsx", tmp_path)))
    with zipfile.ZipFile(file := io.BytesIO(), "w") as book:
        for name in plain.namelist():
            book.writestr(name, plain.read(name).replace(b"</worksheet>", extension))
    assert len(read(file.getvalue())) == 3
    assert said(recwarn) == []


def test_an_odd_unit_is_understood_in_silence(recwarn):
    assert size_in.__wrapped__("K m/s/m/Hz", "K") == 1
    assert said(recwarn) == []


@pytest.mark.parametrize("format", ["fits", "votable", "ecsv", "parquet"])
def test_odd_names_and_units_are_written_in_silence(recwarn, format):
    table = (pd.DataFrame({"id": ["a"]}), pd.DataFrame({"[Fe/H]": [1.0], "flux": [2.0]}))
    assert as_bytes(table, format, "", {"[Fe/H]": "Angstrom", "flux": "erg/s/cm2"})
    assert said(recwarn) == []


def test_a_warning_from_the_code_that_makes_the_chunks_is_heard(tmp_path, recwarn):
    def chunks():
        yield pd.DataFrame({"id": ["a"]})
        warnings.warn("the user's", stacklevel=1)

    write_table(chunks(), tmp_path / "out.fits")
    assert said(recwarn) == ["the user's"]
