"""What was found, on the page: for samples with a truth, with parallaxes, and with neither."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import panel as pn
import pytest
from browser import serving

from starfathom import Setup, fit, mock, posterior
from starfathom.dashboard.page import TABS
from starfathom.dashboard.state.local import local_state
from starfathom.dashboard.state.samples import opening_state
from starfathom.dashboard.widgets.plot_card import PlotMenu
from starfathom.dashboard.widgets.workbench import Workbench

KEPLER = opening_state("kepler").scene
VIEWS = {
    "explore": ("star", "readings"),
    "galaxy": ("map", "populations", "columns"),
    "survey": ("known", "fit"),
    "tune": ("eye",),
}
NAME, COLUMN = "<b>$$x$$</b>", r"<i>\(snr\)"


def kepler(kind):
    """A few real stars, and their setup."""
    stars, setup = KEPLER.catalogue.table.head(40), KEPLER.assumed
    if kind == "fitted parallaxes":
        return stars, setup.set("use", ["teff", "logg", "mh", "J", "K", "parallax"])
    lacking = "parallax" if kind == "no parallaxes" else "parallax|teff|logg|mh"
    return stars.drop(columns=stars.filter(regex=lacking)), setup.set("use", None)


def plots_in(view):
    if isinstance(view, PlotMenu):
        return {view.plot_name: view.words}
    parts = getattr(view, "objects", ()) if view.visible else ()
    return {name: words for part in parts for name, words in plots_in(part).items()}


@pytest.mark.parametrize("kind", ["no parallaxes", "fitted parallaxes", "photometry alone"])
def test_no_plot_is_empty_without_a_truth_and_none_is_shown_twice(kind):
    stars, setup = kepler(kind)

    async def visit():
        for tab, views in VIEWS.items():
            bench = Workbench(local_state(setup, stars, "mine"))
            view = pn.panel(TABS[tab](bench))
            for name in views:
                bench.show(bench.state.with_options(**{tab: name}))
                while any(bench.behind.values()) or not bench.state.picks:
                    await asyncio.sleep(0.02)
                plots = plots_in(view)
                assert bench.problem == ""
                assert len(set(plots.values())) == len(plots) > 0
                assert [x for x, words in plots.items() if "empty" in words or "nan" in words] == []
                assert all(any(map(str.isdigit, words)) for words in plots.values())
            bench.close()

    with ThreadPoolExecutor(1) as pool:  # Playwright keeps an event loop running on the main one
        pool.submit(asyncio.run, asyncio.wait_for(visit(), 300)).result()


def assert_shows(visitor, layer, x, y):
    shown, known = visitor.data(layer), np.isfinite(x + y)
    np.testing.assert_allclose(shown["x"], x[known], rtol=1e-5, atol=1e-6)
    np.testing.assert_allclose(shown["y"], y[known], rtol=1e-5, atol=1e-6)


def test_pseudostars_are_mapped_brushed_across_tabs_and_downloaded_alone(visit):
    stars = mock(300, "rave", seed=1)
    result = fit(stars, "rave")
    visitor = visit(opening_state().with_scene(n=300).with_options(tab="galaxy"))
    x, z = result["galactic_x"] / 1000, result["galactic_z"] / 1000
    assert_shows(visitor, "galaxy_side.stars", x, z)
    assert_shows(visitor, "sky.stars", (stars["l"] + 180) % 360 - 180, stars["b"])
    assert "the plane" in visitor.words("galaxy_side")

    visitor.drag("sky", [(170, 2), (-170, 2), (-170, 75), (170, 75), (170, 3)])
    visitor.until(lambda: visitor.data("galaxy_side.brushed")["x"])
    north = stars["b"].between(2, 75) & ~stars["l"].between(170, 190)
    assert len(visitor.data("galaxy_side.brushed")["y"]) == pytest.approx(north.sum(), abs=3)
    visitor.click("Keep")
    visitor.press("option:brushed_only")
    saved = pd.read_csv(visitor.download("Results"))
    assert_shows(
        visitor, "galaxy_side.brushed", saved["galactic_x"] / 1e3, saved["galactic_z"] / 1e3
    )

    visitor.click("Populations")
    assert_shows(visitor, "cmd.stars", stars["J-K"], stars["J"] - result["modulus_mean"])
    assert visitor.save_plot("cmd", "PDF", "Two columns").read_bytes().startswith(b"%PDF")
    brightest = (stars["J"] - result["modulus_mean"]).nsmallest(5).index[-1]
    visitor.tap("cmd", stars["J-K"][brightest], (stars["J"] - result["modulus_mean"])[brightest])
    visitor.until(lambda: visitor.page.get_by_role("button", name="Worst residual").count())
    assert visitor.title("pdf_distance").startswith(f"{stars['id'][brightest]}:")
    assert len(visitor.data("kiel.brushed")["x"]) == len(saved)


def test_a_local_file_of_photometry_is_explored_with_its_names_as_text(visit, tmp_path):
    stars, setup = kepler("photometry alone")[0], Setup.load("field")
    stars = stars.assign(id=[NAME, *stars["id"][1:]], **{COLUMN: np.arange(100.0, 60, -1)})
    stars.to_csv(tmp_path / "mine.csv", index=False)
    result = fit(stars, setup)
    with serving("explore", str(tmp_path / "mine.csv")) as server:
        visitor = visit(url=server.url)
        assert visitor.data("kiel.star")["x"] == []
        visitor.click("Survey")
        assert f"median {result['chi2_min'].median():.2f}" in visitor.words("misfits")
        shown = visitor.data("reading0.stars")
        np.testing.assert_allclose(np.add(shown["x"], shown["y"]), stars["J"], rtol=1e-5)

        visitor.click("Galaxy")
        visitor.click("Any columns")
        visitor.choose("option:up", COLUMN)
        assert_shows(visitor, "columns.stars", result["distance_p50"], stars[COLUMN])
        assert visitor.hover("columns", result["distance_p50"][0], 100).startswith(f"{NAME}\n")
        visitor.tap("columns", result["distance_p50"][0], 100)
        visitor.until(lambda: visitor.page.get_by_role("button", name="Measurements").count())
        visitor.click("Measurements")
        assert visitor.title("pdf_distance").replace("\u200b", "").startswith(NAME)
        mean = posterior(stars.iloc[0], setup).summary["distance_mean"]
        assert visitor.data("pdf_distance.mean")["x"] == pytest.approx([mean], rel=1e-5)
        measured = visitor.data("magnitudes.measured")["y"]
        assert measured == pytest.approx(stars.loc[0, ["J", "H", "K"]].tolist(), rel=1e-5)
        visitor.page.goto("about:blank")
        assert "Traceback" not in server.log
