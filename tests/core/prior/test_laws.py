import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from scipy.stats import truncnorm
from setups import values

from starfathom import Setup
from starfathom.core.prior.age import AgeLaw, ExponentialAge, GaussianAge, TaperedAge, UniformAge
from starfathom.core.prior.density import Bar, Cluster, DensityLaw, PowerLawHalo, Sun
from starfathom.core.prior.dust import Dust
from starfathom.core.prior.galaxy import Component, Prior
from starfathom.core.prior.imf import InitialMassFunction
from starfathom.core.prior.kinematics import KM_S
from starfathom.core.prior.metallicity import GaussianMetallicity, MetallicityLaw


def assert_is_a_distribution(law, edges):
    shares = law.probability(edges[:-1], edges[1:])
    assert (shares >= 0).all()
    assert shares.sum() == pytest.approx(1, abs=1e-9)
    assert law.probability(edges[:1], edges[-1:])[0] == pytest.approx(1, abs=1e-9)


@given(values(MetallicityLaw))
def test_any_metallicity_law_integrates_to_1(law):
    assert_is_a_distribution(law, np.linspace(-100, 100, 2001))


@given(values(AgeLaw))
def test_any_age_law_integrates_to_1_over_positive_ages(law):
    assert_is_a_distribution(law, np.linspace(0, 500, 2001))


@given(values(InitialMassFunction))
def test_any_imf_integrates_to_1_and_has_no_jump_at_its_breaks(imf):
    assert_is_a_distribution(imf, np.geomspace(0.01, 500, 300))
    for mass in imf.breaks:
        below, above = imf.probability(*(mass * (1 + 1e-7 * np.array([[-1, 0], [0, 1]]))))
        assert below == pytest.approx(above, rel=1e-4)


def test_an_imf_of_slope_1_has_as_many_stars_in_each_decade():
    imf = InitialMassFunction(slopes=(1,), breaks=())
    first, second = imf.probability(np.array([0.1, 1]), np.array([1.0, 10]))
    assert first == pytest.approx(second)


def test_a_constant_rate_of_star_formation_is_the_uniform_law():
    edges = np.linspace(0, 14, 29)
    laws = ExponentialAge(rate=0, min=1, max=9), UniformAge(min=1, max=9)
    assert_allclose(*(law.probability(edges[:-1], edges[1:]) for law in laws))


def test_a_burst_makes_no_star_of_negative_age():
    assert GaussianAge(mean=0).probability(np.array([-5.0]), np.array([0.0]))[0] == 0


def test_a_far_tail_keeps_its_tiny_probability_on_both_sides():
    tails = GaussianMetallicity(sigma=0.1).probability(np.array([-2.1, 2]), np.array([-2, 2.1]))
    assert_allclose(tails, 2.7536e-89, rtol=1e-4)


def test_a_law_knows_where_in_a_cell_its_stars_lie():
    moments = GaussianMetallicity(sigma=0.05).over_cells(np.array([0.0]), np.array([0.125]))
    wanted = truncnorm(0, 2.5, scale=0.4)
    assert moments.offset[0] == pytest.approx(wanted.mean() - 0.5, abs=1e-3)
    assert moments.spread[0] == pytest.approx(wanted.std(), abs=1e-3)


def test_longitude_0_looks_at_the_centre_and_latitude_90_straight_up():
    at = Sun(radius=8000, height=20).towards(np.array([0, 90, 0]), np.array([0, 0, 90]), 6000)
    assert_allclose(at.radius, [2000, 10_000, 8000])
    assert_allclose(at.height, [20, 20, 6020])


@given(values(DensityLaw), values(Sun))
def test_any_density_law_is_finite_through_the_centre_and_out_to_a_megaparsec(law, sun):
    prior = Prior(sun=sun.replace(height=0), components=[Component(density=law)])
    modulus = np.array([-10, 0, 5 * np.log10(sun.radius) - 5, 25])
    assert np.isfinite(prior.log_stars_per_magnitude(0, 0, modulus)).all()


@pytest.mark.parametrize(
    "kind", [x for x in DensityLaw.kinds().values() if x not in (Bar, Cluster)]
)
def test_a_components_fraction_is_its_density_at_the_sun(kind):
    prior = Prior(components=[Component(density=kind(), fraction=0.3)])
    per_magnitude = np.exp(prior.log_stars_per_magnitude(90, 0, np.array([-5.0])))  # at 1 pc
    assert per_magnitude[0, 0] == pytest.approx(0.3 * np.log(10) / 5, rel=1e-6)


def test_a_flattened_halo_is_as_dense_at_the_pole_as_farther_out_in_the_plane():
    halo, sun = PowerLawHalo(flattening=0.5), Sun(radius=1000, height=0)
    pole = sun.towards(0, np.degrees(np.arctan2(2000, 1000)), np.hypot(2000, 1000))
    assert halo.log_density(pole) == pytest.approx(halo.log_density(sun.towards(180, 0, 3000)))


def test_a_component_that_is_off_or_empty_has_no_stars():
    off, empty = Component(name="off", enabled=False), Component(name="empty", fraction=0)
    assert Prior(components=[off, Component(), empty]).active == (Component(),)


def density_at(law, l, b, distance):
    sun = Sun(radius=8200, height=0)
    return np.exp(law.log_density(sun.towards(l, b, np.asarray(distance))) - law.log_unit(sun))


def test_a_cluster_has_its_fraction_at_its_distance_and_falls_over_its_depth():
    found = density_at(Cluster(distance=850, depth=4), 215, 32, [846, 850, 854])
    assert_allclose(found, np.exp([-0.5, 0, -0.5]), rtol=0.005)


def test_the_bar_has_its_fraction_at_the_centre_and_its_near_end_at_positive_longitude():
    assert density_at(Bar(), 0, 0, 8200.0) == pytest.approx(1)
    along, across = 1470 * np.cos(np.radians(19.57)), 1470 * np.sin(np.radians(19.57))
    l, distance = np.degrees(np.arctan2(across, 8200 - along)), np.hypot(across, 8200 - along)
    assert density_at(Bar(), l, 0, distance) == pytest.approx(np.cosh(1) ** -2)
    assert density_at(Bar(), -l, 0, distance) < 0.001


def test_a_tapered_age_law_rises_to_its_turn_and_falls_as_a_gaussian_to_its_end():
    ages = np.array([0, 8 - 1e-4, 8, 9.5, 13])
    heights = TaperedAge().probability(ages, ages + 1e-4)
    assert_allclose(heights / heights[2], [np.exp(-0.952), 1, 1, np.exp(-0.5), 0], rtol=1e-3)


def test_the_sun_of_the_sanders_prior_moves_as_sgr_a_star_says():
    prior = Setup().with_prior("sanders").prior
    assert prior.sun_velocity.v == pytest.approx(KM_S * 6.379 * prior.sun.radius, abs=0.1)


def test_warped_dust_lies_above_the_plane_at_longitude_90_and_below_it_at_270():
    def nearer_than_3_kpc(dust, l, b):
        l, b = np.array([l]), np.array([b])
        return dust.median(Sun(), l, b, np.array([12.4]))[0] / dust.total(l, b)[0]

    flat, warped = Dust(scale=1), Dust(scale=1, warp=0.18)
    assert nearer_than_3_kpc(warped, 90, 3) < 0.9 * nearer_than_3_kpc(flat, 90, 3)
    assert nearer_than_3_kpc(warped, 270, -3) < 0.9 * nearer_than_3_kpc(flat, 270, -3)
    assert nearer_than_3_kpc(warped, 90, -3) > nearer_than_3_kpc(flat, 90, -3)
    assert nearer_than_3_kpc(Dust(scale=1, flare=0.1), 180, 2) < nearer_than_3_kpc(flat, 180, 2)
