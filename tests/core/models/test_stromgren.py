import numpy as np
import pytest
from model_families import every_family, models_sun

from starfathom import Setup, fit, mock
from starfathom.core.models.bolometric import correction
from starfathom.core.setup import changed
from starfathom.core.values.observables import INDICES, combination

SUN = {"b-y": 0.4105, "m1": 0.2122, "c1": 0.3319}  # Meléndez et al. (2010)


def indices(mh, teff, logg):
    star = np.array([[mh], [np.log10(teff)], [logg]], float)
    return {
        name: -sum(k * correction(band, *star)[0] for band, k in terms.items())
        for name, terms in INDICES.items()
    }


@every_family
def test_the_models_sun_has_the_suns_stromgren_colours(name):
    _, logteff, logg, _ = models_sun(name)
    assert indices(0, 10**logteff, logg) == pytest.approx(SUN, abs=0.03)


def test_the_zero_points_are_vegas():
    vega = {"b-y": 0.003, "m1": 0.157, "c1": 1.088}
    assert indices(-0.5, 9550, 3.95) == pytest.approx(vega, abs=0.001)


def test_m1_measures_metals_and_c1_gravity():
    star = indices(0, 6300, 4.3)
    assert indices(-1, 6300, 4.3)["m1"] < star["m1"] - 0.04
    assert indices(0, 6300, 3.5)["c1"] > star["c1"] + 0.08


def test_the_balmer_jump_fades_through_the_b_stars():
    c1 = [indices(0, teff, 4)["c1"] for teff in (10_000, 15_000, 17_000, 22_000, 30_000)]
    assert (np.diff(c1) < -0.05).all()
    assert abs(c1[-1]) < 0.15


def test_no_index_follows_from_the_others():
    assert combination("c1", ["V", "B-V", "b-y", "m1"]) is None


@pytest.fixture(scope="module")
def survey():
    errors = {f"errors.{name}.fallback": 0.015 for name in INDICES}
    setup = changed(Setup.load("gcs"), errors | {"use": ["V", *INDICES]})
    setup = setup.replace(cuts=tuple(cut.replace(ignore_in_fit=False) for cut in setup.cuts))
    return setup, mock(500, setup, seed=1)


def test_stromgren_photometry_alone_gives_honest_distances_and_metallicities(survey):
    setup, stars = survey
    result = fit(stars, setup)
    for name in ("distance", "mh"):
        residual = (result[f"{name}_mean"] - stars[f"true_{name}"]) / result[f"{name}_sd"]
        assert abs(residual.mean()) < 0.2
        assert residual.std() == pytest.approx(1, abs=0.2)
    assert result["mh_sd"].median() < 0.15


def test_both_integrators_agree_on_stromgren_photometry(survey):
    setup, stars = survey
    fast, reference = (fit(stars[:6], setup, reference=flag) for flag in (False, True))
    for name in ("distance", "mh", "logg"):
        sd = reference[f"{name}_sd"]
        assert (abs(fast[f"{name}_mean"] - reference[f"{name}_mean"]) < 0.1 * sd).all()
        np.testing.assert_allclose(fast[f"{name}_sd"], sd, rtol=0.1)
