import re
from importlib.resources import files

import pytest
from hypothesis import given
from hypothesis import strategies as st

from starfathom.core.support.errors import InputError
from starfathom.dashboard.page import TABS
from starfathom.dashboard.state.courses import courses, in_order, numbers
from starfathom.dashboard.state.lessons import PLOTS, bundled_lessons, parse_lesson
from starfathom.dashboard.tabs.lessons import MAKERS

TEXTS = [entry.read_text("utf-8") for entry in (files("starfathom.assets") / "lessons").iterdir()]
LEAST = 'version = 1\ntitle = "t"\ntext = "t"\nquestion = "q"\nanswer = "a"\nplots = ["pdf"]\n'


def test_every_lesson_has_maths_and_two_to_four_controls():
    assert set(MAKERS) == set(PLOTS)
    for lesson in bundled_lessons().values():
        assert lesson.text.count("$") % 2 == 0 < lesson.text.count("$"), lesson.name
        assert 2 <= len(lesson.controls) <= 4, lesson.name
        assert "$" not in lesson.question + lesson.answer, lesson.name  # only the text takes TeX
        assert lesson.opens in TABS


def test_every_lesson_is_in_a_short_course_and_asks_for_a_prediction():
    for lesson in bundled_lessons().values():
        assert lesson.course and 0 < len(lesson.summary) < 90, lesson.name
        assert lesson.right in lesson.predictions, lesson.name
    assert all(3 <= len(members) <= 6 for members in courses(bundled_lessons().values()).values())


def test_a_teachers_course_comes_first_and_an_addition_to_ours_comes_at_its_end():
    added = LEAST.replace("1", "2") + 'course = "One star"'
    own = {"added": parse_lesson("added", added), "old": parse_lesson("old", LEAST)}
    lessons = in_order(own, bundled_lessons())
    numbered = numbers(lessons.values())
    assert list(lessons)[:2] == ["old", "posterior"]
    assert (numbered["old"], numbered["posterior"]) == ("1.1", "2.1")
    assert courses(lessons.values())["One star"][-1] is own["added"]
    assert len(lessons) == len(bundled_lessons()) + 2


@pytest.mark.parametrize(
    ("version", "more", "words"),
    [
        (1, 'course = "c"', "course needs version = 2"),
        (3, "", "version = 1 or 2"),
        (2, 'predictions = ["a"]\nright = "a"', "from 2 to 6"),
        (2, 'predictions = ["a", "a"]\nright = "a"', "different"),
        (2, 'predictions = ["a", "b", 3]\nright = "a"', "texts"),
        (2, 'predictions = ["a", "b"]', "right must repeat"),
        (2, 'right = "a"', "predictions must"),
    ],
)
def test_a_mistake_in_a_lessons_version_or_predictions_is_named(version, more, words):
    with pytest.raises(InputError, match=words):
        parse_lesson("mine", LEAST.replace("1", str(version)) + more)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("colour = 1", "colour"),
        ('start = { experiment = "rav" }', "rave"),
        ('start = { prior = "/etc/prior.toml" }', "prior"),
        ('start.both.models.files = "isochrones"', "own isochrones"),
        ("start = { stars = 1000000 }", "200,000"),
        ('[[controls]]\nset = "thin.mh.men"', "thin.mh.men"),
        ('[[controls]]\nset = "thin.mh"', "neither a number"),
        ('[[controls]]\nstar = "logg"', "no value named"),
        ('[[controls]]\nlabel = "x"', "exactly one"),
        ('[[controls]]\nchoices = [{ label = "x", both.halo.fraction = -1 }]', "halo.fraction"),
    ],
)
def test_a_mistake_in_a_lesson_is_named(more, words):
    with pytest.raises(InputError, match=f"Lesson mine: .*{re.escape(words)}"):
        parse_lesson("mine", LEAST + more)


@given(st.sampled_from(sorted(TEXTS)), st.data())
def test_a_lesson_with_a_wrong_value_opens_or_is_refused_in_our_words(text, data):
    found = data.draw(st.sampled_from(list(re.finditer(r'= ("[^"\n]+"|[\d.]+|\{[^{}]*\})', text))))
    value = data.draw(
        st.sampled_from(["1", "-1.5", '"x"', '""', "[]", "[[1]]", "{}", "true", "nan"])
    )
    try:
        assert parse_lesson("x", f"{text[: found.start()]}= {value}{text[found.end() :]}").plots
    except InputError as error:
        assert str(error).startswith("Lesson x: ")
