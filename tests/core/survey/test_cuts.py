import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from setups import values

from starfathom.core.survey.cuts import (
    CompletenessCut,
    ParallaxQualityCut,
    QuantityCut,
    RampCut,
    RangeCut,
    SkyCut,
)
from starfathom.core.survey.error_laws import ConstantError, Errors
from starfathom.core.survey.selection import phi, side

NOISE = np.random.default_rng(0).standard_normal((200_000, 1))


@given(values(QuantityCut))
def test_any_cut_passes_a_share_from_0_to_1(cut):
    x = np.array([-1e7, -3, 0, 0.5, 12, 5800, 1e7])
    for chance in (cut.passes(x), cut.passes_blurred(x, 0.1), cut.passes_blurred(x, 0)):
        assert ((chance >= 0) & (chance <= 1 + 1e-12)).all()


def test_a_range_holds_its_minimum_and_not_its_maximum_and_may_be_open():
    x = np.array([3.9, 4, 12.9, 13])
    assert list(RangeCut(min=4, max=13).passes(x)) == [0, 1, 1, 0]
    assert list(RangeCut(max=13).passes(x)) == [1, 1, 1, 0]


def test_a_ramp_may_rise_or_fall():
    x = np.array([9, 10.5, 13])
    assert list(RampCut(none_at=10, all_at=12).passes(x)) == [0, 0.25, 1]
    assert list(RampCut(none_at=12, all_at=10).passes(x)) == [1, 0.75, 0]


def test_a_completeness_curve_peaks_at_1():
    cut = CompletenessCut(centres=(10, 11), widths=(1, 0.3), areas=(5, 1))
    assert cut.passes(np.linspace(8, 13, 5001)).max() == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("sigma", [0.05, 0.4, 3])
@pytest.mark.parametrize(
    "cut",
    [
        RangeCut(min=9, max=11),
        RampCut(none_at=10.2, all_at=10),
        CompletenessCut(centres=(9, 10.5), widths=(0.1, 0.5), areas=(1, 2)),
        CompletenessCut(centres=(100,), widths=(10,), squared=True),
    ],
    ids=lambda cut: cut.kind,
)
def test_the_chance_of_passing_is_the_share_of_noisy_measurements_that_pass(cut, sigma):
    x = np.linspace(8.5, 11.5, 13)
    wanted = cut.passes(x + sigma * NOISE).mean(axis=0)
    assert_allclose(cut.passes_blurred(x, np.array(sigma)), wanted, atol=0.006)


def test_a_parallax_quality_cut_passes_near_stars_and_no_negative_parallax():
    cut, true = ParallaxQualityCut(max_relative_error=0.2), np.array([0.1, 1.2, 1.5, 1.8, 5])
    wanted = cut.passes(true + 0.3 * NOISE, 0.3).mean(axis=0)
    assert_allclose(cut.passes_blurred(true, 0.3), wanted, atol=0.006)
    assert cut.passes(np.array(-50.0), 0.3) == 0


def test_a_sky_area_may_pass_through_longitude_0_and_lie_in_one_hemisphere():
    cut = SkyCut(from_longitude=350, to_longitude=20, min_latitude=10, both_hemispheres=False)
    l, b = np.array([355, -5, 10, 180, 10]), np.array([30, 30, 30, 30, -30])
    assert list(cut.covers(l, b)) == [True, True, True, False, False]


@pytest.mark.parametrize(
    ("cut", "used", "symbol"),
    [
        (RangeCut(quantity="V"), ["V", "teff"], "ψ"),
        (RangeCut(quantity="V"), ["K", "teff"], "φ"),
        (RangeCut(quantity="V", true_value=True), ["V"], "φ"),
        (RangeCut(quantity="teff"), ["logteff", "V"], "ψ"),
        (RangeCut(quantity="J-K"), ["J", "K"], "ψ"),
        (RangeCut(quantity="K"), ["J", "J-K"], "ψ"),
        (RangeCut(quantity="B-K"), ["B-V", "V-K", "J"], "ψ"),
        (RangeCut(quantity="K"), ["V", "J-K"], "φ"),
        (RangeCut(quantity="distance"), ["V", "parallax"], "φ"),
        (RangeCut(quantity="mass"), ["V"], "φ"),
        (SkyCut(), ["V"], "ψ"),
        (ParallaxQualityCut(), ["V"], "φ"),
        (ParallaxQualityCut(), ["V", "parallax"], "ψ"),
    ],
)
def test_a_cut_is_psi_only_if_it_follows_from_what_the_fit_uses(cut, used, symbol):
    assert side(cut, used).symbol == symbol
    assert (phi([cut], (), used) == phi((), (), used)) == (symbol == "ψ")


@pytest.mark.parametrize("switch", [{"enabled": False}, {"ignore_in_fit": True}])
def test_a_cut_that_is_off_or_ignored_does_not_reach_the_fit(switch):
    assert phi([RangeCut(quantity="mass", min=1, **switch)], (), ["V"]) == phi((), (), ["V"])


def test_a_phi_on_a_measured_value_is_blurred_by_its_error_in_either_unit_of_temperature():
    cut, one_sigma_cooler = RangeCut(quantity="teff", min=5100), np.log10([5000.0])
    for name, error in (("teff", 100), ("logteff", 100 / 5000 / np.log(10))):
        errors = [Errors(name=name, law=ConstantError(value=error))]
        (measured,) = phi([cut], errors, ["V"]).intrinsic
        (true,) = phi([cut.replace(true_value=True)], errors, ["V"]).intrinsic
        assert_allclose(measured.chance(one_sigma_cooler), 0.1587, atol=1e-3)
        assert true.chance(one_sigma_cooler) == 0
