"""The later bands, oscillations and Gaia's zero point, on the page."""

import base64

import pytest
from isochrone_files import cmd

from starfathom import Setup, mock
from starfathom.core.models.own import bands_of
from starfathom.core.support.errors import InputError
from starfathom.dashboard.editors import errors, models
from starfathom.dashboard.state.actions import EDITS
from starfathom.dashboard.state.in_use import in_use
from starfathom.dashboard.state.samples import opening_state

HEADER = (
    "id,l,b,teff,teff_err,mh,mh_err,numax,numax_err,dnu,dnu_err,clump,gmag,e_gmag,rmag,e_rmag,"
    "phot_g_mean_mag,phot_g_mean_mag_error,parallax,parallax_error,ruwe,"
    "nu_eff_used_in_astrometry,pseudocolour,ecl_lat,astrometric_params_solved\n"
)
ROW = "{},76,40,4750,80,0,.1,35,.7,4,.04,{},11.9,.02,11.08,.02,11.1,.003,.75,.02,{},1.45,,60,31\n"


def test_a_file_of_oscillating_giants_is_read_moved_to_another_system_and_fitted(visit):
    visitor = visit(opening_state().with_scene(n=200).with_options(tab="data", panel="errors"))
    text = HEADER + ROW.format("a", 1, 1.0) + ROW.format("b", 0, 2.5)
    file = {"name": "giants.csv", "mimeType": "text/csv", "buffer": text.encode()}
    visitor.page.locator("button.drop + input").set_input_files(file)
    visitor.until(lambda: visitor.page.locator('[data-key="row:g"]').count())
    visitor.click("Pan-STARRS")
    visitor.until(lambda: visitor.page.locator('[data-key="row:gP1"]').count())
    assert not visitor.page.locator('[data-key="row:g"]').count()
    visitor.click("Fit 2 stars")
    flags = visitor.page.locator('.tabulator-cell[tabulator-field="flag"]')
    visitor.until(lambda: [x.strip() for x in flags.all_inner_texts()] == ["", "high_ruwe"])
    for key in ("use:gP1", "use:numax", "use:clump", "gaia.zero_point"):
        assert visitor.row(key).locator("input").is_checked()
    visitor.type("gaia.largest_ruwe", 3)
    visitor.until(lambda: "high_ruwe" not in "".join(flags.all_inner_texts()))


@pytest.mark.parametrize("name", ["numax", "dnu", "clump", "W1"])
def test_a_survey_of_pseudodata_can_measure_and_use_each(name):
    state = EDITS["use"](EDITS["measure"](opening_state(), "", name), name, True)
    assert name in in_use(state)
    assert f"group:errors.{name}" in [row.get("key") for row in errors.rows(state)]
    stars = mock(50, state.scene.true)
    assert stars[name].notna().all()
    if name in ("numax", "dnu"):
        assert (stars[f"{name}_err"] / stars[name]).between(0.009, 0.021).all()


def test_what_the_setup_would_ignore_is_not_shown_as_used():
    setup = Setup.load("plain").set("errors.K.fallback", 0.02).set("errors.g.fallback", 0.02)
    assert in_use(opening_state().with_scene(true=setup, assumed=setup)) == ["K"]


def test_a_visitor_describes_a_band_of_their_isochrones_and_removes_it():
    sent = [["a.dat", base64.b64encode(cmd().replace("Vmag", "F606Wmag").encode()).decode()]]
    state = EDITS["load_isochrones"](opening_state(), "", sent)
    for text, said in (("F606W", "such as F606W 0.92"), ("F814W 0.6", "has a column 'F814W'")):
        with pytest.raises(InputError, match=said):
            EDITS["add_band"](state, "", text)
    state = EDITS["add_band"](state, "", "F606Wmag = 0.92")
    assert state.shown.models.extinctions["own_F606W"] == 0.92
    assert "own_F606W" in str(models.rows(state)) and "own_F606W" in str(errors.rows(state))
    assert bands_of(EDITS["remove_band"](state, "own_F606W", None).shown.models) == ("J", "K")
