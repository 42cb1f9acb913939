"""What each control does to the state. Nothing here touches the page."""

import base64
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from starfathom.core.catalogue.measurements.observations import used_columns
from starfathom.core.fitting.diagnostics import ambiguity
from starfathom.core.models.own import Upload
from starfathom.core.setup import Setup, preset_names
from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError
from starfathom.core.support.files import decode
from starfathom.dashboard.state import edits
from starfathom.dashboard.state.edits import applied
from starfathom.dashboard.state.in_use import in_use
from starfathom.dashboard.state.outcomes import Outcome
from starfathom.dashboard.state.own_star import with_own_value
from starfathom.dashboard.state.samples import opening_state, with_stars_of
from starfathom.dashboard.state.state import LOST_ISOCHRONES, MOST_PICKS, TARGETS, State

LARGEST_SENT_ISOCHRONES = 14_000_000  # bytes; as base64 it fits in one message to the server
Action = Callable[[State, str, Any], State]  # given a control's path and value


def _set(state: State, path: str, value: Any) -> State:
    return applied(state, partial(edits.set_value, path=path, value=value))


def _set_in(target: str, state: State, path: str, value: Any) -> State:
    return replace(_set(replace(state, target=target), path, value), target=state.target)


def _use(state: State, name: str, used: bool) -> State:
    edit = partial(edits.set_used, in_use=in_use(state), name=name, used=used)
    state = applied(state, edit, everywhere=True)
    if state.scene.catalogue is not None and not state.awaited:
        used_columns(
            state.scene.catalogue.table, state.scene.assumed
        )  # refuses what cannot be fitted
    return state


def _add_cut(state: State, _: str, kind: str) -> State:
    if kind == "parallax_quality" and state.scene.is_mock:  # the true survey must measure one
        state = applied(state, partial(edits.with_law, name="parallax"), everywhere=True)
    return applied(state, partial(edits.add_cut, kind=kind))


def _load_prior(state: State, _: str, name: str) -> State:
    if name not in preset_names("prior"):  # a visitor never names a file on the server
        raise InputError(f"There is no prior named {name!r:.40}.")
    return applied(state, lambda setup: setup.with_prior(name))


def _load_setup(state: State, _: str, content: str) -> State:
    setup = Setup.from_toml(decode(base64.b64decode(content), "The setup"))
    if setup.models.files is not None and state.shown.models.files is not None:
        setup = setup.set("models.files", state.shown.models.files)  # the name itself is not used
    return applied(state, lambda _: setup)


def _choose_family(state: State, _: str, name: Any) -> State:
    if name == "own":
        return state
    return applied(state, lambda s: s.set("models", s.models.replace(family=name, files=None)))


def _load_isochrones(state: State, _: str, sent: Any) -> State:
    """`sent` is a list of names, each with its file as base64."""
    try:
        files = [(str(name), base64.b64decode(content)) for name, content in sent]
    except (TypeError, ValueError):
        raise InputError("The upload did not arrive whole. Try again.") from None
    if sum(len(content) for _, content in files) > LARGEST_SENT_ISOCHRONES:
        raise InputError(
            f"The page takes {LARGEST_SENT_ISOCHRONES / 1e6:g} MB of isochrones. Zip them, "
            "or use --models on the command line."
        )
    upload = Upload.of(files, state.shown.models.bands)
    state = applied(state, lambda setup: setup.set("models.files", upload))
    return state.with_options(**{LOST_ISOCHRONES: ""})


def _draw(state: State, name: str, value: Any) -> State:
    whole = int(value) if isinstance(value, int | float) and value == int(value) else value
    return state.with_scene(**{"n" if name == "n" else "seed": whole})


def _pin(state: State) -> State:
    return replace(state, pinned=None if state.pinned else state.scene).with_options(ghost="")


def _reset(state: State, _: str, __: Any) -> State:
    return replace(state.with_scene(true=state.preset, assumed=state.preset), target="both")


SET_IN = {target: f"set_{target}" for target in TARGETS}  # whichever setup the sidebar edits
# Edits, each of which is a step that can be undone.
EDITS: dict[str, Action] = {
    "set": _set,
    **{action: partial(_set_in, target) for target, action in SET_IN.items()},
    "use": _use,
    "measure": lambda s, _, name: applied(s, partial(edits.with_law, name=name), everywhere=True),
    "add_component": lambda s, like, _: applied(s, partial(edits.add_component, like=like)),
    "remove_component": lambda s, name, _: applied(s, partial(edits.remove_component, name=name)),
    "add_cut": _add_cut,
    "remove_cut": lambda s, name, _: applied(s, partial(edits.remove_cut, name=name)),
    "change_bumps": lambda s, name, by: applied(s, partial(edits.change_bumps, name=name, by=by)),
    "change_imf": lambda s, _, how: applied(s, partial(edits.change_imf, how=how)) if how else s,
    "load_prior": _load_prior,
    "load_setup": _load_setup,
    "family": _choose_family,
    "load_isochrones": _load_isochrones,
    "add_band": lambda s, _, text: (
        applied(s, partial(edits.add_band, text=str(text))) if text else s
    ),
    "remove_band": lambda s, name, _: applied(s, partial(edits.remove_band, name=name)),
    "sample": lambda s, _, name: with_stars_of(s, opening_state(name)) if name else s,
    "draw": _draw,
    "own": with_own_value,
    "relink": lambda s, _, __: replace(s.with_scene(assumed=s.scene.true), target="both"),
    "reset": _reset,
}
# Changes to what is on show, which leave the history alone.
VIEWS: dict[str, Action] = {
    "option": lambda s, name, value: s.with_options(**{name: str(value)}),
    "target": lambda s, _, target: replace(s, target=target) if target in TARGETS else s,
    "pin": lambda s, _, __: _pin(s),
    "unbrush": lambda s, _, __: replace(s, brushed=frozenset()),
}


def picked(state: State, outcome: Outcome, row: int, add: bool = False) -> State:
    """The state with a star selected, alone or in front of the others."""
    pick = outcome.pick(row)
    others = tuple(other for other in state.picks if other != pick) if add else ()
    return replace(state, picks=(pick, *others)[:MOST_PICKS])


def brushed(state: State, outcome: Outcome, chosen: Array) -> State:
    """The state with a group of stars marked, and the first few of them selected."""
    picks = tuple(outcome.pick(row) for row in np.flatnonzero(chosen)[:MOST_PICKS])
    return replace(
        state, brushed=frozenset(outcome.numbers[chosen].tolist()), picks=picks or state.picks
    )


def found(state: State, outcome: Outcome, how: str, text: str = "") -> State:
    """Select a star by `id`, or the next by a ranking: `ambiguous` or `residual`."""
    if how == "id":
        ids = outcome.result["id"]
        rows = np.flatnonzero((ids == text) | (ids == f"star{text}"))
        if not len(rows):
            raise InputError(f"No star of this sample has the id {text!r:.60}.")
        return picked(state, outcome, rows[0])
    if how == "ambiguous":
        score = np.where(outcome.result["distance_mean"].notna(), ambiguity(outcome.result), -1)
    elif comparison := outcome.compared("distance")[1]:
        score = np.nan_to_num(np.abs(comparison.normalised), nan=-1)
    else:  # with nothing to compare with, the worst residuals are those of the fit itself
        score = np.nan_to_num(outcome.result["chi2_min"].to_numpy(), nan=-1)
    order = np.argsort(-score, kind="stable")
    ranks = [k for k, row in enumerate(order[:200]) if (outcome.pick(row),) == state.picks[:1]]
    return picked(state, outcome, order[(ranks[0] + 1) % len(order) if ranks else 0])
