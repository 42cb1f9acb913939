import numpy as np
import pandas as pd
import pytest
from faulty_surveys import SOUND, faulty, stars_with

from starfathom import Setup, calibrate, fit, mock, read_catalogue
from starfathom.core.tuning.calibration import held_back
from starfathom.core.tuning.calibration.score import ParallaxScore
from starfathom.core.tuning.calibration.teachers import teachers_in
from starfathom.core.tuning.calibration.terms import binaries, candidates, tails, with_terms

ZERO_POINT, FLOOR, SLOPE = (
    "errors.logg.zero_point",
    "errors.logg.floor",
    "calibration.logg.per_teff",
)
FAULTS = {ZERO_POINT: 0.25, SLOPE: -0.25, FLOOR: 0.25}


@pytest.fixture(scope="module")
def stars():
    return stars_with(FAULTS, 500)


@pytest.fixture(scope="module")
def found(stars):
    return calibrate(stars, SOUND)


def test_planted_faults_are_recovered_within_their_errors(found):
    hotter = (found.setup.calibration.centre.teff - 5500) / 1000
    planted = FAULTS | {ZERO_POINT: FAULTS[ZERO_POINT] + hotter * FAULTS[SLOPE]}
    table = found.table.set_index("parameter")
    for path, value in planted.items():
        assert table.loc[path, "value"] == found.setup.get(path)
        assert table.loc[path, "value"] == pytest.approx(value, abs=3 * table.loc[path, "sd"])
        assert table.loc[path, "sd"] < 0.07


def test_held_back_stars_become_honest_and_so_do_the_farthest_when_the_nearer_teach(found):
    figures = found.residuals
    assert figures.loc["before", "mean"] > 0.4
    assert figures.loc["before", "dispersion"] > 1.25
    for name, noise in (("after", 0.14), ("far_after", 0.3)):  # 3σ for 500 stars, and for a third
        assert abs(figures.loc[name, "mean"]) < noise
        assert figures.loc[name, "dispersion"] == pytest.approx(1, abs=noise)
    assert figures.loc["after", "poor_fit"] < 0.01
    assert found.warnings == []


def test_the_curves_follow_the_planted_zero_point_within_their_band(found):
    curve = found.curves.query("of == 'logg' and against == 'teff' and stars == 'dwarfs'")
    planted = FAULTS[ZERO_POINT] + FAULTS[SLOPE] * (curve["x"] - 5500) / 1000
    assert (np.abs(curve["value"] - planted) < 3 * curve["sd"]).all()
    assert curve["sd"].iloc[-1] > 1.5 * curve["sd"].min()


def test_the_calibrated_setup_keeps_the_parallax_out_and_can_fit_it_too(found, stars):
    assert found.setup.use == SOUND.use
    assert Setup.from_toml(found.setup.to_toml()) == found.setup
    flags = fit(stars.head(200), found.setup.set("use", [*SOUND.use, "parallax"]))["flag"]
    assert flags.str.contains("poor_fit|no_model").sum() <= 1


def test_a_sound_survey_is_left_as_it_is():
    found = calibrate(stars_with({}, 300), SOUND)
    assert (found.setup, len(found.table)) == (SOUND, 0)
    assert "setup is unchanged" in found.summary()


def test_forty_good_parallaxes_give_a_zero_point_and_a_floor():
    stars = stars_with({ZERO_POINT: -0.4, FLOOR: 0.45, "errors.parallax.fallback": 0.005}, 40)
    table = calibrate(stars, SOUND).table.set_index("parameter")
    assert table.loc[ZERO_POINT, "value"] == pytest.approx(-0.4, abs=0.25)
    assert table.loc[FLOOR, "value"] == pytest.approx(0.45, abs=0.25)


def test_cool_dwarfs_that_outshine_the_models_are_mended_by_their_bands_and_not_their_gravities():
    path = "calibration.dwarf_bands.zero_point"
    dwarfs = mock(1500, faulty({path: -0.4})).query("logg > 4.3").head(150)
    table = calibrate(dwarfs, SOUND).table.set_index("parameter")
    assert table.loc[path, "value"] == pytest.approx(-0.4, abs=0.12)
    assert abs(table.loc[ZERO_POINT, "value"]) < 3 * table.loc[ZERO_POINT, "sd"]


def test_a_held_back_stars_own_parallax_has_no_part_in_the_calibration_that_it_is_fitted_with():
    """One fold's parallaxes are all made 30% larger. Its own distances must hardly move."""
    stars = stars_with({ZERO_POINT: 0.3}, 150)
    teachers = teachers_in(stars, SOUND, None, None, lambda: None)[0]
    fold = held_back.blocks_of(teachers) % 5 == 0
    spoiled = stars.assign(parallax=stars["parallax"] * np.where(fold, 1.3, 1))
    first, second = (calibrate(x, SOUND).held_back["distance"] for x in (stars, spoiled))
    moved = np.log(second / first)
    assert moved[~fold].median() < -0.03
    assert abs(moved[fold].median()) < 0.015


def test_known_distances_teach_and_groups_that_disagree_widen_the_errors():
    truth = mock(160, faulty({ZERO_POINT: 0.4}))
    name = np.arange(160) % 8
    off = np.exp(np.linspace(-0.25, 0.25, 8))[name]  # each group's distances share an error
    stars = truth.filter(regex="^(?!true_|parallax)").assign(
        known_distance=truth["true_distance"] * off,
        known_distance_err=0.02 * truth["true_distance"],
        cluster=name,
    )
    alone, grouped = (
        calibrate(stars, SOUND, group=group).table.set_index("parameter").loc[ZERO_POINT]
        for group in (None, "cluster")
    )
    assert grouped["value"] == pytest.approx(0.4, abs=2 * grouped["sd"])
    assert grouped["sd"] > 1.5 * alone["sd"]


@pytest.mark.parametrize(
    "shape", [{"likelihood.teff_logg": 0.6}, {"likelihood.degrees_of_freedom": 4}]
)
def test_the_slopes_from_the_moments_are_those_of_fitting_again(shape, stars):
    start = faulty(shape | {"binaries.fraction": 0.3})
    teachers = teachers_in(stars.head(30), start, None, None, lambda: None)[0]
    score, setup = ParallaxScore(teachers, None, lambda: None), teachers.setup
    wanted = (
        "logg.zero_point",
        "logg.floor",
        "teff.per_mh",
        "mh.zero_point",
        "parallax.zero_point",
        "dwarf_bands.per_teff",
    )
    terms = [x for x in candidates(setup, teachers.first, True, False, False) if x.name in wanted]
    terms += [binaries(setup), *([tails(setup)] if setup.likelihood.degrees_of_freedom else [])]
    point = np.array([0.3 * term.width for term in terms])
    slopes = score.slopes(setup, terms, point, range(len(terms)))
    for k, term in enumerate(terms):
        step = 0.15 * term.width * (np.arange(len(terms)) == k)
        up, down = (
            score.log_probability(with_terms(setup, terms, point + x)) for x in (step, -step)
        )
        again = (up - down) / (2 * step[k])
        assert np.linalg.norm(slopes[:, k] - again) < 0.25 * np.linalg.norm(again), term.name


def test_a_floor_and_a_scale_can_stand_in_for_each_other_without_changing_the_error(stars):
    """Terms are swapped on a parabola, which would overshoot if their coordinates did not add."""
    teachers = teachers_in(stars.head(30), SOUND, None, None, lambda: None)[0]
    terms = candidates(teachers.setup, teachers.first, True, False, False)
    pair = [term for term in terms if term.name in ("logg.scale", "logg.floor")]
    setups = [with_terms(teachers.setup, pair, x) for x in ((0.6, 0), (0.3, 0.3), (0, 0.6))]
    errors = [np.median(teachers.stars(setup).errors["logg"]) for setup in setups]
    assert errors == pytest.approx([0.2 * np.exp(0.6)] * 3)


def test_progress_is_told_of_each_stage_and_can_stop_the_work(stars):
    def stop(text):
        if text == "Learning the corrections":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        calibrate(stars, SOUND, progress=stop)


def test_segues_gravities_put_m67_a_third_too_far_until_they_are_calibrated(data):
    start = Setup.load("field").set("errors.parallax.zero_point", -0.03)
    found = calibrate(read_catalogue(data / "surveys/m67_segue.csv"), start)
    offsets, scatters = (found.residuals[name] for name in ("offset", "scatter"))
    assert offsets["before"] == pytest.approx(0.3, abs=0.02)
    assert abs(offsets["after"]) < 3 * found.residuals.loc["after", "offset_sd"] < 0.04
    assert scatters["after"] < 0.55 * scatters["before"]
    assert list(found.residuals.index) == ["before", "after"]  # a cluster has no farthest third
    assert found.setup.get("errors.parallax.zero_point") == -0.03  # and cannot show that
    assert found.setup.binaries.twins > 0.1  # M67's second sequence, 0.75 mag above the first
    giant = pd.DataFrame([{"l": 0, "b": 50, "teff": 4000, "logg": 1, "mh": 0, "K": 9}])
    errors = {"teff_err": 100, "logg_err": 0.2, "mh_err": 0.1, "K_err": 0.02}
    assert "uncalibrated" in fit(giant.assign(**errors), found.setup)["flag"][0]
