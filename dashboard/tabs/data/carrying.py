"""What a new file takes over from the work on show, and the state that it is then fitted in."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from starfathom.core.catalogue.measurements.observations import available_columns
from starfathom.core.setup import Setup, errors_of
from starfathom.core.support.errors import InputError
from starfathom.core.values.observables import canonical
from starfathom.dashboard.state.draft import Draft, Review, review
from starfathom.dashboard.state.samples import with_stars_of
from starfathom.dashboard.state.state import Catalogue, Scene, State

SETUPS = {
    "field": "field: for real stars",
    "plain": "plain: the paper's method",
    "rave": "rave",
    "gcs": "gcs",
    "prior": "field, with the sidebar's prior",
    "current": "the sidebar's setup",
}


def with_setup(draft: Draft, name: str, state: State) -> Draft:
    """`name` is one of SETUPS."""
    base = ours = state.scene.assumed
    if name == "prior":
        base = Setup.load("field").replace(prior=ours.prior, uncertain=ours.uncertain)
    elif name != "current":
        base = Setup.load(name)
    return replace(draft, base=base, base_name=name)


def first_review(draft: Draft, state: State) -> Review:
    """A file starts with the setup of the visitor's last, or else with any prior that they made."""
    catalogue, setup = state.scene.catalogue, state.scene.assumed
    if catalogue is None or catalogue.bundled:
        is_theirs = setup.prior != state.preset.prior and not dict(state.options).get("lesson")
        return review(with_setup(draft, "prior", state) if is_theirs else draft)
    draft, earlier = with_setup(draft, "current", state), catalogue.review
    if draft.source.name in catalogue.note.names:
        with suppress(InputError):  # its columns have changed
            return review(draft.as_in(catalogue.note.run))
    if earlier and setup == earlier.setup:
        old = earlier.draft
        draft = replace(draft, base=old.base, base_name=old.base_name, ticks=old.ticks)
    elif earlier:  # errors that were typed for one survey say nothing of another's
        for name in earlier.draft.errors:
            path = f"errors.{errors_of(setup, name).name}.fallback"
            setup = setup.set(path, errors_of(earlier.draft.base, name).fallback)
        draft = replace(draft, base=setup)
    found = review(draft)
    have = {canonical(name) for name in available_columns(found.head)}
    if found.file and not have >= {canonical(name) for name in draft.base.use or ()}:
        is_half = "join" in catalogue.note.run and draft.source.name in catalogue.note.names
        return found if is_half else review(replace(draft, base=draft.base.replace(use=None)))
    return found


def joined_review(draft: Draft, files: Mapping[str, bytes], state: State) -> Review:
    """A pair of files that was fitted before is read as it was then."""
    draft, catalogue = draft.joining(files), state.scene.catalogue
    if catalogue and not catalogue.bundled and set(draft.files) == set(catalogue.note.names):
        with suppress(InputError):  # its columns have changed
            return review(draft.as_in(catalogue.note.run))
    return review(draft)


def is_awaited(found: Review, state: State) -> bool:
    """Whether these are the very stars that the state has asked for."""
    return state.awaited is not None and state.awaited.key == found.key and not found.problems


def fitted(state: State, catalogue: Catalogue, found: Review) -> State:
    if not is_awaited(found, state) or state.scene.assumed != found.setup:
        return with_stars_of(state, State(Scene(found.setup, found.setup, catalogue), found.setup))
    pinned = state.pinned
    if pinned and pinned.catalogue is state.scene.catalogue:
        pinned = replace(pinned, catalogue=catalogue)
    picks = tuple(pick for pick in state.picks if pick.number < len(catalogue.table))
    state = replace(state.with_scene(catalogue=catalogue), pinned=pinned, picks=picks)
    return state.with_options(tab=dict(state.options).get("resume_at") or "data", resume_at="")
