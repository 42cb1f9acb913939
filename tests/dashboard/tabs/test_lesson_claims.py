"""Each lesson's answer holds for the numbers that a student reads, from end to end of each slider.

test_lessons.py takes the lessons in a browser, at one or two settings each.
"""

import re
from itertools import pairwise

import numpy as np
import pytest
from student import Student

from starfathom.dashboard.state.lessons import bundled_lessons


@pytest.fixture(scope="module")
def student():
    student = Student()
    yield student
    student.close()


@pytest.fixture
def lesson(student, request):
    """The student, in the lesson that the test is named after. No slider may be left untried."""
    student.open(request.node.name.split("_")[1])
    yield student
    assert {row["key"] for row in student.controls if row["type"] == "number"} <= student.swept


def rises(values):
    return all(a < b for a, b in pairwise(values))


def mean(lesson, series="all"):
    return lesson.figures("residuals", series)[0]


def dispersion(lesson, series="all"):
    return lesson.figures("residuals", series)[1]


def uncertainty(lesson, series="all"):
    return lesson.figures("uncertainties", series)[0]


def dwarf(lesson):
    return sum(share for name, share in lesson.modes() if name == "dwarf")


def test_every_lesson_with_a_slider_has_its_claim_tested():
    tested = {name.split("_")[1] for name in globals() if name.startswith("test_")}
    sliding = {
        name
        for name, lesson in bundled_lessons().items()
        if any(control.set or control.star for control in lesson.controls)
    }
    assert sliding <= tested


def test_posterior_giant_gains_at_every_step_and_both_factors_show_under_both_peaks(lesson):
    def at_the_peaks(curve):
        curves, peaks = lesson.curves("pdf_distance"), lesson.model("pdf_distance.modes").data["x"]
        return np.interp(peaks, *curves[curve]) / curves["posterior"][1].max()

    assert 25 < dwarf(lesson) < 75
    assert at_the_peaks("prior").min() > 0.1
    shares, humps = [], []
    for _ in lesson.sweep("thin.density.scale_height", 10):
        assert [name for name, _ in lesson.modes()] == ["dwarf", "giant"]
        assert at_the_peaks("likelihood").min() > 0.3
        x, prior = lesson.curves("pdf_distance")["prior"]
        shares.append(lesson.modes()[1][1])
        humps.append(x[prior.argmax()])
    assert shares == sorted(shares) and shares[0] < 15 and shares[-1] > 95
    assert rises(humps)
    assert rises([dwarf(lesson) for _ in lesson.sweep("own:logg")])


def test_parallax_rules_out_the_dwarf_until_its_error_reaches_it(lesson):
    def age_error():
        return float(re.search(r"± ([\d.]+)", lesson.title("pdf_logage"))[1])

    unaided = age_error()
    assert dwarf(lesson) > 20
    lesson.click("use:parallax")
    assert [dwarf(lesson) for _ in lesson.sweep("own:parallax", 5)] == [0] * 5
    read = [(dwarf(lesson), age_error()) for _ in lesson.sweep("own:parallax_err", 5)]
    assert read[0][0] == 0 < read[-1][0]
    assert read[0][1] < 0.7 * unaided


def test_motions_favour_the_dwarf_more_the_quicker_they_are(lesson):
    assert dwarf(lesson) < 50
    lesson.click("use:pmra")
    shares = [dwarf(lesson) for _ in lesson.sweep("own:pmra", 6)]
    assert shares == sorted(shares) and shares[0] < 10 and shares[3] > 90


def test_shoe_collapses_on_to_a_line_that_is_drawn(lesson):
    def share_near_the_line():
        counts = np.nan_to_num(lesson.model("shoe.cells").data["values"][0])
        y, x = np.mgrid[0 : 4 : 1j * counts.shape[0], 0 : 2 : 1j * counts.shape[1]]
        return counts[abs(y - x) < 0.15].sum() / counts.sum()

    assert share_near_the_line() < 0.3
    lesson.click("use:logg")
    assert share_near_the_line() > 0.9
    assert any("Y = X" in text for text in lesson.model("shoe.legend").data["text"])


def test_oscillations_age_rises_with_the_spacing_and_stays_narrow(lesson):
    def age():
        return tuple(map(float, re.findall(r"\d+\.\d+", lesson.title("pdf_logage"))))

    _, wide = age()
    lesson.click("use:numax")
    lesson.click("use:dnu")
    means, errors = zip(*(age() for _ in lesson.sweep("own:dnu", 5)), strict=True)
    assert rises(means)
    assert max(errors) < 0.5 * wide


def test_honest_dispersion_is_above_one_just_while_the_errors_are_understated(lesson):
    read = {scale: dispersion(lesson) for scale in lesson.sweep("errors.logg.scale", 4)}
    assert rises(list(read.values())[::-1])
    assert all((value > 1) == (scale < 1) for scale, value in read.items())
    for _ in lesson.sweep("both:cuts.magnitude.max"):
        assert lesson.figures("residuals") == pytest.approx([0, 1], abs=0.08)


def test_gravity_errors_matter_less_than_in_proportion_and_metallicity_far_less(lesson):
    usual = uncertainty(lesson)
    read = {factor: uncertainty(lesson) for factor in lesson.sweep("errors.logg.law.factor")}
    assert rises(read.values())
    assert rises([factor / value for factor, value in read.items()])
    for _ in lesson.sweep("errors.mh.law.factor", 2):
        assert uncertainty(lesson) == pytest.approx(usual, rel=0.1)


def test_shrinking_twice_is_overconfident_in_any_galaxy(lesson):
    lesson.click("twice")
    for _ in lesson.sweep("thin.mh.sigma", 2):
        errors = [lesson.figures("in_and_out", x)[0] for x in ("out, fitted twice", "out", "in")]
        assert rises(errors)
        assert dispersion(lesson) < 1.05 < 1.15 < dispersion(lesson, "fitted twice")


def test_tails_spoil_the_error_bars_whatever_correlation_is_assumed(lesson):
    for _ in lesson.sweep("likelihood.teff_logg"):
        assert dispersion(lesson) == pytest.approx(1.27, abs=0.06)


def test_flat_prior_is_too_far_and_less_sure_for_any_size_of_error(lesson):
    lesson.click("flat prior")
    excess = []
    for _ in lesson.sweep("errors.logg.law.factor"):
        assert mean(lesson, "flat prior") > 0.2
        excess.append(uncertainty(lesson, "flat prior") / uncertainty(lesson))
    assert rises([1, *excess])


def test_selection_ignored_puts_stars_too_far_and_the_more_so_the_stricter_it_is(lesson):
    bias = [mean(lesson) for _ in lesson.sweep("both:cuts.good_parallax.max_relative_error")]
    assert rises([0.05, *bias[::-1]])


def test_mystery_scale_height_shows_most_in_colour_and_log_g_and_hardly_in_latitude(lesson):
    def misfits():
        titles = (lesson.title(f"match{k}").rpartition(" ") for k in range(7))
        return {start.partition(":")[0]: float(number) for start, _, number in titles}

    read = [misfits() for _ in lesson.sweep("thin.density.scale_height", 4)]
    change = {name: np.ptp([each[name] for each in read]) for name in read[0]}
    ranked = sorted(change, key=change.get, reverse=True)
    assert (set(ranked[:3]), ranked[3]) == ({"J−K", "log Teff", "log g"}, "[M/H]")
    assert change["b"] < 1
    for path in ("thin.mh.mean", "thick.fraction"):  # these show in [M/H] too
        assert np.ptp([misfits()["[M/H]"] for _ in lesson.sweep(path)]) > 5


def test_hipparcos_flat_prior_puts_stars_too_near_for_any_error_in_colour(lesson):
    lesson.keep_every(8)
    lesson.click("flat")
    assert all(mean(lesson) > 0.4 for _ in lesson.sweep("errors.B-V.scale", 2))


def test_binaries_as_twins_are_off_by_at_most_about_one_error_bar(lesson):
    lesson.click("all twins")
    bias = [mean(lesson) for _ in lesson.sweep("assumed:binaries.fraction", 2)]
    assert rises([-1.2, *bias, 0])


def test_models_offset_in_c1_moves_every_star_one_way(lesson):
    low, none, high = (mean(lesson) for _ in lesson.sweep("true:errors.c1.zero_point"))
    assert low - 0.7 > none > high + 0.7


def test_floors_leave_the_dispersion_and_a_small_zero_point_takes_the_offset(lesson):
    before = dispersion(lesson)
    lesson.click("for field stars")
    assert dispersion(lesson) > 0.88 * before
    bias = [mean(lesson) for _ in lesson.sweep("errors.parallax.zero_point")]
    assert rises(bias) and bias[0] < 0 < bias[1]


def test_dust_ignored_puts_stars_too_far_and_too_much_does_less_harm_than_none(lesson):
    none, *too_much = (mean(lesson) for _ in lesson.sweep("dust.scale"))
    assert none > 2 * max(map(abs, too_much))
    bias = [mean(lesson) for _ in lesson.sweep("true:dust.scale")]
    assert rises(bias) and abs(bias[0]) < 0.1


def test_companions_in_the_prior_always_lengthen_the_error_bars(lesson):
    read = [(mean(lesson), uncertainty(lesson)) for _ in lesson.sweep("binaries.fraction")]
    bias, (short, *longer) = zip(*read, strict=True)
    assert rises(bias) and abs(bias[1]) < 0.12
    assert min(longer) > 1.2 * short
    assert rises([-mean(lesson) for _ in lesson.sweep("true:binaries.fraction")])


def test_alpha_ignored_harms_old_stars_in_proportion_to_it(lesson):
    for plateau in lesson.sweep("true:alpha.plateau"):
        halo, thick, thin = (mean(lesson, name) for name in ("halo", "thick", "thin"))
        if plateau:
            assert halo < thick < -1 < thin
        else:
            assert [halo, thick, thin] == pytest.approx([0, 0, 0], abs=0.25)


def test_cluster_age_alone_moves_the_turn_off_and_leaves_the_lower_main_sequence(lesson):
    def swept(slider):
        """At each setting: the bluest colour, and the lower main sequence's colour at V = 16.5."""
        found = []
        for _ in lesson.sweep(f"cluster.{slider}"):
            data = lesson.model("lesson_cluster.yours").data
            colour, magnitude = np.array(data["xs"][0]), np.array(data["ys"][0])
            found.append((colour.min(), colour[np.argmax(magnitude < 16.5)]))
        return np.transpose(found)

    turn_off, lower = swept("age.mean")
    assert rises(turn_off)
    assert np.ptp(lower) < 0.06
    for slider, sign in (("density.distance", -1), ("mh.mean", 1), ("density.av", 1)):
        lower = swept(slider)[1]
        assert rises(sign * lower)
        assert np.ptp(lower) > 0.12


def test_calibration_no_disc_removes_the_trend_and_the_gravities_fault_does(lesson):
    def miss():
        """The running median, in per cent, from cool stars to hot."""
        return np.array(lesson.model("trend.median").data["ys"][-1])

    for _ in lesson.sweep("thin.density.scale_height"):
        assert miss()[-1] - miss()[0] > 30
    assert rises([mean(lesson) for _ in lesson.sweep("errors.logg.zero_point")])
    lesson.set("errors.logg.zero_point", 0.2)
    assert rises([miss()[-1] - miss()[0] for _ in lesson.sweep("calibration.logg.per_teff")])
    lesson.set("calibration.logg.per_teff", -0.2)
    assert np.abs(miss()).max() < 8
