"""Controls and text, described as plain rows and drawn by one browser component.

A form is a function of the state, so undo, links and lessons need no code of their own. One
component for a whole panel also keeps an edit from costing a layout of the page.
"""

import base64
import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib.resources import files
from typing import Any, ClassVar, TypeAlias

import param

from starfathom.dashboard.state.state import State
from starfathom.dashboard.widgets.component import PlainComponent

Row: TypeAlias = dict[str, Any]
_PAGE = files("starfathom.assets") / "page"
_SCRIPTS = ("bokeh.js", "rows.js", "number.js", "form.js")  # joined into one module


class Form(PlainComponent):
    """`on_message` gets a row's `action` and `path`, and the `value` that the user gave."""

    # Bokeh would check, and search for models, every value of a nested list. Text costs nothing.
    rows_json = param.String("[]")
    look = param.String()
    behind = param.Dict(default={})

    _esm = "\n".join((_PAGE / name).read_text(encoding="utf-8") for name in _SCRIPTS)
    _stylesheets: ClassVar[list[str]] = [(_PAGE / "form.css").read_text(encoding="utf-8")]

    def __init__(self, on_message: Callable[[Row], None] | None = None, **params: Any) -> None:
        super().__init__(**{"sizing_mode": "stretch_width", "margin": 0, **params})
        self._on_message = on_message

    @property
    def rows(self) -> list[Row]:
        return json.loads(self.rows_json)

    @rows.setter
    def rows(self, rows: list[Row]) -> None:
        text = json.dumps(rows, default=lambda scalar: scalar.item())
        if "NaN" in text or "Infinity" in text:  # which a browser's JSON does not have
            text = json.dumps(json.loads(text, parse_constant=lambda _: None))
        self.rows_json = text

    def _handle_msg(self, message: Row) -> None:
        try:
            if self._on_message:
                self._on_message(message)
        finally:
            self._send_msg({"answered": True})

    def download(self, name: str, content: str | bytes) -> None:
        content = content.encode() if isinstance(content, str) else content
        self._send_msg({"name": name, "content": base64.b64encode(content).decode()})


def _control(kind: str, label: str, action: str, path: str, value: Any, more: Row) -> Row:
    key = path if action == "set" else f"{action}:{path}".rstrip(":")
    return {
        "type": kind,
        "key": key,
        "label": label,
        "action": action,
        "path": path,
        "value": value,
        **more,
    }


def number(
    label: str, action: str, path: str, value: float | None, span: tuple[float, float], **more: Any
) -> Row:
    """A slider and a box. The slider stretches to reach a value that was typed beyond it.

    A drag moves it by `step`, and an arrow key by `stride`.
    """
    low, high = span
    step = float(f"1e{int(f'{(high - low) / 150:e}'.partition('e')[2])}")
    stride = next(k * step for k in (2, 5, 10, 20, 50) if 80 * k * step >= high - low)
    if value is not None:
        low, high = min(low, value), max(high, value)
    more = {"min": low, "max": high, "step": step, "stride": stride, "unit": "", **more}
    return _control("number", label, action, path, value, more)


def choice(
    label: str, action: str, path: str, value: Any, options: Mapping[Any, str], **more: Any
) -> Row:
    listed = [list(pair) for pair in options.items()]
    return _control("choice", label, action, path, value, {"options": listed, **more})


def menu(prompt: str, action: str, options: Mapping[str, str], path: str = "") -> Row:
    """A list that acts when an item is picked, and then shows its prompt again."""
    return choice("", action, path, "", {"": prompt, **options}, prompt=prompt)


def switch(label: str, action: str, path: str, value: bool, **more: Any) -> Row:
    return _control("switch", label, action, path, value, more)


def entry(label: str, action: str, path: str, value: str, **more: Any) -> Row:
    return _control("entry", label, action, path, value, more)


def button(label: str, action: str, path: str = "", value: Any = None, **more: Any) -> Row:
    """`keys` press it together with Ctrl or ⌘, `about` is a second line, and `tick` a milestone."""
    return _control(
        "button", label, action, path, value, {"key": f"{action}:{path}:{value}", **more}
    )


def upload(label: str, action: str, limit: int, several: bool = False) -> Row:
    """A button that sends a small file as base64, or `several` as a list of [name, base64]."""
    return _control("upload", label, action, "", None, {"limit": limit, "several": several})


def segments(
    action: str, path: str, value: str, options: Mapping[str, str], look: str = "segments"
) -> Row:
    """Buttons of which one is pressed."""
    buttons = [
        button(text, action, path, key, pressed=key == value) for key, text in options.items()
    ]
    return strip(*buttons, look=look)


def display(state: State, name: str, options: Mapping[str, str], label: str | None = None) -> Row:
    """The control of a display option: a list if it has a label, and otherwise buttons."""
    chosen = state.option(name, options)
    if label is None:
        return segments("option", name, chosen, options)
    return choice(label, "option", name, chosen, options)


def copyable(label: str, value: str, lines: int, **more: Any) -> Row:
    return {"type": "copy", "key": label, "label": label, "value": value, "lines": lines, **more}


def text(value: str, look: str = "", **more: Any) -> Row:
    """`look` is empty, `title`, `heading`, `lead`, `note` or `problem`.

    When it appears after one of the actions in `shown_after`, it is scrolled to; after one in
    `focus_after`, it takes the focus too. The browser keeps the `milestone` that it names.
    """
    return {"type": "text", "value": value, "look": look, **more}


def tally(milestones: Iterable[str], forget: str = "") -> Row:
    """How many of these the browser has kept. With `forget`, a button that clears them all."""
    return {"type": "tally", "value": list(milestones), "label": forget}


def table(rows: Iterable[Sequence[str]], look: str = "") -> Row:
    """The first row is the heading."""
    return {"type": "table", "value": [list(row) for row in rows], "look": look}


def shares(parts: Iterable[tuple[str, float, str]]) -> Row:
    """A bar in parts, each with its text, share and colour."""
    return {"type": "shares", "value": [list(part) for part in parts]}


def strip(*rows: Row, look: str = "") -> Row:
    return {"type": "strip", "rows": list(rows), "look": look}


def group(
    key: str, label: str, rows: list[Row], open: bool = False, badge: str = "", **more: Any
) -> Row:
    """A section that folds. It is marked as changed if anything in it is."""
    changed = more.pop("changed", False) or any(row.get("changed") for row in rows)
    return {
        "type": "group",
        "key": f"group:{key}",
        "label": label,
        "rows": rows,
        "open": open,
        "badge": badge,
        "changed": changed,
        **more,
    }
