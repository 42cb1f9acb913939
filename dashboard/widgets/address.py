"""The state, kept in the browser's address; and the way back from a lost connection.

Only a page that is served has this. In a notebook, the address belongs to the notebook.
"""

import json
import re
import secrets
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from importlib.resources import files
from typing import Any
from weakref import WeakValueDictionary

import panel as pn
import param
from panel.custom import JSComponent

from starfathom.core.support.errors import InputError
from starfathom.dashboard.runtime.shelf import SHELF
from starfathom.dashboard.state.draft import Review
from starfathom.dashboard.state.lessons import Lesson
from starfathom.dashboard.state.links import from_link, to_link
from starfathom.dashboard.state.own_parts import Part, key_of, own_parts
from starfathom.dashboard.state.set_aside import MOST_SET_ASIDE
from starfathom.dashboard.state.state import State
from starfathom.dashboard.widgets.workbench import Workbench

_PAGE = files("starfathom.assets") / "page"
_COOKIE = "starfathom_visitor"  # address.js sets it
_PLACES = ("tab", "lesson")  # the display options whose change is a step in the browser's history


class Address(JSComponent):
    """It makes the visitor's `bench`, in the state that the address names, and then follows it."""

    entry = param.String(doc="The link, and how many steps and travels led to it, as JSON")
    memo = param.String(doc="What a reload brings back and a link leaves out, as JSON")
    theme = param.String(doc="`dark`, or empty")

    _esm = "\n".join(
        (_PAGE / name).read_text(encoding="utf-8") for name in ("connection.js", "address.js")
    )

    def __init__(self, opening: State, lessons: Mapping[str, Lesson] | None = None) -> None:
        """`opening` is what the bare address shows. Any files in it are there for everyone."""
        super().__init__(width=0, height=0, margin=0, styles={"position": "absolute"})
        self._opening, self._given = opening, own_parts(opening)
        self._page = object()
        self._visitor = _secret(pn.state.cookies.get(_COOKIE)) or secrets.token_hex(16)
        # Undo's history may hold a file for longer than the shelf does.
        self._seen: WeakValueDictionary[str, Part] = WeakValueDictionary()
        self._travels = self._moves = 0
        self._unanswered: list[dict[str, Any]] = []
        link = pn.state.session_args.get("state", [b""])[0].decode("ascii", "replace")
        try:
            self.bench = Workbench(self._state_at(link), lessons)
        except InputError as error:
            self.bench = Workbench(opening, lessons, problem=str(error))
        self._written = self.bench.state
        self._hold()
        self.bench.param.watch(lambda _: self._write_entry(), "state", precedence=2)
        self.bench.param.watch(lambda *_: self._write_memo(), ["set_aside", "review", "texts"])
        self.bench.param.watch(lambda _: self._answer_all(), "running")
        if pn.state.curdoc is not None and pn.state.curdoc.session_context:
            page = self._page
            pn.state.curdoc.on_session_destroyed(lambda _: SHELF.release(page))

    def keep_theme(self, dark: bool) -> None:
        self.theme = "dark" if dark else ""

    def _handle_msg(self, message: dict[str, Any]) -> None:
        self._unanswered.append(message)
        self._answer_all()

    def _answer_all(self) -> None:
        # Until the whole page has loaded, Panel drops the changes that it should send.
        while self.bench.running and self._unanswered:
            self._answer(self._unanswered.pop(0))

    def _answer(self, message: dict[str, Any]) -> None:
        with self.bench.one_repaint():
            try:
                if "travels" in message:
                    self._travel(str(message["link"]), int(message["travels"]))
                else:
                    self._visitor = _secret(message["visitor"]) or self._visitor
                    self._hold()
                    if message["memo"]:
                        self._recall(message["memo"])
                        self._write_memo()
                        self.bench.show(self.bench.state)
            except InputError as error:
                self.bench.refuse(str(error))
            finally:
                self._send_msg({"answered": True})

    def _travel(self, link: str, travels: int) -> None:
        """The visitor pressed Back or Forward. That is an edit, so Undo takes it back."""
        self._travels = travels
        self.bench.commit(self._state_at(link))

    def _state_at(self, link: str) -> State:
        return from_link(link, self._find) if link else self._opening

    def _find(self, key: str) -> Part | None:
        return self._given.get(key) or self._seen.get(key) or SHELF.find(self._visitor, key)

    def _hold(self) -> None:
        bench = self.bench
        parts: dict[str, Part] = {key_of(bench.review): bench.review} if bench.review else {}
        for state in (*bench.set_aside, bench.state):
            parts |= own_parts(state)
        parts = {key: part for key, part in parts.items() if key not in self._given}
        self._seen.update(parts)
        SHELF.hold(self._page, self._visitor, parts)

    def _write_entry(self) -> None:
        state, before = self.bench.state, self._written
        self._written = state
        # The page's own choice of a first star is no reason to lengthen a bare address.
        if state is before or (not self.entry and replace(state, picks=()) == before):
            return
        if any(dict(state.options).get(x) != dict(before.options).get(x) for x in _PLACES):
            self._moves += 1
        self._hold()
        step = self.bench.steps + self._moves
        entry = {"link": to_link(state), "step": step, "travels": self._travels}
        is_dragged = self.bench.is_dragged and state.scene != before.scene
        self.entry = json.dumps(entry | {"dragged": is_dragged})

    def _write_memo(self) -> None:
        bench, review = self.bench, self.bench.review
        self._hold()
        self.memo = json.dumps(
            {
                "version": 1,
                "set_aside": [to_link(state) for state in bench.set_aside],
                "draft": review and [key_of(review), review.draft.source.name],
                "texts": bench.texts,
            }
        )

    def _recall(self, text: Any) -> None:
        """A memo comes from the browser. One that cannot be read takes nothing from the link."""
        bench = self.bench
        with suppress(ValueError, TypeError, LookupError, AttributeError):
            memo = json.loads(text)
            if memo["version"] != 1:
                return
            links = memo["set_aside"][:MOST_SET_ASIDE]
            bench.keep_aside(tuple(from_link(link, self._find) for link in links))
            bench.texts = {str(name): str(value) for name, value in memo["texts"].items()}
            if memo["draft"]:
                key, name = memo["draft"]
                if isinstance(review := self._find(key), Review):
                    bench.review = review
                else:
                    bench.refuse(f"{name:.200} is no longer here. Drop it on the Data tab again.")


def _secret(cookie: object) -> str:
    return cookie if isinstance(cookie, str) and re.fullmatch("[0-9a-f]{32}", cookie) else ""
