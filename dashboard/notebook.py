"""The workbench in a notebook's cell, or in a Panel app of one's own."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd
import panel as pn
from panel.custom import JSComponent

from starfathom.core.catalogue.measurements.observations import as_table, observations
from starfathom.core.catalogue.read import read_catalogue
from starfathom.core.setup import Setup, as_setup
from starfathom.core.support.markup import in_notebook
from starfathom.dashboard.page import Page
from starfathom.dashboard.state.local import local_state
from starfathom.dashboard.state.outcomes import Outcome, Outcomes
from starfathom.dashboard.widgets.workbench import Workbench

# It is light in any notebook. The transform makes what floats stand in the cell, not the window.
_CELL = {
    "height": "760px",
    "background": "#fff",
    "color-scheme": "light",
    "border": "1px solid #ccc",
    "transform": "translate(0)",
}
_BANNER = {"background": "#14395b", "flex": "none", "flex-wrap": "wrap", "padding-right": "8px"}
_SIDE = {"flex": "0 0 330px", "overflow": "hidden auto", "border-right": "1px solid #ccc"}
_ARRIVED = """
export function render({ model, view }) {
  const timer = setInterval(() => {
    if (![...window.Bokeh.index].includes(view.root)) return
    clearInterval(timer)
    model.send_msg("arrived")
  }, 100)
  model.on("remove", () => clearInterval(timer))
}
"""


def explore(catalogue: Any = None, setup: Setup | str | Path | None = None) -> "Explorer":
    """The live workbench, to show in a notebook's cell or to serve with Panel.

    Parameters
    ----------
    catalogue : DataFrame, astropy Table, str or Path, optional
        The stars, or a file of them. By default, pseudodata.
    setup : Setup, str or Path, optional
        By default, `field` for a catalogue and `rave` for pseudodata.

    Returns
    -------
    panel.viewable.Viewer
        Its `setup`, `catalogue`, `results` and `brushed` are those on show when they are read.

    Examples
    --------
    >>> workbench = explore(mock(20), "rave")
    >>> len(workbench.results), workbench.setup == Setup.load("rave")
    (20, True)
    """
    if catalogue is None:
        return Explorer(_Bench(local_state(as_setup(setup or "rave"))))
    setup, is_file = as_setup(setup or "field"), isinstance(catalogue, str | Path)
    stars = read_catalogue(catalogue) if is_file else as_table(catalogue).copy()
    observations(stars, setup)  # what cannot be fitted is refused here, and not in a banner
    state = local_state(setup, stars, Path(catalogue).name if is_file else "Your catalogue")
    return Explorer(_Bench(state), stars.index)


class Arrival(JSComponent):
    """Says when the cell is on the screen. Until then, a notebook drops what is sent to it."""

    _esm = _ARRIVED

    def __init__(self, then: Callable[[], None]) -> None:
        super().__init__(margin=0)
        self._then = then

    def _handle_msg(self, _: object) -> None:
        self._then()


class _Bench(Workbench):
    """A notebook has no server to send what has changed, nor one event loop to work on."""

    shown: Any = None

    def arrived(self) -> None:
        if not self.running:
            pn.state.execute(super()._start)

    async def _start(self) -> None:
        if not in_notebook():
            await super()._start()

    @contextmanager
    def one_repaint(self) -> Iterator[None]:
        with super().one_repaint():
            yield
        if self.shown is not None:
            pn.io.push_notebook(self.shown)

    def soon(self, work: Callable[[], None]) -> None:
        def sent() -> None:
            with self.one_repaint():
                work()

        super().soon(sent)

    def _schedule(self) -> None:
        running = None
        with suppress(RuntimeError):
            running = asyncio.get_running_loop()
        if self._loop is None or self._loop is running:
            super()._schedule()
        else:  # JupyterLab's messages may arrive on a thread of their own
            self.soon(super()._schedule)


class Explorer(Page):
    """Made by `starfathom.explore`. It leaves the browser's address and keys to the notebook."""

    takes_keys = False

    def __init__(self, bench: _Bench, index: pd.Index | None = None) -> None:
        super().__init__(bench, Arrival(bench.arrived))
        self._given, self._index = bench.state.scene.catalogue, index
        self._outcomes = Outcomes()  # the page's own would give up a fit that is not on show
        bench.shown = self.view

    @property
    def setup(self) -> Setup:
        """The setup that fits the stars, with every edit made so far."""
        return self.bench.state.scene.assumed

    @property
    def catalogue(self) -> pd.DataFrame:
        """The stars: those that were given, or dropped on the Data tab, or drawn."""
        return self._as_given(self._outcome.catalogue)

    @property
    def results(self) -> pd.DataFrame:
        """As `fit` gives them. If the page is still at work, this waits for the fit."""
        return self._as_given(self._outcome.result)

    @property
    def brushed(self) -> pd.Series:
        """Whether each star is among those that were marked on a plot."""
        return self._as_given(pd.Series(self._outcome.among(self.bench.state.brushed)))

    def __repr__(self) -> str:
        scene = self.bench.state.scene
        return f"<Explorer of {len(scene.catalogue.table) if scene.catalogue else scene.n:,} stars>"

    @property
    def _outcome(self) -> Outcome:
        scene, last = self.bench.state.scene, self.bench.last_outcome
        return last if last and last.scene == scene else self._outcomes.outcome(scene)

    def _as_given(self, table: Any) -> Any:
        """A copy, with the index of the catalogue that was given if it is still the one on show."""
        same = self._index is not None and self.bench.state.scene.catalogue is self._given
        return table.copy().set_axis(self._index) if same else table.copy()

    def _assembled(self, bars: list[Any], sidebar: Any, main: Any) -> Any:
        side = pn.Column(sidebar, styles=_SIDE, sizing_mode="stretch_height")
        body = pn.Row(side, main, sizing_mode="stretch_both", styles={"min-height": "0"})
        banner = pn.Row(*bars, styles=_BANNER, sizing_mode="stretch_width")
        return pn.Column(banner, body, styles=_CELL, sizing_mode="stretch_width")

    def _follow_theme(self) -> None:
        """There is only the light one."""
