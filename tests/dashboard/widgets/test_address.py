"""What a page finds from its address and its cookie. test_keeping.py has the browser's side."""

import json
from types import SimpleNamespace

import pandas as pd
import pytest

from starfathom import Setup
from starfathom.dashboard.runtime.shelf import Shelf
from starfathom.dashboard.state.local import local_state
from starfathom.dashboard.state.samples import opening_state
from starfathom.dashboard.state.state import Catalogue
from starfathom.dashboard.widgets import address

HEIGHT = "thin.density.scale_height"
STARS = pd.DataFrame({"l": [10.0], "b": [50.0], "V": [9.0], "V_err": [0.1]})
OURS, THEIRS = "a" * 32, "b" * 32


@pytest.fixture
def load(monkeypatch):
    """Loads a page, as a browser with a cookie would, at the address of an earlier one."""
    monkeypatch.setattr(address, "SHELF", Shelf())

    def page(opening, cookie, earlier=None):
        asked = {"state": [json.loads(earlier.entry)["link"].encode()]} if earlier else {}
        cookies = {"starfathom_visitor": cookie}
        request = SimpleNamespace(cookies=cookies, session_args=asked, curdoc=None)
        monkeypatch.setattr(address, "pn", SimpleNamespace(state=request))
        return address.Address(opening)

    return page


def test_a_local_file_is_there_for_any_browser_even_after_a_restart(load):
    def started():
        return local_state(Setup.load("field"), STARS, "/some/folder/mine.csv")

    first = load(started(), OURS)
    first.bench.act({"action": "set", "path": HEIGHT, "value": 450})
    again = started()
    state = load(again, THEIRS, first).bench.state
    assert state.scene.catalogue is again.scene.catalogue
    assert (state.shown.get(HEIGHT), state.scene.catalogue.title) == (450, "mine.csv")


@pytest.mark.parametrize(("cookie", "is_found"), [(OURS, True), (THEIRS, False), ("", False)])
def test_an_upload_is_found_only_with_its_visitors_cookie(load, cookie, is_found):
    first, catalogue = load(opening_state(), OURS), Catalogue("mine.csv", STARS)
    first.bench.commit(first.bench.state.with_scene(catalogue=catalogue))
    state = load(opening_state(), cookie, first).bench.state
    assert (state.scene.catalogue is catalogue, state.awaited is None) == (is_found, is_found)


@pytest.mark.parametrize(
    "memo", ["{", "[]", '{"version": 2}', '{"version": 1, "set_aside": ["x"]}', "null"]
)
def test_a_memo_that_cannot_be_read_takes_nothing_from_the_page(load, memo):
    page = load(state := opening_state(), OURS)
    page._answer({"visitor": OURS, "memo": memo})
    assert (page.bench.state, page.bench.problem, page.bench.set_aside) == (state, "", ())
