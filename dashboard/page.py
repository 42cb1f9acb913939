"""The page: a banner, the sidebar and the tabs, for one visitor."""

from collections.abc import Callable, Mapping
from typing import Any

import panel as pn
import panel_material_ui as pmui
from panel.util.parameters import edit_readonly

from starfathom.core.support.errors import InputError
from starfathom.dashboard.editors.sidebar import Sidebar
from starfathom.dashboard.plots.theme import follow_theme
from starfathom.dashboard.runtime.session import Job
from starfathom.dashboard.state.lessons import Lesson
from starfathom.dashboard.state.links import from_link
from starfathom.dashboard.state.samples import opening_state
from starfathom.dashboard.state.state import State
from starfathom.dashboard.tabs.data.tab import DataTab
from starfathom.dashboard.tabs.explore import ExploreTab
from starfathom.dashboard.tabs.lessons import LessonsTab
from starfathom.dashboard.tabs.survey import SurveyTab
from starfathom.dashboard.tabs.tune.tab import TuneTab
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.screen import Screen, Switch
from starfathom.dashboard.widgets.status import status_form
from starfathom.dashboard.widgets.workbench import Workbench

TABS: dict[str, Callable[[Workbench], Screen]] = {
    "explore": ExploreTab,
    "survey": SurveyTab,
    "tune": TuneTab,
    "lessons": LessonsTab,
    "data": DataTab,
}
_THEME = {
    "light": {"palette": {"primary": {"main": "#1d4f7c"}}, "chart_style": "standard"},
    "dark": {"palette": {"primary": {"main": "#7db8e8"}}, "chart_style": "standard"},
}
_FRAME = {
    "& .MuiAppBar-root": {"backgroundColor": "#14395b", "backgroundImage": "none", "color": "#fff"},
}
_MAIN = {"height": "calc(100vh - 76px)", "min-height": "600px", "flex": "none", "padding": "0 4px"}


class Page(Screen):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._banner = bench.form("toolbar banner", name="banner")
        self._sidebar = Sidebar(bench)
        self._tabs = Switch(bench, lambda state: state.option("tab", TABS), TABS)
        main = pn.Column(
            self._tabs.view, status_form(bench), sizing_mode="stretch_width", styles=_MAIN
        )
        self.view = pmui.Page(
            title="Starfathom",
            header=[self._banner],
            sidebar=[self._sidebar.view],
            sidebar_width=330,
            main=[main],
            theme_config=_THEME,
            sx=_FRAME,
            busy_indicator=None,
        )
        # Page follows every visitor's activity, and walks all of its models at each change of it.
        with edit_readonly(self.view):
            self.view.busy = False
        self._themed: tuple[object, ...] = ()
        self.view.param.watch(lambda _: self._follow_theme(), "dark_theme")
        bench.param.watch(
            lambda *_: self._show_banner(), ["progress", "behind", "can_undo", "can_redo"]
        )

    def framed(self) -> Any:
        return self.view

    def jobs(self) -> list[Job]:
        return [*self._tabs.jobs(), *self._sidebar.jobs()]

    def refresh(self, state: State) -> None:
        self._sidebar.taken_over = self._tabs.current.side_rows(state)
        self._sidebar.refresh(state)
        self._tabs.refresh(state)
        self._follow_theme()
        self._show_banner()

    def _show_banner(self) -> None:
        bench = self.bench
        titles = {name: name.capitalize() for name in TABS}
        pin = "Unpin" if bench.state.pinned else "Pin"
        self._banner.rows = [
            form.segments("option", "tab", bench.state.option("tab", TABS), titles, "tabs"),
            form.text(bench.progress or ("Updating…" if any(bench.behind.values()) else "")),
            form.strip(
                form.button("Undo", "undo", disabled=not bench.can_undo),
                form.button("Redo", "redo", disabled=not bench.can_redo),
                form.button("Reset", "reset", help="Return to the preset"),
                form.button(pin, "pin", help="Keep this result as a ghost"),
            ),
        ]

    def _follow_theme(self) -> None:
        dark = self.view.dark_theme
        figures = [pane.object for pane in self._tabs.view.select(pn.pane.Bokeh)]
        if self._themed != (dark, *figures):
            self._themed = (dark, *figures)
            for figure in figures:
                follow_theme(figure, dark)


def build_page(lessons: Mapping[str, Lesson] | None = None) -> Page:
    """A new visitor's page, in the state that the link names if there is one."""
    state, problem = _first_state()
    return Page(Workbench(state, lessons, problem=problem))


def _first_state() -> tuple[State, str]:
    link = pn.state.session_args.get("state")
    try:
        return from_link(link[0].decode("ascii", "replace")) if link else opening_state(), ""
    except InputError as error:
        return opening_state(), str(error)
