"""Draws from one star's posterior."""

import pickle

import numpy as np
import pytest
from surveys import BINARIES, DUST, PHOTOMETRY, SPECTRUM, TAILS, survey

from starfathom import Setup, mock, posterior
from starfathom.core.setup import changed
from starfathom.core.values.result_names import SIZES
from starfathom.core.values.stages import STAGES

RAVE = Setup.load("rave")
SETUPS = {
    "rave": RAVE,
    "effects": changed(survey(SPECTRUM | PHOTOMETRY), DUST | BINARIES | TAILS),
    "families": RAVE.set("models.also", ["parsec"]),
}
# Errors far smaller than a patch, so that all the correlations lie inside patches.
PRECISE = {"l": 10, "b": 50, "teff": 5600, "teff_err": 5, "logg": 3.9, "logg_err": 0.003}
PRECISE |= {"mh": 0.06, "mh_err": 0.01, "V": 9, "V_err": 0.001}


def assert_follows_the_summary(star, draws):
    names = ["distance", "mh", "logage", "mass", "logg", "teff", *SIZES]
    if "av" in draws:
        names.append("av")
    for name in names:
        mean, sd = star.summary[[f"{name}_mean", f"{name}_sd"]]
        assert draws[name].mean() == pytest.approx(mean, abs=0.03 * sd), name
        assert draws[name].std() == pytest.approx(sd, rel=0.1), name
    for name in ("age", "mass"):
        below = [(draws[name] < star.summary[f"{name}_p{p}"]).mean() for p in (16, 50, 84)]
        assert below == pytest.approx([0.16, 0.5, 0.84], abs=0.025), name
    for name in STAGES:
        share = (draws["stage"] == name).mean()
        assert share == pytest.approx(star.summary[f"stage_{name}"], abs=0.015)
    assert (draws["component"] == "thin").mean() == pytest.approx(star.summary["p_thin"], abs=0.015)


@pytest.mark.parametrize("name", SETUPS)
def test_draws_have_the_figures_of_the_results(name):
    drawn_from = RAVE if name == "families" else SETUPS[name]
    star = posterior(mock(10, drawn_from).query("true_logg < 3").head(1), SETUPS[name])
    draws = star.sample(40_000)
    assert_follows_the_summary(star, draws)
    if name == "effects":
        assert draws["binary"].mean() == pytest.approx(star.summary["p_binary"], abs=0.015)


def test_the_reference_gives_draws_too():
    star = posterior(
        PRECISE | {"teff_err": 60, "logg_err": 0.1, "mh_err": 0.1}, "plain", reference=True
    )
    assert_follows_the_summary(star, star.sample(40_000))


def test_each_draw_is_one_star_that_fits_the_data():
    star = posterior(PRECISE, "plain")
    draws = star.sample(20_000)
    assert_follows_the_summary(star, draws)
    radius, luminosity, mass = (draws[name] for name in SIZES)
    np.testing.assert_allclose(radius**2 * (draws["teff"] / 5772) ** 4, luminosity, rtol=1e-4)
    np.testing.assert_allclose(4.438 + np.log10(mass / radius**2), draws["logg"], atol=1e-4)
    # The flux is measured to 0.1%, and the bolometric correction hardly varies.
    flux = np.log(luminosity / draws["distance"] ** 2)
    assert flux.std() < 0.003 and np.log(luminosity).std() > 0.008


def test_a_seed_repeats_its_draws_even_after_pickling():
    star = posterior(PRECISE, "plain")
    assert star.sample(5, seed=2).equals(pickle.loads(pickle.dumps(star)).sample(5, seed=2))
    assert not star.sample(5, seed=2).equals(star.sample(5))


@pytest.mark.parametrize(("n", "seed"), [(0, 0), (2.5, 0), ("3", 0), (3, -1), (3, None)])
def test_a_bad_number_or_seed_is_named(n, seed):
    with pytest.raises(ValueError, match="must be a whole number"):
        posterior(PRECISE, "plain").sample(n, seed)
