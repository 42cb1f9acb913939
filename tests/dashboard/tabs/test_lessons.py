"""Each lesson in Chromium: its controls do what its text promises. One visitor takes them all."""

import re

import numpy as np
import pytest
from browser import Visitor

from starfathom.core.tuning.mystery import SECRETS, mystery_setup
from starfathom.dashboard.state.lessons import bundled_lessons
from starfathom.dashboard.state.samples import opening_state


@pytest.fixture(scope="module")
def student(chromium, server):
    visitor = Visitor(chromium, server.url, opening_state().with_options(tab="lessons"))
    yield visitor
    visitor.context.close()


@pytest.fixture
def lesson(student, server, request):
    """The student, in the lesson that the test is named after."""
    logged = len(server.log)
    if student.page.get_by_role("button", name="All lessons").count():
        student.click("All lessons")
    student.press(f"lesson::{request.node.name.split('_')[1]}")
    assert student.page.locator("math").count()
    plots = student.page.locator("[data-plot] .words").all()
    assert not any(
        x.get_attribute("aria-label").startswith("An empty") for x in plots if x.is_visible()
    )
    yield student
    assert (student.alert, student.faults) == ("", [])
    assert "Traceback" not in server.log[logged:], server.log[logged:]


def figures(visitor, plot, series="all"):
    """The numbers in a series' line of the legend."""
    label = next(label for label in visitor.curves(plot) if label.startswith(f"{series}:"))
    return [float(n) for n in re.findall(r"-?\d+\.\d+", label.replace("−", "-"))]


def weight_of(visitor, name):
    labels = visitor.data("pdf_distance.modes")["text"]
    return sum(int(re.findall(r"\d+", label)[0]) for label in labels if label.startswith(name))


def test_every_lesson_has_a_test():
    tested = {name.split("_")[1] for name in globals() if name.startswith("test_")}
    assert set(bundled_lessons()) <= tested


def test_posterior_a_thicker_disc_favours_the_giant(lesson):
    curves, dwarf = lesson.curves("pdf_distance"), weight_of(lesson, "dwarf")
    product = curves["prior"][1] * curves["likelihood"][1]
    posterior = curves["posterior"][1]
    np.testing.assert_allclose(product / product.max(), posterior / posterior.max(), atol=1e-3)
    lesson.type("thin.density.scale_height", 400)
    assert weight_of(lesson, "dwarf") < 0.7 * dwarf
    lesson.click("the prior")
    x, y = lesson.curves("pdf_distance")["s² volume"]
    assert np.polyfit(np.log(x), np.log(y), 1)[0] == pytest.approx(3)  # s² ds, per dex of s

    lesson.click("It gains weight")
    lesson.click("Show the answer")
    assert "It gains" in lesson.row("answer").inner_text()
    lesson.click("Go on in the workbench")
    lesson.click("Solutions")
    assert "dwarf" in lesson.row("modes").inner_text()
    assert lesson.data("joint.contours")["xs"]
    assert len(lesson.data("corner.lines")["xs"]) >= 10 + 4 + 6  # frames, pdfs and contours
    assert lesson.value("thin.density.scale_height") == "400"
    lesson.click("Lessons")


def test_honest_errors_give_unit_dispersion_and_understated_ones_do_not(lesson):
    assert figures(lesson, "residuals") == pytest.approx([0, 1], abs=0.08)
    lesson.type("errors.logg.scale", 0.5)
    assert figures(lesson, "residuals")[1] > 1.25


def test_flat_prior_puts_stars_too_far_with_long_error_bars(lesson):
    lesson.click("flat prior")
    assert figures(lesson, "residuals", "flat prior")[0] > 0.2
    ours = figures(lesson, "uncertainties")[0]
    assert figures(lesson, "uncertainties", "flat prior")[0] == pytest.approx(2 * ours, rel=0.15)
    lesson.click("best χ²")
    assert figures(lesson, "uncertainties", "best χ²")[0] > 1.5 * ours


def test_priors_that_are_wrong_harm_metallicities_most(lesson):
    lesson.click("wrong 1")
    distance = figures(lesson, "residuals")
    lesson.click("[M/H]")
    assert figures(lesson, "residuals", "true prior")[1] == pytest.approx(1, abs=0.06)
    assert distance[0] < 0 < figures(lesson, "residuals")[0]
    assert figures(lesson, "residuals")[1] > distance[1] + 0.3


def test_gravity_errors_halved_cut_the_uncertainty_by_a_quarter(lesson):
    def tail():
        x, y = next(xy for name, xy in lesson.curves("uncertainties").items() if "all:" in name)
        return np.trapezoid(y * (x > 0.45), x) / np.trapezoid(y, x)

    before, long_tail = figures(lesson, "uncertainties")[0], tail()
    lesson.type("errors.mh.law.factor", 0.5)
    assert figures(lesson, "uncertainties")[0] > 0.9 * before
    lesson.click("Undo")
    lesson.click("dwarfs and giants")
    kinds = ("dwarfs and subgiants", "giants")
    each = np.array([figures(lesson, "uncertainties", kind)[0] for kind in kinds])
    lesson.type("errors.logg.law.factor", 0.5)
    after = [figures(lesson, "uncertainties", kind)[0] for kind in kinds]
    assert after == pytest.approx(0.75 * each, rel=0.08)
    lesson.click("all stars")
    assert tail() < 0.2 * long_tail
    assert figures(lesson, "uncertainties")[0] == pytest.approx(0.75 * before, rel=0.08)


def test_shrinking_errors_are_real_once_and_false_twice(lesson):
    assert figures(lesson, "in_and_out", "out") < figures(lesson, "in_and_out", "in")
    lesson.click("twice")
    assert figures(lesson, "in_and_out", "out, fitted twice") < figures(lesson, "in_and_out", "out")
    assert figures(lesson, "residuals", "fitted twice")[1] > 1.25


def test_selection_by_parallax_biases_distances_until_it_is_told(lesson):
    switch = "cuts.good_parallax.ignore_in_fit"
    assert figures(lesson, "residuals")[0] > 0.25
    lesson.press(switch)
    assert abs(figures(lesson, "residuals")[0]) < 0.07
    lesson.press("use:parallax")
    fitted = lesson.data("residuals.curves")
    lesson.press(switch)
    assert lesson.data("residuals.curves") == fitted


def test_hipparcos_parallaxes_come_out_too_large_with_a_flat_prior(lesson):
    before = figures(lesson, "residuals")[0]
    assert figures(lesson, "residuals", "pseudodata")[0] < 0
    lesson.click("flat")
    assert figures(lesson, "residuals")[0] > max(before + 0.25, 0.4)


def test_shoe_opens_a_split_pdf_and_collapses_with_log_g(lesson):
    def share_above_the_diagonal():
        counts = np.nan_to_num(np.array(lesson.data("shoe.cells")["values"][0], float)).reshape(
            70, 70
        )
        y, x = np.mgrid[0:4:70j, 0:2:70j]
        return counts[y > x + 0.3].sum() / counts.sum()

    assert share_above_the_diagonal() > 0.4
    before = lesson.title("pdf_distance")
    lesson.tap("shoe", 0.7, 1.5)
    lesson.until(lambda: lesson.title("pdf_distance") != before)
    assert len(lesson.data("pdf_distance.modes")["text"]) > 1
    lesson.press("use:logg")
    assert share_above_the_diagonal() < 0.02


def test_binaries_seem_nearer_and_twins_by_about_one_error_bar(lesson):
    assert figures(lesson, "residuals", "binaries")[0] > figures(lesson, "residuals", "singles")[0]
    lesson.click("all twins")
    assert figures(lesson, "residuals")[0] == pytest.approx(-1, abs=0.25)


def test_models_of_another_team_matter_less_than_an_offset_in_c1(lesson):
    matched = figures(lesson, "residuals")
    lesson.click("MIST")
    assert figures(lesson, "residuals") == pytest.approx(matched, abs=0.1)
    lesson.type("true:errors.c1.zero_point", 0.1)
    assert abs(figures(lesson, "residuals")[0]) > 0.8


def test_mystery_galaxy_is_matched_by_its_hidden_values(lesson):
    def misfit():
        titles = [lesson.title(f"match{k}") for k in range(6)]
        return sum(float(re.findall(r"\d+\.?\d*", title)[-1]) for title in titles)

    before = misfit()
    for path in SECRETS:
        lesson.type(path, mystery_setup(1).get(path))
    assert misfit() < 0.6 * before


def test_dust_ignored_makes_distances_too_large(lesson):
    assert figures(lesson, "residuals")[0] > 0.6
    lesson.type("dust.scale", 1)
    assert figures(lesson, "residuals") == pytest.approx([0, 1], abs=0.1)


def test_parallax_that_is_poor_still_rules_out_the_dwarf(lesson):
    assert weight_of(lesson, "dwarf") > 20
    lesson.press("use:parallax")
    assert weight_of(lesson, "dwarf") == 0
    curves = lesson.curves("pdf_distance")
    x, posterior = curves["posterior"]
    (near, height), alone = curves["parallax"], curves["no parallax"]
    product = np.interp(x, near[::-1], height[::-1]) * np.interp(x, *alone)
    np.testing.assert_allclose(product / product.sum(), posterior / posterior.sum(), atol=3e-3)


def test_oscillations_date_a_giant_only_when_both_frequencies_are_fitted(lesson):
    def age():
        x, density = lesson.curves("pdf_logage")["posterior"]
        mean = np.average(x, weights=density)
        return mean, np.sqrt(np.average((x - mean) ** 2, weights=density))

    _, wide = age()
    lesson.press("use:numax")
    assert age()[1] > 0.75 * wide
    lesson.press("use:dnu")
    young, narrow = age()
    assert narrow < 0.45 * wide
    lesson.type("own:dnu", 9.9)
    assert 10 ** (age()[0] - young) == pytest.approx(4 / 3, abs=0.07)


def test_companions_in_the_prior_lengthen_the_error_bars_and_remove_the_bias(lesson):
    short = figures(lesson, "uncertainties")[0]
    assert figures(lesson, "residuals")[0] < -0.5
    # The plot has been in other lessons, and its axis owes nothing to them.
    x = next(iter(lesson.curves("uncertainties").values()))[0]
    lesson.until(lambda: lesson.limits("uncertainties") == pytest.approx([x[0], x[-1]]))
    lesson.type("binaries.fraction", 0.5)
    assert figures(lesson, "residuals") == pytest.approx([0, 1], abs=0.12)
    assert figures(lesson, "uncertainties")[0] > 1.2 * short


def test_alpha_ignored_makes_old_stars_too_metal_poor(lesson):
    def means():
        return [figures(lesson, "residuals", name)[0] for name in ("halo", "thick", "thin")]

    halo, thick, thin = means()
    assert halo < thick < -1 < thin
    lesson.press("alpha.enabled")
    assert means() == pytest.approx([0, 0, 0], abs=0.25)


def test_motions_that_are_quick_mean_a_dwarf_and_slow_ones_a_giant(lesson):
    assert 15 < weight_of(lesson, "dwarf") < 50
    lesson.press("use:pmra")
    assert weight_of(lesson, "dwarf") > 90
    lesson.type("own:pmra", 5)
    assert weight_of(lesson, "dwarf") < 10


def test_tails_matter_more_than_the_correlation(lesson):
    before = figures(lesson, "residuals")[1]
    lesson.type("likelihood.teff_logg", 0.6)
    assert figures(lesson, "residuals")[1] == pytest.approx(before, abs=0.06)
    lesson.click("Student's, ν = 3")
    assert figures(lesson, "residuals")[1] < 1.05 < before - 0.1


def test_floors_lengthen_error_bars_that_poor_parallaxes_cannot_check(lesson):
    (mean, dispersion), short = figures(lesson, "residuals"), figures(lesson, "uncertainties")[0]
    lesson.click("for field stars")
    assert figures(lesson, "uncertainties")[0] > 1.15 * short
    assert figures(lesson, "residuals")[1] > 0.88 * dispersion
    lesson.type("errors.parallax.zero_point", -0.1)
    assert abs(figures(lesson, "residuals")[0]) < mean / 2


def test_calibration_no_galaxy_cures_a_fault_in_the_gravities(lesson):
    def largest_miss():
        return np.abs(lesson.data("trend.median")["ys"][-1]).max()

    assert largest_miss() > 20
    lesson.type("thin.density.scale_height", 900)
    assert largest_miss() > 15
    lesson.type("thin.density.scale_height", 300)
    lesson.type("errors.logg.zero_point", 0.2)
    lesson.type("calibration.logg.per_teff", -0.2)
    assert largest_miss() < 8
    assert abs(figures(lesson, "residuals")[0]) < 0.1


def test_cluster_isochrone_follows_the_sliders_and_the_machine_finds_the_truth(lesson):
    def magnitudes():
        return np.array(lesson.data("lesson_cluster.yours")["ys"][0])

    before = magnitudes()
    lesson.type("cluster.density.distance", 1600)
    np.testing.assert_allclose(magnitudes() - before, 5 * np.log10(2), atol=1e-3)
    lesson.click("Ask the machine")
    lesson.page.get_by_role("button", name="Apply", exact=True).wait_for(timeout=300_000)
    lesson.settle()
    errors = [int(n) for n in re.findall(r"(\d+)%", lesson.row("cluster_gains").inner_text())]
    assert errors[0] > 2 * errors[1]
    lesson.click("Apply")
    assert float(lesson.value("cluster.density.distance")) == pytest.approx(1200, rel=0.1)
    assert float(lesson.value("cluster.age.mean")) == pytest.approx(2.5, rel=0.25)
