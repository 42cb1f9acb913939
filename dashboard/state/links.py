"""A whole state as the text of a link. A link is data: nothing in it is evaluated."""

import base64
import json
import zlib
from typing import Any

from starfathom.core.setup import LARGEST_SETUP, Setup
from starfathom.core.support.errors import InputError
from starfathom.dashboard.state.samples import bundled_catalogue
from starfathom.dashboard.state.state import (
    MOST_PICKS,
    MOST_STARS,
    TARGETS,
    Pick,
    Scene,
    State,
    require_no_server_file,
)

LINK_VERSION = 1
_MOST_BRUSHED = 2000  # a larger brush would make the link too long for a browser, and is left out


def to_link(state: State) -> str:
    """Text that is safe in a URL. A visitor's own catalogue is not in it."""
    setups: dict[Setup, int] = {}

    def setup(value: Setup | None) -> int | None:
        return None if value is None else setups.setdefault(value, len(setups))

    def scene(value: Scene) -> dict[str, Any]:
        catalogue = value.catalogue and value.catalogue.bundled
        return {
            "true": setup(value.true),
            "assumed": setup(value.assumed),
            "catalogue": catalogue,
            "n": value.n,
            "seed": value.seed,
        }

    data = {
        "version": LINK_VERSION,
        "scene": scene(state.scene),
        "pinned": state.pinned and scene(state.pinned),
        "preset": setup(state.preset),
        "target": state.target,
        "picks": [[p.number, setup(p.origin), p.seed, dict(p.values)] for p in state.picks],
        "options": dict(state.options),
        "brushed": sorted(state.brushed) if len(state.brushed) <= _MOST_BRUSHED else [],
    }
    # Setups travel as their own versioned TOML, so a link ages as a saved setup does.
    text = json.dumps(data | {"setups": [value.to_toml() for value in setups]})
    return base64.urlsafe_b64encode(zlib.compress(text.encode(), 9)).decode().rstrip("=")


def from_link(link: str) -> State:
    try:
        unpacker = zlib.decompressobj()
        text = unpacker.decompress(base64.urlsafe_b64decode(link + "=="), LARGEST_SETUP)
        if not unpacker.eof:
            raise ValueError("cut off, or too long")
        return _state(json.loads(text))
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


def _state(data: dict[str, Any]) -> State:
    if data["version"] != LINK_VERSION:
        raise InputError("The link was made by a newer Starfathom.")
    setups = [Setup.from_toml(text) for text in data["setups"]]
    for setup in setups:
        require_no_server_file(setup)

    def scene(item: dict[str, Any]) -> Scene:
        if item["catalogue"] == "":
            raise InputError(
                "The link was made with someone's own file, which a link does not carry."
            )
        catalogue = item["catalogue"] and bundled_catalogue(item["catalogue"])
        return Scene(
            setups[item["true"]], setups[item["assumed"]], catalogue, item["n"], item["seed"]
        )

    current = scene(data["scene"])
    limit = 10_000 * MOST_STARS if current.catalogue is None else len(current.catalogue.table)

    def pick(number: Any, origin: Any, seed: Any, values: Any) -> Pick:
        if not (0 <= int(number) < limit and int(seed) >= 0):
            raise ValueError("no such star")
        if not values and (origin is None) == current.is_mock:
            raise ValueError("a star of another sample")
        given = tuple((str(name), float(value)) for name, value in values.items())
        return Pick(int(number), None if origin is None else setups[origin], int(seed), given)

    if data["target"] not in TARGETS:
        raise ValueError("no such target")
    return State(
        current,
        setups[data["preset"]],
        data["target"],
        tuple(pick(*item) for item in data["picks"][:MOST_PICKS]),
        scene(data["pinned"]) if data["pinned"] else None,
        tuple(sorted((str(name), str(value)) for name, value in data["options"].items())),
        frozenset(number for number in map(int, data["brushed"]) if 0 <= number < limit),
    )
