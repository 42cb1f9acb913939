"""Measurements beside their fitted values."""

import numpy as np
import pandas as pd
import pytest

from starfathom import Setup, fit, mock, posterior
from starfathom.core.catalogue.measurements.observations import observations
from starfathom.core.fitting.readings import by_wavelength, sample_readings, star_readings

PLAIN = Setup.load("plain")
# The Sun at 100 pc, in the magnitudes of Willmer (2018).
SUN = {"l": 10, "b": 50, "teff": 5772, "teff_err": 20, "logg": 4.44, "logg_err": 0.03}
SUN |= {"mh": 0.0, "mh_err": 0.03, "B": 10.44, "V": 9.81, "J": 8.67, "H": 8.32, "K": 8.27}
SUN |= {f"{band}_err": 0.04 for band in "BVJHK"}


def readings_of(star, setup=PLAIN):
    return star_readings(observations(pd.DataFrame([star]), setup).stars, posterior(star, setup))


def test_the_sun_pulls_on_nothing_and_a_spoiled_band_stands_out():
    sound = readings_of(SUN)
    assert sound["teff"].measured == pytest.approx(5772)
    assert sound["teff"].error == pytest.approx(20, rel=0.01)
    assert np.nanmax([abs(reading.pull[0]) for reading in sound.values()]) < 1.2
    assert np.isnan(sound["I"].measured[0])
    assert sound["I"].fitted[0] == pytest.approx(9.10, abs=0.05)
    pulls = {name: x.pull[0] for name, x in readings_of(SUN | {"H": 8.57}).items() if name != "I"}
    assert max(pulls, key=lambda name: abs(pulls[name])) == "H"
    assert pulls["H"] == pytest.approx(0.8 * 0.25 / 0.04, abs=1)


def test_dust_that_was_fitted_is_in_the_models_magnitudes():
    ratios = {"B": 1.31, "V": 1.0, "J": 0.28, "H": 0.18, "K": 0.12}
    dimmed = SUN | {band: SUN[band] + ratio for band, ratio in ratios.items()}
    found = readings_of(dimmed | {"av": 1.0, "av_err": 0.02}, PLAIN.set("dust.scale", 1))
    assert np.abs([found[band].pull[0] for band in ratios]).max() < 1.5


def test_a_samples_pulls_are_centred_and_no_wider_than_its_errors():
    stars, setup = mock(400, "rave", seed=2), Setup.load("rave")
    stars.loc[0, "J"] = np.nan
    result = fit(stars, setup)
    found = sample_readings(observations(stars, setup).stars, result, setup)
    np.testing.assert_allclose(found["teff"].fitted, result["teff_mean"])
    for name in ("teff", "logg", "mh", "J-K"):
        pull = found[name].pull
        assert np.isnan(pull[0])
        assert abs(np.nanmean(pull)) < 0.2
        assert 0.3 < np.nanstd(pull) < 1.05


def test_bands_are_listed_from_blue_to_red():
    bands = ["NUV", "u", "B", "V", "RP", "J", "K", "W1"]
    assert by_wavelength(sorted(bands), PLAIN) == bands
