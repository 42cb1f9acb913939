"""The scaling relations, and the present mass that they use."""

import numpy as np
import pytest

from starfathom.core.models.choice import Models
from starfathom.core.models.grid import load_grid
from starfathom.core.models.seismology import Seismology, reference_dnu


@pytest.fixture(scope="module")
def grid():
    return load_grid(Models())


def test_the_present_mass_is_the_initial_one_until_a_giant_loses_some(grid):
    kept = 10 ** grid["logmass"] / grid["mass"]
    light = grid["mass"] < 1.1
    assert np.median(kept[light & (grid["logg"] > 4)]) == pytest.approx(1, abs=0.005)
    assert 0.8 < np.median(kept[light & grid.in_clump]) < 0.98


def test_the_frequencies_follow_the_present_mass_the_radius_and_the_temperature(grid):
    mass, radius, teff = (10 ** grid[x].astype(float) for x in ("logmass", "logradius", "logteff"))
    numax = 3090 * mass / radius**2 * (teff / 5772) ** -0.5
    np.testing.assert_allclose(10 ** grid["lognumax"], numax, rtol=1e-4)
    sun = 10 ** grid["logdnu"] / np.sqrt(mass / radius**3)
    np.testing.assert_allclose(sun[(grid["logg"] > 4) | grid.in_clump], 135.1, rtol=1e-4)
    branch = (grid["logg"] < 3.5) & ~grid.patches["burns_helium"]
    wanted = reference_dnu(grid["mh"][branch], grid["logteff"][branch])
    np.testing.assert_allclose(sun[branch], wanted, rtol=1e-4)


def test_the_correction_is_138_3_at_the_sun_and_level_beyond_its_metallicities():
    assert reference_dnu(0.0, np.log10(5772)) == pytest.approx(138.3, abs=0.05)
    assert reference_dnu(-2.0, 3.68) == reference_dnu(-1.0, 3.68)


def test_each_parameter_moves_its_frequency_and_no_patch(grid):
    def ratio(name, **changes):
        other = load_grid(Models(seismology=Seismology(**changes)))
        assert other.patches is grid.patches
        return 10 ** (other[name] - grid[name])

    giant = (grid["logg"] < 3.5) & ~grid.patches["burns_helium"]
    np.testing.assert_allclose(ratio("lognumax", numax_sun=3000), 3000 / 3090, rtol=1e-5)
    np.testing.assert_allclose(ratio("logdnu", dnu_sun=136), 136 / 135.1, rtol=1e-5)
    np.testing.assert_allclose(ratio("logdnu", anchored=True)[giant], 135.1 / 138.3, rtol=3e-4)
    assert np.ptp(ratio("logdnu", corrected=False)[giant]) > 0.02
