"""The workbench in Chromium. A page takes seconds to open, so each test is a whole visit."""

import shlex

import numpy as np
import pandas as pd
import pytest

from starfathom import Setup, fit, mock, posterior
from starfathom.cli import main
from starfathom.dashboard.state.samples import opening_state

RAVE = Setup.load("rave")
HEIGHT = "thin.density.scale_height"


def star_id(visitor):
    return visitor.title("pdf_distance").partition(":")[0]


def assert_residuals_are_of(visitor, true, assumed, n=5000):
    stars = mock(n, true, seed=1)
    result = fit(stars, assumed)
    residuals = (result["distance_mean"] - stars["true_distance"]) / result["distance_sd"]
    x, y = next(c for label, c in visitor.curves("residuals").items() if label.startswith("all"))
    edges = np.linspace(x[0], x[-1], len(x) // 2 + 1)
    wanted = np.histogram(residuals.dropna(), edges)[0] / np.diff(edges) / residuals.count()
    np.testing.assert_allclose(y[::2], wanted, atol=1e-6)


def assert_pdf_is_of(visitor, star, setup):
    pdf = posterior(star, setup).pdf("distance", 300)
    x, y = visitor.curves("pdf_distance")["posterior"]
    np.testing.assert_allclose(x, pdf["value"], rtol=1e-6)
    np.testing.assert_allclose(y, pdf["density"] * pdf["value"] * np.log(10), atol=1e-5)


def test_edits_of_prior_cuts_and_errors_plot_what_python_gives(visit, tmp_path, monkeypatch):
    visitor = visit()
    stars = mock(5000, RAVE, seed=1)
    star = stars[stars["id"] == star_id(visitor)]
    assert len(visitor.data("pdf_distance.modes")["text"]) > 1
    assert_pdf_is_of(visitor, star, RAVE)
    x, y = visitor.curves("pdf_distance")["posterior"]
    top = visitor.page.locator(".bk-Figure").nth(1).bounding_box()["y"]
    visitor.until(
        lambda: visitor.pixel("pdf_distance", x[0], y.max())[1] > top + 70
    )  # a legend fits

    visitor.click("Assumed")
    visitor.type(HEIGHT, 600)
    setup = RAVE.set(HEIGHT, 600)
    assert "changed" in visitor.row(HEIGHT).get_attribute("class")
    assert_pdf_is_of(visitor, star, setup)
    assert_residuals_are_of(visitor, RAVE, setup)

    visitor.click("True Galaxy")
    visitor.type("thick.fraction", 0.3)
    true = RAVE.set("thick.fraction", 0.3)
    assert_pdf_is_of(visitor, star, setup)
    assert_residuals_are_of(visitor, true, setup)

    visitor.click("Both")
    for panel, path, value in (
        ("Selection", "cuts.magnitude.max", 11),
        ("Errors", "errors.logg.law.factor", 0.5),
    ):
        visitor.click(panel)
        visitor.type(path, value)
        true, setup = true.set(path, value), setup.set(path, value)
        assert_residuals_are_of(visitor, true, setup)

    visitor.click("Keep")
    assert Setup.load(visitor.download("Save setup")) == setup
    downloaded = pd.read_csv(visitor.download("Results"), comment="#")
    monkeypatch.chdir(tmp_path)
    for line in visitor.value("Command line").splitlines():
        assert main(shlex.split(line)[1:]) == 0
    repeated = pd.read_csv("results.csv", comment="#")
    np.testing.assert_allclose(repeated["distance_mean"], downloaded["distance_mean"], rtol=1e-3)


def test_a_link_restores_a_visit_and_two_visitors_do_not_share_state(visit):
    first = visit(opening_state().with_scene(n=1000))
    first.click("Pin")
    first.click("Add a component")
    first.type("extra.fraction", 0.4)
    assert {"extra", "pinned"} <= set(first.curves("pdf_distance"))
    first.click("Undo")
    assert first.value("extra.fraction") == "0.1"
    first.click("Undo")
    assert "extra" not in first.curves("pdf_distance")
    first.click("Redo")
    first.click("Worst residual")
    first.click("Keep")
    assert "extra › Local fraction" in first.row("changes").inner_text()

    second = visit(url=first.value("Link"))
    before = first.data("residuals.curves"), first.data("pdf_distance.curves")
    assert (second.data("residuals.curves"), second.data("pdf_distance.curves")) == before
    second.click("Reset")
    assert second.data("residuals.curves") != before[0]
    first.click("Prior")
    assert (first.data("residuals.curves"), first.data("pdf_distance.curves")) == before


def test_an_impossible_setup_is_named_and_leaves_the_last_good_state(visit):
    visitor = visit(opening_state().with_scene(n=1000))
    before = visitor.data("residuals.curves")
    visitor.type(HEIGHT, -5)
    assert "Scale height must be" in visitor.alert
    assert visitor.value(HEIGHT) == "300"
    visitor.type("thin.name", "<b>x</b>")
    assert "<b>x</b>" in visitor.alert

    visitor.click("Selection")
    assert "passes" in visitor.row("group:cuts.magnitude").inner_text()
    visitor.type("cuts.magnitude.min", 14)
    assert "Min (14) must be below Max (13)" in visitor.alert
    # These cuts are each valid, and prove to pass nothing only when stars are drawn.
    visitor.type("cuts.magnitude.min", -30)
    visitor.type("cuts.magnitude.max", -25)
    assert "magnitude" in visitor.alert
    assert visitor.value("cuts.magnitude.max") == "13"
    visitor.click("Undo")
    assert visitor.data("residuals.curves") == before


def test_real_stars_are_picked_brushed_and_compared_with_their_parallaxes(visit):
    state = opening_state("kepler")
    stars, visitor = state.scene.catalogue.table, visit(state)
    hottest = stars.loc[[stars["teff"].idxmax()]]
    visitor.tap("kiel", hottest["teff"].item(), hottest["logg"].item())
    visitor.until(lambda: star_id(visitor) == hottest["id"].item())
    assert_pdf_is_of(visitor, hottest, state.scene.assumed)
    x, y = visitor.curves("pdf_distance")["parallax"]
    assert x[y.argmax()] == pytest.approx(1000 / hottest["parallax"].item(), rel=0.02)
    assert visitor.title("residuals") == "Residuals in parallax"

    visitor.type("find:id", stars["id"][7])
    assert star_id(visitor) == stars["id"][7]

    visitor.drag("kiel", [(9000, 3.5), (4000, 3.5), (4000, 5.5), (9000, 5.5), (9000, 3.6)])
    visitor.until(lambda: visitor.data("kiel.brushed")["x"])
    assert len(visitor.data("kiel.brushed")["x"]) == pytest.approx(
        (stars["logg"] > 3.5).sum(), 0.05
    )
    assert len(visitor.data("kiel.others")["x"]) > 1

    visitor.click("Survey")
    visitor.click("Clear brush")
    visitor.drag("residuals", [(2, 0.1), (4.5, 0.1)])
    visitor.until(lambda: visitor.data("against_truth.brushed")["x"])
    marked = visitor.data("against_truth.brushed")
    assert (np.array(marked["y"]) > marked["x"]).all()
    visitor.tap("residuals", -3, 0.1)
    visitor.until(lambda: visitor.page.get_by_role("button", name="Most ambiguous").count())

    visitor.click("Table")
    visitor.page.locator(".tabulator-cell", has_text=stars["id"][2]).click()
    visitor.until(lambda: star_id(visitor) == stars["id"][2])


def test_a_star_of_ones_own_is_typed_or_dragged_and_a_zoom_outlasts_edits(visit):
    visitor = visit(opening_state().with_scene(n=500))
    visitor.click("Your own star")
    visitor.type("own:teff", 5800)
    visitor.type("own:J-K", 0.36)
    visitor.type("own:logg", 4.5)
    dwarf = visitor.data("pdf_distance.mean")["x"][0]
    visitor.drag("kiel", [(5800, 4.5), (5800, 3.5), (5800, 2.5)])
    visitor.until(lambda: float(visitor.value("own:logg")) < 2.7)
    assert visitor.data("pdf_distance.mean")["x"][0] > 1.5 * dwarf

    whole = visitor.limits("pdf_distance")
    inner = np.geomspace(*whole, 5)
    visitor.drag("pdf_distance", [(inner[1], 0.1), (inner[3], 0.8)])
    visitor.until(lambda: visitor.limits("pdf_distance") != whole)
    zoomed = visitor.limits("pdf_distance")
    visitor.click("Prior")
    visitor.type(HEIGHT, 500)
    assert visitor.limits("pdf_distance") == zoomed
