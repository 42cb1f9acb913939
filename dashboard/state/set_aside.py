"""The visitor's work that a lesson or another sample has taken the place of."""

from starfathom.core.catalogue.bundled import SAMPLES
from starfathom.dashboard.state.own_parts import own_catalogues, own_isochrones
from starfathom.dashboard.state.state import State

MOST_SET_ASIDE = 3


class SetAside:
    """It follows every change of the state, so nothing that replaces one has to tell it.

    Work is a file of one's own, or an edit made outside a lesson.
    """

    def __init__(self, state: State) -> None:
        self.states: tuple[State, ...] = ()  # the newest first
        self._last = state
        self._work: State | None = None  # as it last was outside the Lessons tab
        edited = {state.scene.true, state.scene.assumed} != {state.preset}
        if edited or _has_own_files(state):
            if not _in_lessons(state):
                self._work = state
            elif not dict(state.options).get("lesson"):
                self._work = state.with_options(tab="explore")

    def follow(self, state: State) -> None:
        last, work, self._last = self._last, self._work, state
        if work and _displaces(state, work):
            self.states = (work, *self.states)[:MOST_SET_ASIDE]
            self._work = None
        for earlier in self.states:
            if not _differ(state, earlier):  # the visitor is back
                self._work = earlier
        self.states = tuple(each for each in self.states if _differ(state, each))
        edited = _differ(state, last) and not _displaces(state, last)
        is_work = self._work or _has_own_files(state) or edited
        if is_work and not _in_lessons(state):
            self._work = state


def title_of(state: State) -> str:
    catalogue = state.scene.catalogue
    return catalogue.title if catalogue else SAMPLES[state.option("sample", SAMPLES)].title


def _displaces(state: State, earlier: State) -> bool:
    """Whether it is something else altogether, and not an edit of the earlier one."""
    if _in_lessons(state):
        return _differ(state, earlier)
    new, old = state.scene.catalogue, earlier.scene.catalogue
    if new and old and not new.bundled and not old.bundled:
        if new.title != old.title:
            return True
        # The same file may be read in another way, or given again; its setup goes with it.
        return new is not old and state.scene.assumed.prior != earlier.scene.assumed.prior
    return new is not old or state.preset != earlier.preset


def _differ(one: State, other: State) -> bool:
    """In more than what is on show."""
    return one.scene != other.scene or _own_star(one) != _own_star(other)


def _in_lessons(state: State) -> bool:
    return dict(state.options).get("tab") == "lessons"


def _has_own_files(state: State) -> bool:
    return bool(state.awaited or own_catalogues(state) or own_isochrones(state))


def _own_star(state: State) -> tuple[tuple[str, float], ...]:
    return state.picks[0].values if state.picks else ()
