"""The way back to work that a lesson or another file has displaced."""

import pytest

from starfathom import Setup
from starfathom.dashboard.state.draft import Draft, review
from starfathom.dashboard.state.lessons import bundled_lessons
from starfathom.dashboard.state.links import from_link, to_link
from starfathom.dashboard.state.samples import opening_state
from starfathom.dashboard.state.set_aside import title_of
from starfathom.dashboard.state.state import Catalogue
from starfathom.dashboard.tabs.data import carrying
from starfathom.dashboard.tabs.data.review_rows import EDITS
from starfathom.dashboard.widgets.workbench import Workbench

HEIGHT = "thin.density.scale_height"
IN_V = "l,b,V,e_V,logg,e_logg,plx,e_plx\n10,50,9,0.1,4.4,0.1,10,1\n"
IN_K = "l,b,K,e_K,logg\n10,50,9,0.1,4.4\n"


def dropped(bench, name, text):
    return carrying.first_review(Draft.of({name: text.encode()}), bench.state)


def upload(bench, name, text, *edits):
    draft = dropped(bench, name, text).draft
    for action, path, value in edits:
        draft = EDITS[f"data_{action}"](draft, path, value)
    found = review(draft)
    assert found.problems == ()
    catalogue = Catalogue(name, found.file.whole(), review=found)
    bench.commit(carrying.fitted(bench.state, catalogue, found))


def act(bench, action, path="", value=None):
    bench.act({"action": action, "path": path, "value": value})


def open_lesson(bench, name):
    act(bench, "option", "tab", "lessons")
    bench.commit(bundled_lessons()[name].started(bench.state))


def offers(bench):
    return [title_of(state) for state in bench.set_aside]


@pytest.fixture
def bench():
    return Workbench(opening_state())


def test_lesson_after_lesson_leaves_one_way_back_and_it_is_to_the_visitors_file(bench):
    upload(bench, "mine.csv", IN_V)
    act(bench, "set", HEIGHT, 450)
    work = bench.state
    for name in ("posterior", "dust", "gravity", "flat"):
        open_lesson(bench, name)
        act(bench, "set", HEIGHT, 500)
        act(bench, "option", "lesson", "")
    assert offers(bench) == ["mine.csv"]
    act(bench, "return", value=0)
    assert (bench.state, bench.set_aside) == (work, ())


def test_only_work_is_offered_and_not_once_undo_has_returned_to_it(bench):
    act(bench, "sample", value="kepler")
    open_lesson(bench, "flat")
    act(bench, "option", "tab", "explore")
    act(bench, "sample", value="rave")
    assert offers(bench) == []
    act(bench, "set", HEIGHT, 450)
    act(bench, "sample", value="kepler")
    assert [state.shown.get(HEIGHT) for state in bench.set_aside] == [450]
    bench.undo()
    assert offers(bench) == []


def test_a_second_file_keeps_the_setup_and_the_first_is_offered(bench):
    upload(bench, "first.csv", IN_V, ("use", "parallax", True))
    act(bench, "set", HEIGHT, 450)
    tuned = bench.state.shown
    upload(bench, "second.csv", IN_V)
    assert (bench.state.shown, offers(bench)) == (tuned, ["first.csv"])
    upload(bench, "other_bands.csv", IN_K, ("error", "logg", "0.2"))
    assert bench.state.shown.prior == tuned.prior


@pytest.mark.parametrize("edited", [False, True])
def test_an_error_typed_for_one_file_is_not_made_up_for_another(bench, edited):
    upload(bench, "first.csv", IN_K, ("error", "logg", "0.2"))
    if edited:
        act(bench, "set", HEIGHT, 450)
    assert "logg_err" in dropped(bench, "second.csv", IN_K).problems[0]
    assert dropped(bench, "first.csv", IN_K).problems == ()


def test_a_first_file_gets_field_with_any_prior_that_the_visitor_made(bench):
    assert dropped(bench, "mine.csv", IN_V).setup == Setup.load("field")
    act(bench, "set", HEIGHT, 450)
    assert dropped(bench, "mine.csv", IN_V).setup == Setup.load("field").set(HEIGHT, 450)


def test_a_file_that_is_given_again_is_read_as_before_and_a_changed_one_is_looked_over(bench):
    text = "l,b,third,e_V,plx\n10,50,9,0.1,0.01\n"
    edits = ("column", "V", "column:third"), ("unit", "parallax", "arcsec")
    upload(bench, "mine.csv", text, *edits, ("error", "V", "0.1"))
    act(bench, "pin")
    act(bench, "set", HEIGHT, 450)
    act(bench, "option", "tab", "survey")
    work, later = bench.state, Workbench(from_link(to_link(bench.state)))
    assert (later.state.awaited.names, later.state.shown) == (("mine.csv",), work.shown)
    assert not carrying.is_awaited(dropped(later, "mine.csv", text.replace("9", "8")), later.state)
    upload(later, "mine.csv", text)
    state = later.state
    assert state.scene.catalogue.table.equals(work.scene.catalogue.table)
    assert (state.shown, state.pinned.assumed) == (work.shown, work.pinned.assumed)
    assert state.pinned.catalogue is state.scene.catalogue
    assert (dict(state.options)["tab"], offers(later)) == ("survey", [])
