"""Indexes that come from the cache, and the limits on those in memory."""

import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest

from starfathom import Setup
from starfathom.core.integrate import layout as at
from starfathom.core.integrate.compiled import index
from starfathom.core.integrate.compiled.index import Arrangement, Level, arrangement
from starfathom.core.models.grid import load_grid
from starfathom.core.support.cache import Recent
from starfathom.core.survey.cuts import RangeCut
from starfathom.core.survey.selection import Factor

ROWS = (*at.STELLAR, "J", "K")
RAVE = Setup.load("rave")


@pytest.fixture(scope="module")
def small():
    """Whole isochrones, and few of them."""
    grid = load_grid(RAVE.models)
    return grid.where((grid.patches["mh_node"] % 8 == 0) & (grid.patches["age_node"] % 16 == 0))


@pytest.fixture
def kept(small, tmp_path, monkeypatch):
    """The same grid, with a place in a cache of its own."""
    monkeypatch.setenv("STARFATHOM_CACHE", str(tmp_path))
    monkeypatch.setattr(index, "_arrangements", Recent(4))
    return replace(small, key="small-0123456789abcdef")


def assert_same(found, expected):
    for name, value in expected._asdict().items():
        np.testing.assert_array_equal(getattr(found, name), value, name, strict=True)


@pytest.mark.parametrize("level", [Level.COARSE, Level.PATCHES])
def test_each_process_gets_the_index_of_its_own_prior_cuts_and_companions(small, kept, level):
    cut = RangeCut(name="giants", quantity="logg", max=3.0, true_value=True)
    cases = [
        (RAVE, (), ()),
        (RAVE.set("thin.mh.mean", -0.2), (), ()),
        (RAVE.set("halo.enabled", False), (), ()),
        (RAVE.set("imf.slopes", [1.0, 2.0, 3.0]), (), ()),
        (RAVE, (Factor(cut, None),), ()),
        (RAVE, (), (0.4, 0.7, 1.0)),
    ]
    for setup, cuts, edges in cases * 2:  # written, and then read
        found, expected = (
            Arrangement(grid, ROWS, edges).index(level, setup.prior, cuts) for grid in (kept, small)
        )
        assert_same(found, expected)


def test_a_later_process_works_nothing_out_again(kept, monkeypatch):
    first = Arrangement(kept, ROWS, ()).index(Level.FINE, RAVE.prior, ())
    for name in ("_in_packets", "_merge", "_ranges"):
        monkeypatch.setattr(Arrangement, name, lambda *_: pytest.fail("It was made again"))
    assert_same(Arrangement(kept, ROWS, ()).index(Level.FINE, RAVE.prior, ()), first)


def test_a_sliders_passing_values_are_not_written(kept, tmp_path):
    arranged = Arrangement(kept, ROWS, ())
    arranged.index(Level.FINE, RAVE.prior, ())
    files = set(tmp_path.iterdir())
    arranged.index(Level.FINE, RAVE.set("thin.mh.mean", -0.2).prior, ())
    assert set(tmp_path.iterdir()) == files


@pytest.mark.parametrize(("room", "alive"), [(1e9, True), (1e3, False)])
def test_other_bands_are_let_go_when_memory_runs_short(kept, monkeypatch, room, alive):
    monkeypatch.setattr(index, "_MOST_HELD", room)
    first = weakref.ref(arrangement(kept, ROWS))
    second = arrangement(kept, ROWS[:-1])
    gc.collect()
    assert (first() is not None, arrangement(kept, ROWS[:-1]) is second) == (alive, True)
