"""Gaia's zero point, star by star, and RUWE."""

import numpy as np
import pandas as pd
import pytest

from starfathom import Setup, fit, read_catalogue
from starfathom.core.catalogue.measurements.observations import observations
from starfathom.core.catalogue.measurements.parallaxes import measured_parallax
from starfathom.core.fitting.diagnostics import against_parallax
from starfathom.core.fitting.star_view import StarView

FIELD, N = Setup.load("field"), np.nan
NAMES = "phot_g_mean_mag nu_eff_used_in_astrometry pseudocolour ecl_lat astrometric_params_solved"
ROWS = [
    (12.5, 1.5, N, 30, 31),
    (18, N, 1.4, 10, 95),
    # Outside the range: two parameters only; too bright; too red, twice; nothing known.
    (20, N, N, 10, 3),
    (5, 1.5, N, 30, 31),
    (12.5, 1.05, N, 30, 31),
    (18, N, 1.1, 10, 95),
    (12.5, N, N, N, N),
]
ZERO_POINTS = np.array([-0.019079, -0.027465, 0, 0, 0, 0, 0])


@pytest.fixture(scope="module")
def stars():
    table = pd.DataFrame(ROWS, columns=NAMES.split())
    table = table.assign(l=40.0, b=60.0, teff=5772, teff_err=80, parallax=2.0, parallax_error=0.02)
    ruwe = [1.0, 1.41, N, 1.4, 1.0, 1.0, 1.0]
    return read_catalogue(table.assign(phot_g_mean_mag_error=0.003, ruwe=ruwe))


def test_the_published_zero_points_are_taken_off_as_data_and_as_a_check(stars):
    wanted = pytest.approx(2 - ZERO_POINTS, abs=1e-6)
    assert (
        observations(stars, FIELD.set("use", ["G", "parallax"])).stars.values["parallax"] == wanted
    )
    assert against_parallax(fit(stars, FIELD), stars, FIELD).truth == wanted
    assert StarView.of(stars.head(1), FIELD).parallax[0] == pytest.approx(2.019079)


def test_rows_outside_the_range_and_with_a_large_ruwe_are_flagged_and_fitted(stars):
    result = fit(stars, FIELD)
    assert result["distance_mean"].notna().all()
    assert result["flag"].tolist() == ["", "high_ruwe", *["no_zero_point"] * 5]


@pytest.mark.parametrize("name", ["plain", "rave", "gcs"])
def test_the_other_presets_neither_correct_nor_flag(stars, name):
    setup = Setup.load(name).set("use", ["G", "parallax"])
    found = observations(stars, setup)
    assert (found.stars.values["parallax"].tolist(), found.flags) == ([2.0] * len(ROWS), {})


def test_a_constant_zero_point_is_for_the_stars_without_their_own(stars):
    setup = FIELD.set("errors.parallax.zero_point", -0.03).set("gaia.residual", 0.01)
    wanted = np.where(ZERO_POINTS, 2 - ZERO_POINTS - 0.01, 2.03)
    assert measured_parallax(stars, setup) == pytest.approx(wanted, abs=1e-6)


def test_fitting_and_reading_again_correct_nothing_twice(stars):
    fit(stars, FIELD.set("use", ["G", "parallax"]))
    again = read_catalogue(pd.DataFrame(stars.to_dict()))
    assert measured_parallax(again, FIELD) == pytest.approx(2 - ZERO_POINTS, abs=1e-6)


def test_a_file_that_lacks_one_of_the_five_columns_is_told_which(stars):
    some = stars.drop(columns="ecl_lat")
    assert (measured_parallax(some, FIELD) == 2).all()
    assert any("also needs ecl_lat" in note for note in observations(some, FIELD).notes)


def test_the_archives_own_table_is_corrected_though_its_kind_of_solution_is_blank(data):
    stars = read_catalogue(data / "catalogues" / "gaia_dr3_archive.ecsv")
    change = (measured_parallax(stars, FIELD) - stars["parallax"]).dropna()
    assert change.between(0.005, 0.06).tolist() == [True] * 3
