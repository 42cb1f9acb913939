import os
import re
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import pandas as pd
import pytest

PLAIN = ("--setup", "plain")
QUANTITIES = ("distance", "parallax", "modulus", "mh", "logage", "mass", "logg", "teff")
PROMISED = [
    "id",
    *(f"{name}_{moment}" for name in QUANTITIES for moment in ("mean", "sd")),
    *("distance_p16", "distance_p50", "distance_p84", "p_thin", "p_thick", "p_halo", "n_modes"),
    *(f"mode{k}_{x}" for k in (1, 2, 3) for x in ("weight", "distance_mean", "distance_sd")),
    *("chi2_min", "log_evidence", "flag"),
]


def residuals(summary):
    found = re.search(r"Parallax residuals.*mean (\S+), dispersion (\S+) \((\S+) stars", summary)
    return float(found[1]), float(found[2]), int(found[3].replace(",", ""))


def test_standard_output_is_plain_csv_with_a_row_for_each_star_in_order(starfathom, stars):
    run = starfathom("fit", stars, "-o", "-", *PLAIN)
    assert len(run.out.splitlines()) == 4
    assert [name for name in run.table if name in PROMISED] == PROMISED
    assert list(run.table["id"]) == ["twin", "007", "far"]
    assert list(run.table["flag"]) == ["", "no_model", ""]
    assert list(run.table["distance_mean"]) == pytest.approx(
        [10.2, float("nan"), 102], rel=0.03, nan_ok=True
    )
    assert list(Path().iterdir()) == [Path(stars.name)]


def test_a_file_holds_what_standard_output_would(starfathom, stars):
    assert starfathom("fit", stars, "-o", "out.csv", *PLAIN)[:2] == (0, "")
    assert Path("out.csv").read_text() == starfathom("fit", stars, "-o", "-", *PLAIN).out


def test_the_closing_summary_counts_stars_and_flags_and_checks_parallaxes(starfathom, stars):
    summary = starfathom("fit", stars, "-o", "-", *PLAIN).err
    assert "Fitted 2 of 3 stars" in summary
    assert "using teff logg mh V" in summary
    assert "no_model 1" in summary
    assert residuals(summary)[2] == 2


def test_a_fitted_parallax_is_not_offered_as_a_check(starfathom, stars):
    run = starfathom("fit", stars, "-o", "-", *PLAIN, "--use", "teff", "logg", "V", "parallax")
    assert run.table["distance_sd"][0] < 0.11
    assert "no independent check" in run.err
    assert "Parallax residuals" not in run.err


def test_the_number_of_threads_does_not_change_the_results(starfathom, stars):
    one, two = (starfathom("fit", stars, "-o", "-", *PLAIN, "--threads", n) for n in (1, 2))
    pd.testing.assert_frame_equal(one.table, two.table)


def test_a_changed_parameter_reaches_the_fit(starfathom, stars):
    run = starfathom("fit", stars, "-o", "-", *PLAIN, "--set", "thick.fraction=0")
    assert run.table["p_thick"][0] == 0


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--setup", "rav"], "rave"),
        (["--prior", "papr"], "paper"),
        (["--models", "padua"], "parsec"),
        (["--set", "thin.mh.maen=0"], "'mean'"),
        (["--set", "thin.density.scale_height=-3"], "scale_height"),
        (["--set", "thin.mh.mean"], "PATH=VALUE"),
        (["--use", "teff", "W4"], "BP, RP"),
        (["--use", "teff", "K"], "--column K="),
        (["--use", "teff", "logg"], "magnitude"),
        (["--column", "K=Kmag"], "Kmag"),
        (["--error", "teff=big"], "teff"),
        (["--threads", "0"], "threads"),
        (["--threads", "two"], "--threads"),
        (["--colour"], "--colour"),
        (["-o", "."], "folder"),
        (["-o", "nowhere/out.csv"], "nowhere"),
    ],
)
def test_a_mistake_is_named_with_status_2_and_earlier_results_survive(
    starfathom, stars, words, cause
):
    Path("out.csv").write_text("earlier")
    run = starfathom("fit", stars, "-o", "out.csv", *PLAIN, *words)
    assert (run.status, run.out) == (2, "")
    assert cause in run.err
    assert Path("out.csv").read_text() == "earlier"
    assert {path.name for path in Path().iterdir()} == {"stars.csv", "out.csv"}


def test_the_input_is_never_written_over_even_under_another_name(starfathom, stars):
    before = stars.read_bytes()
    Path("link.csv").symlink_to(stars)
    for name in ("./stars.csv", "link.csv"):
        run = starfathom("fit", stars, "-o", name, *PLAIN)
        assert (run.status, stars.read_bytes()) == (2, before)
        assert "input" in run.err


@pytest.mark.parametrize(
    ("fault", "status"), [(KeyboardInterrupt(), 130), (OSError(28, "No space left"), 2)]
)
def test_a_run_that_stops_while_saving_leaves_no_partial_file(
    starfathom, stars, monkeypatch, fault, status
):
    replace = Path.replace

    def fail(path, target):
        if "out.csv" in str(target):
            raise fault
        return replace(path, target)

    Path("out.csv").write_text("earlier")
    monkeypatch.setattr(Path, "replace", fail)
    assert starfathom("fit", stars, "-o", "out.csv", *PLAIN).status == status
    assert Path("out.csv").read_text() == "earlier"
    assert {path.name for path in Path().iterdir()} == {"stars.csv", "out.csv"}


def test_the_real_program_exits_with_2_and_no_traceback(tmp_path):
    command = [sys.executable, "-m", "starfathom", "fit", "absent.csv", "-o", "-"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (run.returncode, run.stdout) == (2, "")
    assert run.stderr.startswith("starfathom: Cannot read absent.csv")
    assert len(run.stderr.splitlines()) == 1


def test_a_reader_that_closes_the_pipe_causes_no_traceback(stars):
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "starfathom", "fit", stars, "-o", "-", *PLAIN]
    run = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, text=True)
    os.close(writing)
    assert run.returncode == 141
    assert "Error" not in run.stderr


# The expected figures are an independent integrator's, from samples that carry about ±0.04.
def test_gcs_parallaxes_agree_with_hipparcos_as_an_independent_code_found(starfathom, data):
    run = starfathom("fit", data / "stars/gcs.csv", "--setup", "gcs", "-o", "-")
    mean, dispersion, count = residuals(run.err)
    assert (mean, dispersion) == pytest.approx((0.07, 1.20), abs=0.06)
    assert 1 - count / len(run.table) == pytest.approx(0.017, abs=0.005)


def test_kepler_parallaxes_agree_with_tgas_as_an_independent_code_found(starfathom):
    sample = files("starfathom.assets") / "stars/kepler_tgas.csv"
    run = starfathom("fit", sample, *PLAIN, "--use", "teff", "logg", "mh", "K", "-o", "-")
    mean, dispersion, count = residuals(run.err)
    assert (mean, dispersion) == pytest.approx((0.28, 1.00), abs=0.06)
    assert count > 2200
