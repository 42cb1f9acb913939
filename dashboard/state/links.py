"""A whole state as the text of a link. A link is data: nothing in it is evaluated.

Version 2 added `files`, `isochrones` and `brush`, which name what a link cannot hold, and a
copied star's blanks.
"""

import base64
import json
import zlib
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from starfathom.core.models.own import Upload
from starfathom.core.setup import LARGEST_SETUP, Setup
from starfathom.core.support.errors import InputError
from starfathom.dashboard.state.own_parts import MOST_BRUSHED, Part, key_of
from starfathom.dashboard.state.samples import bundled_catalogue
from starfathom.dashboard.state.state import (
    LOST_ISOCHRONES,
    MOST_PICKS,
    MOST_STARS,
    TARGETS,
    Catalogue,
    FileNote,
    Pick,
    Scene,
    State,
    require_no_server_file,
)

LINK_VERSION = 2
Finder = Callable[[str], Part | None]  # given a key


def to_link(state: State) -> str:
    """Text that is safe in a URL. Of a visitor's own files, it has only the names and keys."""
    setups: dict[Setup, int] = {}
    files: dict[Catalogue, int] = {}

    def setup(value: Setup | None) -> int | None:
        return None if value is None else setups.setdefault(value, len(setups))

    def scene(value: Scene) -> dict[str, Any]:
        catalogue: str | int | None = value.catalogue.bundled if value.catalogue else None
        if value.catalogue and not catalogue:
            catalogue = files.setdefault(value.catalogue, len(files))
        return {
            "true": setup(value.true),
            "assumed": setup(value.assumed),
            "catalogue": catalogue,
            "n": value.n,
            "seed": value.seed,
        }

    is_large = len(state.brushed) > MOST_BRUSHED
    data = {
        "version": LINK_VERSION,
        "scene": scene(state.scene),
        "pinned": state.pinned and scene(state.pinned),
        "preset": setup(state.preset),
        "target": state.target,
        "picks": [
            [p.number, setup(p.origin), p.seed, dict(p.values), p.blanks] for p in state.picks
        ],
        "options": dict(state.options),
        "brushed": [] if is_large else sorted(state.brushed),
        "brush": key_of(state.brushed) if is_large else None,
        "files": [{"title": each.title, **asdict(each.note)} for each in files],
        "isochrones": [_isochrones_note(each.models.files) for each in setups],
    }
    # Setups travel as their own versioned TOML, so a link ages as a saved setup does.
    text = json.dumps(data | {"setups": [value.to_toml() for value in setups]})
    return base64.urlsafe_b64encode(zlib.compress(text.encode(), 9)).decode().rstrip("=")


def _isochrones_note(files: str | None) -> list[str] | None:
    if not isinstance(files, Upload):
        return None
    names = dict.fromkeys(isochrone.file for isochrone in files.own.isochrones)
    return [key_of(files), ", ".join(names)[:200]]


def from_link(link: str, find: Finder = lambda _: None) -> State:
    """A file that `find` does not have is asked for by the state, which keeps all the rest."""
    try:
        unpacker = zlib.decompressobj()
        text = unpacker.decompress(base64.urlsafe_b64decode(link + "=="), LARGEST_SETUP)
        if not unpacker.eof:
            raise ValueError("cut off, or too long")
        return _state(_migrated(json.loads(text)), find)
    except InputError:
        raise
    except (
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        OverflowError,
        RecursionError,
        zlib.error,
    ):
        raise InputError("The link is damaged or cut off.") from None


def _migrated(data: dict[str, Any]) -> dict[str, Any]:
    if data["version"] == 1:
        return data | {"files": [], "isochrones": [None] * len(data["setups"]), "brush": None}
    if data["version"] != LINK_VERSION:
        raise InputError("The link was made by a newer Starfathom.")
    return data


def _setups(data: dict[str, Any], find: Finder) -> tuple[list[Setup], str]:
    """With the names of any isochrones that were not found."""
    setups, lost = [], ""
    for text, note in zip(data["setups"], data["isochrones"], strict=True):
        setup = Setup.from_toml(text)
        if note is not None:
            upload = find(str(note[0]))
            if not isinstance(upload, Upload):
                upload, lost = None, str(note[1])
            setup = setup.set("models.files", upload)
        require_no_server_file(setup)
        setups.append(setup)
    return setups, lost


def _own_catalogue(item: dict[str, Any], find: Finder) -> Catalogue:
    names = tuple(str(name)[:200] for name in item["names"][:8])
    note = FileNote(str(item["key"]), names, int(item["rows"]), dict(item["run"]))
    if isinstance(found := find(note.key), Catalogue):
        return found
    return Catalogue(str(item["title"])[:200], pd.DataFrame(), gone=note)


def _state(data: dict[str, Any], find: Finder) -> State:
    setups, lost_isochrones = _setups(data, find)
    files = [_own_catalogue(item, find) for item in data["files"]]

    def scene(item: dict[str, Any]) -> Scene:
        name = item["catalogue"]
        if name == "":
            raise InputError(
                "The link was made with someone's own file, which a link does not carry."
            )
        if name is None:
            catalogue = None
        else:
            catalogue = bundled_catalogue(name) if isinstance(name, str) else files[name]
        return Scene(
            setups[item["true"]], setups[item["assumed"]], catalogue, item["n"], item["seed"]
        )

    current = scene(data["scene"])
    limit = 10_000 * MOST_STARS if current.catalogue is None else current.catalogue.note.rows

    def pick(number: Any, origin: Any, seed: Any, values: Any, blanks: Any = None) -> Pick:
        if not (0 <= int(number) < limit and int(seed) >= 0):
            raise ValueError("no such star")
        if not values and (origin is None) == current.is_mock:
            raise ValueError("a star of another sample")
        given = tuple((str(name), float(value)) for name, value in values.items())
        empty = None if blanks is None else tuple(map(str, blanks))
        return Pick(
            int(number), None if origin is None else setups[origin], int(seed), given, empty
        )

    if data["target"] not in TARGETS:
        raise ValueError("no such target")
    brush = find(str(data["brush"])) if data["brush"] else None
    brushed = brush if isinstance(brush, frozenset) else map(int, data["brushed"])
    state = State(
        current,
        setups[data["preset"]],
        data["target"],
        tuple(pick(*item) for item in data["picks"][:MOST_PICKS]),
        scene(data["pinned"]) if data["pinned"] else None,
        tuple(sorted((str(name), str(value)) for name, value in data["options"].items())),
        frozenset(number for number in brushed if 0 <= number < limit),
    )
    if lost_isochrones:
        state = state.with_options(**{LOST_ISOCHRONES: lost_isochrones}, panel="models")
    pinned = state.pinned.catalogue if state.pinned else None
    if pinned and pinned.gone and pinned is not state.scene.catalogue:
        state = replace(state, pinned=None)
    return state.asking()
