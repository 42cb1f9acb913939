import base64
import json
import zlib
from dataclasses import replace
from functools import cache
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from setups import setups

from starfathom.core.support.errors import InputError
from starfathom.dashboard.state.lessons import bundled_lessons
from starfathom.dashboard.state.links import from_link, to_link
from starfathom.dashboard.state.own_parts import own_parts
from starfathom.dashboard.state.samples import opening_state
from starfathom.dashboard.state.state import Catalogue, Pick, Scene, State

JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=5), inner, max_size=3)
    ),
    max_leaves=6,
)


@cache
def busy_state():
    state = opening_state()
    picks = (Pick(7, state.scene.true, 1), Pick(values=(("l", 1.0), ("V", 9.5))))
    return replace(state, picks=picks, pinned=state.scene, brushed=frozenset({1, 5}))


@cache
def own_state():
    catalogue = Catalogue("mine.csv", pd.DataFrame({"id": ["secret"] * 9000}))
    state = opening_state().with_scene(catalogue=catalogue)
    return replace(state, picks=(Pick(7),), brushed=frozenset(range(0, 9000, 2)))


def unpacked(link):
    return json.loads(zlib.decompress(base64.urlsafe_b64decode(link + "==")))


def packed(data):
    return base64.urlsafe_b64encode(zlib.compress(json.dumps(data).encode())).decode()


def bundled(setup):
    """The page opens no file that a link names."""
    return setup.set("dust.map", None).replace(models=setup.models.replace(files=None))


@settings(max_examples=20)
@given(setups().map(bundled), setups().map(bundled))
def test_any_setups_survive_a_link(true, assumed):
    state = State(Scene(true, assumed), true, "assumed", (Pick(3, true, 2),))
    assert from_link(to_link(state)) == state


def test_every_part_of_a_state_survives_a_link():
    lessons = [lesson.opening for lesson in bundled_lessons().values()]
    for state in (busy_state(), opening_state("kepler"), *lessons):
        assert from_link(to_link(state)) == state


def test_a_link_finds_a_large_brush_and_a_file_or_else_keeps_the_rest():
    state = own_state()
    link = to_link(state)
    assert from_link(link, own_parts(state).get) == state
    assert len(link) < 3000 and "secret" not in json.dumps(unpacked(link))
    without = from_link(link)
    assert (without.awaited.names, without.brushed) == (("mine.csv",), frozenset())
    assert (without.shown, without.picks) == (state.shown, state.picks)
    assert from_link(to_link(without), own_parts(state).get).scene == state.scene


def test_a_link_of_version_1_opens():
    state = from_link((Path(__file__).parent / "link_version_1.txt").read_text().strip())
    assert state.scene.assumed.get("thin.density.scale_height") == 450
    assert state.scene.true.get("thin.density.scale_height") == 300
    assert (state.picks[0].number, state.brushed, state.scene.n) == (7, {1, 5}, 5000)


@given(st.data())
def test_a_damaged_link_opens_or_is_refused_in_our_words(data):
    link = to_link(data.draw(st.sampled_from([busy_state, own_state]))())
    content = unpacked(link)
    parts = [content, content["scene"], content["picks"][0], content["isochrones"]]
    part = data.draw(st.sampled_from(parts + content["files"]))
    key = data.draw(st.sampled_from(list(part) if isinstance(part, dict) else range(len(part))))
    part[key] = data.draw(JSON)
    place = data.draw(st.integers(0, len(link) - 8))
    with pytest.raises(InputError, match="damaged or cut off"):
        from_link(link[:place])
    try:
        assert isinstance(from_link(packed(content)), State)
    except InputError as error:
        assert len(str(error)) < 400


def test_a_link_that_unpacks_without_end_is_refused():
    with pytest.raises(InputError, match="damaged"):
        from_link(packed("x" * 5_000_000))
