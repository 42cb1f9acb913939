"""The warning about a faulty survey, and the Calibrate view, in Chromium."""

import numpy as np
import pytest
from faulty_surveys import stars_with

from starfathom import Setup, calibrate, fit, read_catalogue
from starfathom.dashboard.state.samples import opening_state

ZERO_POINT = "errors.logg.zero_point"


def test_a_faulty_survey_is_warned_of_calibrated_applied_and_undone(visit, tmp_path):
    stars_with({ZERO_POINT: 0.4}, 120).to_csv(tmp_path / "survey.csv", index=False)
    stars = read_catalogue(tmp_path / "survey.csv")
    visitor = visit(opening_state().with_scene(n=100).with_options(tab="data"))
    visitor.page.locator("button.drop + input").set_input_files(tmp_path / "survey.csv")
    visitor.page.get_by_role("button", name="Fit 120 stars").wait_for()
    visitor.choose("data_setup", "rave")
    visitor.click("Fit 120 stars")
    assert "too near" in visitor.row("disagreement").inner_text()

    visitor.click("Calibrate this survey")
    ratio = fit(stars, "rave")["distance_p50"] * stars["parallax"] / 1000
    shown = np.array(visitor.data("calibrate.stars")["y"])
    assert np.median(shown) == pytest.approx(100 * (ratio.median() - 1), abs=2)
    visitor.type(f"calibrate:{ZERO_POINT}", 0.4)
    assert abs(np.median(visitor.data("calibrate.stars")["y"])) < 8
    assert visitor.data("calibrate.median")["label"] == ["before", "after"]
    np.testing.assert_allclose(visitor.curves("corrections")["giants, in use"][1], 0.4, atol=1e-6)
    visitor.click("Undo")

    visitor.click("Run")
    wanted = calibrate(stars, "rave").setup
    assert Setup.load(visitor.download("Save setup").rename(tmp_path / "saved.toml")) == wanted
    assert "All, after" in visitor.row("held_back").inner_text()
    assert "giants, learned" in visitor.curves("corrections")
    visitor.click("Apply")
    assert float(visitor.value(f"calibrate:{ZERO_POINT}")) == wanted.get(ZERO_POINT)
    visitor.click("Survey")
    assert not visitor.page.get_by_role("button", name="Calibrate this survey").count()
    visitor.click("Undo")
    assert "too near" in visitor.row("disagreement").inner_text()
