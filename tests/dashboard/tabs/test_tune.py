"""The Tune tab in Chromium."""

import numpy as np
import pytest

from starfathom import Setup, mock, posterior, read_catalogue
from starfathom.cli import main
from starfathom.core.prior.uncertain import Uncertain
from starfathom.core.support.errors import InputError
from starfathom.core.tuning.comparison import compared
from starfathom.core.tuning.mystery import mystery_stars
from starfathom.dashboard.state.links import from_link, to_link
from starfathom.dashboard.state.mystery import mystery_state
from starfathom.dashboard.state.samples import opening_state

RAVE = Setup.load("rave")
HEIGHT = "thin.density.scale_height"


def assert_first_plot_is_of(visitor, stars, setup):
    wanted = compared(stars, setup)["logteff"]
    model, target = visitor.data("match0.curves")["ys"][:2]
    np.testing.assert_allclose(target[::2], wanted.target / wanted.target.max(), atol=1e-4)
    np.testing.assert_allclose(model[::2], wanted.model / wanted.target.max(), atol=1e-4)


def test_a_loaded_catalogue_is_tuned_into_a_setup_that_fit_accepts(visit, tmp_path):
    stars = mock(400, RAVE.set(HEIGHT, 450), seed=1)
    stars.to_csv(tmp_path / "target.csv", index=False)
    stars = read_catalogue(tmp_path / "target.csv")
    visitor = visit(opening_state().with_scene(n=100).with_options(tab="data"))
    visitor.page.locator("button.drop + input").set_input_files(tmp_path / "target.csv")
    visitor.page.get_by_role("button", name="Fit 400 stars").wait_for()
    visitor.choose("data_setup", "rave")
    visitor.click("Fit 400 stars")
    visitor.until(lambda: visitor.page.get_by_role("button", name="ECSV").count())

    visitor.click("Tune")
    assert_first_plot_is_of(visitor, stars, RAVE)
    visitor.click("By machine")
    visitor.press(f"tune_free:{HEIGHT}")
    visitor.type(f"tune_bound:{HEIGHT}.high", 5)
    assert "rising order" in visitor.alert
    visitor.press("tune_free:thin.age.max")  # slow enough to be caught running
    visitor.page.get_by_role("button", name="Run", exact=True).click()
    visitor.click("Cancel")
    assert "Cancelled" in visitor.row("status").inner_text()
    visitor.press("tune_free:thin.age.max")
    visitor.click("Run")
    saved = visitor.download("Save setup").rename(tmp_path / "tuned.toml")
    tuned = Setup.load(saved)
    assert tuned.get(HEIGHT) == pytest.approx(450, abs=90)
    files = [str(tmp_path / name) for name in ("target.csv", "out.csv")]
    assert main(["fit", files[0], "--setup", str(saved), "-o", files[1]]) == 0

    visitor.click("Apply")
    assert float(visitor.value(HEIGHT)) == tuned.get(HEIGHT)
    visitor.click("Undo")
    assert visitor.value(HEIGHT) == "300"

    visitor.click("Marginalise")
    visitor.choose("doubt", "thin › Density › Scale height")
    star = stars[stars["id"] == visitor.title("marginalised").partition(":")[0]]
    pdf = posterior(star, RAVE.replace(uncertain=[Uncertain(path=HEIGHT, sd=70)])).pdf(points=300)
    x, y = list(visitor.curves("marginalised").values())[-1]
    np.testing.assert_allclose(y, pdf["density"] * x * np.log(10), atol=1e-3)
    assert len(visitor.data("ranking.bars")["right"]) > 10
    assert HEIGHT in visitor.save_plot("ranking", "CSV").read_text("utf-8")

    visitor.click("By eye")
    visitor.click("Mystery Galaxy")
    visitor.type(HEIGHT, 400)
    assert_first_plot_is_of(visitor, mystery_stars(1), RAVE.set(HEIGHT, 400))


def test_a_link_to_a_mystery_galaxy_holds_its_stars_and_not_its_truth():
    state = from_link(to_link(mystery_state(7)))
    assert state == mystery_state(7)
    assert state.scene.true == state.scene.assumed == RAVE
    assert not [name for name in state.scene.catalogue.table if name.startswith("true")]
    with pytest.raises(InputError, match="whole one"):
        mystery_state("seven")
