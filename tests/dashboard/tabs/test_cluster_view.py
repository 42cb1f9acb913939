"""Tune › Cluster in Chromium, on an uploaded catalogue."""

import numpy as np
import pytest

from starfathom import Setup, mock
from starfathom.dashboard.state.samples import opening_state


def test_an_uploaded_cluster_is_fitted_by_eye_and_by_machine_and_saved(visit, tmp_path):
    stars = mock(40, "cluster", seed=1)
    stars.drop(columns=stars.filter(like="true_").columns).to_csv(tmp_path / "c.csv", index=False)
    visitor = visit(opening_state().with_scene(n=20).with_options(tab="data", tune="cluster"))
    visitor.page.locator("button.drop + input").set_input_files(tmp_path / "c.csv")
    visitor.click("Fit 40 stars")
    visitor.click("Tune")
    visitor.click("Add an isochrone")
    before = np.array(visitor.data("cluster.yours")["ys"][0])
    visitor.type("own:cluster.density.distance", 2000)
    after = np.array(visitor.data("cluster.yours")["ys"][0])
    np.testing.assert_allclose(after - before, 5 * np.log10(2), atol=1e-3)

    visitor.page.get_by_role("button", name="Ask the machine").click()
    visitor.click("Cancel")
    assert "Cancelled" in visitor.row("status").inner_text()
    visitor.click("Ask the machine")
    saved = Setup.load(visitor.download("Save setup").rename(tmp_path / "cluster.toml"))
    assert saved.get("cluster.density.distance") == pytest.approx(1200, rel=0.15)
    assert "The truth" not in visitor.row("cluster_found").inner_text()
    visitor.click("Apply")
    age = float(visitor.value("own:cluster.age.mean"))
    assert age == pytest.approx(saved.get("cluster.age.mean"), rel=0.01)


def test_a_pseudo_cluster_is_one_press_away(visit):
    visitor = visit(opening_state().with_scene(n=20).with_options(tab="tune", tune="cluster"))
    visitor.click("Draw a pseudo-cluster")
    assert "Your isochrone: 800 pc" in visitor.words("cluster")
    assert visitor.alert == ""
