"""The check of the grid, which stands under the editor of the models."""

from starfathom.core.fitting.convergence import SAMPLE, Convergence, check_convergence
from starfathom.core.support.errors import InputError
from starfathom.dashboard.state.outcomes import Outcomes
from starfathom.dashboard.state.state import State
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.form import Row


def _wanted(state: State) -> bool:
    return state.option("convergence", ("False", "True")) == "True"


def key(state: State) -> object:
    return _wanted(state) and state.scene


def compute(state: State, outcomes: Outcomes) -> Convergence | str | None:
    """The check, or the reason that there can be none."""
    if not _wanted(state):
        return None
    try:
        return check_convergence(outcomes.catalogue(state.scene), state.scene.assumed)
    except InputError as error:
        return str(error)


def rows(state: State, check: Convergence | str | None) -> list[Row]:
    help = f"Refits {SAMPLE} stars on a finer grid, which may take a minute to build"
    switch = form.switch("Check convergence", "option", "convergence", _wanted(state), help=help)
    if not _wanted(state):
        return [switch]
    if not isinstance(check, Convergence):
        return [switch, form.text(check or "Refitting…", key="verdict")]
    return [switch, form.text(check.verdict, key="verdict"), form.table(check.table())]
