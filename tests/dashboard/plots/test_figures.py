"""Plots in Python, and figures as files."""

import io
from xml.etree import ElementTree

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
from PIL import Image

from starfathom import Setup, fit, mock, plot, posterior, tune
from starfathom.dashboard.plots.charts.columns import FittedStars
from starfathom.dashboard.plots.charts.of_results import results_drawing
from starfathom.dashboard.plots.figures import figure_file

AWKWARD = r"$\alpha_$ {x} <b>&"


@pytest.fixture(scope="module")
def results():
    return fit(mock(120, "rave", seed=1), "rave")


def test_plots_hold_the_numbers_compose_and_render_with_both_backends(results):
    star = posterior(mock(1).iloc[0], "rave")
    pdf, drawn = star.pdf("mh", 300), star.plot("mh").Curve.Posterior
    np.testing.assert_allclose(drawn["y"], np.interp(drawn["x"], pdf["value"], pdf["density"]))
    cloud = plot(results, x="teff_mean", y="logg_mean", colour="mh_mean")
    np.testing.assert_array_equal(cloud.values()[0]["value"], results["mh_mean"])
    tuned = tune(mock(30), ["thin.mh.mean"], "rave").plot()
    together = (star.plot() * hv.VLine(500) + cloud + tuned).cols(1)
    assert len(hv.render(together, backend="bokeh").children) == 3
    assert hv.render(together, backend="matplotlib").axes[0].get_xscale() == "log"
    panels = [panel for panel in star.corner() if not isinstance(panel, hv.Empty)]
    assert len(panels) == 10


def test_a_users_names_stay_text_in_a_figure_and_harmless_in_its_numbers(results):
    table = results.assign(**{AWKWARD: results["l"], "id": "=1+1", "kind": "_$a$"})
    chart = results_drawing(FittedStars(table), x=AWKWARD, y="b", colour="kind")
    chart = chart.with_(title=AWKWARD, hint="click one")
    texts = [x.strip() for x in ElementTree.fromstring(figure_file(chart, "svg")).itertext()]
    assert texts.count(AWKWARD) == 2
    assert "_$a$" in texts
    assert not any("click" in text for text in texts)
    numbers = pd.read_csv(io.BytesIO(figure_file(chart, "csv")))
    np.testing.assert_allclose(numbers[f"x: {AWKWARD}"], results["l"], rtol=1e-7)
    assert set(numbers["id"]) == {"'=1+1"}


def test_a_figure_is_as_wide_as_a_journals_columns_and_a_pdf_has_real_text(results):
    chart = results_drawing(FittedStars(results), x="mh_mean")
    image = Image.open(io.BytesIO(figure_file(chart, "png", 2)))
    assert image.info["dpi"][0] == pytest.approx(300, abs=0.1)
    assert image.width / 300 * 25.4 == pytest.approx(180, abs=0.2)
    pdf = figure_file(chart, "pdf")
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf
    assert b"/MediaBox [ 0 0 249.4" in pdf  # 88 mm, in points


def test_reprs_are_short_and_say_what_was_changed():
    setup = Setup.load("rave").set("thin.density.scale_height", 350)
    assert repr(setup).startswith("Setup: rave, with 1 change")
    assert "350 (was 300)" in repr(setup)
    assert "350 (was 300)" in setup._repr_html_()
    assert len(repr(Setup.load("field").with_prior("flat"))) < 800
    star = posterior(mock(1).assign(id="<i>one").iloc[0], "rave")
    assert "&lt;i&gt;one" in star._repr_html_()
