"""The two integrators against independent posteriors, and against each other."""

import numpy as np
import pytest
from agreement import QUANTITIES, check_values, disagreements
from refined import nearby_reference, on_patches, refined_reference
from surveys import KINDS, assorted_errors, kepler

from starfathom import fit


@pytest.mark.parametrize("setup", ["rave", "gcs"])
def test_both_integrators_agree_with_independent_posteriors(data, setup):
    stars, wanted = check_values(data, setup)
    assert not disagreements(fit(stars, setup), wanted)
    assert not disagreements(fit(stars.head(1), setup, reference=True), wanted.head(1))


# The reference is too slow for these here. `benchmarks/accuracy.py kinds` has them all.
SLOW = (
    "everything at once",
    "dust, and a cut on colour",
    "dust, and one band",
    "companions",
    "dust, and a colour",
    "dust, and 2% parallaxes",
)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in SLOW])
def test_the_fast_integrator_agrees_with_the_reference_for_stars_with(kind):
    stars, setup = KINDS[kind](3 if "differ" in kind else 2)
    if setup.dust.scale or setup.binaries.fraction or "tails" in kind:
        stars = stars.tail(1).reset_index(drop=True)
    fast = fit(stars, setup)
    literal = nearby_reference(stars, setup, 15 if "tails" in kind else 4.5)
    assert literal["distance_mean"].notna().all()
    assert not disagreements(fast, literal, QUANTITIES + (("av",) if "av_mean" in fast else ()))
    assert np.allclose(fast["log_evidence"], literal["log_evidence"], atol=0.1)
    assert np.allclose(fast.filter(regex="^p_"), literal.filter(regex="^p_"), atol=0.03)
    for level in ("distance_p16", "distance_p50", "distance_p84"):
        assert (abs(fast[level] - literal[level]) < 0.2 * literal["distance_sd"]).all()


def test_merged_cells_give_the_answers_of_single_patches_whatever_the_errors():
    stars, setup = assorted_errors(400)
    patches, level = on_patches(stars, setup)
    assert set(level) == {0, 1, 2, 3}
    fast = fit(stars, setup)
    for chosen in (level <= 1, level == 2, level == 3):
        assert not disagreements(fast[chosen], patches[chosen])


def test_asteroseismic_gravities_agree_with_the_reference_on_a_finer_grid():
    stars, setup = kepler(5, use=["teff", "logg", "mh", "K"])
    stars = stars.assign(mh=0.125, mh_err=0.03)  # so that a thin slice of the grid will do
    assert not disagreements(fit(stars, setup), refined_reference(stars, setup, 3, reach=4))


def test_the_measure_of_agreement_notices_a_shift_and_a_stretch():
    stars, setup = KINDS["wide magnitude errors"](5)
    result = fit(stars, setup)
    shifted = result.assign(mh_mean=result["mh_mean"] + 0.15 * result["mh_sd"])
    assert list(disagreements(shifted, result)) == ["mh"]
    assert list(disagreements(result.assign(mass_sd=1.15 * result["mass_sd"]), result)) == ["mass"]
