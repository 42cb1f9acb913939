"""The presets against the formulae of Burnett & Binney (2010), which are typed out again here."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp
from scipy.stats import norm

from starfathom import Setup
from starfathom.core.setup import errors_of, preset_names
from starfathom.core.survey.selection import phi

RAVE, GCS = Setup.load("rave"), Setup.load("gcs")
MH, AGE = np.linspace(-2.4, 0.4, 15), np.linspace(0.25, 13.25, 14)
MASS = np.array([0.2, 0.4, 0.6, 0.9, 1.5, 8])


def pdf(law, x):
    return law.probability(x - 1e-5, x + 1e-5) / 2e-5


def assert_proportional(got, wanted, rtol=1e-5):
    assert_allclose(got / np.max(got), wanted / np.max(wanted), rtol=rtol, atol=1e-9)


def density(prior, l, b, distance):
    """Each component's, per volume, relative to the first's at the Sun."""
    modulus = 5 * np.log10(distance) - 5
    return np.exp(prior.log_stars_per_magnitude(l, b, modulus)) / (np.log(10) / 5 * distance**3)


def disc(length, height, radius, z):
    return np.exp(-(radius - 8330) / length - (np.abs(z) - 15) / height)


def test_the_presets_are_the_documented_ones():
    assert {"rave", "gcs", "plain", "field"} <= set(preset_names("setup"))
    assert {"paper", "gcs", "approx1", "approx2", "flat"} <= set(preset_names("prior"))


def test_the_papers_galaxy_has_the_papers_metallicities_and_ages():
    thin, thick, halo = RAVE.prior.components
    for component, mean, sigma in ((thin, 0, 0.2), (thick, -0.6, 0.5), (halo, -1.6, 0.5)):
        assert_allclose(pdf(component.mh, MH), norm.pdf(MH, mean, sigma), rtol=1e-5)
    assert_proportional(pdf(thin.age, AGE), np.exp(0.119 * AGE) * (AGE < 10))
    assert_allclose(pdf(thick.age, AGE), ((AGE > 8) & (AGE < 12)) / 4, rtol=1e-5)
    assert_allclose(pdf(halo.age, AGE), (AGE > 10) / 3.7, rtol=1e-5)


def test_the_papers_galaxy_has_the_papers_imf():
    wanted = np.select(
        [MASS < 0.5, MASS < 1], [MASS**-1.3, 0.536 * MASS**-2.2], 0.536 * MASS**-2.519
    )
    assert_proportional(pdf(RAVE.prior.imf, MASS), wanted, rtol=1e-3)


def test_the_papers_galaxy_has_the_papers_densities():
    distance = np.array([1.0, 300, 2000])
    radius, z = 8330 + distance * np.sqrt(0.75), 15 - distance / 2
    halo = (np.hypot(radius, z) / np.hypot(8330, 15)) ** -3.39
    wanted = [disc(2600, 300, radius, z), 0.15 * disc(3600, 900, radius, z), 0.005 * halo]
    assert_allclose(density(RAVE.prior, 180, -30, distance), wanted, rtol=1e-9)


@pytest.mark.parametrize(
    ("name", "mean", "sigma", "rate"), [("approx1", -0.12, 0.2, 0.119), ("approx2", 0, 0.3, 0.13)]
)
def test_the_approximate_priors_are_the_papers_single_discs(name, mean, sigma, rate):
    prior = RAVE.with_prior(name).prior
    (only,) = prior.components
    assert_allclose(pdf(only.mh, MH), norm.pdf(MH, mean, sigma), rtol=1e-5)
    assert_proportional(pdf(only.age, AGE), np.exp(rate * AGE) * (AGE < 10))
    assert_proportional(pdf(prior.imf, MASS), MASS**-2.35)
    assert_allclose(density(prior, 0, 60, 1000.0)[0], disc(2000, 400, 7830, 15 + 1000 * 0.75**0.5))


def test_the_flat_prior_favours_no_metallicity_age_mass_or_distance():
    prior = RAVE.with_prior("flat").prior
    distance = np.array([1.0, 50, 30_000])
    per_parsec = np.exp(logsumexp(np.log(density(prior, 20, 5, distance)), axis=0)) * distance**2
    (only,) = prior.components
    for curve in (pdf(only.mh, MH), pdf(only.age, AGE), pdf(prior.imf, MASS), per_parsec):
        assert_proportional(curve, np.ones_like(curve))


def test_rave_has_the_papers_errors_and_a_floor_where_the_papers_line_is_negative():
    logteff = np.array([3.45, 3.7, 3.9, 3.91, 4.2])
    gamma = np.where(logteff < np.log10(8000), 0.5, 0.25 + 0.436 * (logteff - np.log10(8000)))
    wanted = {"logteff": 0.0434, "logg": gamma, "J-K": 0.045, "J": 0.023, "I": 0.04}
    wanted["mh"] = [0.05, *(1.07 * logteff[1:] - 3.71)]
    for name, errors in wanted.items():
        assert_allclose(errors_of(RAVE, name).by_law({"logteff": logteff}, logteff), errors, 1e-6)


def test_rave_has_the_papers_selection():
    i = np.linspace(3.05, 13.95, 110)
    bumps = 2.9 * norm.pdf(i, 9.8, 0.76) + norm.pdf(i, 11.7, 0.51)
    magnitude, completeness, sky = RAVE.cuts
    assert_proportional(magnitude.passes(i) * completeness.passes(i), bumps * (i > 4) * (i < 13))
    assert list(sky.covers(0, np.array([-26, -24, 24, 26]))) == [True, False, False, True]


def test_gcs_has_the_papers_selection_parallax_errors_and_thin_disc():
    colour, gravity, cool, hot, completeness = GCS.cuts
    assert (colour.quantity, colour.limits, colour.on_truth) == ("V-J", (0.28, 1.72), True)
    assert (gravity.quantity, gravity.limits) == ("logg", (3, np.inf))
    logteff, v = np.array([3.55, 3.66, 3.78, 3.85]), np.array([4.0, 6, 7, 9])
    assert_allclose(cool.passes(logteff) * hot.passes(logteff), [0, 0.25, 0.75, 0])
    assert_proportional(completeness.passes(v), norm.pdf(v**2, 50, 13))
    assert_allclose(errors_of(GCS, "parallax").by_law({"V": v}, v), [0.3, 0.36, 0.54, 1.26])
    assert_allclose(pdf(GCS.get("thin.mh"), MH), norm.pdf(MH, -0.12, 0.17), rtol=1e-5)
    assert GCS.use == ("logteff", "V", "B-V")


def test_phi_is_flat_for_rave_and_only_the_colour_cut_for_gcs():
    assert phi(RAVE.cuts, RAVE.errors, RAVE.use) == phi((), (), RAVE.use)
    acting = phi(GCS.cuts, GCS.errors, GCS.use)
    assert [factor.cut.quantity for factor in (*acting.intrinsic, *acting.apparent)] == ["V-J"]


def test_plain_is_the_papers_prior_and_nothing_else():
    assert Setup.load("plain") == Setup(prior=RAVE.prior)
