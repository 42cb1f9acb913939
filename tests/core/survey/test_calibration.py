import numpy as np
import pandas as pd
import pytest

from starfathom import Setup, fit, mock
from starfathom.core.catalogue.measurements.observations import observations
from starfathom.core.setup import changed
from starfathom.core.support.errors import InputError

RAVE = Setup.load("rave")
TRENDS = {
    "calibration.logg.per_teff": 0.25,
    "calibration.logg.per_teff_squared": -0.05,
    "calibration.logg.per_logg": 0.3,
    "calibration.logg.per_mh": -0.1,
    "calibration.logg.giant_offset": -0.3,
    "calibration.logg.giant_per_teff": 0.1,
    "calibration.teff.per_logg": 60,
    "calibration.mh.per_teff": 0.08,
    "calibration.mh.giant_per_mh": 0.1,
    "calibration.taught.teff_max": 8000,
}
WIDER = {
    "calibration.drawn": True,
    "errors.logg.scale": 0.5,
    "errors.logg.floor": 0.3,
    "errors.J.floor": 0.02,
    "errors.mh.scale": 1.5,
    "calibration.logg.giant_floor_factor": 2,
    "calibration.mh.giant_scale_factor": 0.5,
}
STAR = {"l": 30.0, "b": 40.0, "teff_err": 80.0, "logg_err": 0.1, "K": 9.0, "K_err": 0.02}


def read(setup, **columns):
    return observations(pd.DataFrame(STAR | columns), setup)


def pulls(setup):
    """Each corrected value less the truth, over the error that the fit gives it."""
    stars = mock(150, setup, seed=2).set_index("id")
    seen = observations(stars, setup).stars
    truth = {"logteff": np.log10(stars["true_teff"]), "logg": stars["true_logg"]}
    truth["mh"] = stars["true_mh"]
    return pd.DataFrame({x: (seen.values[x] - true) / seen.errors[x] for x, true in truth.items()})


@pytest.mark.parametrize("faults", [TRENDS, TRENDS | WIDER | {"errors.logg.zero_point": 0.2}])
def test_the_fit_takes_off_exactly_what_pseudodata_are_given(faults):
    pd.testing.assert_frame_equal(pulls(changed(RAVE, faults)), pulls(RAVE), atol=1e-6)


def test_faulty_pseudodata_report_the_errors_of_their_laws_and_scatter_by_more():
    setup = changed(RAVE, {"calibration.drawn": True, "errors.logg.scale": 2})
    stars, sound = mock(200, setup), mock(200, RAVE)
    assert stars["logg_err"].equals(sound["logg_err"])
    misses = [x["logg"] - x["true_logg"] for x in (stars, sound)]
    np.testing.assert_allclose(misses[0], 2 * misses[1], atol=1e-6)


def test_scales_and_floors_leave_pseudodata_alone_unless_they_are_to_be_drawn():
    setup = changed(RAVE, {"errors.logg.scale": 2, "errors.J.floor": 0.1})
    pd.testing.assert_frame_equal(mock(20, setup), mock(20, RAVE))


def test_trends_too_steep_to_undo_are_refused():
    with pytest.raises(InputError, match="too steep"):
        mock(5, RAVE.set("calibration.logg.per_logg", -60))


def test_a_zero_point_follows_the_measured_temperature_and_differs_for_giants():
    faults = {"errors.logg.zero_point": 0.1, "calibration.logg.per_teff": 0.2}
    setup = changed(Setup(), faults | {"calibration.logg.giant_offset": -0.4})
    seen = read(setup, teff=[5500, 6500, 4500, 5500], logg=[4.5, 4.5, 2.5, 3.5]).stars
    assert list(seen.values["logg"]) == pytest.approx([4.4, 4.2, 3.0, 3.6])


def test_the_trend_of_the_bands_moves_dwarfs_and_neither_their_colours_nor_giants():
    trend = {"zero_point": 0.1, "per_teff": 0.2, "per_teff_squared": -0.4}
    setup = changed(Setup(), {f"calibration.dwarf_bands.{name}": x for name, x in trend.items()})
    columns = {"teff": [5500, 4500, 4500, 7000, 9000], "logg": [4.5, 4.6, 2.5, 4.2, 4.2]}
    seen = read(setup, **columns, **{"J-K": 0.6, "J-K_err": 0.1}).stars
    assert list(seen.values["K"]) == pytest.approx([8.9, 9.5, 9, 9.5, 9.5])
    assert list(seen.values["J-K"]) == [0.6] * 5


def test_pseudodata_have_the_trend_of_the_bands_and_are_cut_on_what_is_measured():
    setup = RAVE.set("calibration.dwarf_bands.zero_point", -1.5)
    stars, sound = mock(600, setup), mock(600, RAVE)
    ratio = fit(stars, setup)["distance_p50"] / stars["true_distance"]
    assert ratio[stars["logg"] > 4].median() == pytest.approx(1, abs=0.07)
    far = [x.query("logg > 4")["true_distance"].median() for x in (stars, sound)]
    assert far[0] / far[1] == pytest.approx(2, rel=0.25)


def test_beyond_the_taught_range_a_correction_is_held_constant_and_the_star_is_flagged():
    ends = {"teff_min": 5000, "teff_max": 6000, "giant_teff_min": 4000, "logg_min": 2}
    setup = changed(Setup(), {f"calibration.taught.{end}": x for end, x in ends.items()})
    setup = setup.set("calibration.logg.per_teff", 0.2)
    columns = {"teff": [6000, 6600, 4500, 4500, 4300], "logg": [4.3, 4.3, 4.6, 2.5, 1.5]}
    moved = columns["logg"] - read(setup, **columns).stars.values["logg"]
    assert list(moved) == pytest.approx([0.1, 0.1, -0.1, -0.2, -0.24])
    flags = fit(pd.DataFrame(STAR | columns), setup)["flag"]
    assert list(flags.str.contains("uncalibrated")) == [False, True, True, False, True]


def test_a_trend_reads_a_temperature_that_is_not_fitted_and_spares_a_star_without_one():
    setup = Setup(use=["logg", "K"]).set("calibration.logg.per_teff", 0.2)
    seen = read(setup, teff=[6500, np.nan], logg=4.4).stars
    assert list(seen.values["logg"]) == pytest.approx([4.2, 4.4])


def test_a_calibration_is_saved_whole_and_a_setup_without_one_does_not_mention_it():
    setup = changed(RAVE, TRENDS | WIDER)
    assert Setup.from_toml(setup.to_toml()) == setup
    assert "calibration" not in RAVE.to_toml()
