"""Which observables a state's sample has, and which of them its fit uses."""

from starfathom.core.catalogue.measurements.later import is_known_to
from starfathom.core.catalogue.measurements.observations import available_columns, used_columns
from starfathom.core.values.observables import MOTIONS
from starfathom.dashboard.state.state import State

ON_REQUEST = ("parallax", *MOTIONS)
# These are fitted by a switch of their own, whether or not the setup's `use` names them.
OWN_SWITCHES = {"av": "dust.own", "alpha": "alpha.enabled"}


def measured(state: State) -> list[str]:
    """The observables that the sample has."""
    if state.scene.catalogue is not None:
        return available_columns(state.scene.catalogue.table)
    return [entry.name for entry in state.scene.true.errors if entry.law or entry.fallback]


def in_use(state: State) -> list[str]:
    """The observables that the fit uses, but for those with a switch of their own."""
    setup, catalogue = state.scene.assumed, state.scene.catalogue
    if setup.use is not None:
        return list(setup.use)
    if catalogue is None or catalogue.gone:
        unasked = [name for name in measured(state) if name not in (*ON_REQUEST, *OWN_SWITCHES)]
        return [name for name in unasked if is_known_to(setup, name)]
    return [name for name in used_columns(catalogue.table, setup) if name not in OWN_SWITCHES]
