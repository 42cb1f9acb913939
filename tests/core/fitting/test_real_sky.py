"""Dust, parallaxes, companions, [α/Fe], motions, and errors that are not independent Gaussians."""

import numpy as np
import pandas as pd
import pytest
from astropy import units
from astropy.coordinates import SkyCoord
from effects import TRIALS, residuals
from scipy import stats
from scipy.integrate import quad
from surveys import EVERYTHING, kepler

from starfathom import Setup, fit, mock, posterior
from starfathom.core.models.companions import companions
from starfathom.core.models.extinction import ratio
from starfathom.core.models.grid import load_grid
from starfathom.core.prior.density import Sun
from starfathom.core.prior.dust import Dust, map_reddening
from starfathom.core.prior.kinematics import Frame, SunVelocity, Velocity
from starfathom.core.setup import changed
from starfathom.core.support.errors import InputError
from starfathom.core.survey.likelihood import Likelihood

PLAIN = Setup.load("plain")
DUSTY = PLAIN.set("dust.scale", 1)
SUN = {
    "l": 10.0,
    "b": 50.0,
    "teff": 5772.0,
    "teff_err": 80.0,
    "logg": 4.44,
    "logg_err": 0.1,
    "mh": 0.0,
    "mh_err": 0.1,
    "V": 9.81,
    "V_err": 0.02,
}
USE = ["teff", "logg", "mh", "V"]


def one(star, setup=PLAIN):
    return fit(pd.DataFrame([star]), setup).iloc[0]


@pytest.mark.parametrize("effect", [name for name in TRIALS if name != "everything"])
def test_errors_are_honest_when_an_effect_is_fitted_and_ignoring_it_costs(effect):
    make, quantity = TRIALS[effect]
    stars, right, ignoring = make(800)
    good, bad = residuals(stars, right, quantity), residuals(stars, ignoring, quantity)
    assert abs(good.mean) < 0.07 + 2 / np.sqrt(len(stars))
    assert 0.9 < good.dispersion < 1.1
    assert good.beyond < 0.01
    if effect in ("2% parallaxes", "motions", "correlated errors"):
        assert bad.sd > 1.05 * good.sd
    else:
        assert abs(bad.mean) > 0.3 or bad.dispersion > 1.15
    assert effect != "2% parallaxes" or good.sd < 0.021


def test_the_papers_setups_ignore_dust_alpha_and_motions():
    extras = {name: 0.3 for x in ("av", "alpha", "pmra", "rv") for name in (x, f"{x}_err")}
    assert one(SUN | extras).equals(one(SUN))
    assert not {"av_mean", "p_binary"} & set(one(SUN).index)


def test_the_map_is_dusty_towards_orion_and_clear_in_the_lockman_hole():
    orion, hole = map_reddening(np.array([209.0, 150.0]), np.array([-19.4, 53.0]))
    assert orion > 1 > 0.015 > hole


def test_half_of_the_dust_above_the_plane_lies_within_ln_2_scale_heights():
    dust, l, b = Dust(scale=1), np.array([0.0]), np.array([90.0])
    modulus = np.array([5 * np.log10(88 * np.log(2)) - 5])
    assert dust.median(Sun(), l, b, modulus) == pytest.approx(dust.total(l, b) / 2, rel=0.005)


def test_extinction_falls_with_wavelength_and_in_gaias_band_with_temperature():
    sun, cool, av = np.array(3.76), np.array(3.6), np.array(0.5)
    assert ratio("V", sun, av) == pytest.approx(1, abs=0.01)
    assert 1 / ratio("B-V", sun, av) == pytest.approx(3.3, abs=0.15)
    assert ratio("K", sun, av) == pytest.approx(0.118, abs=0.002)
    assert ratio("G", cool, av) < ratio("G", sun, av) - 0.08


def test_a_stars_own_extinction_replaces_the_map_and_brings_it_nearer():
    clear = one(SUN | {"V": SUN["V"] - 1})
    for own in ({"av": 1.0, "av_err": 0.005}, {"ebv": 1 / 3.1, "ebv_err": 0.002}):
        star = one(SUN | own | {"b": 50.0}, DUSTY)
        assert star["modulus_mean"] == pytest.approx(clear["modulus_mean"], abs=0.01)
        assert star["av_mean"] == pytest.approx(1, abs=0.002)
    asked_for = one(SUN | {"av": 1.0, "av_err": 0.005}, PLAIN.set("use", [*USE, "av"]))
    assert asked_for["modulus_mean"] == pytest.approx(clear["modulus_mean"], abs=0.01)
    assert one(SUN | {"av": 1.0, "av_err": 0.005}, DUSTY.set("dust.own", False))["av_mean"] < 0.3


def test_extinction_is_never_negative():
    star = one(SUN | {"av": -0.1, "av_err": 0.05}, DUSTY)
    assert star["av_mean"] == pytest.approx(stats.truncnorm.mean(2, np.inf, -0.1, 0.05), rel=0.1)


def test_stars_in_the_plane_are_flagged_unless_they_have_their_own_extinction():
    stars = pd.DataFrame([SUN] * 3).assign(b=[2, 2, 20], av=[0.2, np.nan, np.nan], av_err=0.1)
    assert list(fit(stars, DUSTY)["flag"]) == ["", "near_plane|dropped_av", "dropped_av"]


def test_an_extinction_with_no_errors_leaves_the_map_in_use_and_says_so():
    result = fit(pd.DataFrame([SUN | {"av": 1.0}]), DUSTY)
    assert result.iloc[0].equals(one(SUN, DUSTY))
    assert any("--error av=" in note for note in result.attrs["notes"])


@pytest.mark.parametrize(
    "change",
    [
        {"dust.scale": 0.001, "dust.width": 0.3},
        {"dust.scale": 0.001, "dust.width": 1.5},
        {"binaries.fraction": 0.7, "binaries.ratio_slope": -1, "binaries.twins": 0.2},
    ],
)
def test_a_prior_that_the_data_cannot_feel_leaves_the_evidence_alone(change):
    # Per magnitude of modulus, this Galaxy has the same number of stars at every distance.
    even = changed(PLAIN.with_prior("flat"), {"flat.density.slope": 3})
    assert one(SUN, changed(even, change))["log_evidence"] == pytest.approx(
        one(SUN, even)["log_evidence"], abs=0.015
    )


def test_a_precise_parallax_gives_smooth_ages_and_masses():
    parallax = np.linspace(8.4, 9.0, 41)
    stars = pd.DataFrame([SUN] * 41).assign(parallax=parallax, parallax_err=0.001 * parallax)
    result = fit(stars.assign(V_err=0.005), PLAIN.set("use", [*USE, "parallax"]))
    assert np.allclose(result["distance_mean"], 1000 / parallax, rtol=1e-4)
    assert np.allclose(result["distance_sd"], 1 / parallax, rtol=0.02)
    for name in ("logage", "mass"):
        wobble = np.abs(np.diff(result[f"{name}_mean"], 2)).max()
        assert wobble < 0.02 * result[f"{name}_sd"].min()


def test_a_zero_point_is_taken_off_the_parallax():
    setup, star = PLAIN.set("use", [*USE, "parallax"]), SUN | {"parallax_err": 0.25}
    shifted = one(star | {"parallax": 9.5}, setup.set("errors.parallax.zero_point", -0.5))
    assert shifted.equals(one(star | {"parallax": 10.0}, setup))


def test_a_dwarf_twice_as_bright_as_its_parallax_allows_is_a_pair_of_twins():
    dwarf = SUN | {"teff": 4500.0, "teff_err": 50.0, "logg": 4.62, "mh_err": 0.05}
    parallax = one(dwarf)["parallax_mean"]
    setup = changed(PLAIN, {"use": [*USE, "parallax"], "binaries.fraction": 0.3})
    star = dwarf | {"parallax": parallax, "parallax_err": 0.005 * parallax}
    single, pair = one(star, setup), one(star | {"V": star["V"] - 0.753}, setup)
    assert single["p_binary"] < 0.3
    assert pair["p_binary"] > 0.99
    assert pair["mass_mean"] == pytest.approx(single["mass_mean"], abs=0.03)


@pytest.mark.parametrize("mass_ratio", [0.0, 0.11, 0.5, 0.8, 1.0])
def test_a_companion_shines_like_the_lighter_star_on_the_same_isochrone(mass_ratio):
    grid = load_grid(PLAIN.models)
    own = np.flatnonzero((grid.patches["mh_node"] == 20) & (grid.patches["age_node"] == 100))
    own = own[np.argsort(grid["mass"][own])]
    primary = own[[np.searchsorted(grid["mass"][own], 0.8)]]
    mass = mass_ratio * grid["mass"][primary]
    companion = np.interp(mass, grid["mass"][own], grid["K"][own], left=np.inf)
    pair = -2.5 * np.log10(10 ** (-0.4 * grid["K"][primary]) + 10 ** (-0.4 * companion))
    added = companions(grid).brightening(["K"], primary, mass_ratio)[0]
    assert grid["K"][primary] + added == pytest.approx(pair, abs=0.002)


def test_alpha_enhancement_raises_the_metallicity():
    poor = SUN | {"mh": -0.8}
    enhanced = one(poor | {"alpha": 0.4, "alpha_err": 0.001}, PLAIN.set("alpha.enabled", True))
    assert enhanced["mh_mean"] == pytest.approx(one(poor | {"mh": -0.5067})["mh_mean"], abs=1e-3)
    with pytest.raises(InputError, match="Use mh as well"):
        one(poor | {"alpha": 0.4, "alpha_err": 0.1}, PLAIN.set("use", ["teff", "V", "alpha"]))


def test_motions_are_astropys():
    l, b, distance, velocity = 70.0, -35.0, 2000.0, np.array([[30.0], [180.0], [-50.0]])
    frame = Frame(Sun(), SunVelocity(), *np.array([[l], [b], [5 * np.log10(distance) - 5]]))
    place = SkyCoord(l, b, distance, unit=("deg", "deg", "pc"), frame="galactic").cartesian
    outward = np.array([place.x.value - 8330, place.y.value, 0])
    outward /= np.linalg.norm(outward)
    moving = velocity[:, 0] @ [outward, np.cross(outward, [0, 0, 1]), [0, 0, 1]] - [
        11.1,
        232.2,
        7.3,
    ]
    star = SkyCoord(
        *place.xyz,
        **dict(zip("UVW", moving * units.km / units.s, strict=True)),
        frame="galactic",
        representation_type="cartesian",
        differential_type="cartesian",
    ).icrs
    wanted = [star.pm_ra_cosdec.value, star.pm_dec.value, star.radial_velocity.value]
    assert np.ravel(list(frame.seen(velocity).values())) == pytest.approx(wanted, rel=1e-4)


@pytest.mark.parametrize("names", [("pmra", "pmdec", "rv"), ("pmra", "pmdec"), ("pmdec", "rv")])
def test_the_likelihood_of_motions_is_the_density_of_those_drawn(names):
    law, frame = Velocity(), Frame(Sun(), SunVelocity(), *np.array([[40.0], [20.0], [11.0]]))
    drawn = np.random.default_rng(0).normal([0, law.rotation, 0], law.sigmas, (200_000, 3))
    seen = np.array([frame.seen(drawn.T)[name] for name in names])
    density = stats.multivariate_normal(seen.mean(axis=1), np.cov(seen) + np.eye(len(names)))
    values = {
        x: seen[names.index(x), :5] if x in names else np.full(5, np.nan)
        for x in frame.seen(drawn.T)
    }
    chi2, height = frame.misfit(law, values, {name: 0 * x + 1 for name, x in values.items()})
    assert height - chi2 / 2 == pytest.approx(density.logpdf(seen[:, :5].T), abs=0.03)


def test_a_large_proper_motion_makes_a_dwarf_and_an_impossible_one_is_flagged():
    star = SUN | {"teff": 4500.0, "logg": np.nan, "pmra_err": 1.0, "pmdec": 0.0, "pmdec_err": 1.0}
    setup = PLAIN.set("use", [*USE, "pmra", "pmdec"])
    slow, quick, wild = (one(star | {"pmra": pm}, setup) for pm in (3.0, 200.0, 10_000.0))
    assert slow["logg_mean"] < 3 < 4.4 < quick["logg_mean"]
    assert ["poor_fit" in each["flag"] for each in (slow, quick, wild)] == [False, False, True]


@pytest.mark.parametrize("nu", [2, 4, 10, 30, 100])
def test_the_mixture_of_gaussians_is_students_t(nu):
    likelihood, z = Likelihood(degrees_of_freedom=nu), np.linspace(0, 5, 21)
    precision, log_weight, _ = likelihood.scales()
    mixed = np.exp(log_weight) @ stats.norm.pdf(z, scale=1 / precision[:, None])
    assert mixed == pytest.approx(stats.t.pdf(z, nu), rel=0.02)
    area = quad(lambda x: np.exp(likelihood.log_density(x * x, 1)), -np.inf, np.inf)[0]
    assert area == pytest.approx(np.sqrt(2 * np.pi))


def test_heavy_tails_rescue_a_star_with_one_wild_measurement():
    wild = SUN | {"logg": 6.0}
    assert one(wild)["flag"] == "no_model"
    assert one(wild, PLAIN.set("likelihood.degrees_of_freedom", 3))["distance_mean"] > 0


def test_correlations_that_no_errors_can_have_are_refused():
    with pytest.raises(InputError, match="contradict"):
        Likelihood(teff_logg=0.9, teff_mh=0.9, logg_mh=-0.5)


def test_one_stars_posterior_has_every_effect_that_its_fit_has():
    star = mock(3, EVERYTHING).tail(1)
    row, whole = fit(star, EVERYTHING).iloc[0], posterior(star, EVERYTHING)
    for name in ("distance", "av", "logage"):
        mean, sd = row[f"{name}_mean"], row[f"{name}_sd"]
        assert whole.summary[f"{name}_mean"] == pytest.approx(mean, abs=0.1 * sd)
        assert whole._mixture.moments(name) == pytest.approx((mean, sd), abs=0.1 * sd)
    assert whole.summary["p_binary"] == pytest.approx(row["p_binary"], abs=0.03)


def test_dust_reddens_kepler_stars_by_about_a_fifth_of_a_magnitude():
    stars, setup = kepler(100, "field")
    assert 0.1 < fit(stars, setup)["av_mean"].median() < 0.35
