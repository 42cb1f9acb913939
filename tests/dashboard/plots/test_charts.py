"""What the charts show, with no library to draw them."""

import numpy as np
import pandas as pd
import pytest

from starfathom import Setup, fit, mock
from starfathom.core.fitting.diagnostics import ambiguity
from starfathom.core.fitting.star_view import StarView
from starfathom.dashboard.plots.chart import Axis, Chart, cell_edges
from starfathom.dashboard.plots.charts import maps, populations
from starfathom.dashboard.plots.charts.cloud import Colouring, running_median, with_stars
from starfathom.dashboard.plots.charts.columns import FittedStars, distribution_chart, scatter_chart
from starfathom.dashboard.plots.charts.kiel import star_layers
from starfathom.dashboard.plots.words import numbers_of, text_alternative

RAVE = Setup.load("rave")


@pytest.fixture(scope="module")
def stars():
    catalogue = mock(600, RAVE, seed=1)
    return FittedStars(fit(catalogue, RAVE), catalogue, RAVE)


def layer(chart, name):
    return next(each for each in getattr(chart, "layers", chart) if each.layer == name)


def test_many_stars_are_an_image_of_their_counts_and_a_zoom_turns_them_to_points():
    x, y = np.random.default_rng(1).lognormal(size=(2, 40_000))
    axes = Chart("", Axis(log=True))
    chart = with_stars(axes, x, y)
    image = layer(chart, "cells")
    wanted = np.histogram2d(y, x, cell_edges(image, chart)[::-1])[0]
    np.testing.assert_array_equal(np.nan_to_num(image.values), wanted)
    assert wanted.sum() > 0.99 * len(x)
    assert len(layer(chart, "stars").x) == 0
    near = with_stars(axes, x, y, zoom=((1, 2), (1, 2)))
    np.testing.assert_array_equal(
        layer(near, "stars").x, x[(x >= 1) & (x <= 2) & (y >= 1) & (y <= 2)]
    )
    assert np.isnan(layer(near, "cells").values).all()


def test_a_cell_has_the_mean_of_its_stars_colours_or_their_commonest_group():
    x = np.tile([0.0, 1], 9000)
    thirds = np.arange(len(x)) % 3
    for colouring, wanted in (
        (Colouring.by_value(10 * x + thirds, ""), [1, 11]),
        (Colouring.by_group(np.where(thirds, x, 1 - x), {"a": "red", "b": "blue"}), [0, 1]),
    ):
        values = layer(with_stars(Chart(), x, x, colouring=colouring), "cells").values
        np.testing.assert_allclose(values[np.isfinite(values)], wanted)


def test_the_running_median_follows_a_trend_through_outliers():
    rng = np.random.default_rng(1)
    x = rng.uniform(0, 1, 5000)
    y = 2 * x + np.where(rng.random(5000) < 0.02, 1e3, rng.normal(0, 0.1, 5000))
    _, line = running_median(x, y)
    np.testing.assert_allclose(line.y, 2 * line.x, atol=0.04)


@pytest.mark.parametrize("height", [300, 600])
def test_contours_from_the_side_are_as_far_apart_as_the_scale_height_says(stars, height):
    disc = RAVE.set("thick.enabled", False).set("halo.enabled", False)
    setup = disc.set("thin.density.scale_height", height)
    lines = layer(maps.map_chart(FittedStars(stars.result, setup=setup), "side"), "prior")
    step = float(lines.label.split()[-2])
    z = np.sort(lines.y[(np.abs(lines.x + 8.33) < 0.03) & (lines.y > 0.1)])
    gaps = np.diff(z)[np.diff(z) > 0.05]
    assert 1000 * np.median(gaps) == pytest.approx(step * np.log(10) * height, rel=0.04)


def test_a_line_of_sight_is_widest_where_the_pdf_peaks_and_names_both_solutions(stars):
    view = StarView.of(stars.catalogue.iloc[[ambiguity(stars.result).argmax()]], RAVE)
    chart = maps.with_sightline(maps.map_chart(stars, "side"), "side", maps.Sightline.of(view))
    ribbon, pdf = layer(chart, "pdf"), view.marginal("distance")
    one, other = np.split(np.column_stack([ribbon.x, ribbon.y]), 2)
    width = np.hypot(*(one - other[::-1]).T)
    np.testing.assert_allclose(width / width.max(), pdf.density / pdf.density.max(), atol=1e-6)
    heights = 1000 * (one + other[::-1])[:, 1] / 2
    np.testing.assert_allclose(
        heights, 15 + pdf.value * np.sin(np.radians(view.measured.b)), atol=8
    )
    assert all(name in text_alternative(chart) for name in view.posterior.modes["name"])


def test_the_cmd_is_absolute_and_free_of_dust_and_does_without_a_colour():
    star = {"l": 10, "b": 50, "teff": 5772, "teff_err": 30, "logg": 4.44, "logg_err": 0.03, "mh": 0}
    star |= {"mh_err": 0.03, "V": 10.81, "V_err": 0.02, "av": 1.0, "av_err": 0.02}
    for more, colour, x in (({"B": 11.75, "B_err": 0.02}, "B-V", 0.64), ({}, "", 5772)):
        table, plain = pd.DataFrame([star | more]), Setup.load("plain").set("dust.scale", 1)
        found = populations.diagram_of(FittedStars(fit(table, plain), table, plain))
        assert (found.band, found.colour) == ("V", colour)
        assert found.x[0] == pytest.approx(x, rel=0.05)
        assert found.y[0] == pytest.approx(4.81, abs=0.15)


def test_a_files_own_columns_of_any_kind_can_be_plotted(stars):
    own = stars.catalogue.assign(
        flag=7,
        field=np.resize(["north", "south", None], len(stars)),
        empty=np.nan,
        name=[f"n{k}" for k in range(len(stars))],
    )
    sample = FittedStars(stars.result, own, RAVE)
    assert (sample["input_flag"] == 7).all()
    said = text_alternative(distribution_chart(sample, sample.column("field")))
    assert "blank: 200; north: 200; south: 200" in said
    for name in ("input_flag", "empty", "name", "n_modes"):
        for logs in ((False, False), (True, True)):
            chart = scatter_chart(sample, name, "mh_mean", sample.colouring(name), logs, True)
            assert np.isfinite(chart.window).all()
            assert (np.diff(chart.window) > 0).all()
    table = numbers_of(scatter_chart(sample, "l", "b", sample.colouring("field")))
    assert list(table.iloc[1][["id", "value: field"]]) == [own["id"][1], "south"]


@pytest.mark.parametrize(("measured", "lines"), [(("teff", "logg"), 1), (("teff",), 2), ((), 0)])
def test_the_kiel_diagram_has_a_measured_point_only_if_both_were_measured(measured, lines):
    star = {"l": 40, "b": -60, "J": 9.0, "J_err": 0.02, "J-K": 0.69, "J-K_err": 0.03}
    for name, value, error in (("teff", 4500, 100), ("logg", 2.5, 0.3)):
        star |= {name: value, f"{name}_err": error} if name in measured else {}
    layers = star_layers([StarView.of(pd.DataFrame([star]), Setup.load("plain"))])
    assert len(layer(layers, "star").x) == (len(measured) == 2)
    outline = layer(layers, "ellipse").x
    assert (np.isnan(outline).sum() + 1 if len(outline) else 0) == lines
