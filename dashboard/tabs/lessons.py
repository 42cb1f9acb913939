"""The Lessons tab: a list of lessons, or one lesson's text, controls and plots."""

import base64
import html
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import panel as pn

from starfathom.core.catalogue.bundled import SAMPLES
from starfathom.core.support.errors import InputError
from starfathom.core.support.files import decode
from starfathom.core.values.observables import canonical
from starfathom.dashboard.editors.fields import field
from starfathom.dashboard.editors.stars import own_value
from starfathom.dashboard.plots.scales import spoken
from starfathom.dashboard.runtime.session import Job
from starfathom.dashboard.state import actions
from starfathom.dashboard.state.courses import in_order
from starfathom.dashboard.state.in_use import in_use
from starfathom.dashboard.state.lessons import (
    Choice,
    Control,
    Lesson,
    bundled_lessons,
    chosen,
    parse_lesson,
)
from starfathom.dashboard.state.state import State
from starfathom.dashboard.tabs import lesson_rows
from starfathom.dashboard.tabs.tune.by_cluster import ByCluster
from starfathom.dashboard.tabs.tune.by_eye import ByEye
from starfathom.dashboard.views import sample, solutions, star
from starfathom.dashboard.views.histogram import MeasuredHistogram
from starfathom.dashboard.views.trend import Trend
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.form import Row
from starfathom.dashboard.widgets.screen import Screen, column, row
from starfathom.dashboard.widgets.workbench import Workbench

MAKERS: dict[str, Callable[[Workbench], Screen]] = {
    "pdf": partial(star.Pdf, quantity="distance", large=True, share=1.4),
    "pdf_parallax": partial(star.Pdf, quantity="parallax", large=True, share=1.4),
    "pdf_mh": partial(star.Pdf, quantity="mh", large=True),
    "pdf_age": partial(star.Pdf, quantity="logage", large=True),
    "pdf_mass": partial(star.Pdf, quantity="mass", large=True),
    "pdf_av": partial(star.Pdf, quantity="av", large=True),
    "kiel": star.Kiel,
    "facts": star.Facts,
    "joint": solutions.Joint,
    "corner": solutions.Corner,
    "solutions": solutions.Solutions,
    "residuals": partial(sample.Residuals, share=1.4),
    "fractions": sample.Fractions,
    "uncertainties": sample.Uncertainties,
    "against_truth": sample.AgainstTruth,
    "coverage": sample.Coverage,
    "in_and_out": sample.InAndOut,
    "shoe": sample.Shoe,
    "distribution": MeasuredHistogram,
    "by_eye": ByEye,
    "cluster": partial(ByCluster, sliders=False),
    "trend": Trend,
}
_PROSE = {
    "font": "clamp(14px, 1.25vw, 18px)/1.4 Roboto, system-ui, sans-serif",
    "color": "var(--mui-palette-text-primary)",
    "flex": "none",
}
_MATHS = ".katex { font-size: 1.08em; } .katex-display { margin: 4px 0; }"
_AS_LISTED = ":host > * { order: 0 !important; }"
_ONE_ABOVE_THE_OTHER = """
@media (max-aspect-ratio: 3/2) { :host { flex-flow: column !important; } }
"""


class LessonsTab(Screen):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._list_lessons()
        bench.param.watch(lambda _: self._list_lessons(), "texts")
        self._heading = bench.form()
        self._prose = pn.pane.LaTeX(
            renderer="katex",
            sizing_mode="stretch_width",
            styles=_PROSE,
            stylesheets=[_MATHS],
            margin=(0, 0, 6, 0),
        )
        self._rows = row(), row()
        self._row_style = [*row().stylesheets, _AS_LISTED]
        self._rows[1].stylesheets = self._row_style
        self._parts: dict[str, Screen] = {}
        self.view = column(self._heading, self._prose, *self._rows)
        bench.handlers |= {
            "lesson": self._open,
            "lesson_choice": self._choose,
            "lesson_predict": self._predict,
            "lesson_answer": lambda *_: bench.show(bench.state.with_options(answer="shown")),
            "load_lesson": self._load,
            "own_sample": self._own_sample,
        }

    def jobs(self) -> list[Job]:
        return [job for part in self._shown(self.bench.state) for job in part.jobs()]

    def refresh(self, state: State) -> None:
        lesson, shown = self._lesson(state), self._shown(state)
        if lesson is None:
            self._heading.rows = lesson_rows.contents(self._lessons)
        else:
            self._heading.rows = [lesson_rows.title(lesson, self._lessons)]
        # The pane takes HTML, and then renders what stands between dollar signs.
        self._prose.object = html.escape(lesson.text) if lesson else ""
        for part in shown:
            part.refresh(state)
        for layout, members in zip(self._rows, (shown[:2], shown[2:]), strict=True):
            if layout.objects != (views := [part.view for part in members]):
                layout.objects = views
            layout.visible = bool(members)
        pair = [_ONE_ABOVE_THE_OTHER] if len(shown) == 2 else []
        self._rows[0].stylesheets = [*self._row_style, *pair]

    def side_rows(self, state: State) -> list[Row]:
        lesson = self._lesson(state)
        if lesson is None:
            return lesson_rows.introduction(self._lessons)
        return lesson_rows.steps(lesson, self._lessons, state, self._controls(lesson, state))

    def _lesson(self, state: State) -> Lesson | None:
        return self._lessons.get(dict(state.options).get("lesson", ""))

    def _shown(self, state: State) -> list[Screen]:
        """Lessons share their plots, which are slower to make than to fill."""
        lesson = self._lesson(state)
        for name in lesson.plots if lesson else ():
            if name not in self._parts:
                self._parts[name] = MAKERS[name](self.bench)
        return [self._parts[name] for name in lesson.plots] if lesson else []

    def _controls(self, lesson: Lesson, state: State) -> list[Row]:
        rows = []
        for number, control in enumerate(lesson.controls):
            with suppress(InputError):  # the visitor's edits may have removed what it changes
                made = _control(control, number, lesson, state)
                rows += [_within(row, control.range) for row in made]
        if self.bench.own_catalogue and lesson.opening.option("sample", SAMPLES) == "hipparcos":
            title = self.bench.own_catalogue.title[:24]
            rows.append(form.button(f"Use {title} as the GCS", "own_sample"))
        return rows

    def _open(self, _: str, name: Any) -> None:
        if lesson := self._lessons.get(name):
            self.bench.commit(lesson.started(self.bench.state))
        else:
            self.bench.show(self.bench.state.with_options(lesson=""))

    def _choose(self, number: str, place: Any) -> None:
        if (lesson := self._lesson(self.bench.state)) and place is not None:
            self.bench.commit(chosen(self.bench.state, lesson.controls[int(number)].choices[place]))

    def _predict(self, _: str, text: Any) -> None:
        if not lesson_rows.is_answered(self.bench.state):
            self.bench.show(self.bench.state.with_options(prediction=str(text)[:200]))

    def _load(self, _: str, content: Any) -> None:
        text = decode(base64.b64decode(content), "The lesson")
        lesson = parse_lesson("own", text)
        self.bench.texts = self.bench.texts | {"lesson": text}
        self._open("", lesson.name)

    def _list_lessons(self) -> None:
        loaded = {}
        if text := self.bench.texts.get("lesson"):
            with suppress(InputError):  # after a reload, the text is what the browser kept
                loaded["own"] = parse_lesson("own", text)
        self._lessons = in_order(self.bench.lessons | loaded, bundled_lessons())

    def _own_sample(self, *_: Any) -> None:
        state = chosen(self.bench.state, Choice("", {"sample": "gcs"}, {}))
        self.bench.commit(replace(state.with_scene(catalogue=self.bench.own_catalogue), picks=()))


def _control(control: Control, number: int, lesson: Lesson, state: State) -> list[Row]:
    said = {name: text for name in ("label", "help") if (text := getattr(control, name))}
    if control.set:
        target = control.edits or lesson.opening.target
        setup, first = (replace(s, target=target).shown for s in (state, lesson.opening))
        key = control.set if not control.edits else f"{target}:{control.set}"
        action = actions.SET_IN[target]
        return [field(setup, first, control.set, **said) | {"action": action, "key": key}]
    if control.use:
        used = canonical(control.use) in map(canonical, in_use(state))
        label = f"Use {spoken(control.use)} in the fit"
        return [form.switch(label, "use", control.use, used) | said]
    if control.star:
        values = dict(state.picks[0].values if state.picks else ())
        return (
            [own_value(control.star, values[control.star]) | said] if control.star in values else []
        )
    current = (k for k, choice in enumerate(control.choices) if _is_current(state, choice))
    place = next(current, None)
    buttons = [
        form.button(choice.label, "lesson_choice", str(number), k, pressed=k == place)
        for k, choice in enumerate(control.choices)
    ]
    return [
        form.text(control.label),
        form.strip(*buttons) | {"key": f"choices:{number}"},
        form.text(control.help, "note"),
    ]


def _within(row: Row, ends: tuple[float, ...]) -> Row:
    if not ends or row["type"] != "number":
        return row
    sized = form.number("", "", "", row["value"], (ends[0], ends[1]))
    return row | {name: sized[name] for name in ("min", "max", "step", "stride")}


def _is_current(state: State, choice: Choice) -> bool:
    after = chosen(state, choice)
    options = dict(state.options)
    return after.scene == state.scene and all(
        options.get(k, "") == v for k, v in choice.show.items()
    )
