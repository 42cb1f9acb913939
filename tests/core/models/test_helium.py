import numpy as np
import pytest
from model_families import family, patches_at

from starfathom.core.models.choice import Models
from starfathom.core.models.grid import load_grid
from starfathom.core.models.helium import burns_helium
from starfathom.core.models.isochrones import LOG_MASS

# The rows of ignition and of exhaustion, as the authors of each family define them.
BURNING = {"mist": (605, 707), "basti": (1289, 1949)}


@pytest.mark.parametrize("name", BURNING)
def test_the_shape_of_an_isochrone_tells_the_phase_that_its_authors_tabulate(name):
    first, last = BURNING[name]
    for mh in (-1.9, -1.1, -0.4, 0.1):
        for logage in (9.02, 9.17, 9.3, 9.6, 10.1):
            isochrone = family(name).at(mh, logage)
            stars, row = np.diff(isochrone[:, LOG_MASS]), np.arange(1, len(isochrone))
            truth = (row > first) & (row <= last)
            wrong = burns_helium(isochrone)[1:] != truth
            assert stars[wrong].sum() < 0.1 * stars[truth].sum(), (mh, logage)


@pytest.mark.parametrize("name", ["mist", "parsec", "basti"])
def test_the_old_clump_is_a_standard_candle(name):
    patches = patches_at(name, 0, 9.7)
    stars = (patches["mass_high"] - patches["mass_low"]) * patches["burns_helium"]
    assert np.average(patches["mbol"][0], weights=stars) == pytest.approx(0.45, abs=0.15)
    assert np.average(patches["logg"][0], weights=stars) == pytest.approx(2.4, abs=0.1)


def test_models_that_end_at_the_giant_tip_have_no_clump():
    table = family("dartmouth").table
    assert not any(burns_helium(isochrone).any() for by_age in table for isochrone in by_age)


def test_no_dwarf_or_subgiant_of_the_grid_burns_helium():
    grid = load_grid(Models())
    clump = (abs(grid["logg"] - 2.4) < 0.05) & (abs(grid["logteff"] - 3.68) < 0.005)
    clump &= (abs(grid["mh"]) < 0.1) & (grid["logage"] > 9.5)
    stars = grid.patches["mass_high"] - grid.patches["mass_low"]
    assert grid.helium_share(clump, stars[clump]) > 0.9
    assert not grid.patches["burns_helium"][grid["mbol"] > 1.5].any()
