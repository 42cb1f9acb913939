"""A screen, and how its parts are laid out."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import panel as pn
from panel.io.resources import LOCAL_DIST

from starfathom.core.support.markup import in_notebook
from starfathom.dashboard.plots.frame import Plot
from starfathom.dashboard.plots.offline import embed_style_sheets
from starfathom.dashboard.plots.theme import STYLED_HERE
from starfathom.dashboard.runtime.delivery import mend_message_queue
from starfathom.dashboard.runtime.session import Job
from starfathom.dashboard.state.state import State
from starfathom.dashboard.widgets.form import Row
from starfathom.dashboard.widgets.layout import card_size, column, row, stage
from starfathom.dashboard.widgets.plot_card import plot_parts
from starfathom.dashboard.widgets.status import status_form
from starfathom.dashboard.widgets.workbench import Workbench

__all__ = ["Group", "Screen", "Switch", "card", "column", "row"]


class Screen(pn.viewable.Viewer):
    """A part of the page. It is built when it is first shown, and works only while it is.

    Any screen can be shown alone, as in `SurveyTab(Workbench(opening_state())).servable()`. The
    outermost watches the state, and passes it to those of its parts that are on show. So a screen
    lays out the `view` of a part, and not the part itself, which would go on working when hidden.
    """

    view: Any

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.bench = bench
        self._outermost: Any = None

    def __panel__(self) -> Any:
        if self._outermost is None:
            _prepare_document()
            self._outermost = self.framed()
            self.refresh(self.bench.state)
            self.bench.param.watch(lambda _: self.refresh(self.bench.state), "state")
            self.bench.attach(self)
        return self._outermost

    def framed(self) -> Any:
        """The view, with what it needs around it when no other screen holds it."""
        status = [] if self.bench.screens else [status_form(self.bench)]  # the first one shows it
        frame = column(stage(self.view), *status)
        frame.styles = frame.styles | {"min-height": "min(100vh, 900px)"}  # a stage has no height
        return frame

    def refresh(self, state: State) -> None:
        """Bring up to date whatever is quick to."""

    def jobs(self) -> list[Job]:
        """Whatever is not."""
        return []

    def side_rows(self, state: State) -> list[Row] | None:
        """What a tab shows in the sidebar in place of the editors, if anything."""
        return None


class Group(Screen):
    """Several screens in one layout. Their jobs run in this order."""

    def __init__(self, bench: Workbench, view: Any, parts: Sequence[Screen]) -> None:
        super().__init__(bench)
        self.view, self._parts = view, parts

    def refresh(self, state: State) -> None:
        for part in self._parts:
            part.refresh(state)

    def jobs(self) -> list[Job]:
        return [job for part in self._parts for job in part.jobs()]


class Switch(Screen):
    """One of several screens, as the state has it."""

    def __init__(
        self,
        bench: Workbench,
        choose: Callable[[State], Hashable],
        makers: Mapping[Any, Callable[[Workbench], Screen]],
        share: float = 1,
        frame: Callable[[Any], Any] = lambda view: view,
    ) -> None:
        """`frame` wraps each screen's view."""
        super().__init__(bench)
        self._choose, self._makers, self._frame = choose, makers, frame
        self._made: dict[Hashable, Screen] = {}
        self._framed: dict[Screen, Any] = {}
        self.view = column(share=share)

    @property
    def current(self) -> Any:
        key = self._choose(self.bench.state)
        if key not in self._made:
            self._made[key] = screen = self._makers[key](self.bench)
            self._framed[screen] = self._frame(screen.view)
        return self._made[key]

    def refresh(self, state: State) -> None:
        self.current.refresh(state)
        if self.view.objects != (shown := [self._framed[self.current]]):
            self.view.objects = shown

    def jobs(self) -> list[Job]:
        return self.current.jobs()


def card(content: Any, lane: str, share: float = 1) -> Any:
    """A plot or a form that dims if its lane falls behind for long enough to notice."""
    parts = plot_parts(content) if isinstance(content, Plot) else (content,)
    styles = card_size(share, fills=parts[0].sizing_mode == "stretch_both") | {
        "opacity": f"var(--freshness-{lane}, 1)",
        "transition": "opacity 0.15s",
    }
    return pn.Column(*parts, sizing_mode="stretch_both", styles=styles)


def _prepare_document() -> None:
    if in_notebook():  # it has no server of ours, and would fetch Panel's files from another host
        embed_style_sheets()
        pn.config.inline = True  # type: ignore[misc]  # its setter is hidden from mypy
    pn.extension("tabulator", "katex")
    mend_message_queue()
    pn.config.respect_explicit_sizing = True
    if (document := pn.state.curdoc) is not None:
        document.theme = STYLED_HERE
        # A phone that loads slowly outlasts its session, and gets a new one with no page around
        # it. Panel would then send it to the internet for its style sheets.
        if document.session_context and document.session_context.server_context:
            document.template_variables.setdefault("dist_url", LOCAL_DIST)
