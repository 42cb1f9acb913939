"""The paper's experiments at a twenty-fifth of its sizes."""

import re

import pandas as pd
import pytest

from starfathom.cli import main
from starfathom.core.paper.reproduction import ExperimentRuns, comparison_table
from starfathom.dashboard.report.write import write_report

RAVE, MEAN, DISPERSION = "RAVE pseudodata", "residuals: mean", "residuals: dispersion"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, runs = tmp_path_factory.mktemp("report"), ExperimentRuns(size=0.04)
    write_report(runs, comparison_table(runs), folder)
    return folder


@pytest.fixture(scope="module")
def ours(folder):
    return pd.read_csv(folder / "figures.csv").set_index(["experiment", "measure"])["starfathom"]


# From an independent integrator on the same models. Each side is uncertain by about 0.04.
@pytest.mark.parametrize(
    ("experiment", "measure", "wanted", "within"),
    [
        (RAVE, f"distance {MEAN}", -0.02, 0.08),
        (RAVE, f"distance {DISPERSION}", 0.96, 0.08),
        (RAVE, "median σ/distance", 0.29, 0.02),
        (RAVE, "median [M/H] error out", 0.183, 0.01),
        (RAVE, "share of giants", 0.39, 0.04),
        ("flat prior", f"distance {MEAN}", 0.27, 0.08),
        ("flat prior", f"distance {DISPERSION}", 0.77, 0.08),
        ("flat prior", "median σ/distance", 0.55, 0.04),
        ("log g error halved", "fall in median σ/distance", 0.25, 0.05),
    ],
)
def test_the_experiments_give_the_independent_figures(ours, experiment, measure, wanted, within):
    assert ours[experiment, measure] == pytest.approx(wanted, abs=within)


def test_wrong_priors_and_an_untold_cut_leave_their_marks(ours):
    true = ours[RAVE, f"distance {DISPERSION}"]
    assert true + 0.05 < ours["wrong prior 2", f"distance {DISPERSION}"]
    assert (
        ours["wrong prior 2", f"distance {DISPERSION}"]
        < ours["wrong prior 1", f"distance {DISPERSION}"]
    )
    assert ours["GCS pseudodata", f"parallax {MEAN}"] < -0.15
    assert abs(ours["GCS pseudodata, told of no giants", f"parallax {MEAN}"]) < 0.12


def test_the_report_draws_every_figure_with_no_other_file(folder, chromium):
    page, faults = chromium.new_page(), []
    page.on(
        "request",
        lambda r: r.url.endswith("report.html") or r.url[:5] == "data:" or faults.append(r.url),
    )
    page.on("pageerror", faults.append)
    page.goto((folder / "report.html").as_uri())
    page.wait_for_function("window.Bokeh?.documents[0]?.is_idle", timeout=120_000)
    headings = " ".join(page.locator("h2").all_inner_texts())
    assert re.findall(r"Figure (\d+)", headings) == [str(k) for k in range(1, 18)]
    assert page.locator(".bk-Figure").count() == page.locator(".plots > div").count() > 30
    page.close()
    assert faults == []


def test_a_gcs_file_without_parallaxes_is_refused_at_once(tmp_path, capsys):
    (tmp_path / "gcs.csv").write_text("l,b,V,V_err\n1,2,7,0.1\n")
    assert main(["paper", "-o", str(tmp_path / "out"), "--gcs", str(tmp_path / "gcs.csv")]) == 2
    assert "parallax" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
