"""Which stars a download holds: all of them, or only those that are brushed."""

from dataclasses import replace

from starfathom.core.catalogue.left_out import with_left_out_marked
from starfathom.core.support.errors import InputError
from starfathom.dashboard.state.outcomes import Outcome
from starfathom.dashboard.state.state import State
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.form import Row

_OPTION = "brushed_only"


def brushed_only_switch(state: State) -> Row:
    return form.switch("Brushed stars only", "option", _OPTION, _is_on(state))


def to_download(outcome: Outcome, state: State) -> Outcome:
    outcome = replace(outcome, catalogue=with_left_out_marked(outcome.catalogue))
    if not _is_on(state):
        return outcome
    chosen = outcome.among(state.brushed)
    if not chosen.any():
        raise InputError("None of the brushed stars is in this sample any more.")
    return replace(outcome, catalogue=outcome.catalogue[chosen], result=outcome.result[chosen])


def _is_on(state: State) -> bool:
    return bool(state.brushed) and dict(state.options).get(_OPTION) == "True"
