import re
from importlib.resources import files

import pytest
from hypothesis import given
from hypothesis import strategies as st

from starfathom.core.support.errors import InputError
from starfathom.dashboard.page import TABS
from starfathom.dashboard.state.lessons import PLOTS, bundled_lessons, parse_lesson
from starfathom.dashboard.tabs.lessons import MAKERS

TEXTS = [entry.read_text("utf-8") for entry in (files("starfathom.assets") / "lessons").iterdir()]
LEAST = 'version = 1\ntitle = "t"\ntext = "t"\nquestion = "q"\nanswer = "a"\nplots = ["pdf"]\n'


def test_every_lesson_has_maths_and_two_or_three_controls():
    assert set(MAKERS) == set(PLOTS)
    for lesson in bundled_lessons().values():
        assert lesson.text.count("$") % 2 == 0 < lesson.text.count("$"), lesson.name
        assert 2 <= len(lesson.controls) <= 3, lesson.name
        assert lesson.opens in TABS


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
