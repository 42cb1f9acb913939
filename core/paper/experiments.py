"""The paper's experiments, each defined once, for lessons, the report and the tests."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from typing import Any

from starfathom.core.catalogue.bundled import sample_setup
from starfathom.core.setup import Setup, changed, preset_names
from starfathom.core.support.errors import InputError, unknown
from starfathom.core.survey.cuts import Cut
from starfathom.core.values.plain_data import from_data

KEYS = ("experiment", "sample", "setup", "stars", "cuts", "both", "true", "prior", "assumed")
_SETUPS = ("both", "true", "assumed")


@dataclass(frozen=True)
class Experiment:
    """Some stars, and what is assumed in fitting them."""

    sample: str
    true: Setup  # draws them, if the sample is pseudodata
    assumed: Setup
    stars: int = 5000

    @classmethod
    def on(cls, sample: str) -> "Experiment":
        return cls(sample, sample_setup(sample), sample_setup(sample))


def experiment(name: str) -> Experiment:
    if name not in _definitions():
        raise unknown("experiment", name, _definitions())
    return _built(name)


def varied(start: Experiment, changes: Mapping[str, Any]) -> Experiment:
    """An experiment with the changes that a table of TOML describes, in the order of KEYS."""
    for key, value in changes.items():
        if key not in KEYS:
            raise unknown("key", key, KEYS)
        kind = {"stars": int, "cuts": list}.get(key, dict if key in _SETUPS else str)
        if type(value) is not kind:
            raise InputError(f"{key} cannot be {value!r:.40}.")
    if "experiment" in changes:
        start = experiment(changes["experiment"])
    if "sample" in changes:
        start = Experiment.on(changes["sample"])
    if "setup" in changes:
        preset = Setup.load(_preset("setup", changes))
        start = replace(start, true=preset, assumed=preset)
    cuts = tuple(from_data(Cut, data, "cuts") for data in changes.get("cuts", ()))

    def setup(which: str) -> Setup:
        before: Setup = getattr(start, which)
        after = changed(before.replace(cuts=(*before.cuts, *cuts)), _paths(changes.get("both", {})))
        if which == "assumed" and "prior" in changes:
            after = after.with_prior(_preset("prior", changes))
        return changed(after, _paths(changes.get(which, {})))

    stars = changes.get("stars", start.stars)
    return replace(start, true=setup("true"), assumed=setup("assumed"), stars=stars)


def _preset(what: str, changes: Mapping[str, Any]) -> str:
    """The name of a preset, and never of a file."""
    if changes[what] not in preset_names(what):
        raise unknown(what, changes[what], preset_names(what))
    return changes[what]


def _paths(table: Mapping[str, Any]) -> dict[str, Any]:
    """TOML reads a dotted key as nested tables."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        value = None if value == "none" else value  # which TOML has no word for
        inner = _paths(value).items() if isinstance(value, dict) else [("", value)]
        flat |= {f"{key}.{rest}".rstrip("."): leaf for rest, leaf in inner}
    return flat


@cache
def _built(name: str) -> Experiment:
    return varied(Experiment.on("rave"), _definitions()[name])


@cache
def _definitions() -> dict[str, Any]:
    file = files("starfathom.assets") / "paper" / "experiments.toml"
    return tomllib.loads(file.read_text(encoding="utf-8"))
