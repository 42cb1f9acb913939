"""The Data tab: a visitor's file, from the drop to the download.

A file is only a draft until it is fitted, so a bad one leaves the current work as it was.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import panel as pn

from starfathom.core.catalogue.bundled import SAMPLES
from starfathom.core.support.errors import InputError
from starfathom.dashboard.runtime.session import Job
from starfathom.dashboard.state.draft import Draft, Review, doubts, review, without_options
from starfathom.dashboard.state.outcomes import Outcome
from starfathom.dashboard.state.samples import opening_state
from starfathom.dashboard.state.state import Catalogue, State
from starfathom.dashboard.tabs.data import carrying, result_rows, review_rows
from starfathom.dashboard.tabs.data.carrying import SETUPS
from starfathom.dashboard.tabs.data.result_rows import DOWNLOADS
from starfathom.dashboard.views.trend import Disagreement
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.downloads import brushed_only_switch, to_download
from starfathom.dashboard.widgets.drop_zone import DATA_STYLE, DropZone
from starfathom.dashboard.widgets.form import Row
from starfathom.dashboard.widgets.screen import Screen, card, column
from starfathom.dashboard.widgets.table import results_table, shown_columns
from starfathom.dashboard.widgets.workbench import Workbench

_PROMPT = (
    "Drop a catalogue here, or click to choose one: CSV, VizieR, CDS with its ReadMe, MRT, ECSV, "
    "IPAC, VOTable, FITS, Parquet or xlsx"
)
_SECOND_PROMPT = "More columns in a second table? Drop it here to join it, by id or by position"


class DataTab(Screen):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._before_fit: State | None = None
        self._outcome: Outcome | None = None
        self._task: tuple[Job, str] | None = None
        self._edited: Draft | None = None  # a draft whose review is not ready yet
        self._doubts: tuple[Review, list[str]] | None = None
        self._preview, self._with_input = "read", False

        new_form = partial(bench.form, stylesheets=[DATA_STYLE])
        self._toolbar, self._mapping = new_form("toolbar"), new_form("tight")
        self._beside, self._flags = new_form(), new_form("tight")
        self._table = results_table(result_rows.SHOWN, rows=12)
        self._table.on_click(self._clicked)
        self._problems = new_form("tight")
        # The preview goes below the mapping where there is no room for it beside.
        self._mapping.styles = {"flex": "3 1 600px", "min-width": "0"}
        self._beside.styles = {"flex": "2 1 340px", "min-width": "0"}
        sides = pn.FlexBox(self._mapping, self._beside, gap="12px", sizing_mode="stretch_width")
        second = DropZone(self._dropped_second, bench.refuse, prompt=_SECOND_PROMPT, is_second=True)
        self._reviewing = card(
            pn.Column(
                self._problems, second, sides, styles={"gap": "8px"}, sizing_mode="stretch_width"
            ),
            "none",
        )
        self._warning = Disagreement(bench)
        self._results = card(
            pn.Column(self._warning.view, self._table, self._flags, sizing_mode="stretch_width"),
            "sample",
        )
        self._request = new_form()
        self._zone = DropZone(self._dropped, bench.refuse, prompt=_PROMPT)
        self.view = column(self._request, self._zone, self._toolbar, self._reviewing, self._results)
        self.view.styles = self.view.styles | {"gap": "10px"}
        self._results_job = Job("sample", lambda s: s.scene, self._tabulate, self._draw)
        bench.param.watch(lambda *_: self._show_toolbar(), ["progress", "last_outcome"])
        bench.handlers |= {name: partial(self._edit, x) for name, x in review_rows.EDITS.items()}
        bench.handlers |= {
            "data_setup": lambda _, name: self._choose_setup(name),
            "data_preview": lambda _, which: self._change(_preview=which),
            "data_with_input": lambda _, on: self._change(_with_input=bool(on)),
            "data_discard": lambda *_: self._reviewed(None),
            "data_fit": lambda *_: self._fit(),
            "data_cancel": lambda *_: self._cancel(),
            "data_again": lambda *_: self._look_again(),
            "data_download": lambda _, format: self._download(format),
        }

    def jobs(self) -> list[Job]:
        return [self._results_job, *self._warning.jobs(), *([self._task[0]] if self._task else [])]

    def refresh(self, state: State) -> None:
        self._show_toolbar()
        self._request.rows = _request_rows(state)
        self._request.visible = bool(state.awaited)
        if found := self.bench.review:
            self._mapping.rows = review_rows.mapping_rows(found)
            doubted = self._doubts[1] if self._doubts and self._doubts[0] is found else []
            self._problems.rows = review_rows.problem_rows(found, doubted)
            self._beside.rows = review_rows.preview_rows(found, self._preview)
        self._reviewing.visible = bool(found)
        self._results.visible = not found and not state.awaited

    def _show_toolbar(self) -> None:
        state = self.bench.state
        if self.bench.review and not self._is_busy:
            self._toolbar.rows = self._review_rows(self.bench.review)
        elif self._is_busy:
            said = self._task[1] if self._task else self.bench.progress or "Fitting…"
            self._toolbar.rows = [form.button("Cancel", "data_cancel"), form.text(said, key="busy")]
        else:
            self._toolbar.rows = self._result_rows(state)

    @property
    def _is_busy(self) -> bool:
        """Whether something long is under way, which the visitor may cancel."""
        if self._task and self._task[1]:
            return True
        return self._own is not None and self.bench.outcome is None and not self.bench.review

    @property
    def _own(self) -> Review | None:
        """How the stars on show were read, if they are from a file of the visitor's."""
        catalogue = self.bench.state.scene.catalogue
        return catalogue.review if catalogue else None

    @property
    def _draft(self) -> Draft | None:
        return self._edited or (self.bench.review.draft if self.bench.review else None)

    def _review_rows(self, found: Review) -> list[Row]:
        count = found.file and found.file.rows
        stars = "star" if count == 1 else "stars"
        label = f"Fit {count:,} {stars}" if count else "Fit the stars"
        advice = "Check the columns first."
        if found.draft.base_name == "current":
            advice = "Check the columns, and that the setup's cuts and zero points suit this file."
        return [
            form.button(label, "data_fit", look="primary", disabled=bool(found.problems)),
            form.choice("Setup", "data_setup", "", found.draft.base_name, SETUPS),
            form.button("Discard file", "data_discard"),
            form.text(f"{advice} Nothing changes until you fit.", "note"),
        ]

    def _result_rows(self, state: State) -> list[Row]:
        catalogue, titles = state.scene.catalogue, {key: x.title for key, x in SAMPLES.items()}
        name = state.option("sample", SAMPLES)
        if catalogue and not catalogue.bundled:
            titles, name = {"": catalogue.title} | titles, ""
        if state.awaited:
            return [
                form.choice("Or go on with", "sample", "", "", titles | {"": "another sample…"})
            ]
        buttons = [form.button(x, "data_download", value=key) for key, (x, _) in DOWNLOADS.items()]
        about = "CSV has no place for the setup. Keep this beside it to repeat the run"
        return [
            form.choice("Sample", "sample", "", name, titles),
            *([form.button("Change columns", "data_again")] if self._own else []),
            form.strip(
                form.text("Download"),
                *buttons,
                form.button("CSV's setup", "data_download", value="setup", help=about),
            ),
            form.switch("With input columns", "data_with_input", "", self._with_input),
            *([brushed_only_switch(state)] if state.brushed else []),
        ]

    def _change(self, **attributes: Any) -> None:
        for name, value in attributes.items():
            setattr(self, name, value)
        self.bench.show(self.bench.state)

    def _start(self, said: str, work: Callable[[], Any], then: Callable[[Any], None]) -> None:
        """Do slow work off the event loop. Only the newest is acted on."""

        def compute(_: State) -> Any:
            try:
                return work()
            except InputError as error:
                return error

        def draw(value: Any) -> None:
            if self._task and self._task[0] is job:
                self._task = None
                if isinstance(value, InputError):
                    self._edited = None
                    self.bench.refuse(without_options(str(value)))
                else:
                    then(value)
                self._show_toolbar()

        job = Job("extra", lambda _: None, compute, draw)
        self._change(_task=(job, said))

    def _dropped(self, files: dict[str, bytes]) -> None:
        self.bench.problem, state = "", self.bench.state
        self._start(
            "Reading…", lambda: carrying.first_review(Draft.of(files), state), self._arrived
        )

    def _dropped_second(self, files: dict[str, bytes]) -> None:
        self.bench.problem, state = "", self.bench.state
        if draft := self._draft:
            self._start(
                "Joining…", partial(carrying.joined_review, draft, files, state), self._arrived
            )

    def _arrived(self, found: Review) -> None:
        self._reviewed(found)
        if carrying.is_awaited(found, self.bench.state):
            self._fit()

    def _reviewed(self, found: Review | None) -> None:
        self.bench.review = found
        self._change(_edited=None, _task=None)
        if found and not found.problems:  # the mapping is on show while the stars check it
            self._start("", partial(doubts, found), lambda x: self._change(_doubts=(found, x)))

    def _edit(self, edit: Callable[[Draft, str, Any], Draft], path: str, value: Any) -> None:
        if self._draft:
            self._edited = edit(self._draft, path, value)
            self._start("", partial(review, self._edited), self._reviewed)

    def _choose_setup(self, name: str) -> None:
        if name in SETUPS:  # a visitor never names a file on the server
            self._edit(
                lambda draft, *_: carrying.with_setup(draft, name, self.bench.state), "", None
            )

    def _fit(self) -> None:
        def read(draft: Draft) -> tuple[Catalogue, Review]:
            found = review(draft)
            if found.problems or found.file is None:
                raise InputError(found.problems[0])
            return Catalogue(draft.source.name, found.file.whole(), review=found), found

        def begin(ready: tuple[Catalogue, Review]) -> None:
            self._before_fit, self._edited, self.bench.review = self.bench.state, None, None
            self.bench.commit(carrying.fitted(self.bench.state, *ready))

        if self._draft:
            self._start("Reading every row…", partial(read, self._draft), begin)

    def _cancel(self) -> None:
        if self._task:
            self._change(_task=None)
        elif found := self._own:
            bench, cancelled = self.bench, self.bench.state.scene
            before = self._before_fit  # which a reload forgets
            if before is None or before.scene.catalogue is cancelled.catalogue:
                before = opening_state()
            bench.review = found
            bench.commit(before.with_options(tab="data"))
            bench.keep_aside(tuple(each for each in bench.set_aside if each.scene != cancelled))

    def _look_again(self) -> None:
        if found := self._own:
            draft, setup = found.draft, self.bench.state.scene.assumed
            if setup != found.setup:  # it was edited in the sidebar since
                draft = replace(draft, base=setup, base_name="current", errors={}, ticks={})
            self._start("", partial(review, draft), self._reviewed)

    def _tabulate(self, state: State) -> tuple[Outcome, pd.DataFrame, list[Row]]:
        outcome = self.bench.outcomes.outcome(state.scene)
        result = outcome.result
        return outcome, shown_columns(result, result_rows.SHOWN), result_rows.flag_rows(result)

    def _draw(self, value: tuple[Outcome, pd.DataFrame, list[Row]]) -> None:
        self._outcome, self._table.value, self._flags.rows = value

    def _clicked(self, event: Any) -> None:
        if self._outcome:
            self.bench.pick(self._outcome, int(self._table.value.index[event.row]), tab="explore")

    def _download(self, format: str) -> None:
        outcome, own = self._outcome, self._own
        if outcome is None or outcome.scene != self.bench.state.scene:
            raise InputError("The fit is not finished yet. Try again in a moment.")
        run = own.draft.run() if own else {}
        if format not in DOWNLOADS:
            self._toolbar.download("results.csv.setup.toml", result_rows.record(outcome, run))
            return
        chosen = to_download(outcome, self.bench.state)
        write = partial(result_rows.result_file, chosen, format, self._with_input, run)
        self._start(
            "Writing…", write, partial(self._toolbar.download, f"results.{DOWNLOADS[format][1]}")
        )


def _request_rows(state: State) -> list[Row]:
    if state.awaited is None:
        return []
    said = (
        f"Drop {' and '.join(state.awaited.names)} here to go on. The setup is kept, but the "
        "server holds a file only for a while, and only for the browser that sent it."
    )
    return [form.text(said, "problem", key="awaited")]
