"""The two integrators against independent posteriors, and against each other."""

import numpy as np
import pytest
from agreement import QUANTITIES, agreement, check_values, disagreements
from converged import CHOSEN, chosen, stored_answers
from refined import nearby_reference, on_patches, refined_reference
from surveys import KINDS, assorted_errors, kepler

from starfathom import fit
from starfathom.core.values.result_names import SIZES


@pytest.mark.parametrize("setup", ["rave", "gcs"])
def test_both_integrators_agree_with_independent_posteriors(data, setup):
    stars, wanted = check_values(data, setup)
    assert not disagreements(fit(stars, setup), wanted)
    assert not disagreements(fit(stars.head(1), setup, reference=True), wanted.head(1))


# Giants that may have an evolved companion. The fast integrator's one Gaussian for the brightest
# class of companion is rough for them, as docs/results.md says, and they do not agree.
TWIN_GIANTS = {"companions, and 2% parallaxes": [30, 32, 41, 43, 46], "companions": [2]}


def assert_agree(fast, literal, evidence=0.1):
    quantities = (*QUANTITIES, *SIZES, *(["av"] if "av_mean" in fast else []))
    assert literal["distance_mean"].notna().all()
    assert not disagreements(fast, literal, quantities)
    assert np.allclose(fast["log_evidence"], literal["log_evidence"], atol=evidence)
    chances = list(fast.filter(regex="^(p|stage)_"))
    assert np.allclose(fast[chances], literal[chances], atol=0.04)
    for level in (16, 50, 84):
        for name, reach in (("distance", 0.2), ("mass", 0.3)):
            shift = fast[f"{name}_p{level}"] - literal[f"{name}_p{level}"]
            assert (abs(shift) < reach * literal[f"{name}_sd"]).all(), (name, level)
        shift = np.log10(fast[f"age_p{level}"] / literal[f"age_p{level}"])
        assert (abs(shift) < 0.3 * literal["logage_sd"]).all(), level


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in CHOSEN])
def test_the_fast_integrator_agrees_with_the_reference_for_stars_with(kind):
    stars, setup = KINDS[kind](3 if "differ" in kind else 2)
    if setup.dust.scale or setup.binaries.fraction or "tails" in kind:
        stars = stars.tail(1).reset_index(drop=True)
    assert_agree(fit(stars, setup), nearby_reference(stars, setup, 15 if "tails" in kind else 4.5))


@pytest.mark.parametrize("kind", CHOSEN)
def test_the_fast_integrator_agrees_with_the_references_stored_answers_for_stars_with(kind):
    stars, setup = chosen(kind)
    literal = stored_answers(kind)
    assert literal["id"].tolist() == stars["id"].tolist()
    fast, rough = fit(stars, setup), TWIN_GIANTS.get(kind, [])
    assert_agree(fast.drop(rough), literal.drop(rough), evidence=0.15)
    for quantity in QUANTITIES if rough else ():
        found = agreement(fast.loc[rough], literal.loc[rough], quantity)
        assert found.shift.max() < 0.5 and found.stretch.max() < 0.4


def test_the_reference_resolves_an_m_dwarfs_metallicity_between_the_grids_nodes():
    kind = "M dwarfs, and 0.5% parallaxes"
    stars, setup = chosen(kind)
    literal = nearby_reference(stars.head(2), setup)
    assert (literal["mh_sd"] < 0.07).all()
    assert not disagreements(literal, stored_answers(kind).head(2))
    assert not disagreements(fit(stars.head(2), setup), literal)


def test_merged_cells_give_the_answers_of_single_patches_whatever_the_errors():
    stars, setup = assorted_errors(400)
    patches, level = on_patches(stars, setup)
    assert set(level) == {0, 1, 2, 3}
    fast = fit(stars, setup)
    for mask in (level <= 1, level == 2, level == 3):
        assert not disagreements(fast[mask], patches[mask])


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
