"""Chunks, limits and damage."""

import gzip
import io
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from catalogues import CLEAN, FORMATS, saved
from hypothesis import given, settings
from hypothesis import strategies as st

from starfathom import Setup
from starfathom.core.catalogue.catalogue_file import CatalogueFile
from starfathom.core.catalogue.measurements.observations import observations
from starfathom.core.catalogue.measurements.obstacles import obstacles
from starfathom.core.formats import source
from starfathom.core.formats.source import uploaded_source
from starfathom.core.support.errors import InputError

PLAIN = Setup.load("plain")


def uploaded(content):
    return CatalogueFile.open(uploaded_source({"stars": content}))


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_no_value_and_no_flag_depends_on_the_chunking(format):
    n = 3500
    table = pd.DataFrame({"l": 10, "b": 50, "Vmag": np.linspace(5, 9, n), "e_Vmag": 0.1})
    table["logg"], table["e_logg"] = np.where(np.arange(n) > 3200, 4.4, np.nan), 0.1
    table["note"] = ["1"] * (n - 1) + ["late text"]
    getattr(table, f"to_{format}")(file := io.BytesIO(), index=False)
    catalogue = uploaded(file.getvalue())
    (whole, whole_kept), *_ = catalogue.chunks(n, keep=["note"])
    parts, kept = zip(*catalogue.chunks(1000, keep=["note"]), strict=True)
    assert [len(part) for part in parts] == [1000, 1000, 1000, 500]
    pd.testing.assert_frame_equal(pd.concat(parts), whole)
    pd.testing.assert_frame_equal(pd.concat(kept), whole_kept)
    assert (whole["id"].iloc[-1], whole_kept["note"].iloc[-1]) == ("3500", "late text")
    assert observations(parts[0], PLAIN).dropped["logg"].all()


def test_an_upload_of_more_than_200_mb_is_refused():
    with pytest.raises(InputError, match=r"200 MB.*command line"):
        uploaded_source({"stars.csv": bytes(200_000_001)})


def test_so_is_a_small_one_that_unpacks_to_more(monkeypatch):
    monkeypatch.setattr(source, "LARGEST_UPLOAD", 10_000)
    with pytest.raises(InputError, match="Unpacked"):
        uploaded(gzip.compress(CLEAN.encode() * 100))


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_an_upload_of_more_than_two_million_rows_is_refused_on_opening(format, tmp_path):
    if format == "csv":
        content = b"V,K\n" + b"9,8\n" * 2_000_001
    else:
        content = pd.DataFrame({"V": np.zeros(2_000_001, "i1")}).to_parquet()
    with pytest.raises(InputError, match=r"2,000,000.*command line"):
        uploaded(content)
    (tmp_path / "stars").write_bytes(content)
    assert "V" in CatalogueFile.open(source.file_source(tmp_path / "stars")).head()


def test_an_upload_is_never_looked_for_on_the_server(tmp_path):
    (tmp_path / "stars.csv").write_text(CLEAN)
    with pytest.raises(InputError, match="not a table"):
        CatalogueFile.open(
            uploaded_source({str(tmp_path / "stars.csv"): bytes(tmp_path / "stars.csv")})
        )


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    return [CLEAN.encode(), gzip.compress(CLEAN.encode()), *(saved(x, folder) for x in FORMATS)]


JUNK = st.one_of(
    st.binary(max_size=4),
    st.sampled_from([b",", b'"', b"\n", b"#", b"|", b" ", b"-", b"1e999", b"nan", b"\0", b"\\"]),
)
DAMAGE = st.lists(st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 1, 9, 9999]), JUNK), max_size=4)


@settings(max_examples=80)
@given(st.integers(0, len(FORMATS) + 1), DAMAGE)
def test_a_damaged_file_is_read_or_ends_in_our_own_error(originals, which, damage):
    content = originals[which]
    for place, length, junk in damage:
        start = int(place * len(content))
        content = content[:start] + junk + content[start + length :]
    with suppress(InputError):
        catalogue = uploaded(content)
        obstacles(catalogue, PLAIN)
        assert len(catalogue.whole()) >= 1


NAMES = "id ra dec l b L B RAh RAm DEd DEm DE- teff Teff1 e_teff logteff logg mh plx V e_V B-V R K"
CELLS = ["", "0", "-1", "5", "1,5", "5772", "-99", "1e300", "x", "12 30 00", "(1)", "mag", "é"]


@settings(max_examples=40)
@given(st.lists(st.sampled_from([*NAMES.split(), "", "E(B-V)"]), min_size=2, max_size=9), st.data())
def test_any_names_over_any_cells_are_read_or_end_in_our_own_error(names, data):
    row = st.lists(st.sampled_from(CELLS), min_size=len(names), max_size=len(names))
    rows = data.draw(st.lists(row, min_size=1, max_size=4))
    with suppress(InputError):
        catalogue = uploaded("\n".join(";".join(cells) for cells in [names, *rows]).encode())
        obstacles(catalogue, PLAIN)
        assert 1 <= len(catalogue.whole()) <= len(rows)
