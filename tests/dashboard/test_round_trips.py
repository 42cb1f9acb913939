"""Every way of taking stars or a setup out of the page and back in gives the same numbers.

The page's own tabs are driven here, with no browser.
"""

import base64
import shlex
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from starfathom import Setup, fit, read_catalogue
from starfathom.cli import main
from starfathom.core.setup import changed
from starfathom.dashboard.editors.keep import command_line
from starfathom.dashboard.editors.sidebar import Sidebar
from starfathom.dashboard.editors.stars import rows as star_rows
from starfathom.dashboard.state.draft import Draft, review
from starfathom.dashboard.state.links import from_link, to_link
from starfathom.dashboard.state.outcomes import Outcomes
from starfathom.dashboard.state.own_parts import own_parts
from starfathom.dashboard.state.own_star import as_own_star
from starfathom.dashboard.state.samples import opening_state
from starfathom.dashboard.state.state import Catalogue, Pick, Scene, State
from starfathom.dashboard.tabs.data import carrying, result_rows
from starfathom.dashboard.tabs.data.review_rows import EDITS
from starfathom.dashboard.widgets.downloads import to_download
from starfathom.dashboard.widgets.workbench import Workbench

NUMBERS = ["distance_mean", "distance_sd", "mh_mean", "logage_mean", "mass_mean", "chi2_min"]
# All that a setup can do to a measurement between the file and the fit.
CORRECTIONS = {
    "errors.teff.zero_point": 60,
    "errors.teff.scale": 1.3,
    "errors.logg.zero_point": -0.1,
    "errors.mh.fallback": 0.2,
    "errors.K.zero_point": 0.03,
    "errors.parallax.zero_point": -0.05,
    "calibration.teff.per_logg": 40,
    "calibration.logg.giant_offset": 0.1,
    "calibration.mh.giant_scale_factor": 2,
}
# Stars that lack one thing or another, with dust, α, oscillations and Gaia's astrometry.
SURVEY = """\
name,RA,Dec,Teff,e_Teff,logg,e_logg,[Fe/H],e_[Fe/H],alpha,e_alpha,Jmag,e_Jmag,Kmag,e_Kmag,\
Vmag,phot_g_mean_mag,G_err,ebv,ebv_err,numax,numax_err,clump,parallax,parallax_error,ruwe,\
nu_eff_used_in_astrometry,pseudocolour,ecl_lat,astrometric_params_solved
clump,290.886667,36.872429,4739.44,86,2.407,0.1,-0.3412,0.06,0.15,0.03,8.1334,0.021,7.4971,0.017,\
1,9.8123,0.003,0.051,0.02,30.12,0.9,1,1.3512,0.02,1.0,1.46,,58.1,31
dwarf,185.179,-0.209,5772.5,50,4.44,0.1,0.0123,,,,10.6712,0.02,10.3149,0.02,\
1,11.6612,0.003,,,,,,4.0123,0.02,1.9,,1.52,1.9,95
bare,30.5,-69.676,6203,,4.1,0.1,,,,,11.5123,,11.2049,0.03,\
1,,,0.02,0.01,,,,,,,,,,
"""


def uploaded(name, content, setup, *edits):
    draft = replace(Draft.of({name: content}), base=setup)
    for action, path, value in edits:
        draft = EDITS[f"data_{action}"](draft, path, value)
    found = review(draft)
    assert found.problems == ()
    catalogue = Catalogue(name, found.file.whole(), review=found)
    return carrying.fitted(opening_state(), catalogue, found)


def survey(*edits, corrections=CORRECTIONS):
    setup = changed(Setup.load("field"), corrections)
    return uploaded("survey.csv", SURVEY.encode(), setup, ("column", "V", "none"), *edits)


def pseudodata():
    true = opening_state().shown.set("errors.logg.zero_point", 0.1)
    return State(Scene(true, true.set("errors.logg.scale", 1.5), n=3), true)


def by_the_laws():
    """Its errors come from the setup's laws, and its colour from two bands."""
    text = b"l,b,logteff,logg,mh,J,K\n40,-60,3.65321,2.5123,0.01,9.01234,8.32145\n"
    return uploaded("bare.csv", text, Setup.load("rave").set("errors.logg.scale", 2))


SAMPLES = {
    "field": lambda: survey(corrections={}),
    "corrected": survey,
    "parallax fitted": lambda: survey(("use", "parallax", True), ("use", "J", False)),
    "laws": by_the_laws,
    "error typed": lambda: survey(("column", "teff_err", "none"), ("error", "teff", "300")),
    "rave": pseudodata,
}


@cache
def sample(name):
    state = SAMPLES[name]()
    return state, Outcomes().outcome(state.scene)


def downloaded(state, outcome, what):
    """What a button of the Keep panel hands over."""
    bench, saved = Workbench(state, last_outcome=outcome), []
    Sidebar(bench).view.download = lambda _, content: saved.append(content)
    bench.act({"action": "download", "value": what})
    return saved[0].encode() if isinstance(saved[0], str) else saved[0]


def assert_same(result, outcome):
    """Text holds 8 digits of a pseudostar, and the integrator works in single precision."""
    assert outcome.result["distance_mean"].notna().all()
    np.testing.assert_allclose(result[NUMBERS], outcome.result[NUMBERS], rtol=1e-4, atol=1e-4)


each_sample = pytest.mark.parametrize("name", SAMPLES)


@each_sample
def test_a_copy_of_a_copy_of_a_star_is_the_same_star_even_through_a_link(name):
    state, outcome = sample(name)
    outcomes = Outcomes()
    for row in range(len(outcome.result)):
        view = first = outcomes.star(state.scene, outcome.pick(row))
        for _ in range(2):
            copy = as_own_star(state, view)
            assert star_rows(copy)[-1]["label"] == "Your own star"
            (pick,) = from_link(to_link(copy), own_parts(copy).get).picks
            view = Outcomes().star(state.scene, pick)
            summaries = (each.posterior.summary[NUMBERS].astype(float) for each in (view, first))
            np.testing.assert_allclose(*summaries, rtol=1e-6)
            assert view.posterior.summary["flag"] == first.posterior.summary["flag"]
            assert view.parallax == first.parallax


def test_a_kepler_giant_stays_at_its_distance_with_its_parallax(data):
    stars, setup = read_catalogue(data / "stars" / "kepler_tgas.csv"), Setup.load("field")
    state = State(Scene(setup, setup, Catalogue("kepler_tgas.csv", stars)), setup)
    row = stars.index[stars["id"] == "KIC 2423824"][0]
    view = Outcomes().star(state.scene, Pick(row))
    distance = view.posterior.summary["distance_mean"]
    for _ in range(3):
        view = Outcomes().star(state.scene, as_own_star(state, view).picks[0])
        assert view.posterior.summary["distance_mean"] == distance
        assert view.parallax == tuple(stars.loc[row, ["parallax", "parallax_err"]])


@each_sample
def test_saved_stars_and_a_saved_setup_repeat_the_fit_on_another_page(name):
    state, outcome = sample(name)
    bench = Workbench(opening_state())
    text = base64.b64encode(downloaded(state, outcome, "setup")).decode()
    bench.act({"action": "load_setup", "value": text})
    assert bench.state.scene.assumed == state.scene.assumed
    again = uploaded("stars.csv", downloaded(state, outcome, "stars"), bench.state.scene.assumed)
    assert_same(Outcomes().outcome(again.scene).result, outcome)


@each_sample
def test_the_command_line_on_show_repeats_the_fit(name, tmp_path, monkeypatch):
    state, outcome = sample(name)
    monkeypatch.chdir(tmp_path)
    for what, file in (("setup", "setup.toml"), ("true", "true-setup.toml")):
        (tmp_path / file).write_bytes(downloaded(state, outcome, what))
    if not state.scene.is_mock:
        (tmp_path / "stars.csv").write_bytes(downloaded(state, outcome, "stars"))
    for line in command_line(state.scene).splitlines():
        assert line.startswith("#") or main(shlex.split(line)[1:]) == 0
    assert_same(pd.read_csv("results.csv", comment="#"), outcome)


@pytest.mark.parametrize("format", result_rows.DOWNLOADS)
@pytest.mark.parametrize("name", ["corrected", "parallax fitted", "rave"])
def test_results_with_their_input_columns_can_be_fitted_again(name, format, tmp_path):
    state, outcome = sample(name)
    content = result_rows.result_file(to_download(outcome, state), format, True, {})
    file = tmp_path / f"results.{result_rows.DOWNLOADS[format][1]}"
    file.write_bytes(content)
    (tmp_path / "results.csv.setup.toml").write_text(result_rows.record(outcome, {}))
    again = uploaded(file.name, content, Setup.load(file))
    assert again.scene.assumed == state.scene.assumed
    assert_same(Outcomes().outcome(again.scene).result, outcome)


@pytest.mark.parametrize("name", ["corrected", "parallax fitted", "laws"])
def test_a_results_record_repeats_the_fit_of_the_file_that_was_uploaded(name, tmp_path):
    state, outcome = sample(name)
    draft = state.scene.catalogue.review.draft
    (file := tmp_path / draft.source.name).write_bytes(draft.source.content)
    (record := tmp_path / "record.toml").write_text(result_rows.record(outcome, draft.run()))
    assert main(["fit", str(file), "--setup", str(record), "-o", str(tmp_path / "out.csv")]) == 0
    assert_same(pd.read_csv(tmp_path / "out.csv", comment="#"), outcome)


@each_sample
def test_a_link_repeats_the_fit_with_the_file_given_again(name):
    state, outcome = sample(name)
    later = from_link(to_link(state))
    if later.awaited:
        found = carrying.first_review(Draft.of(state.scene.catalogue.review.draft.files), later)
        assert carrying.is_awaited(found, later)
        later = carrying.fitted(later, Catalogue("", found.file.whole(), review=found), found)
    assert_same(fit(Outcomes().catalogue(later.scene), later.scene.assumed), outcome)
