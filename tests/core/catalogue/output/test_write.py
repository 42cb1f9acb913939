"""Results, as other programs and a later run read them."""

import io
import tomllib

import numpy as np
import pandas as pd
import pytest
from astropy.io import fits, votable
from astropy.table import Table
from hypothesis import given, settings
from hypothesis import strategies as st

from starfathom import Setup, __version__, read_catalogue
from starfathom.core.catalogue.output.write import as_bytes, as_csv, write_table
from starfathom.core.formats.detect import tables_in
from starfathom.core.formats.record import record_of
from starfathom.core.formats.source import uploaded_source
from starfathom.core.support.errors import InputError

IDS = ["6636090334814214528", "007", "1e5", "007", "=1+1", "<b>x</b>", 'a,"b"', "#1", "é星", "-5"]
TABLE = pd.DataFrame(
    {
        "id": IDS,
        "distance_mean": [1234.56789012, np.nan, 1e-7, *range(7)],
        "teff_sd": 50.0,
        "mh_mean": -0.25,
        "mass_mean": 1.0,
        "n_modes": pd.array([2, None, *[1] * 8], dtype="Int64"),
        "flag": ["", "no_model|grid_edge", *[""] * 8],
    }
)
SETUP = Setup.load("gcs").set("thin.name", "épais")
RECORD = record_of(SETUP.to_toml())
ENDINGS = (".csv", ".tsv", ".ecsv", ".fits", ".vot", ".parquet", ".csv.gz", ".fits.gz")


@pytest.mark.parametrize("ending", ENDINGS)
def test_ids_and_the_setup_come_back_unchanged(tmp_path, ending):
    write_table(TABLE, path := tmp_path / f"out{ending}", RECORD)
    assert list(read_catalogue(path)["id"]) == IDS
    assert Setup.load(path) == SETUP


@pytest.mark.filterwarnings("ignore:No table..len")
@pytest.mark.parametrize("ending", [".ecsv", ".fits", ".vot", ".parquet"])
def test_astropy_finds_values_gaps_units_and_the_version(tmp_path, ending):
    write_table(TABLE, path := tmp_path / f"out{ending}", RECORD)
    table = Table.read(path)
    assert [str(x) for x in table["id"]] == IDS
    distances = np.ma.filled(table["distance_mean"], np.nan).tolist()
    assert distances == pytest.approx(list(TABLE["distance_mean"]), rel=1e-7, nan_ok=True)
    assert table["n_modes"][0] == 2
    assert np.ma.is_masked(table["n_modes"][1]) or np.isnan(table["n_modes"][1])
    units = [table[name].unit for name in ("distance_mean", "teff_sd", "mass_mean", "n_modes")]
    assert units == ["pc", "K", "solMass", None]
    about = votable.parse(path).resources[0].infos[0].value if ending == ".vot" else table.meta
    assert __version__ in (about.values() if isinstance(about, dict) else [about])


def test_the_fits_file_is_standard():
    fits.open(io.BytesIO(as_bytes(TABLE.head(8), "fits", RECORD))).verify("exception")


def test_text_that_a_spreadsheet_would_run_stays_text():
    ids = ["=1+1", "+cmd", "@x", " =1", "-1+1", "-5", "+17 47 34.3", "'=1"]
    table = (pd.DataFrame({"id": ids}), pd.DataFrame({"=x": ["=y"] * 8}))
    cells = pd.read_csv(io.BytesIO(as_bytes(table)), dtype=str)
    wanted = ["'=1+1", "'+cmd", "'@x", "' =1", "'-1+1", "-5", "+17 47 34.3", "''=1"]
    assert (list(cells["id"]), cells["'=x"][0]) == (wanted, "'=y")


def test_csv_has_eight_digits_and_nothing_for_a_gap():
    assert as_csv(TABLE).splitlines()[1:3] == [
        "6636090334814214528,1234.5679,50,-0.25,1,2,",
        "007,,50,-0.25,1,,no_model|grid_edge",
    ]


@pytest.mark.parametrize("ending", [".csv", ".ecsv", ".fits", ".vot"])
def test_a_file_written_in_chunks_is_the_same_file(tmp_path, ending):
    write_table(TABLE, tmp_path / f"whole{ending}", RECORD)
    write_table((TABLE[k : k + 3] for k in range(0, 10, 3)), tmp_path / f"parts{ending}", RECORD)
    assert (tmp_path / f"parts{ending}").read_bytes() == (tmp_path / f"whole{ending}").read_bytes()


@pytest.mark.parametrize("name", ["out.csv", "out.fits", "out.parquet", "-"])
def test_a_failure_between_chunks_leaves_nothing(tmp_path, monkeypatch, capsys, name):
    def chunks():
        yield TABLE
        raise InputError("cut off")

    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="cut off"):
        write_table(chunks(), name, RECORD)
    assert (list(tmp_path.iterdir()), capsys.readouterr().out) == ([], "")


@settings(max_examples=15)
@given(st.text("'&\" \\/ab\né", max_size=300), st.sampled_from(["ecsv", "fits", "votable"]))
def test_any_text_in_the_record_survives(text, format):
    content = as_bytes(TABLE.head(1), format, record_of("version = 1", {"column": [text]}))
    record = tables_in(uploaded_source({"out": content}))[0].record
    assert tomllib.loads(record)["run"]["column"] == [text]
