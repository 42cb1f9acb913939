"""What the command line asks of a catalogue, how it joins two, and how it runs out of memory."""

import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from astropy.table import Table
from six_stars import SIX, SPECTRA, G

from starfathom import Setup, fit, fit_files
from starfathom.core.scale import folders, streaming

LIGHT = SIX[["Name", "Jmag", "e_Jmag", "Kmag", "e_Kmag"]]


@pytest.fixture
def pieces(starfathom):
    Path("in").mkdir()
    SPECTRA.to_csv("in/spectra.csv", index=False)
    LIGHT[:0:-1].to_csv("in/light.csv", index=False)


def test_all_that_is_needed_is_asked_once_with_one_command_that_runs(starfathom):
    simbad = SIX[["Name", "RA", "Dec"]].assign(V=G + 0.2, G=G, Teff1=SIX["Teff"], Teff2=5000)
    simbad = simbad.assign(**{"mesfe_h.log_g": SIX["logg"], "mesfe_h.log_g_prec": 2})
    simbad.to_csv("my stars.csv", index=False)
    refusal = starfathom("fit", "my stars.csv", "-o", "-")
    name, *words = shlex.split(refusal.err.splitlines()[-1])
    assert (refusal.status, name) == (2, "starfathom")
    assert words[4:] == shlex.split("--column teff=Teff1 --error teff=100 --error logg=0.2")
    assert starfathom(*words).table["distance_mean"].notna().all()


def test_no_command_is_offered_that_would_fit_an_absolute_magnitude(starfathom):
    SPECTRA.assign(VMag=[5.1, 4.4, 0.9, 0.6, -0.2, 2.0]).to_csv("stars.csv", index=False)
    refusal = starfathom("fit", "stars.csv", "-o", "-")
    assert refusal.status == 2 and "starfathom fit" not in refusal.err


def test_a_column_that_the_stars_contradict_is_warned_of(starfathom):
    SIX.assign(Hmag=G, e_Hmag=0.02).to_csv("stars.csv", index=False)
    run = starfathom("fit", "stars.csv", "-o", "-")
    assert run.status == 0 and "Warning: The other columns contradict Hmag" in run.err
    assert "Warning" not in starfathom("fit", "stars.csv", "-o", "-", "--column", "H=none").err


def test_a_join_is_summed_up_recorded_and_repeated_from_elsewhere(starfathom, pieces):
    run = starfathom("fit", "in/spectra.csv", "--join", "in/light.csv", "-o", "first.csv")
    assert "5 of 6 stars have a match" in run.err and "no_match 1" in run.err
    first = pd.read_csv("first.csv")["distance_mean"]
    assert list(first[1:]) == pytest.approx(list(fit(SIX)["distance_mean"][1:]))
    Path("in").rename("moved")
    again = starfathom("fit", "moved/spectra.csv", "--setup", "first.csv", "-o", "-").table
    pd.testing.assert_series_equal(again["distance_mean"], first)


def test_the_joined_file_is_never_written_over_and_there_is_only_one(starfathom, pieces):
    words = ["fit", "in/spectra.csv", "--join", "in/light.csv", "-o"]
    assert "is an input" in starfathom(*words, "in/light.csv").err
    assert "takes one file" in starfathom(*words, "-", "--join", "in/spectra.csv").err
    with pytest.raises(ValueError, match="is an input"):
        fit_files("in/spectra.csv", "in/light.csv", join="in/light.csv")


def test_a_folder_is_joined_and_is_not_resumed_once_the_second_file_changes(pieces, monkeypatch):
    Path("survey").mkdir()
    for k, rows in enumerate((SPECTRA[:1], SPECTRA[1:3], SPECTRA[3:])):
        rows.to_parquet(f"survey/{k}.parquet")

    def stop(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(folders, "_finish", stop)
        fit_files("survey", "out", join="in/light.csv")
    farther = {"Jmag": SIX["Jmag"] + 1.0, "Kmag": SIX["Kmag"] + 1.0}
    LIGHT.assign(**farther)[1:].to_csv("in/light.csv", index=False)
    summary = fit_files("survey", "out", join="in/light.csv")
    assert "Resumed" not in summary and "5 of 6 stars have a match" in summary
    result = pd.read_parquet("out")
    assert result["flag"][0] == "no_data|no_match"
    wanted = fit(SIX.assign(**farther))["distance_mean"]
    assert list(result["distance_mean"][1:]) == pytest.approx(list(wanted[1:]))


@pytest.mark.parametrize(
    "error",
    [MemoryError(), RuntimeError("can't start new thread"), OSError(12, "Cannot allocate memory")],
    ids=range(3),
)
def test_a_lack_of_memory_is_a_short_message_and_leaves_no_output(starfathom, monkeypatch, error):
    def fail(*_, **__):
        raise error

    SIX.to_csv("stars.csv", index=False)
    monkeypatch.setattr(streaming, "fit", fail)
    run = starfathom("fit", "stars.csv", "-o", "out.fits")
    assert run.status == 2 and "memory" in run.err.splitlines()[-1]
    assert [path.name for path in Path().iterdir()] == ["stars.csv"]


@pytest.mark.skipif(sys.platform != "linux", reason="it reads the size of a process from /proc")
def test_a_cap_on_memory_is_met_before_compiled_code_is_loaded_which_would_abort():
    program = """
import resource, numpy as np
from starfathom.core.integrate.compiled.shapes import Ranking, _find_knots
from starfathom.core.support.memory import is_out_of_memory
size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + (100 << 20)
resource.setrlimit(resource.RLIMIT_AS, (size, size))
whole, real = np.zeros(1, int), np.zeros(1)
try:
    _find_knots(Ranking(whole, real, whole), real, real, real, real, np.zeros((1, 1, 1)))
except OSError as error:
    print(is_out_of_memory(error))
"""
    run = subprocess.run([sys.executable, "-P", "-c", program], capture_output=True, text=True)
    assert run.stdout.strip() == "True", run.stderr


def test_a_catalogue_given_as_a_setup_is_refused_before_its_rows_are_read(tmp_path):
    for name in ("stars.vot", "stars.fits"):
        Table.from_pandas(pd.concat([SIX] * 200)).write(
            path := tmp_path / name, format=name[6:].replace("vot", "votable")
        )
        path.write_bytes(path.read_bytes()[:20_000])  # a reader of the rows would say "cut off"
        with pytest.raises(ValueError, match="holds no setup"):
            Setup.load(path)
