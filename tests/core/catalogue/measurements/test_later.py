"""Which setups fit the observables that came later."""

import pandas as pd
import pytest

from starfathom import Setup
from starfathom.core.catalogue.measurements.observations import observations, used_columns
from starfathom.core.support.errors import InputError
from starfathom.core.values.observables import LATER, LATER_BANDS

FIELD, PLAIN = Setup.load("field"), Setup.load("plain")
VALUES = {"teff": 4800, "K": 9, "g": 12, "W1": 8.9, "numax": 35, "dnu": 4, "r-i": 0.3}
ERRORS = {f"{name}_err": 0.05 for name in VALUES}
STAR = pd.DataFrame([{"l": 40, "b": 30, "clump": 1, **VALUES, **ERRORS}])


def notes(table, setup):
    return " ".join(observations(table, setup).notes)


def test_field_fits_them_all_and_gives_each_a_floor():
    assert set(used_columns(STAR, FIELD)) == {*VALUES, "clump"}
    assert set(FIELD.also_use) == set(LATER)
    assert all(FIELD.get(f"errors.{band}.floor") >= 0.02 for band in LATER_BANDS)


def test_a_setup_that_does_not_name_them_ignores_them_and_says_so():
    assert used_columns(STAR, PLAIN) == ["teff", "K"]
    assert "does not name them: g, W1, numax, dnu, clump, r-i" in notes(STAR, PLAIN)
    assert used_columns(STAR, PLAIN.set("also_use", ["W1", "r"])) == ["teff", "K", "W1"]
    assert used_columns(STAR, PLAIN.set("use", ["g", "dnu"])) == ["g", "dnu"]


def test_one_without_errors_is_left_out_and_stops_no_fit():
    bare = STAR.drop(columns=["g_err", "numax_err", "r-i_err"])
    assert used_columns(bare, FIELD) == ["teff", "K", "W1", "dnu", "clump"]
    assert "--error g=0.02 --error numax=1" in notes(bare, FIELD)
    with pytest.raises(InputError, match="--error g="):
        observations(bare[["l", "b", "g"]], FIELD)


def test_a_file_with_only_later_bands_is_told_how_plain_can_fit_them():
    with pytest.raises(InputError, match="has g, W1: name them in --use"):
        observations(STAR.drop(columns="K"), PLAIN)


def test_models_without_a_clump_ignore_the_state_unless_it_is_asked_for():
    setup = FIELD.set("models.family", "dartmouth")
    assert "models lack them: clump" in notes(STAR, setup)
    with pytest.raises(InputError, match="no clump"):
        observations(STAR, setup.set("use", ["K", "clump"]))


def test_wise_is_left_out_for_a_star_that_saturates_it_unless_it_is_all_there_is():
    stars = pd.concat([STAR] * 3).assign(K=[9, 2.5, None], W1=[8.9, 6.2, 3.3], g=None)
    found = observations(stars, FIELD)
    assert found.dropped["W1"].tolist() == [False, True, False]
    assert pd.isna(found.stars.values["W1"]).tolist() == [False, True, False]


def test_also_use_takes_only_the_later_observables():
    with pytest.raises(InputError, match="parallax"):
        PLAIN.set("also_use", ["parallax"])


def test_frequencies_are_fitted_as_logarithms_with_a_relative_floor():
    stars = observations(STAR.assign(numax_err=0.7), FIELD).stars
    assert 10 ** stars.values["lognumax"][0] == pytest.approx(35)
    assert stars.errors["lognumax"][0] * 2.302585 == pytest.approx(0.025)  # 2% and 1.5%
