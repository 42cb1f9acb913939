"""What a fit makes of gaps, errors and absent columns."""

import numpy as np
import pandas as pd
import pytest
from astropy.table import Table

from starfathom import Setup, fit
from starfathom.core.catalogue.measurements.observations import observations
from starfathom.core.setup import with_fallback
from starfathom.core.support.errors import InputError

PLAIN = Setup.load("plain")
HEADER = "l,b,teff,teff_err,logg,logg_err,mh,mh_err,V,V_err\n"
ROW = "10,50,5772,50,{},{},0,0.05,4.81,0.01\n"
TWIN = pd.DataFrame([[10, 50, 5772, 50, 4.44, 0.05, 0, 0.05, 4.81, 0.01]])
TWIN.columns = HEADER.strip().split(",")


def test_a_missing_value_is_dropped_for_that_star_and_flagged(read):
    marks = ["", "NaN", "null", "--", "-99", "-999", "-9999", "99.999", "inf", "#N/A", "<4", "1e30"]
    rows = [ROW.format(4.44, 0.05)] * 3 + [ROW.format(mark, 0.05) for mark in marks]
    result = fit(read(HEADER + "".join(rows)), PLAIN)
    without = fit(TWIN.drop(columns="logg"), PLAIN)["distance_mean"][0]
    assert list(result["flag"]) == [""] * 3 + ["dropped_logg"] * len(marks)
    assert list(result["distance_mean"][3:]) == pytest.approx([without] * len(marks), rel=0.01)


def test_a_masked_cell_is_missing_too():
    table = Table(Table.from_pandas(pd.concat([TWIN, TWIN])), masked=True)
    table["logg"].mask = [False, True]
    assert list(fit(table, PLAIN)["flag"]) == ["", "dropped_logg"]


def test_an_error_that_is_zero_negative_or_missing_drops_its_value_unless_one_is_given(read):
    table = read(HEADER + "".join(ROW.format(4.44, x) for x in (0.05, 0, -0.1, "", -999)))
    assert list(fit(table, PLAIN)["flag"]) == ["", *["dropped_logg"] * 4]
    given = observations(table, with_fallback(PLAIN, "logg", 0.3))
    assert list(given.stars.errors["logg"]) == [0.05, 0.3, 0.3, 0.3, 0.3]


def test_every_absent_error_column_is_named_with_the_option_to_type():
    with pytest.raises(InputError, match=r"teff_err, V_err.*--error teff=100 --error V=0\.02"):
        fit(TWIN.drop(columns=["teff_err", "V_err"]), PLAIN)


def test_a_colour_that_follows_from_its_bands_needs_no_error():
    found = observations(TWIN.assign(B=5.46, B_err=0.01, **{"B-V": 0.65}), PLAIN)
    assert "B-V" not in found.stars.values
    assert "B-V is left out" in found.notes[0]


def test_a_negative_parallax_is_kept(read):
    table = read(HEADER.strip() + ",Plx,e_Plx\n10,50,5772,50,4.44,0.05,0,0.05,20,0.01,-0.3,0.4")
    found = observations(table, PLAIN.set("use", ["teff", "V", "parallax"]))
    assert found.stars.values["parallax"][0] == -0.3


def test_a_band_that_the_models_lack_is_named_if_present_and_refused_if_asked_for(read):
    table = read(HEADER.strip() + ",GRVSmag,W4mag\n" + ROW.format(4.44, 0.05).strip() + ",4.7,3")
    notes = " ".join([*table.attrs["notes"], *observations(table, PLAIN).notes])
    assert "W4mag" in notes
    assert "lack them: GRVS" in notes
    with pytest.raises(InputError, match=r"BP,? RP"):
        observations(table, PLAIN.set("use", ["teff", "GRVS"]))


def test_one_position_can_be_given_for_all_stars(read):
    text = "V,V_err\n9,0.1\n"
    with pytest.raises(InputError, match=r"no position.*--position RA DEC"):
        fit(read(text), PLAIN)
    assert observations(read(text, position=(192.859, 27.128)), PLAIN).stars.b[0] > 89.99


def test_a_dataframe_in_another_spelling_loses_no_observable():
    renamed = TWIN.rename(columns={"teff": "Teff", "teff_err": "e_Teff"}).set_axis([7])
    pd.testing.assert_frame_equal(fit(renamed, PLAIN), fit(TWIN.set_axis([7]), PLAIN))


def test_model_error_is_added_in_quadrature_and_a_colour_takes_its_bands():
    floors = {"teff": 120, "V": 0.03, "B": 0.04}
    setup = PLAIN
    for name, floor in floors.items():
        setup = setup.set(f"errors.{name}.floor", floor)
    found = observations(TWIN.assign(**{"B-V": 0.65, "B-V_err": 0.12}), setup)
    errors = {name: column[0] for name, column in found.stars.errors.items()}
    wanted = {"logteff": 130 / 5772 / np.log(10), "V": np.hypot(0.01, 0.03), "B-V": 0.13}
    assert errors == pytest.approx(wanted | {"logg": 0.05, "mh": 0.05})
    assert "teff 120" in " ".join(found.notes)


def test_the_floor_for_cool_stars_grows_from_4500_to_3000_kelvin():
    stars = pd.concat([TWIN] * 5).assign(teff=[2800, 3000, 3750, 4500, np.nan])
    errors = observations(stars, PLAIN.set("errors.V.cool_floor", 0.3)).stars.errors["V"]
    assert errors == pytest.approx(np.hypot(0.01, [0.3, 0.3, 0.15, 0, 0]))


def test_only_field_distrusts_an_error_of_a_millimagnitude():
    def error(setup):
        return observations(TWIN.assign(V_err=0.001), Setup.load(setup)).stars.errors["V"][0]

    assert error("plain") == 0.001
    assert error("field") > 0.005


def test_the_temperatures_floor_survives_an_error_given_in_dex():
    setup = with_fallback(PLAIN.set("errors.teff.floor", 120), "logteff", 0.01)
    assert observations(TWIN, setup).stars.errors["logteff"][0] * 5772 * np.log(
        10
    ) == pytest.approx(130)
