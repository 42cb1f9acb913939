"""What `fit` reads and leaves behind."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from astropy.table import Table

from starfathom import __version__
from starfathom.core.values.result_names import written_names

FOREIGN = """\
Source;Teff1;Teff2;logg;e_logg;Vmag;e_Vmag;flag;Gaia;x;Mass (Msun)
6636090334814214528;5772;5000;4,44;0,05;4,81;0,01;=ok;6636090334814214529;0,123456789012;1
007;5772;5000;4,44;0,05;9,81;0,01;b;;;1
"""
OPTIONS = ("--column", "teff=Teff1", "--error", "teff=50", "--position", 212.5, 10.25)


@pytest.fixture
def foreign(tmp_path):
    (tmp_path / "foreign.txt").write_text(FOREIGN)
    return "foreign.txt"


def test_all_that_stands_in_the_way_is_said_at_once_and_nothing_is_written(starfathom, foreign):
    run = starfathom("fit", foreign, "-o", "out.csv")
    assert run.status == 2
    assert "--column teff=Teff1" in run.err
    assert "--position RA DEC" in run.err
    assert list(Path().iterdir()) == [Path(foreign)]


def test_a_doubt_about_an_observable_that_is_not_used_stops_nothing(starfathom, foreign):
    run = starfathom("fit", foreign, "-o", "-", "--use", "logg", "V", *OPTIONS[-3:])
    assert list(run.table["id"]) == ["6636090334814214528", "007"]
    assert "V = Vmag ± e_Vmag" in run.err


@pytest.mark.parametrize("ending", [".csv", ".ecsv", ".fits", ".vot", ".parquet"])
def test_a_result_given_as_the_setup_repeats_its_run(starfathom, foreign, ending):
    changes = ("--setup", "plain", "--set", "thin.mh.mean=-0.3", "--keep-columns", "Gaia")
    assert starfathom("fit", foreign, "-o", f"first{ending}", *OPTIONS, *changes).status == 0
    again = starfathom("fit", foreign, "-o", f"again{ending}", "--setup", f"first{ending}")
    assert again.status == 0, again.err
    assert Path(f"again{ending}").read_bytes() == Path(f"first{ending}").read_bytes()


def test_one_files_columns_and_position_are_not_pressed_on_another(starfathom, foreign):
    starfathom("fit", foreign, "-o", "first.fits", *OPTIONS, "--setup", "plain")
    shutil.copy(foreign, "other.txt")
    assert "no position" in starfathom("fit", "other.txt", "-o", "-", "--setup", "first.fits").err


def test_a_csv_result_has_its_setup_beside_it(starfathom, stars):
    starfathom("fit", stars, "-o", "out.csv", "--setup", "plain")
    sidecar = Path("out.csv.setup.toml")
    assert f'starfathom = "{__version__}"' in sidecar.read_text()
    assert "input" in starfathom("fit", stars, "-o", "out.csv", "--setup", sidecar).err
    sidecar.unlink()
    assert "not beside it" in starfathom("fit", stars, "-o", "-", "--setup", "out.csv").err


def test_kept_columns_keep_every_digit_and_never_replace_ours(starfathom, foreign):
    for name in ("out.csv", "out.fits"):
        starfathom("fit", foreign, "-o", name, *OPTIONS, "--setup", "plain", "--keep-columns")
    text = pd.read_csv("out.csv", dtype=str, keep_default_na=False)
    kept = text[["flag", "input_flag", "Source", "Gaia", "x"]].iloc[0].to_list()
    assert kept == ["", "'=ok", "6636090334814214528", "6636090334814214529", "0.123456789012"]
    table = Table.read("out.fits")
    assert table["Gaia"].tolist() == [6636090334814214529, None]
    assert (table["input_flag"][0], table["x"][0]) == ("=ok", 0.123456789012)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["-o", "out.docx"], ".parquet"),
        (["--keep-columns", "nothing"], "'nothing'"),
        (["--unit", "parallax"], "OURS=UNIT"),
        (["--setup", "foreign.fits"], "holds no setup"),
    ],
)
def test_a_mistake_about_files_is_named(starfathom, stars, words, cause):
    Table({"x": [1]}).write("foreign.fits")
    run = starfathom("fit", stars, "-o", "-", *words)
    assert (run.status, run.out) == (2, "")
    assert cause in run.err


@pytest.mark.parametrize("ending", [".ecsv", ".fits"])
def test_a_kept_column_with_a_later_results_name_keeps_it_and_ours_steps_aside(starfathom, ending):
    Path("own.csv").write_text("GLON,GLAT,V,V_err,B,B_err,galactic_x\n10,50,9,0.02,9.6,0.02,7\n")
    kept = ("--keep-columns", "B", "galactic_x")
    assert starfathom("fit", "own.csv", "-o", f"out{ending}", "--setup", "plain", *kept).status == 0
    table = Table.read(f"out{ending}")
    assert list(table[0]["l", "fit_b", "B", "galactic_x"]) == [10, 50, 9.6, 7]
    assert table["fit_galactic_x"][0] < -7000 and table["fit_galactic_x"].unit == "pc"
    names = written_names(table.colnames)
    assert [names[x] for x in ("l", "b", "galactic_x")] == ["l", "fit_b", "fit_galactic_x"]
