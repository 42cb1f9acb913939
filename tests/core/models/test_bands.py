"""The later bands, against the Sun and against their sources."""

from functools import cache

import numpy as np
import pytest
from model_families import every_family, models_sun

from starfathom import read_catalogue
from starfathom.core.models import bolometric, extinction
from starfathom.core.values.observables import LATER_BANDS

# Absolute magnitudes from Willmer (2018): WISE's are Vega magnitudes, and the others AB.
SUN = {"u": 6.39, "g": 5.10, "r": 4.64, "i": 4.52, "z": 4.50}
SUN |= {"gP1": 5.03, "rP1": 4.64, "iP1": 4.52, "zP1": 4.50, "yP1": 4.50}
SUN |= {"uSM": 6.32, "vSM": 6.08, "gSM": 4.94, "rSM": 4.66, "iSM": 4.52, "zSM": 4.50}
SUN |= {"W1": 3.26, "W2": 3.28, "NUV": 10.16}
# The two catalogues compute these from other bands: Kp as 0.3 g + 0.7 i, TESS from G and BP−RP.
SUN |= {"Kp": 4.69, "TESS": 4.24}


@cache
def solar_offsets(family):
    _, logteff, logg, mbol = models_sun(family)[:, None]
    return {
        band: (mbol - bolometric.correction(band, np.zeros(1), logteff, logg))[0] - SUN[band]
        for band in LATER_BANDS
    }


def test_the_default_models_sun_is_within_005_mag_but_where_the_manual_says():
    beyond = {band: x for band, x in solar_offsets("mist").items() if abs(x) > 0.05}
    assert beyond == pytest.approx({"uSM": 0.10, "NUV": -0.15}, abs=0.01)


@every_family
def test_no_family_confuses_ab_with_vega(name):
    assert all(
        abs(x) < 0.09 for band, x in solar_offsets(name).items() if band not in ("uSM", "NUV")
    )


def test_kp_is_on_the_scale_of_the_kepler_input_catalog(data):
    stars = read_catalogue(data / "catalogues" / "kepler_koi.tbl").dropna(subset=["teff", "logg"])
    atmosphere = np.zeros(len(stars)), np.log10(stars["teff"]), stars["logg"]
    g, i, kp = (-bolometric.correction(band, *atmosphere) for band in ("g", "i", "Kp"))
    miss = (stars["Kp"] - 0.3 * stars["g"] - 0.7 * stars["i"]) - (kp - 0.3 * g - 0.7 * i)
    assert abs(np.median(miss)) < 0.02


@pytest.mark.parametrize(
    ("band", "av"), {"g": 1.197, "rP1": 0.873, "W1": 0.06, "TESS": 0.631}.items()
)
def test_the_sun_is_dimmed_as_the_tables_have_it(band, av):
    assert extinction.ratio(band, np.log10(5772), np.array(1.0)) == pytest.approx(av, abs=0.008)
