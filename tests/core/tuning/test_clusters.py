"""Joint fits. `benchmarks/clusters.py` has many seeds, and the real clusters."""

from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from clusters import PATHS, pseudo_cluster, pseudo_galaxy, with_zero_points

from starfathom import Setup, cluster, fit, mock
from starfathom.core.tuning.climb import Beliefs, Summit
from starfathom.core.tuning.clusters import verdict
from starfathom.core.tuning.clusters.model import Model, Start
from starfathom.core.tuning.clusters.sample import sample_of
from starfathom.core.tuning.clusters.scan import starts
from starfathom.core.tuning.clusters.search import Rival, Solution
from starfathom.core.tuning.clusters.settle import follow_ridge, settle


@pytest.fixture(scope="module")
def watched():
    with patch.object(verdict, "tables", wraps=verdict.tables) as tables:
        yield tables


@pytest.fixture(scope="module")
def best_of_trial(trial, watched):
    return next(x.args[0] for x in watched.call_args_list if len(x.args[2]) == len(trial[0]) - 1)


@pytest.fixture(scope="module")
def trial(watched):
    stars, true, setup = pseudo_cluster(80, 1.0, "photometry and parallaxes", seed=1)
    stars = with_zero_points(stars, setup, seed=1).set_axis(range(100, 180))
    stars.loc[179, "G"] = np.nan
    return stars, true, cluster(stars, setup)


def test_a_pseudo_cluster_is_recovered_within_its_errors(trial):
    stars, true, found = trial
    rows = found.table.set_index("parameter")
    for path in PATHS:
        assert abs(rows["value"][path] - true.get(path)) < 2.5 * rows["sd"][path]
        assert found.setup.get(path) == pytest.approx(rows["value"][path], rel=1e-5)
    in_the_field = (stars["true_component"] != "cluster").mean()
    assert abs(rows["value"]["non_members"] - in_the_field) < rows["sd"]["non_members"]
    assert not found.warnings


def test_errors_allow_for_what_the_stars_share(trial):
    stars, _, found = trial
    distance, age = (found.table["sd"] / found.table["value"])[:2]
    by_counting = (stars["parallax_err"] / stars["parallax"]).median() / np.sqrt(len(stars))
    assert 1.5 * by_counting < distance < 0.06
    assert 0.1 <= age < 0.25


def test_the_saved_setup_gives_the_same_members(trial):
    stars, _, found = trial
    result = fit(stars, Setup.from_toml(found.setup.to_toml()))
    assert found.members.index.equals(stars.index)
    assert found.members.isna().tolist() == [False] * 79 + [True]
    assert (result["p_cluster"] - found.members).abs().mean() < 0.02
    assert ((found.members > 0.5) == (stars["true_component"] == "cluster")).mean() > 0.9


def test_the_result_is_shaped_like_a_tunings(trial):
    found = trial[2]
    assert list(found.table) == ["parameter", "start", "value", "sd", "flag"]
    assert {entry.path for entry in found.marginalised.uncertain} >= set(PATHS[:2])
    assert np.linalg.eigvalsh(found.correlations).min() > 0
    assert type(found.plot()).__name__ == "Overlay"


def test_zero_points_that_pass_for_youth_do_not_leave_the_fit_on_a_lower_top():
    age = np.geomspace(0.1, 12, 24)[19]
    stars, _, setup = pseudo_cluster(150, age, "spectra", seed=19)
    found = cluster(with_zero_points(stars, setup, seed=19), setup)  # Teff is 3.5% too high
    assert found.setup.get("cluster.age.mean") == pytest.approx(age, rel=0.15)


def test_a_dwarf_galaxy_is_given_wide_laws_unasked():
    stars, true, setup = pseudo_galaxy(40, seed=0)
    rows = cluster(stars, setup).table.set_index("parameter")
    for path in ("cluster.density.distance", "cluster.mh.mean", "cluster.mh.sigma"):
        assert abs(rows["value"][path] - true.get(path)) < 2.5 * rows["sd"][path]


@pytest.fixture(scope="module")
def photometry():
    setup = Setup.load("cluster")
    field = setup.set("components", setup.prior.components[1:])
    return field, sample_of(mock(200, setup), field, 1, lambda: None)[0]


def test_stars_beyond_an_isochrones_bright_end_do_not_draw_the_start_to_it(photometry):
    found = starts(*photometry, 1, lambda: None)
    assert [start.modulus for start in found.narrow] == pytest.approx(
        [10.4] * len(found.narrow), abs=0.8
    )


def test_the_spread_of_extinction_is_fitted_apart_from_its_mean(photometry):
    model = Model(*photometry, Start(10.4, 2.5, 0, av=2), None)
    laws = [model.component(model.start | {"av": np.log(av)}).density for av in (1, 3)]
    assert laws[0].av_spread == laws[1].av_spread == pytest.approx(0.2, abs=0.01)
    narrow = model.component(model.start | {"av_spread": np.log(0.03)}).density
    assert (narrow.av, narrow.av_spread) == pytest.approx((2, 0.03))


def test_a_globulars_few_giants_are_not_taken_for_young_supergiants(data):
    stars = pd.read_csv(data / "surveys" / "clusters_apogee.csv").query("want_cluster == 'M53'")
    found = cluster(stars.drop(columns=stars.filter(like="want_").columns))
    distance, age = found.table.iloc[0], found.table.iloc[1]
    assert age["value"] > 8
    assert 0.09 * distance["value"] < distance["sd"] < 0.3 * distance["value"]
    assert abs(distance["value"] - stars["want_distance"].iloc[0]) < 2 * distance["sd"]
    assert any("members are giants" in note for note in found.notes)


@pytest.mark.parametrize(
    ("shift", "chance", "said"),
    [
        (2.5, 0.08, "leave it out"),
        (-2.5, 0.08, "leave it out"),
        (2.5, 0.4, "allow for it"),
        (1, 0.15, "allow for it"),
        (2.5, 0.001, None),
    ],
)
def test_a_remote_and_unlikely_solution_is_named_and_widens_no_error(
    best_of_trial, shift, chance, said
):
    best = best_of_trial
    values = best.summit.values + shift * (np.array(best.likelihood.names) == "modulus")
    other = Solution(best.likelihood, Summit(values, best.summit.covariance, True))
    rivals = [Rival(other, chance)]
    alone, table = (verdict.tables(best, x, best.mixed.members)[0] for x in ([], rivals))
    assert (table["sd"][0] > alone["sd"][0]) == (said == "allow for it")
    endings = [x.rpartition("The errors ")[2] for x in verdict.doubts(best, table, rivals)]
    assert endings == ([f"{said}."] if said else [])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda stars, setup: (stars.head(2), setup), "at least 3 stars"),
        (lambda stars, setup: (stars, setup.set("cluster.age.kind", "uniform")), "gaussian"),
        (lambda stars, s: (stars, s.set("components", (s.get("cluster"),))), "field population"),
        (
            lambda stars, s: (
                stars.assign(parallax=1, parallax_err=0.1),
                s.set("use", ["parallax"]),
            ),
            "needs an apparent magnitude",
        ),
    ],
)
def test_what_cannot_be_fitted_gets_a_message(change, message):
    with pytest.raises(ValueError, match=message):
        cluster(*change(mock(5, "cluster"), Setup.load("cluster")))


def test_settling_finds_a_gaussians_mean_and_covariance_from_a_poor_guess():
    mean, covariance = np.array([0.2, -2.0]), np.array([[0.01, 0.09], [0.09, 1.0]])

    def height(x):
        return -0.5 * (x - mean) @ np.linalg.solve(covariance, x - mean)

    beliefs = Beliefs(np.zeros(2), np.full(2, 100.0))
    top = settle(height, beliefs, Summit(np.zeros(2), np.eye(2), False), threads=1)
    for found in (top, follow_ridge(height, beliefs, top, threads=1).moments):
        assert found.values == pytest.approx(mean, abs=0.02)
        assert found.covariance == pytest.approx(covariance, rel=0.15)
