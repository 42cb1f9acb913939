"""The page: a banner, the sidebar and the tabs, for one visitor."""

from typing import Any

import panel as pn
import panel_material_ui as pmui

from starfathom.core.errors import InputError
from starfathom.dashboard import form
from starfathom.dashboard.links import from_link
from starfathom.dashboard.samples import opening_state
from starfathom.dashboard.session import LANES
from starfathom.dashboard.sidebar import Sidebar
from starfathom.dashboard.state import State
from starfathom.dashboard.tabs.explore import Explore
from starfathom.dashboard.tabs.screen import Switch
from starfathom.dashboard.tabs.survey import Survey
from starfathom.dashboard.workbench import Workbench

TABS = {"explore": Explore, "survey": Survey}
_THEME = {
    "light": {"palette": {"primary": {"main": "#1d4f7c"}}, "chart_style": "standard"},
    "dark": {"palette": {"primary": {"main": "#7db8e8"}}, "chart_style": "standard"},
}
_FRAME = {
    "& .MuiAppBar-root": {"backgroundColor": "#14395b", "backgroundImage": "none", "color": "#fff"},
}
_MAIN = {"height": "calc(100vh - 76px)", "min-height": "600px", "flex": "none", "padding": "0 4px"}
_PROBLEM = {
    "position": "fixed", "z-index": "2000", "top": "70px", "right": "16px", "width": "min(520px, 60vw)",
}  # fmt: skip


def build_page() -> Any:
    """A new visitor's page, in the state that the link names if there is one."""
    pn.extension("tabulator", "katex")
    state, problem = _first_state()
    bench = Workbench(state)
    bench.problem = problem
    banner, alert = (
        bench.form("toolbar banner", name="banner"),
        bench.form(styles=_PROBLEM, sizing_mode=None),
    )
    sidebar, tabs = Sidebar(bench), Switch(bench, lambda state: state.option("tab", TABS), TABS)

    def refresh() -> None:
        sidebar.refresh(bench.state)
        tabs.refresh(bench.state)
        alert.rows = [
            form.strip(form.text(bench.problem), form.button("OK", "dismiss"), look="alert")
        ] * bool(bench.problem)

    def show_status() -> None:
        behind = {lane: bool(bench.behind(lane)) for lane in LANES}
        status = bench.progress or ("Updating…" if any(behind.values()) else "")
        titles = {name: name.capitalize() for name in TABS}
        banner.param.update(behind=behind, rows=[
            form.segments("option", "tab", bench.state.option("tab", TABS), titles, "tabs"),
            form.text(status),
            form.strip(
                form.button("Undo", "undo", disabled=not bench.past),
                form.button("Redo", "redo", disabled=not bench.future),
                form.button("Reset", "reset", help="Return to the preset"),
                form.button("Unpin" if bench.state.pinned else "Pin", "pin", help="Keep this result as a ghost"),
            ),
        ])  # fmt: skip

    bench.handlers["dismiss"] = lambda *_: refresh()
    bench.on_change, bench.on_status = refresh, show_status
    bench.jobs = lambda: [bench.sample_job, *tabs.jobs(), *sidebar.jobs()]
    refresh()
    show_status()

    async def start() -> None:
        bench.start()

    pn.state.onload(start)
    pn.state.on_session_destroyed(lambda _: bench.close())
    return pmui.Page(
        title="Starfathom", header=[banner], sidebar=[sidebar.view], sidebar_width=330,
        main=[pn.Column(tabs.view, alert, sizing_mode="stretch_width", styles=_MAIN)],
        theme_config=_THEME, sx=_FRAME, busy_indicator=None,
    )  # fmt: skip


def _first_state() -> tuple[State, str]:
    link = pn.state.session_args.get("state")
    try:
        return from_link(link[0].decode("ascii", "replace")) if link else opening_state(), ""
    except InputError as error:
        return opening_state(), str(error)
