"""Where in the Galaxy the results put each star."""

import astropy.units as u
import numpy as np
from astropy.coordinates import Galactocentric, SkyCoord

from starfathom import Setup, fit, mock

XYZ = ["galactic_x", "galactic_y", "galactic_z"]


def test_places_are_astropys_for_the_setups_sun_at_the_median_distance():
    setup = Setup.load("rave").set("sun.radius", 8000).set("sun.height", 100)
    stars = mock(20, "rave", seed=1)
    result = fit(stars, setup)
    assert np.allclose(result[["l", "b"]], stars[["l", "b"]])
    l, b, distance = result[["l", "b", "distance_p50"]].to_numpy().T
    frame = Galactocentric(galcen_distance=np.hypot(8000, 100) * u.pc, z_sun=100 * u.pc)
    wanted = SkyCoord(l * u.deg, b * u.deg, distance * u.pc, frame="galactic").transform_to(frame)
    np.testing.assert_allclose(result[XYZ], wanted.cartesian.xyz.to_value("pc").T, atol=0.05)


def test_a_star_with_no_distance_has_a_direction_and_no_place():
    result = fit(mock(2, "rave").assign(J=[9, np.nan]), "rave")
    assert result[["l", "b"]].notna().all(axis=None)
    assert result[XYZ].isna().sum(axis=1).tolist() == [0, 3]
