"""What every part of a visitor's page is given: the session, and a way to act on it."""

from collections.abc import Callable, Mapping
from typing import Any

import param

from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError
from starfathom.dashboard.runtime.session import Job, Session
from starfathom.dashboard.state import actions
from starfathom.dashboard.state.draft import Review
from starfathom.dashboard.state.lessons import Lesson
from starfathom.dashboard.state.outcomes import Outcome
from starfathom.dashboard.state.set_aside import SetAside
from starfathom.dashboard.state.state import Catalogue, State
from starfathom.dashboard.widgets.form import Form, Row

Handler = Callable[[str, Any], None]  # given a control's path and value


class Workbench(Session):
    last_outcome = param.ClassSelector(class_=Outcome, doc="The sample's newest fit")
    # These three are in no link, and come back after a reload all the same.
    review = param.ClassSelector(class_=Review, doc="A file that is being looked over")
    set_aside = param.Parameter((), doc="The states of work that something else has displaced")
    texts = param.Dict({}, doc="Small files that the visitor has loaded, by what they are for")

    def __init__(
        self, state: State, lessons: Mapping[str, Lesson] | None = None, **params: Any
    ) -> None:
        """`lessons` are a teacher's own."""
        super().__init__(state, **params)
        self.lessons = dict(lessons or {})
        self.own_catalogue: Catalogue | None = None  # the visitor's last file
        self._aside = SetAside(state)
        self.param.watch(lambda _: self._follow_work(), "state")
        self.handlers: dict[str, Handler] = {
            "return": lambda _, place: self._return(place),
            "forget_set_aside": lambda *_: self.keep_aside(()),
            "undo": lambda *_: self.undo(),
            "redo": lambda *_: self.redo(),
            "dismiss": lambda *_: None,  # any action clears the problem
            "find": lambda how, text: self.with_outcome(
                lambda s, o: actions.found(s, o, how, text)
            ),
        }
        self._sample_job = Job(
            "sample",
            lambda s: (s.scene, not s.picks),
            lambda s: self.outcomes.outcome(s.scene),
            self._arrived,
        )

    def jobs(self) -> list[Job]:
        return [self._sample_job, *super().jobs()]

    def form(self, look: str = "", **params: Any) -> Form:
        """A form whose controls act on this workbench."""

        def on_message(message: Row) -> None:
            with self.one_repaint():
                try:
                    self.act(message)
                except InputError as error:
                    self.refuse(str(error))

        return Form(on_message, look=look, **params)

    def act(self, message: Row) -> None:
        action, path, value = message["action"], message.get("path") or "", message.get("value")
        self.problem = ""
        if (action, path) == ("option", "tab"):
            self._require_stars_for(value)
        if action in actions.EDITS:
            self.commit(actions.EDITS[action](self.state, path, value), message.get("gesture"))
        elif action in actions.VIEWS:
            self.show(actions.VIEWS[action](self.state, path, value))
        else:
            self.handlers[action](path, value)

    @property
    def outcome(self) -> Outcome | None:
        """The fit that is on the screen, unless it is of another catalogue altogether."""
        last = self.last_outcome
        return last if last and last.scene.catalogue is self.state.scene.catalogue else None

    def with_outcome(self, change: Callable[[State, Outcome], State]) -> None:
        if self.outcome:
            self.show(change(self.state, self.outcome))

    def pick(self, outcome: Outcome, row: int, add: bool = False, **options: str) -> None:
        if outcome.scene.catalogue is self.state.scene.catalogue:
            self.show(actions.picked(self.state, outcome, row, add).with_options(**options))

    def brush(self, outcome: Outcome, chosen: Array) -> None:
        if outcome.scene.catalogue is self.state.scene.catalogue:
            self.show(actions.brushed(self.state, outcome, chosen))

    def keep_aside(self, states: tuple[State, ...]) -> None:
        self.set_aside = self._aside.states = states

    def _require_stars_for(self, tab: Any) -> None:
        is_list = tab == "lessons" and not dict(self.state.options).get("lesson")
        if self.state.awaited and tab not in ("data", "help") and not is_list:
            names = " and ".join(self.state.awaited.names)
            raise InputError(
                f"There are no stars yet. On the Data tab, drop {names} or choose another sample."
            )

    def _follow_work(self) -> None:
        self._aside.follow(self.state)
        if self._aside.states != self.set_aside:
            self.set_aside = self._aside.states

    def _return(self, place: Any) -> None:
        if place in range(len(self.set_aside)):
            self.commit(self.set_aside[place])

    def _arrived(self, outcome: Outcome) -> None:
        self.last_outcome = outcome
        if outcome.scene.catalogue and not outcome.scene.catalogue.bundled:
            self.own_catalogue = outcome.scene.catalogue
        if not self.state.picks:
            self.with_outcome(lambda state, outcome: actions.found(state, outcome, "ambiguous"))
