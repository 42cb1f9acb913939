import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chisquare, ks_2samp
from surveys import EVERYTHING

from starfathom import Setup, fit, mock
from starfathom.core.fitting.diagnostics import against_truth, scatter
from starfathom.core.models.grid import load_grid
from starfathom.core.prior.galaxy import Component, Prior
from starfathom.core.pseudodata import chain
from starfathom.core.support.errors import InputError
from starfathom.core.survey.cuts import ParallaxQualityCut, RangeCut

RAVE = Setup.load("rave")
NEARBY = RAVE.replace(
    prior=Prior(components=[Component()]), cuts=[RangeCut(quantity="distance", max=10)]
)


@pytest.fixture(scope="module")
def stars():
    return mock(60_000, RAVE, seed=1)


def residuals(stars, setup, quantity="distance"):
    return scatter(against_truth(fit(stars, setup), stars, quantity).normalised)


def test_the_same_seed_gives_the_same_stars_and_more_stars_only_add_rows(stars):
    pd.testing.assert_frame_equal(mock(500, RAVE, seed=1), stars.head(500))
    assert not set(mock(500, RAVE, seed=2)["J"]) & set(stars["J"])


def test_halving_an_error_halves_the_scatter_of_the_same_stars(stars):
    full, half = stars.head(2000), mock(2000, RAVE.set("errors.logg.law.factor", 0.5), seed=1)
    rest = [name for name in full if name not in ("logg", "logg_err")]
    pd.testing.assert_frame_equal(half[rest], full[rest])
    assert_allclose(half["logg_err"], full["logg_err"] / 2)
    assert_allclose(
        half["logg"] - half["true_logg"], (full["logg"] - full["true_logg"]) / 2, atol=1e-9
    )


def test_pseudostars_pass_the_cuts_and_scatter_by_their_stated_errors(stars):
    assert stars["I"].between(4, 13).all()
    assert (stars["b"].abs() >= 25).all()
    assert_allclose(stars["mh_err"], np.maximum(1.07 * stars["logteff"] - 3.71, 0.05))
    for name in ("mh", "logg"):
        pull = (stars[name] - stars[f"true_{name}"]) / stars[f"{name}_err"]
        assert (pull.mean(), pull.std()) == pytest.approx((0, 1), abs=0.015)


def test_rave_pseudodata_hold_the_known_shares_of_giants_and_of_each_component(stars):
    shares = stars["true_component"].value_counts(normalize=True)
    assert list(shares[["thin", "thick", "halo"]]) == pytest.approx([0.68, 0.25, 0.08], abs=0.02)
    assert (stars["true_logg"] < 3.5).mean() == pytest.approx(0.39, abs=0.02)


def test_refitted_pseudostars_are_unbiased_and_have_honest_errors(stars):
    some = stars.head(8000)
    result = fit(some, RAVE)
    for quantity in ("distance", "mh", "logage", "mass"):
        found = scatter(against_truth(result, some, quantity).normalised)
        assert abs(found.mean) < 0.05, quantity
        assert 0.9 < found.dispersion < 1.05, quantity
    assert (result["distance_sd"] / result["distance_mean"]).median() == pytest.approx(
        0.29, abs=0.02
    )
    assert result["mh_sd"].median() == pytest.approx(0.183, abs=0.01)


@pytest.mark.parametrize(
    ("setup", "more"),
    [(RAVE, ["I"]), (EVERYTHING, ["true_av", "true_mass_ratio", "alpha", "rv"])],
    ids=["rave", "every effect"],
)
def test_the_papers_chain_draws_the_same_population_as_the_exact_sampler(setup, more, monkeypatch):
    monkeypatch.setattr(chain, "BURN_IN", 800)
    stars = mock(30_000, setup, seed=1)
    walkers = mock(chain.WALKERS, setup, seed=1, method="chain")  # one star each: independent
    assert list(walkers.columns) == list(stars.columns)
    for name in ("true_distance", "true_mh", "true_logage", "true_mass", "logg", "l", "b", *more):
        assert ks_2samp(walkers[name], stars[name], method="asymp").pvalue > 0.001, name
    shares = stars["true_component"].value_counts(normalize=True)
    counts = walkers["true_component"].value_counts()[shares.index]
    assert chisquare(counts, shares * counts.sum()).pvalue > 0.001


def test_ignoring_a_parallax_quality_cut_puts_stars_too_far_and_its_phi_does_not():
    setup = RAVE.replace(cuts=[*RAVE.cuts, ParallaxQualityCut(name="good", max_relative_error=0.2)])
    setup = setup.set("errors.parallax.fallback", 0.7)
    stars = mock(3000, setup, seed=3)
    assert residuals(stars, setup.set("cuts.good.ignore_in_fit", True)).mean > 0.3
    corrected = residuals(stars, setup)
    assert abs(corrected.mean) < 0.07
    assert 0.9 < corrected.dispersion < 1.1


@pytest.mark.parametrize(("slope", "rate"), [(2.35, 0.3), (0.5, -0.2)])
def test_nearby_stars_follow_the_imf_and_age_law_times_the_share_that_survives(slope, rate):
    setup = NEARBY.set("imf", NEARBY.prior.imf.replace(slopes=[slope], breaks=[]))
    stars = mock(20_000, setup.set("disc.age.rate", rate), seed=4)
    # Born stars, by the laws written out, over each isochrone's range of masses.
    grid = load_grid(setup.models)
    low, high = (grid.patches[name].astype(float) for name in ("mass_low", "mass_high"))
    born = np.diff(np.exp(rate * np.minimum(10 ** (grid.logage_edges - 9), 10))) / rate
    weight = np.exp(-0.5 * (grid["mh"] / 0.2) ** 2) * born[grid.patches["age_node"]]
    masses = np.array([0.01, 0.3, 0.5, 0.8, 1.2, 2, 150])
    below = [weight @ (np.clip(mass, low, high) ** (1 - slope) / (1 - slope)) for mass in masses]
    ages = np.array([7, 9, 9.3, 9.6, 9.8, 10.001])
    alive = weight * (high ** (1 - slope) - low ** (1 - slope)) / (1 - slope)
    by_age = np.histogram(grid["logage"], ages, weights=alive)[0]
    for name, edges, wanted in (
        ("true_mass", masses, np.diff(below)),
        ("true_logage", ages, by_age),
    ):
        counts = np.histogram(stars[name], edges)[0]
        assert chisquare(counts, wanted / wanted.sum() * counts.sum()).pvalue > 0.001, name


def test_pseudostars_do_not_pile_up_at_the_nodes_of_the_grid(stars):
    grid = load_grid(RAVE.models)
    for name, edges in (("true_mh", grid.mh_edges), ("true_logage", grid.logage_edges)):
        # The distance from a cell's centre, so that the slope of a law cancels.
        away = np.abs((stars[name] - edges[0]) / (edges[1] - edges[0]) % 1 - 0.5)
        assert_allclose(np.histogram(away, 5, (0, 0.5))[0], len(stars) / 5, rtol=0.06)
    for name in ("true_mass", "true_teff", "true_logg", "true_distance"):
        assert stars[name].value_counts().max() <= 3


def test_pseudostars_do_not_pile_up_at_the_ends_of_isochrones(stars):
    lightest = np.sort(mock(20_000, NEARBY, seed=5)["true_mass"])
    counts = np.histogram(lightest, lightest[0] + 0.01 * np.arange(8))[0]
    assert counts.max() < 1.6 * np.median(counts)
    brightest = np.histogram(stars["true_logg"], np.arange(-1, 1.6, 0.25))[0]
    assert (np.diff(brightest) > -3 * np.sqrt(brightest[:-1] + 1)).all()


@pytest.mark.parametrize(
    ("cuts", "words"),
    [
        ([RangeCut(name="hot", quantity="teff", true_value=True, min=1e6)], "hot"),
        ([RangeCut(name="near", max=5), RangeCut(name="far", min=9)], "near, far"),
        ([RangeCut(name="dense", quantity="logg", min=9)], "dense 0.0%"),
    ],
)
def test_cuts_that_pass_nothing_are_named(cuts, words):
    with pytest.raises(InputError, match=words):
        mock(10, RAVE.replace(cuts=cuts))


def test_a_prior_that_no_model_reaches_is_refused():
    beyond = NEARBY.set("disc.age.max", 20).set("disc.age.min", 18)
    with pytest.raises(InputError, match="metallicity and an age"):
        mock(10, beyond)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"n": 0}, "number of stars"),
        ({"n": 2.5}, "whole number"),
        ({"n": 5, "seed": -1}, "seed"),
        ({"n": 5, "method": "mcmc"}, "exact, chain"),
        ({"n": 5, "setup": "plain"}, "--error"),
    ],
)
def test_a_mistaken_request_for_pseudodata_is_explained(arguments, words):
    with pytest.raises(InputError, match=words):
        mock(**arguments)
