"""Fits with νmax, Δν, the evolutionary state and the later bands."""

import numpy as np
import pandas as pd
import pytest
from agreement import disagreements
from later_observables import KINDS, with_oscillations
from refined import nearby_reference
from seismology import kepler_stars, offset_and_scatter

from starfathom import Setup, fit, mock, read_catalogue, tune
from starfathom.core.fitting.diagnostics import against_parallax, against_truth, scatter
from starfathom.core.survey.cuts import RangeCut

# It could be in the clump, or on the giant branch beside it.
GIANT = {"l": 76.0, "b": 13.0, "teff": 4750, "teff_err": 80, "mh": 0.0, "mh_err": 0.1}
GIANT |= {"K": 9.0, "K_err": 0.03, "numax": 35.0, "numax_err": 1.8, "dnu": 4.0, "dnu_err": 0.16}
SEISMIC = Setup.load("plain").set("also_use", ["numax", "dnu", "clump"])


@pytest.mark.parametrize("kind", ["seismic+state", "ugriz"])
def test_pseudodata_are_refitted_honestly(kind):
    stars = mock(1500, KINDS[kind])
    result = fit(stars, KINDS[kind])
    for quantity in ("distance", "logage", "mass", "radius", "present_mass"):
        found = scatter(against_truth(result, stars, quantity).normalised)
        assert abs(found.mean) <= 0.07, quantity
        assert 0.9 <= found.dispersion <= 1.1, quantity


def test_the_sun_is_found_from_its_oscillations():
    sun = GIANT | {"teff": 5772, "numax": 3090, "numax_err": 30, "dnu": 135.1, "dnu_err": 0.5}
    found = fit(pd.DataFrame([sun]), SEISMIC).iloc[0]
    assert found[["radius_mean", "present_mass_mean"]].tolist() == pytest.approx([1, 1], abs=0.03)


def test_both_integrators_agree_in_each_state():
    stars = pd.DataFrame(GIANT | {"clump": [1, 0, -1]})
    fast, literal = fit(stars, SEISMIC), nearby_reference(stars, SEISMIC, 4.5)
    assert not disagreements(fast, literal)
    assert np.allclose(fast["log_evidence"], literal["log_evidence"], atol=0.1)


def test_a_known_state_rules_out_the_other_and_the_two_evidences_add_up():
    result = fit(pd.DataFrame(GIANT | {"clump": [1, 0, -1, 2, np.nan]}), SEISMIC)
    clump, branch, *unknown = np.exp(result["log_evidence"])
    assert unknown == pytest.approx([clump + branch] * 3, rel=0.02)
    assert 0.03 < clump / unknown[0] < 0.97
    assert result["stage_clump"][:3].tolist() == pytest.approx([1, 0, clump / unknown[0]], abs=0.01)
    assert (result["flag"] == "").all()


def test_a_dwarf_that_is_said_to_be_in_the_clump_gets_no_number():
    star = GIANT | {"teff": 5772, "numax": 3090, "dnu": 135.1, "clump": 1}
    assert fit(pd.DataFrame([star]), SEISMIC)["flag"][0] == "no_model"


def test_a_new_solar_value_is_used_at_once():
    star = pd.DataFrame([GIANT | {"clump": 0}])
    before = fit(star, SEISMIC)["mass_mean"][0]
    other = SEISMIC.set("models.seismology.numax_sun", 2800)
    assert fit(star, other)["mass_mean"][0] > 1.05 * before
    same = fit(star.assign(numax=35 * 2800 / 3090, numax_err=1.8 * 2800 / 3090), other)
    assert same["mass_mean"][0] == pytest.approx(before, rel=0.002)


def test_a_gravity_is_warned_of_only_if_it_came_from_numax():
    stars = mock(30, with_oscillations())
    seismic = 4.438 + np.log10(stars["numax"] / 3076 * np.sqrt(10 ** stars["logteff"] / 5777))
    from_spectra = stars["true_logg"] + np.random.default_rng(0).normal(0, 0.1, len(stars))
    for logg, warned in ((seismic.round(2), True), (from_spectra, False)):
        notes = fit(stars.assign(logg=logg, logg_err=0.1), SEISMIC).attrs["notes"]
        assert any("counts one measurement twice" in note for note in notes) == warned


def test_the_tuner_works_on_a_survey_that_is_cut_on_numax():
    setup = with_oscillations(state=True)
    giants = RangeCut(name="oscillating", quantity="numax", min=20, max=250)
    setup = setup.replace(cuts=(*setup.cuts, giants))
    stars = mock(200, setup.set("thin.mh.mean", -0.2))
    assert stars["numax"].between(20, 250).all()
    assert set(stars["clump"]) == {0, 1}
    found = tune(stars, ["thin.mh.mean"], setup).table.iloc[0]
    assert found["sd"] < 0.04
    assert found["value"] == pytest.approx(-0.2, abs=3 * found["sd"])


def test_keplers_giants_have_apokascs_masses_and_honest_parallaxes(data):
    stars = kepler_stars(data)
    result = fit(stars)
    ratios = result["present_mass_mean"] / stars["want_mass"]
    assert abs(offset_and_scatter(ratios)[0]) < 0.05
    offset, spread = offset_and_scatter(ratios[stars["want_state"] == "RGB"])
    assert abs(offset) < 0.05
    assert spread < 0.05
    assert 0.85 < scatter(against_parallax(result, stars).normalised).dispersion < 1.1


def test_the_bundled_gravities_are_recognised_as_seismic(data):
    stars = read_catalogue(data / "surveys" / "kepler_seismic.csv").head(20)
    gravities = pd.read_csv(data / "stars" / "kepler_tgas.csv").head(20)[["logg", "logg_err"]]
    assert any("Warning: logg" in note for note in fit(stars.assign(**gravities)).attrs["notes"])
