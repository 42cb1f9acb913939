"""The paper's experiments at a twenty-fifth of its sizes."""

import html
import re
from base64 import b64decode
from xml.etree import ElementTree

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


def test_the_report_draws_every_figure_with_no_other_file(folder):
    page = (folder / "report.html").read_text("utf-8")
    assert re.findall(r"<h2>Figure (\d+)", page) == [str(k) for k in range(1, 18)]
    assert set(re.findall(r'(?:src|href)="(\w+):', page)) == {"data"}
    images = re.findall(r'<img src="[^,]+,([^"]+)" alt="([^"]+)"', page)
    assert len(images) > 30
    for content, words in images:
        texts = ElementTree.fromstring(b64decode(content)).itertext()
        assert html.unescape(words).partition(". ")[0] in " ".join(" ".join(texts).split())


def test_a_gcs_file_without_parallaxes_is_refused_at_once(tmp_path, capsys):
    (tmp_path / "gcs.csv").write_text("l,b,V,V_err\n1,2,7,0.1\n")
    assert main(["paper", "-o", str(tmp_path / "out"), "--gcs", str(tmp_path / "gcs.csv")]) == 2
    assert "parallax" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
