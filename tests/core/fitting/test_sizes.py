"""Radii, luminosities, present masses, intervals in age and mass, and stages."""

import numpy as np
import pytest
from surveys import BINARIES, DUST, PHOTOMETRY, SPECTRUM, TAILS, survey

from starfathom import Setup, fit, mock, posterior
from starfathom.core.fitting.diagnostics import against_truth, scatter
from starfathom.core.prior.age import UniformAge
from starfathom.core.setup import changed
from starfathom.core.values.result_names import AFTER_FLAG, SIZES
from starfathom.core.values.stages import STAGES, stage_of

SUN = {"l": 10, "b": 50, "teff": 5772, "teff_err": 10, "logg": 4.438, "logg_err": 0.01}
SUN |= {"mh": 0, "mh_err": 0.03, "V": 4.81, "V_err": 0.02}
STAGE_COLUMNS = [f"stage_{name}" for name in STAGES]


@pytest.fixture(scope="module", params=["rave", "dust, binaries and heavy tails"])
def refitted(request):
    setup, n = Setup.load("rave"), 6000
    if request.param != "rave":
        setup, n = changed(survey(SPECTRUM | PHOTOMETRY), DUST | BINARIES | TAILS), 400
    stars = mock(n, setup, seed=1)
    return stars, fit(stars, setup)


def noise(stars):
    """Three standard errors of the mean of a unit Gaussian."""
    return 3 / np.sqrt(len(stars))


def test_the_new_columns_follow_the_flag_in_their_order():
    names = list(fit(SUN, "plain"))
    assert names[names.index("flag") + 1 :] == list(AFTER_FLAG)


def test_the_sun_has_the_suns_size_and_an_age_that_allows_its_own():
    sun = fit(SUN, "plain").iloc[0]
    assert sun[[f"{name}_mean" for name in SIZES]].tolist() == pytest.approx([1, 1, 1], abs=0.03)
    assert sun["age_p16"] - 1 < 4.57 < sun["age_p84"] + 1
    assert sun["stage_dwarf"] == 1


@pytest.mark.parametrize("name", SIZES)
def test_residuals_are_honest(refitted, name):
    stars, result = refitted
    found = scatter(against_truth(result, stars, name).normalised)
    assert abs(found.mean) < noise(stars) + 0.02
    # A dwarf's σ in luminosity comes mostly from the slight chance that it is a giant. When it is
    # one it lies beyond 6σ and is left out, so the dispersion of the rest is below 1.
    least = 0.88 if name == "luminosity" else 0.96
    assert least - noise(stars) < found.dispersion < 1 + noise(stars)


@pytest.mark.parametrize("name", ["age", "mass"])
def test_a_percentile_lies_above_its_share_of_the_truths(refitted, name):
    stars, result = refitted
    for level in (16, 50, 84):
        below = (stars[f"true_{name}"] < result[f"{name}_p{level}"]).mean()
        assert below == pytest.approx(level / 100, abs=0.5 * noise(stars))


def test_a_stage_is_the_true_one_as_often_as_its_probability_says(refitted):
    stars, result = refitted
    chance = result[STAGE_COLUMNS].dropna().to_numpy()
    stars = stars[result["stage_dwarf"].notna()]
    is_true = stage_of(stars["true_logg"], stars["true_clump"] > 0)[:, None] == np.array(STAGES)
    np.testing.assert_allclose(chance.sum(axis=1), 1, atol=1e-5)
    for low in (0, 0.1, 0.4, 0.7):
        chosen = (chance >= low) & (chance <= low + 0.3)
        spread = np.sqrt((chance * (1 - chance) * chosen).sum(axis=0))
        assert (abs(((is_true - chance) * chosen).sum(axis=0)) < 3.5 * spread + 1).all()


def test_an_old_dwarfs_ages_keep_the_priors_flat_shape_and_its_edge():
    setup = changed(Setup.load("rave"), {"thick.enabled": False, "halo.enabled": False})
    setup = setup.set("thin.age", UniformAge(min=0.5, max=10))
    star = {"l": 10, "b": 50, "logteff": 3.62, "logteff_err": 0.02, "logg": 4.7, "logg_err": 0.4}
    star |= {"mh": 0, "mh_err": 0.2, "J": 9, "J_err": 0.03, "J-K": 0.8, "J-K_err": 0.1}
    ages = fit(star, setup).iloc[0][["age_p16", "age_p50", "age_p84"]].tolist()
    assert ages == pytest.approx(0.5 + 9.5 * np.array([0.16, 0.5, 0.84]), abs=0.25)


def test_a_giant_of_the_clump_has_lost_mass():
    star = SUN | {"teff": 4700, "teff_err": 30, "logg": 2.35, "logg_err": 0.02}
    found = fit(star, "plain").iloc[0]
    assert found["stage_clump"] > 0.9
    assert 0.01 < found["mass_mean"] - found["present_mass_mean"] < 0.2


@pytest.mark.parametrize("name", SIZES)
def test_a_pdf_has_the_moments_of_the_results(name):
    star = posterior(SUN | {"logg": 3.9, "logg_err": 0.15, "teff_err": 100}, "plain")
    value, density = star.pdf(name)[["value", "density"]].to_numpy().T
    weight = density * np.gradient(value)
    assert weight.sum() == pytest.approx(1, abs=0.01)
    mean, sd = star.summary[[f"{name}_mean", f"{name}_sd"]]
    assert np.average(value, weights=weight) == pytest.approx(mean, abs=0.02 * sd)
    assert np.sqrt(np.cov(value, aweights=weight, ddof=0)) == pytest.approx(sd, rel=0.05)


def test_a_star_that_is_not_fitted_has_none_of_the_numbers():
    row = fit(SUN | {"teff": 20_000, "logg": 8}, "plain").iloc[0]
    assert row[list(AFTER_FLAG)].dropna().index.tolist() == ["l", "b"]
