"""Tuning by machine: tick parameters, run, and keep the result."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from starfathom.core.fitting.averaging.selected import has_selection
from starfathom.core.setup import Setup, parameter_of
from starfathom.core.support.errors import InputError
from starfathom.core.support.markup import with_error
from starfathom.core.tuning.free import free_parameters, with_values
from starfathom.core.tuning.sensitivity import acting_paths
from starfathom.core.tuning.tuner import Tuning, tune
from starfathom.dashboard.plots.scales import component_colours
from starfathom.dashboard.runtime.session import Job
from starfathom.dashboard.state.labels import in_labels, label_of, label_steps, section_label
from starfathom.dashboard.state.state import Scene, State
from starfathom.dashboard.tabs.tune.by_eye import is_on, target_of
from starfathom.dashboard.tabs.tune.run import Progress, Run
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.form import Row
from starfathom.dashboard.widgets.screen import Screen, card, row
from starfathom.dashboard.widgets.workbench import Workbench

Ticked = dict[str, tuple[float | None, float | None]]
_AGAINST = {"": "the observables", "parallax": "known distances too"}
_BOUNDS = ".strip.bounds { padding-left: 22px; } .bounds .entry input { width: 62px; }"


@dataclass(eq=False)
class _Run(Run[Tuning]):
    free: Ticked
    against: str | None
    hold_back: float


class ByMachine(Screen):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._choices = bench.form(name="free", stylesheets=[_BOUNDS])
        self._report = bench.form("padded", name="tuned")
        self.view = row(card(self._choices, "none", 2), card(self._report, "none", 3))
        self._run: _Run | None = None
        self._job = Job("extra", lambda _: self._run, self._work, lambda _: self._show())
        bench.handlers |= {
            "tune_free": self._tick,
            "tune_bound": self._bound,
            "tune": self._start,
            "tune_cancel": self._cancel,
            "tune_apply": self._apply,
            "tune_save": self._save,
        }

    def jobs(self) -> list[Job]:
        return [self._job]

    def refresh(self, state: State) -> None:
        self._choices.rows = _choice_rows(state)
        self._show()

    def _tick(self, path: str, on: Any) -> None:
        others = {key: ends for key, ends in _ticked(self.bench.state).items() if key != path}
        self._keep(others | {path: (None, None)} if on else others)

    def _bound(self, place: str, text: Any) -> None:
        path, _, end = place.rpartition(".")
        try:
            value = float(str(text).replace("−", "-")) if text else None
        except ValueError:
            raise InputError(f"A bound must be a number, or empty, not {text!r:.40}.") from None
        ticked = _ticked(self.bench.state)
        low, high = ticked.get(path, (None, None))
        self._keep(ticked | {path: (value, high) if end == "low" else (low, value)})

    def _keep(self, ticked: Ticked) -> None:
        if ticked:
            free_parameters(self.bench.state.scene.assumed, ticked)  # refuses what cannot be tuned
        words = (f"{path},{low},{high}" for path, (low, high) in ticked.items())
        self.bench.show(self.bench.state.with_options(tune_free=" ".join(words)))

    def _start(self, *_: object) -> None:
        state = self.bench.state
        self._cancel()
        against = state.option("tune_against", _AGAINST) or None
        share = 0.5 if against or is_on(state, "tune_hold") else 0.0
        self._run = _Run(state.scene, _ticked(state), against, share)
        self.bench.show(state)

    def _cancel(self, *_: object) -> None:
        if self._run:
            self._run.cancel()

    def _work(self, _: State) -> None:
        if (run := self._run) is None:
            return

        def work(progress: Progress) -> Tuning:
            stars, setup = self.bench.outcomes.catalogue(run.scene), run.scene.assumed
            return tune(
                stars,
                run.free,
                setup,
                against=run.against,
                hold_back=run.hold_back,
                progress=progress,
            )

        run.carry_out(work, self.bench, self._show)

    def _result(self, with_errors: object) -> Setup:
        if not (self._run and isinstance(self._run.outcome, Tuning)):
            raise InputError("There is no result yet.")
        return self._run.outcome.marginalised if with_errors else self._run.outcome.setup

    def _apply(self, _: str, with_errors: Any) -> None:
        """Only the tuned values are applied, so other edits since the run began are kept."""
        tuned, state = self._result(with_errors), self.bench.state
        assert self._run
        free = free_parameters(state.scene.assumed, list(self._run.free))
        setup = with_values(state.scene.assumed, free, [tuned.get(p.path) for p in free])
        setup = setup.replace(uncertain=tuned.uncertain)
        if state.scene.is_mock:
            self.bench.commit(replace(state.with_scene(assumed=setup), target="assumed"))
        else:
            self.bench.commit(state.with_scene(true=setup, assumed=setup))

    def _save(self, _: str, with_errors: Any) -> None:
        self._report.download("tuned.toml", self._result(with_errors).to_toml())

    def _show(self) -> None:
        state, run = self.bench.state, self._run
        running = run is not None and run.outcome is None
        against = state.option("tune_against", _AGAINST)
        rows = [
            form.choice(
                "Match",
                "option",
                "tune_against",
                against,
                _AGAINST,
                help="Known distances are measured parallaxes, or the truth of pseudodata.",
            ),
            form.switch(
                "Hold back half of the stars",
                "option",
                "tune_hold",
                bool(against) or is_on(state, "tune_hold"),
                disabled=bool(against),
                help="Their residuals, before and after, are an independent check.",
            ),
            form.strip(
                form.button("Run", "tune", disabled=running or not _ticked(state), look="primary"),
                form.button("Cancel", "tune_cancel", disabled=not running),
            ),
        ]
        if run and run.outcome is None:
            rows.append(form.text(f"{run.status}…", key="status"))
        elif run is None or target_of(run.scene) != target_of(state.scene):
            rows += _advice(state)
        elif isinstance(run.outcome, Tuning):
            rows += _result_rows(run.outcome, run.scene)
        else:
            rows.append(
                form.text(in_labels(str(run.outcome), run.scene.assumed), "problem", key="status")
            )
        self._report.rows = rows


def _ticked(state: State) -> Ticked:
    """The option may come from a link, or name what the prior no longer has."""
    ticked: Ticked = {}
    known = acting_paths(state.scene.assumed)
    for word in dict(state.options).get("tune_free", "").split():
        try:
            path, *ends = word.split(",")
            low, high = (None if end == "None" else float(end) for end in ends)
        except ValueError:
            continue
        if path in known:
            ticked[path] = low, high
    return ticked


def _choice_rows(state: State) -> list[Row]:
    setup, ticked = state.scene.assumed, _ticked(state)
    sections: dict[str, list[Row]] = {c.name: [] for c in setup.prior.active}
    for path in acting_paths(setup):
        rows = sections.setdefault(path.partition(".")[0], [])
        label = " › ".join(label_steps(setup, path)[1:])
        rows.append(form.switch(label, "tune_free", path, path in ticked))
        if path in ticked:
            declared = parameter_of(setup, path).declaration.bounds
            ends = zip(("From", "To"), ("low", "high"), ticked[path], declared, strict=True)
            boxes = [
                form.entry(label, "tune_bound", f"{path}.{end}", f"{widest if x is None else x:g}")
                for label, end, x, widest in ends
            ]
            rows.append(form.strip(*boxes, look="bounds") | {"key": f"bounds:{path}"})
    colours = component_colours(setup, state.scene.true)
    groups = []
    for number, (name, rows) in enumerate(sections.items()):
        count = sum(path.startswith(f"{name}.") for path in ticked)
        groups.append(
            form.group(
                f"free.{name}",
                section_label(setup, name),
                rows,
                open=number == 0 or count > 0,
                badge=f"{count} free" if count else "",
                colour=colours.get(name),
            )
        )
    return [form.text("Parameters to free", "heading"), *groups]


def _advice(state: State) -> list[Row]:
    scene = state.scene
    title = scene.catalogue.title if scene.catalogue else f"the {scene.n:,} pseudostars"
    rows = [
        form.text(
            f"Tick some parameters, and run. Starting from the assumed setup, the machine finds "
            f"the values that make {title} likeliest, allowing for the cuts."
        )
    ]
    if not has_selection(scene.assumed):
        warning = "This setup has no selection function to correct by. Add the survey's cuts."
        rows.append(form.text(warning, "problem"))
    return rows


def _result_rows(found: Tuning, scene: Scene) -> list[Row]:
    def plain(value: float) -> str:
        return f"{value:.4g}".replace("-", "−")

    known = {} if not scene.is_mock else {p: scene.true.get(p) for p in acting_paths(scene.true)}
    lines = [["Parameter", "Start", "Tuned"]]
    if scene.is_mock:
        lines[0].append("Truth")
    for number, (path, start, value, sd, _) in enumerate(found.table.itertuples(index=False), 1):
        tuned = with_error(value, sd) if np.isfinite(sd) else f"{plain(value)} ± ∞"
        cells = [f"{number}. {label_of(scene.assumed, path)}", plain(start), tuned]
        if scene.is_mock:
            cells.append(plain(known[path]) if path in known else "–")
        lines.append(cells)
    rows = [
        form.text(f"Tuned on {found.stars:,} stars", "heading", key="status"),
        form.table(lines, "labelled") | {"key": "tuned"},
        *(form.text(in_labels(warning, scene.assumed), "problem") for warning in found.warnings),
        form.strip(
            form.button("Apply", "tune_apply", value=False, look="primary"),
            form.button("Apply with errors", "tune_apply", value=True, help="And marginalise"),
            form.button("Save setup", "tune_save", value=False),
            form.button("Save with errors", "tune_save", value=True),
        ),
    ]
    if len(found.table) > 1:
        matrix = [
            [str(k + 1), *(_signed(r) for r in line[:k]), *[""] * (len(line) - 1 - k)]
            for k, line in enumerate(found.correlations.to_numpy())
        ]
        rows.append(form.table([["Correlations", *map(str, range(1, len(matrix)))], *matrix[1:]]))
    if (held := found.residuals) is not None:
        heading = [f"Held-back {held['quantity'].iloc[0]} residuals", "Mean", "Dispersion", "> 6σ"]
        lines = [
            [str(r.Index).capitalize(), _signed(r.mean), f"{r.dispersion:.2f}", str(r.outliers)]
            for r in held.itertuples()
        ]
        rows.append(form.table([heading, *lines]))
    return [*rows, *(form.text(in_labels(x, scene.assumed), "note") for x in found.notes)]


def _signed(value: float) -> str:
    return f"{round(value, 2) + 0:+.2f}".replace("-", "−")
