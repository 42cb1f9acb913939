import os
import subprocess
import sys

import numpy as np
import pytest
from model_families import every_family, family, patches_at

from starfathom import Setup, fit
from starfathom.core.models import bolometric
from starfathom.core.models.choice import Models
from starfathom.core.models.grid import load_grid, slabs
from starfathom.core.models.isochrones import LOG_MASS, LOGTEFF, MBOL, IsochroneSet
from starfathom.core.models.ordering import kd_order
from starfathom.core.support.errors import InputError

TWIN = {
    "l": 10,
    "b": 50,
    "teff": 5772,
    "teff_err": 50,
    "logg": 4.44,
    "logg_err": 0.05,
    "mh": 0,
    "mh_err": 0.05,
    "V": 4.81,
    "V_err": 0.01,
}


@every_family
@pytest.mark.parametrize("logage", [9.1, 9.9])
def test_patches_cover_each_initial_mass_exactly_once(name, logage):
    patches, isochrone = patches_at(name, -0.3, logage), family(name).at(-0.3, logage)
    np.testing.assert_allclose(patches["mass_low"][1:], patches["mass_high"][:-1], rtol=1e-9)
    lightest, heaviest = np.exp(isochrone[isochrone[:, LOGTEFF] > 3.4][[0, -1], LOG_MASS])
    assert patches["mass_low"][0] == pytest.approx(lightest, abs=0.005)
    assert patches["mass_high"][-1] == pytest.approx(heaviest, rel=1e-9)


def test_the_light_of_an_isochrone_does_not_depend_on_how_it_is_cut():
    def light(step):
        patches = patches_at("mist", 0, 9.7, step)
        return (patches["mass_high"] - patches["mass_low"]) @ 10 ** (-0.4 * patches["mbol"][0])

    isochrone = family("mist").at(0, 9.7)
    exact = np.trapezoid(10 ** (-0.4 * isochrone[:, MBOL]), np.exp(isochrone[:, LOG_MASS]))
    assert [light(0.2), light(0.05)] == pytest.approx([exact, exact], rel=0.005)


def test_a_patch_knows_how_its_stars_change_across_its_cell():
    def steps(mh, logage):
        rows = np.linspace(0, 1, 1000)
        columns = [rows, 3.7 + 0.1 * rows - 0.04 * mh, 4.5 - rows, 6 - 4 * rows - 0.5 * logage]
        return np.column_stack(columns)

    nodes = np.array([0, 0.125]), np.array([9, 9.025])
    table = np.array([[steps(mh, logage) for logage in nodes[1]] for mh in nodes[0]])
    (grid,) = slabs(IsochroneSet(*nodes, table), 1)
    np.testing.assert_allclose(grid.terms("logteff")[1], -0.04 * 0.125, rtol=1e-4)
    np.testing.assert_allclose(grid.terms("mbol")[2], -0.5 * 0.025, rtol=1e-4)
    width = np.log(grid.patches["mass_high"] / grid.patches["mass_low"])
    np.testing.assert_allclose(grid.terms("mbol")[3], -4 * width / 12**0.5, rtol=1e-3)


def test_the_default_grid_fills_every_cell_of_metallicity_and_age():
    grid = load_grid(Models())
    np.testing.assert_allclose(grid.mh_edges, np.linspace(-2.5, 0.5, 25))
    np.testing.assert_allclose(grid.logage_edges, np.linspace(7, 10.15, 127), atol=1e-6)
    assert grid["logteff"].min() > 3.4
    assert all(np.isfinite(array).all() for array in grid.patches.values())
    mass = np.zeros((24, 126))
    width = grid.patches["mass_high"] - grid.patches["mass_low"]
    np.add.at(mass, (grid.patches["mh_node"], grid.patches["age_node"]), width)
    for i, j in [(0, 0), (20, 60), (7, 125), (19, 107)]:
        centre = grid.mh_edges[i : i + 2].mean(), grid.logage_edges[j : j + 2].mean()
        lightest, heaviest = np.exp(family("mist").at(*centre)[[0, -1], LOG_MASS])
        assert mass[i, j] == pytest.approx(heaviest - lightest, rel=1e-6)
    assert mass.min() > 0.6


def test_a_colour_is_the_difference_of_its_bands():
    grid = load_grid(Models()).where(np.arange(0, 800_000, 1000))
    np.testing.assert_allclose(grid["J-K"], grid["J"] - grid["K"], atol=1e-6)
    assert np.corrcoef(grid["J-K"], grid["logteff"])[0, 1] < -0.8


@every_family
def test_a_solar_twin_is_at_ten_parsecs_in_every_family(name):
    models = Models() if name == "mist" else Models(family=name, resolution=0.5)
    (twin,) = fit(TWIN, Setup.load("plain").replace(models=models)).itertuples()
    assert twin.distance_mean == pytest.approx(10.2, abs=0.3)
    assert twin.mass_mean == pytest.approx(0.98, abs=0.03)
    assert twin.flag == ""


def test_corrections_are_level_beyond_the_table_and_never_missing():
    logteff = np.array([3.0, 3.39, 4.9, 5.5])
    values = bolometric.correction("V", np.zeros(4), logteff, np.full(4, 9.0))
    assert np.isfinite(values).all()
    assert values[0] == values[1]
    assert values[2] == values[3]


def test_interpolation_returns_a_tabulated_isochrone_on_its_node():
    mist = family("mist")
    for i, j in [(0, 0), (5, 30), (-1, -1)]:
        found = mist.at(mist.mh[i], mist.logage[j])
        np.testing.assert_allclose(found[:, LOGTEFF], mist.table[i, j, :, LOGTEFF])


@pytest.mark.parametrize("count", [1, 7, 64, 1001])
def test_ordering_keeps_every_point(count):
    points = np.random.default_rng(count).random((3, count))
    assert sorted(kd_order(points)) == list(range(count))


def test_ordering_puts_neighbours_together():
    points = np.random.default_rng(0).random((2, 4096))
    boxes = points[:, kd_order(points)].reshape(2, -1, 8)
    assert np.ptp(boxes, axis=2).mean() < 0.05


def test_ordering_is_the_same_without_the_processors_vector_sort(tmp_path):
    points = np.random.default_rng(0).integers(20, size=(3, 5000))
    np.save(tmp_path / "points.npy", points)
    script = (
        "import numpy; from starfathom.core.models.ordering import kd_order; "
        "numpy.save('order.npy', kd_order(numpy.load('points.npy')))"
    )
    features = " ".join(np.show_config("dicts")["SIMD Extensions"].get("found", []))
    plain = os.environ | {"NPY_DISABLE_CPU_FEATURES": features}
    subprocess.run([sys.executable, "-P", "-c", script], cwd=tmp_path, env=plain, check=True)
    np.testing.assert_array_equal(np.load(tmp_path / "order.npy"), kd_order(points))


def test_a_misspelt_family_is_refused_with_the_right_name():
    with pytest.raises(InputError, match="Did you mean 'parsec'"):
        Models(family="parsek")
