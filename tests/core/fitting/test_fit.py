"""`fit` and `posterior`, on stars whose answers are known and on awkward ones."""

import numpy as np
import pandas as pd
import pytest
from agreement import disagreements
from astropy.table import Table
from refined import nearby_reference
from scipy.integrate import trapezoid

from starfathom import Setup, fit, mock, posterior
from starfathom.core.support.errors import InputError
from starfathom.core.survey.cuts import RangeCut

TWIN = {
    "l": 10.0,
    "b": 50.0,
    "teff": 5772.0,
    "teff_err": 50.0,
    "logg": 4.44,
    "logg_err": 0.05,
    "mh": 0.0,
    "mh_err": 0.05,
    "V": 4.81,
    "V_err": 0.01,
}
GIANT = TWIN | {"teff": 4300.0, "logg": 1.2, "logg_err": 0.15, "mh": -1.2, "mh_err": 0.15}
DWARF_OR_GIANT = {
    "l": 40.0,
    "b": -60.0,
    "logteff": 3.6532,
    "logteff_err": 0.01,
    "mh": 0.0,
    "mh_err": 0.1,
    "J": 9.0,
    "J_err": 0.023,
    "J-K": 0.69,
    "J-K_err": 0.03,
}


def fitted(*stars, setup="plain", **options):
    return fit(pd.DataFrame(stars), setup, **options)


def literal(star):
    return nearby_reference(pd.DataFrame([star]), Setup.load("plain"), 6)


def test_a_solar_twin_is_ten_parsecs_away_and_weighs_as_much_as_the_sun():
    twin = fitted(TWIN).iloc[0]
    assert twin["distance_mean"] == pytest.approx(10.2, abs=0.1)
    assert twin["distance_sd"] == pytest.approx(0.6, abs=0.07)
    assert twin["mass_mean"] == pytest.approx(0.98, abs=0.01)
    assert twin["flag"] == ""


def test_estimates_change_smoothly_as_a_measurement_sweeps_across_grid_nodes():
    sweep = -0.1 + np.linspace(-0.125, 0.125, 51)
    result = fitted(*(TWIN | {"mh": mh, "mh_err": 0.02} for mh in sweep))
    assert np.allclose(np.diff(result["mh_mean"]) / np.diff(sweep), 1, atol=0.1)
    assert np.allclose(result["mh_sd"], 0.02, rtol=0.05)
    assert (abs(np.diff(result["distance_mean"], 2)) < 0.02 * result["distance_sd"].min()).all()


def test_errors_far_below_the_grid_step_still_give_a_spread():
    sharp = TWIN | {"teff_err": 5.0, "logg_err": 0.005}
    result = fitted(*(sharp | {"logg": logg} for logg in np.linspace(4.3, 4.45, 16)))
    assert (result.filter(regex="^(distance|mh|logage|mass)_sd") > 0).all(axis=None)
    assert np.allclose(result["logg_sd"], 0.005, rtol=0.1)
    assert np.allclose(result["teff_sd"], 5, rtol=0.1)
    # At one temperature, radius and so distance go as the root of mass over gravity.
    expected = np.sqrt(result["mass_mean"] / 10 ** result["logg_mean"])
    assert (result["distance_mean"] / expected).pipe(lambda x: x.std() / x.mean()) < 0.002


def test_a_white_dwarf_and_an_impossible_metallicity_get_no_numbers_and_harm_no_other_star():
    white_dwarf = TWIN | {"teff": 20_000.0, "logg": 8.0}
    result = fitted(white_dwarf, TWIN, TWIN | {"mh": -6.0})
    assert list(result["flag"]) == ["no_model", "", "no_model"]
    assert result.drop(columns=["id", "flag", "l", "b"]).iloc[[0, 2]].isna().all(axis=None)
    assert result["distance_mean"][1] == fitted(TWIN)["distance_mean"][0]
    with pytest.raises(InputError, match="No model"):
        posterior(white_dwarf, "plain")


def test_a_star_with_no_position_or_no_magnitude_is_flagged():
    result = fitted(TWIN | {"b": np.nan}, TWIN | {"V": np.nan}, TWIN | {"logg": np.nan})
    assert list(result["flag"]) == ["no_data", "no_data", "dropped_logg"]
    assert list(result["distance_mean"].notna()) == [False, False, True]


@pytest.mark.parametrize("beyond", [{"mh": 0.62}, GIANT | {"mh": -2.7, "teff": 4600.0}])
def test_a_star_just_beyond_the_grid_gets_an_answer_and_a_flag(beyond):
    star = fitted(TWIN | beyond).iloc[0]
    assert np.isfinite(star["distance_mean"])
    assert {"grid_edge", "poor_fit"} & set(star["flag"].split("|"))


def test_there_is_no_hidden_bound_on_distance():
    evenly = Setup.load("plain").with_prior("flat")
    for star, magnitude in ((TWIN, 4.81 + 5 * np.log10(0.2)), (GIANT, 17.0)):
        base, moved = fitted(star, star | {"V": magnitude}, setup=evenly)["modulus_mean"]
        assert moved - base == pytest.approx(magnitude - star["V"], abs=0.005)
    stars = (TWIN | {"V": 1.32}, GIANT | {"V": 16.7})
    result = fitted(*stars)
    assert np.allclose(result["distance_mean"], [2.04, 50_000], rtol=0.15)
    assert not disagreements(result[1:], literal(stars[1]))


def test_a_line_of_sight_through_the_galactic_centre_is_finite():
    star = GIANT | {"l": 0.0, "b": -0.103, "V": 12.8}
    result = fitted(star)
    assert 7000 < result["distance_mean"][0] < 9500
    assert np.isfinite(result[["distance_sd", "log_evidence"]]).all(axis=None)


def test_a_star_without_gravity_is_a_dwarf_or_a_giant():
    for result in (fitted(DWARF_OR_GIANT), literal(DWARF_OR_GIANT)):
        star = result.iloc[0]
        assert star["n_modes"] == 2
        assert star["mode1_weight"] == pytest.approx(0.086, abs=0.005)
        assert star["mode2_weight"] == pytest.approx(0.914, abs=0.005)
        assert star["mode1_distance_mean"] == pytest.approx(59.5, abs=0.3)
        assert star["mode1_distance_sd"] == pytest.approx(3.0, rel=0.1)
        assert star["mode2_distance_mean"] == pytest.approx(1016, abs=27)
        assert star["mode2_distance_sd"] == pytest.approx(267, rel=0.1)
        assert np.isnan(star["mode3_weight"])
    assert list(posterior(DWARF_OR_GIANT, "plain").modes["name"]) == ["dwarf", "giant"]


def test_the_prior_can_make_a_giant_of_a_star_whose_gravity_says_dwarf():
    star = DWARF_OR_GIANT | {"J": 4.0, "logg": 3.8, "logg_err": 0.5}
    result = fitted(star)
    assert result["logg_mean"][0] < 3.3
    assert not disagreements(result, literal(star))


@pytest.mark.parametrize("quantity", ["distance", "parallax", "mh", "logage", "mass"])
def test_a_marginal_pdf_has_the_moments_that_the_fit_reports(quantity):
    pdf, row = posterior(DWARF_OR_GIANT, "plain").pdf(quantity), fitted(DWARF_OR_GIANT).iloc[0]
    x, density = pdf["value"], pdf["density"]
    mean, sd = row[f"{quantity}_mean"], row[f"{quantity}_sd"]
    assert trapezoid(density, x) == pytest.approx(1, abs=0.005)
    assert trapezoid(density * x, x) == pytest.approx(mean, abs=0.1 * sd)
    assert np.sqrt(trapezoid(density * (x - mean) ** 2, x)) == pytest.approx(sd, rel=0.1)
    assert np.allclose(pdf.filter(like="p_").sum(axis=1), density)


def test_a_parallax_alone_gives_the_distance_that_the_volume_of_space_implies():
    star = {"l": 0.0, "b": 90.0, "parallax": 100.0, "parallax_err": 10.0}
    setup = Setup.load("plain").with_prior("flat").set("use", ["parallax"])
    s = np.linspace(5, 25, 2000)
    weight = np.exp(-0.5 * ((1000 / s - 100) / 10) ** 2)
    assert fitted(star, setup=setup)["distance_mean"][0] == pytest.approx(
        np.average(s, weights=weight), rel=0.002
    )


def test_a_cut_on_a_fitted_observable_cancels_and_one_on_distance_does_not():
    plain = Setup.load("plain")
    on_colour = plain.replace(cuts=[RangeCut(quantity="J-K", min=0.68)])
    on_distance = plain.replace(cuts=[RangeCut(quantity="distance", max=150)])
    assert fitted(DWARF_OR_GIANT, setup=on_colour).equals(fitted(DWARF_OR_GIANT))
    assert fitted(DWARF_OR_GIANT, setup=on_distance)["distance_mean"][0] == pytest.approx(
        59.5, 0.01
    )


def test_results_do_not_depend_on_order_company_or_threads():
    stars = mock(700, "rave")
    whole = fit(stars, "rave", threads=1)
    shuffled = stars.sample(frac=0.8, random_state=0)
    assert fit(shuffled, "rave", threads=2).equals(whole.loc[shuffled.index])
    assert fit(Table.from_pandas(stars.head()), "rave").equals(whole.head())
