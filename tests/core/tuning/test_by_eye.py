import numpy as np
import pytest

from starfathom import Setup, mock, posterior
from starfathom.core.prior.galaxy import Component, Prior
from starfathom.core.prior.uncertain import Uncertain
from starfathom.core.setup import differences
from starfathom.core.tuning.comparison import compared
from starfathom.core.tuning.mystery import SECRETS, mystery_setup, mystery_stars
from starfathom.core.tuning.sensitivity import sensitivities

RAVE = Setup.load("rave")
HEIGHT = "thin.density.scale_height"


def misfits(stars, setup, **borrow):
    return {name: m.chi2 / m.freedom for name, m in compared(stars, setup, **borrow).items()}


def test_a_mystery_galaxy_matches_its_own_prior_and_not_the_papers():
    stars = mystery_stars(3)
    assert not [name for name in stars if name.startswith("true")]
    right = misfits(stars, mystery_setup(3))
    assert set(right) == {"logteff", "logg", "mh", "J", "I", "J-K", "b", "kiel"}
    assert max(right.values()) < 2 and 0.7 < np.mean(list(right.values())) < 1.3
    assert misfits(stars, RAVE)["mh"] > 3


def test_each_seed_hides_another_galaxy_and_always_the_same_one():
    assert mystery_setup(1) == mystery_setup(1) != mystery_setup(2)
    assert all(set(differences(RAVE, mystery_setup(seed))) == set(SECRETS) for seed in range(30))


def test_pseudodata_can_borrow_a_catalogues_errors_and_its_patch_of_sky():
    patch = RAVE.cuts[2].replace(min_latitude=60, from_longitude=330, to_longitude=40)
    stars = mock(3000, RAVE.set("cuts.latitude", patch).set("errors.logg.law.factor", 0.2), seed=1)
    alone, borrowing = misfits(stars, RAVE), misfits(stars, RAVE, sky=True, errors=True)
    assert alone["b"] > 10 and alone["logg"] > 10
    assert max(borrowing.values()) < 2


def test_with_no_cuts_pseudodata_take_the_catalogues_magnitudes_and_positions():
    stars = mock(3000, RAVE, seed=1).drop(columns=["I", "I_err"])
    found = compared(stars, Setup.load("plain"))
    assert [name for name, match in found.items() if match.borrowed] == ["J", "b"]
    assert found["mh"].chi2 < 2 * found["mh"].freedom


def test_a_high_giants_distance_hangs_on_the_discs_height_and_not_on_its_length():
    disc = RAVE.replace(prior=Prior(components=[Component(name="thin")]))
    star = {"l": 0, "b": 90, "logteff": 3.66, "logg": 2.2, "mh": 0, "J-K": 0.7, "J": 9}
    table = sensitivities(star, disc.replace(uncertain=[Uncertain(path=HEIGHT, sd=80)]))
    first = table.iloc[0]
    taller, usual = (posterior(star, disc.set(HEIGHT, z)).summary for z in (380, 300))
    assert (first["parameter"], first["sd"], first["stated"]) == (HEIGHT, 80, True)
    assert first["higher"] == pytest.approx(taller["distance_mean"] / usual["distance_mean"] - 1)
    assert first["lower"] < 0 < first["higher"]
    assert abs(table.set_index("parameter").loc["thin.density.scale_length", "higher"]) < 1e-4
