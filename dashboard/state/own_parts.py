"""What a visitor has that is too large for a link, or too private. A link names each by a key."""

from collections.abc import Iterator
from typing import TypeAlias

from starfathom.core.models.own import Upload
from starfathom.core.setup import Setup
from starfathom.dashboard.state.draft import Review
from starfathom.dashboard.state.state import Catalogue, Scene, State

Part: TypeAlias = Catalogue | Upload | Review | frozenset[int]
MOST_BRUSHED = 2000  # a larger brush would make a link too long to pass on
_BYTES_A_BRUSHED_STAR = 90


def own_parts(state: State) -> dict[str, Part]:
    """By their keys."""
    parts: list[Part] = [*own_catalogues(state), *own_isochrones(state)]
    if len(state.brushed) > MOST_BRUSHED:
        parts.append(state.brushed)
    return {key_of(part): part for part in parts}


def own_catalogues(state: State) -> list[Catalogue]:
    catalogues = (scene.catalogue for scene in _scenes(state))
    return [each for each in catalogues if each and not each.bundled and not each.gone]


def own_isochrones(state: State) -> list[Upload]:
    return [s.models.files for s in _setups(state) if isinstance(s.models.files, Upload)]


def key_of(part: Part) -> str:
    """It follows from the content, so a file that is given again fits the links that name it."""
    if isinstance(part, Catalogue):
        return part.note.key
    if isinstance(part, Upload):
        return part.own.content
    if isinstance(part, Review):
        return f"draft-{part.content}"  # a corrected draft takes the place of the last
    return f"brush-{hash(part):x}"


def size_of(part: Part) -> int:
    """Roughly, in bytes."""
    if isinstance(part, Upload):
        sent = sum(len(content) for _, content in part.sent)
        return sent + sum(isochrone.rows.nbytes for isochrone in part.own.isochrones)
    return part.size if isinstance(part, Catalogue | Review) else _BYTES_A_BRUSHED_STAR * len(part)


def _scenes(state: State) -> list[Scene]:
    return [state.scene, state.pinned] if state.pinned else [state.scene]


def _setups(state: State) -> Iterator[Setup]:
    yield state.preset
    yield from (pick.origin for pick in state.picks if pick.origin)
    for scene in _scenes(state):
        yield from (scene.true, scene.assumed)
