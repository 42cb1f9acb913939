"""Tuning by eye: the sample over pseudodata from the assumed setup; and the mystery Galaxy."""

from functools import lru_cache
from typing import Any

import pandas as pd

from starfathom.core.fitting.averaging.selected import has_selection
from starfathom.core.setup import Setup
from starfathom.core.support.errors import InputError
from starfathom.core.support.markup import with_error
from starfathom.core.tuning.comparison import KIEL, Match, compared
from starfathom.core.tuning.mystery import SECRETS, mystery_setup, mystery_stars
from starfathom.core.tuning.tuner import tune
from starfathom.core.values import observables
from starfathom.dashboard.plots.charts.match import (
    KIEL_MATCH_AXES,
    MATCH_AXES,
    kiel_match_chart,
    match_chart,
)
from starfathom.dashboard.plots.live import LivePlot
from starfathom.dashboard.plots.scales import axis_label
from starfathom.dashboard.runtime.session import Job
from starfathom.dashboard.state.labels import label_of
from starfathom.dashboard.state.mystery import mystery_seed, mystery_state
from starfathom.dashboard.state.state import Scene, State
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.form import Row
from starfathom.dashboard.widgets.screen import Screen, card, column, row
from starfathom.dashboard.widgets.workbench import Workbench

_BORROWED = {"tune_sky": "Borrow positions", "tune_errors": "Borrow errors"}
_SLOTS = 8


def is_on(state: State, name: str) -> bool:
    return dict(state.options).get(name) == "True"


def target_of(scene: Scene) -> object:
    """What decides the stars of a scene."""
    return scene.catalogue or (scene.true, scene.n, scene.seed)


def eye_controls(state: State) -> list[Row]:
    switches = [
        form.switch(label, "option", name, is_on(state, name)) for name, label in _BORROWED.items()
    ]
    if mystery_seed(state) is not None:
        return switches
    about = "Stars from a Galaxy with hidden values, for you to find"
    return [*switches, form.button("Mystery Galaxy", "mystery", value=1, help=about)]


class ByEye(Screen):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._head = bench.form("tight", name="by_eye")
        self._plots = [
            LivePlot(f"match{k}", MATCH_AXES, "pan", tick_count=4) for k in range(_SLOTS)
        ]
        self._kiel = LivePlot("match_kiel", KIEL_MATCH_AXES, "pan", tick_count=3)
        self._cards = [card(plot, "star") for plot in (*self._plots, self._kiel)]
        self._rows = [row(*self._cards[k : k + 3]) for k in (0, 3, 6)]
        self.view = column(self._head, *self._rows)
        self._found: dict[str, Match] = {}
        self._problem = ""
        self._answer: tuple[int | None, pd.DataFrame | None] = (None, None)
        self._jobs = [
            Job("star", _key, self._compare, self._draw),
            Job("extra", _revealed, _machines_answer, self._answered),
        ]
        bench.handlers["mystery"] = self._open_mystery

    def jobs(self) -> list[Job]:
        return self._jobs

    def refresh(self, state: State) -> None:
        scene = state.scene
        title = scene.catalogue.title if scene.catalogue else "the true Galaxy's stars"
        notes = [
            f"Line: {title}. Blue: pseudodata from the assumed setup. Strips: their difference."
        ]
        if not has_selection(scene.assumed):
            notes.append("With no cuts, pseudostars take the sample's positions and magnitudes.")
        rows = [form.text(" ".join(notes), "note", key="key")]
        if scene.is_mock and state.target != "assumed":
            rows.append(form.button("Hold the stars still", "target", value="assumed"))
        if len(self._found) - (KIEL in self._found) > _SLOTS:
            rows.append(form.switch("More", "option", "tune_more", is_on(state, "tune_more")))
        problem = [form.text(self._problem, "problem")] if self._problem else []
        self._head.rows = [*self._mystery_rows(state), form.strip(*rows), *problem]

    def _compare(self, state: State) -> dict[str, Match] | str:
        try:
            stars = self.bench.outcomes.catalogue(state.scene)
            return compared(stars, state.scene.assumed, *(is_on(state, name) for name in _BORROWED))
        except InputError as error:
            return str(error)

    def _draw(self, found: dict[str, Match] | str) -> None:
        self._problem, self._found = (found, {}) if isinstance(found, str) else ("", found)
        names = [name for name in self._found if name != KIEL]
        names = names[-_SLOTS:] if is_on(self.bench.state, "tune_more") else names[:_SLOTS]
        for plot, name in zip(self._plots, names, strict=False):
            labels = observables.label(name), axis_label(name)
            labels = ("b", "Latitude (deg)") if name == "b" else labels
            plot.draw(match_chart(self._found[name], *labels), name)
        if KIEL in self._found:
            self._kiel.draw(kiel_match_chart(self._found[KIEL]))
        shown = [k < len(names) for k in range(_SLOTS)] + [KIEL in self._found]
        for part, visible in zip(self._cards, shown, strict=True):
            part.visible = visible
        for line in self._rows:
            line.visible = any(part.visible for part in line)
        self.refresh(self.bench.state)

    def _open_mystery(self, _: str, seed: Any) -> None:
        seed = int(seed) if isinstance(seed, str) and seed.isdecimal() and len(seed) < 9 else seed
        fresh = mystery_state(seed)
        # A lesson that shows this screen keeps the visitor in its own tab.
        options = dict(self.bench.state.options) | {"reveal": "", "panel": "prior"}
        self.bench.commit(fresh.with_options(**options))

    def _answered(self, answer: tuple[int | None, pd.DataFrame | None]) -> None:
        self._answer = answer
        self.refresh(self.bench.state)

    def _mystery_rows(self, state: State) -> list[Row]:
        seed = mystery_seed(state)
        if seed is None:
            return []
        task = form.strip(
            form.entry("Mystery Galaxy", "mystery", "", str(seed)),
            form.button("Reveal", "option", "reveal", seed, disabled=_revealed(state) is not None),
            form.text(
                "Find the thin disc's mean [M/H] and scale height, and the thick disc's fraction."
            ),
        )
        if _revealed(state) is None:
            return [task]
        machine = self._answer[1] if self._answer[0] == seed else None
        lines = [["", "The paper", "Yours", "The truth", "The machine"]]
        for number, path in enumerate(SECRETS):
            values = [
                _value(s, path) for s in (state.preset, state.scene.assumed, mystery_setup(seed))
            ]
            best = "…" if machine is None else with_error(*machine.loc[number, ["value", "sd"]])
            lines.append([label_of(state.preset, path), *values, best])
        return [task, form.table(lines, "labelled")]


def _key(state: State) -> object:
    options = [is_on(state, name) for name in (*_BORROWED, "tune_more")]
    return target_of(state.scene), state.scene.assumed, options


def _revealed(state: State) -> int | None:
    seed = mystery_seed(state)
    return seed if dict(state.options).get("reveal") == str(seed) else None


def _machines_answer(state: State) -> tuple[int | None, pd.DataFrame | None]:
    seed = _revealed(state)
    return seed, None if seed is None else _tuned_mystery(seed)


@lru_cache(32)
def _tuned_mystery(seed: int) -> pd.DataFrame:
    return tune(mystery_stars(seed), list(SECRETS), "rave").table


def _value(setup: Setup, path: str) -> str:
    try:
        return f"{setup.get(path):.4g}".replace("-", "−")
    except InputError:  # the visitor has changed the law, or removed the component
        return "–"
