"""The page: a banner, the sidebar and the tabs, for one visitor."""

from collections.abc import Callable, Mapping
from importlib.resources import files
from typing import Any

import panel as pn
import panel_material_ui as pmui
from panel.util.parameters import edit_readonly

from starfathom.dashboard.editors.sidebar import Sidebar
from starfathom.dashboard.plots.theme import follow_theme
from starfathom.dashboard.runtime.session import Job
from starfathom.dashboard.state.lessons import Lesson
from starfathom.dashboard.state.samples import opening_state
from starfathom.dashboard.state.state import State
from starfathom.dashboard.tabs.data.tab import DataTab
from starfathom.dashboard.tabs.explore import ExploreTab
from starfathom.dashboard.tabs.galaxy import GalaxyTab
from starfathom.dashboard.tabs.help import HelpTab
from starfathom.dashboard.tabs.lessons import LessonsTab
from starfathom.dashboard.tabs.survey import SurveyTab
from starfathom.dashboard.tabs.tune.tab import TuneTab
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.address import Address
from starfathom.dashboard.widgets.layout import column, stage
from starfathom.dashboard.widgets.notices import notices_form
from starfathom.dashboard.widgets.presenter import Presenter
from starfathom.dashboard.widgets.screen import Screen, Switch
from starfathom.dashboard.widgets.status import status_form
from starfathom.dashboard.widgets.workbench import Workbench

TABS: dict[str, Callable[[Workbench], Screen]] = {
    "explore": ExploreTab,
    "galaxy": GalaxyTab,
    "survey": SurveyTab,
    "tune": TuneTab,
    "lessons": LessonsTab,
    "data": DataTab,
    "help": HelpTab,
}
_THEME = {
    "light": {"palette": {"primary": {"main": "#1d4f7c"}}, "chart_style": "standard"},
    "dark": {"palette": {"primary": {"main": "#7db8e8"}}, "chart_style": "standard"},
}
_FRAME = (files("starfathom.assets") / "page" / "frame.css").read_text(encoding="utf-8")


class Page(Screen):
    takes_keys = True  # whether Ctrl+Z, anywhere in the window, is its Undo

    def __init__(self, bench: Workbench, *unseen: Any) -> None:
        """`unseen` are components that need to be in the browser, and show nothing."""
        super().__init__(bench)
        self._tab_bar = bench.form("toolbar banner", name="tabs", css_classes=["tab-bar"])
        self._banner = bench.form("toolbar banner", name="banner", css_classes=["actions"])
        self._sidebar = Sidebar(bench)
        self._tabs = Switch(bench, lambda state: state.option("tab", TABS), TABS, frame=stage)
        main = column(notices_form(bench), self._tabs.view, status_form(bench), *unseen)
        self._themed: tuple[object, ...] = ()
        self.view = self._assembled([self._tab_bar, self._banner], self._sidebar.view, main)
        bench.param.watch(
            lambda *_: self._show_banner(), ["progress", "behind", "can_undo", "can_redo"]
        )

    def _assembled(self, bars: list[Any], sidebar: Any, main: Any) -> Any:
        page = pmui.Page(
            title="Starfathom",
            site_url="",  # a title that was a link would leave the page
            header=[*bars, Presenter()],
            sidebar=[sidebar],
            sidebar_width=330,
            sidebar_resizable=False,  # its handle is for a mouse alone
            sidebar_variant="persistent",  # it never covers the plots that its sliders move
            main=[main],
            theme_config=_THEME,
            stylesheets=[_FRAME],
            busy_indicator=None,
        )
        # Page follows every visitor's activity, and walks all of its models at each change of it.
        with edit_readonly(page):
            page.busy = False
        page.param.watch(lambda _: self._follow_theme(), "dark_theme")
        return page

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
        tab = bench.state.option("tab", TABS)
        undo, redo = (["Z"], ["Shift+Z", "Y"]) if self.takes_keys else ([], [])
        self._tab_bar.rows = [form.segments("option", "tab", tab, titles, "tabs")]
        self._banner.rows = [
            form.text(bench.progress or ("Updating…" if any(bench.behind.values()) else "")),
            form.strip(
                form.button("Undo", "undo", disabled=not bench.can_undo, keys=undo),
                form.button("Redo", "redo", disabled=not bench.can_redo, keys=redo),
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


def build_page(lessons: Mapping[str, Lesson] | None = None, opening: State | None = None) -> Page:
    """A served page, in the state that its address names, or else in the `opening` one."""
    address = Address(opening or opening_state(), lessons)
    page = Page(address.bench, address)
    page.view.param.watch(lambda dark: address.keep_theme(dark.new), "dark_theme")
    address.keep_theme(page.view.dark_theme)
    return page
