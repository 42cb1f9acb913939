"""What a visitor is told of the session, whichever screens are on show."""

from starfathom.dashboard.state.labels import in_labels
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.form import Form
from starfathom.dashboard.widgets.workbench import Workbench

_FLOATING = {
    "position": "fixed",
    "z-index": "2000",
    "top": "var(--below-banner, 60px)",
    "right": "12px",
    "width": "min(480px, 100% - 24px)",
}


def status_form(bench: Workbench) -> Form:
    """It floats a problem over the screen, and dims the plots of a lane that is behind."""
    status = bench.form(styles=_FLOATING, sizing_mode=None)

    def show_problem(*_: object) -> None:
        said = in_labels(bench.problem, bench.state.shown)
        alert = form.strip(form.text(said), form.button("OK", "dismiss"), look="alert")
        status.rows = [alert] if bench.problem else []

    def show_behind(*_: object) -> None:
        status.behind = bench.behind

    bench.param.watch(show_problem, "problem")
    bench.param.watch(show_behind, "behind")
    show_problem()
    show_behind()
    return status
