"""Marginalising: which parameters are uncertain, and what they do to the selected star."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from starfathom.core.fitting.star_view import Marginal
from starfathom.core.prior.uncertain import Uncertain, without
from starfathom.core.setup import Setup, parameter_of
from starfathom.core.support.errors import InputError
from starfathom.core.support.markup import with_error
from starfathom.core.tuning.sensitivity import acting_paths, sensitivities, usual_spread
from starfathom.dashboard.plots.chart import Curve
from starfathom.dashboard.plots.charts.match import RANKING_AXES, ranking_chart
from starfathom.dashboard.plots.charts.pdf import pdf_axes
from starfathom.dashboard.plots.live import LivePlot
from starfathom.dashboard.plots.scales import GHOST, SERIES
from starfathom.dashboard.runtime.session import Job, Superseded
from starfathom.dashboard.state.edits import applied
from starfathom.dashboard.state.labels import label_of
from starfathom.dashboard.state.state import State
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.form import Row
from starfathom.dashboard.widgets.screen import Screen, card, column, row
from starfathom.dashboard.widgets.workbench import Workbench

Entries = tuple[Uncertain, ...]


class Marginalise(Screen):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._editor = bench.form(name="uncertain")
        self._ranking = LivePlot("ranking", RANKING_AXES, "pan", legend_columns=2)
        self._pdf = LivePlot("marginalised", pdf_axes("distance"))
        plots = column(card(self._ranking, "extra", 4), card(self._pdf, "star", 3), share=2)
        self.view = row(card(self._editor, "none"), plots)
        self._jobs = [
            Job("star", _key, self._pdfs, self._draw_pdfs),
            Job("extra", _key, self._rank, self._draw_ranking),
        ]
        bench.handlers |= {"doubt": self._add, "trust": self._remove, "spread": self._spread}

    def jobs(self) -> list[Job]:
        return self._jobs

    def refresh(self, state: State) -> None:
        setup = state.scene.assumed
        listed = [entry.path for entry in setup.uncertain]
        others = {path: label_of(setup, path) for path in acting_paths(setup) if path not in listed}
        rows = [
            form.text("Uncertain parameters", "heading"),
            form.text(
                "Each is a Gaussian about its value in the sidebar. Every fit on the page "
                "integrates over them, which takes 9 to 32 times as long. The chart marks them "
                "with ●, and gives the others a typical spread.",
                "note",
            ),
            *(_entry_rows(setup, entry) for entry in setup.uncertain),
            form.menu("Add a parameter…", "doubt", others),
        ]
        if any(entry.correlations for entry in setup.uncertain):
            rows.append(form.text("Their correlations are kept.", "note"))
        picking = form.strip(
            form.button("Most ambiguous", "find", "ambiguous"), form.entry("id", "find", "id", "")
        )
        self._editor.rows = [*rows, form.text("Star", "heading"), picking]

    def _edit(self, change: Callable[[Entries], Entries], gesture: object = None) -> None:
        entries = change(self.bench.state.scene.assumed.uncertain)
        state = applied(self.bench.state, lambda s: s.replace(uncertain=entries), everywhere=True)
        self.bench.commit(state, gesture)

    def _add(self, _: str, path: Any) -> None:
        if path:
            new = Uncertain(path=path, sd=usual_spread(self.bench.state.scene.assumed, path))
            self._edit(lambda entries: (*entries, new))

    def _remove(self, path: str, _: Any) -> None:
        self._edit(lambda entries: without(entries, [path]))

    def _spread(self, path: str, sd: Any) -> None:
        def change(entries: Entries) -> Entries:
            return tuple(entry.replace(sd=sd) if entry.path == path else entry for entry in entries)

        self._edit(change, gesture=("spread", path))

    def _pdfs(self, state: State) -> tuple[str, dict[str, Marginal]]:
        scene = state.scene
        scenes = {"fixed prior": replace(scene, assumed=scene.assumed.replace(uncertain=()))}
        if scene.assumed.uncertain:
            scenes["marginalised"] = scene
        if not state.picks:
            return "", {}
        try:
            views = {
                name: self.bench.outcomes.star(s, state.picks[0]) for name, s in scenes.items()
            }
        except InputError as error:
            return str(error), {}
        return views["fixed prior"].name, {
            k: view.marginal("distance") for k, view in views.items()
        }

    def _draw_pdfs(self, found: tuple[str, dict[str, Marginal]]) -> None:
        text, pdfs = found
        if not pdfs:
            return self._pdf.clear(text)
        styles: list[dict[str, Any]] = [{"colour": SERIES[0], "fill": 0.2}]
        if len(pdfs) > 1:
            styles.insert(0, {"colour": GHOST, "dash": "dashed"})
        curves = [
            Curve(pdf.value, pdf.density, f"{name}: {with_error(pdf.mean, pdf.sd)} pc", **style)
            for (name, pdf), style in zip(pdfs.items(), styles, strict=True)
        ]
        chart = pdf_axes("distance").with_(title=f"{text[:30]}: distance", layers=curves)
        return self._pdf.draw(chart, text)

    def _rank(self, state: State) -> pd.DataFrame | None:
        def stop_if_stale() -> None:
            if _key(self.bench.state) != _key(state):
                raise Superseded

        if not state.picks:
            return None
        try:
            star = self.bench.outcomes.record(state.scene, state.picks[0])
            return sensitivities(star, state.scene.assumed, stop_if_stale)
        except (InputError, Superseded):  # the other plot says why there is no star
            return None

    def _draw_ranking(self, table: pd.DataFrame | None) -> None:
        if table is None:
            self._ranking.clear()
        else:
            setup = self.bench.state.scene.assumed
            self._ranking.draw(ranking_chart(table, partial(label_of, setup)))


def _key(state: State) -> object:
    scene = state.scene
    return scene.true.errors, scene.assumed, scene.catalogue, state.picks[:1]


def _entry_rows(setup: Setup, entry: Uncertain) -> Row:
    unit = parameter_of(setup, entry.path).declaration.unit
    span = (0, 5 * usual_spread(setup, entry.path))
    rows = [
        form.number(
            f"{setup.get(entry.path):g} ±", "spread", entry.path, entry.sd, span, unit=unit
        ),
        form.button("Remove", "trust", entry.path),
    ]
    return form.group(f"uncertain.{entry.path}", label_of(setup, entry.path), rows, True)
