"""Plain descriptions of things, made alike by the release and by today's code, to be compared.

The release runs this file too, so it imports nothing of Starfathom.
"""

import argparse
import inspect
import tomllib
from pathlib import Path
from unittest import mock

FILES = Path(__file__).parents[1] / "released" / "files"
_SCENE = ("true", "assumed", "n", "seed")


def flat(data, path=""):
    """Nested data as {path: value}. Named members go by their names, and others by position."""
    if hasattr(data, "to_toml"):
        data = tomllib.loads(data.to_toml())
        del data["version"]
    if isinstance(data, dict):
        found, members = {}, data.items()
    elif not isinstance(data, list | tuple):
        return {path: data}
    elif data and all(isinstance(member, dict) and "name" in member for member in data):
        found, members = {}, [(member["name"], member) for member in data]
    else:
        found, members = {f"{path}.length": len(data)}, enumerate(data)
    for name, member in members:
        found |= flat(member, f"{path}.{name}".lstrip("."))
    return found


def lost(then, now):
    """What flat data no longer hold, as {path: (then, now)}. They may have gained more."""
    pairs = {path: (value, now.get(path, "missing")) for path, value in then.items()}
    return {path: pair for path, pair in pairs.items() if pair[0] != pair[1]}


def described_state(state):
    def scene(one):
        return _members(one, _SCENE) | {"catalogue": one.catalogue and one.catalogue.bundled}

    return {
        **_members(state, ("preset", "target")),
        "scene": scene(state.scene),
        "pinned": state.pinned and scene(state.pinned),
        "picks": [_members(pick, ("number", "origin", "seed", "values")) for pick in state.picks],
        "options": dict(state.options),
        "brushed": sorted(state.brushed),
    }


def described_lesson(lesson, chosen):
    """A lesson, with the state that each of its buttons leads to by the function `chosen`."""
    controls = [
        _members(control, ("label", "help", "set", "edits", "use", "star"))
        | {x.label: described_state(chosen(lesson.opening, x)) for x in control.choices}
        for control in lesson.controls
    ]
    texts = _members(lesson, ("title", "text", "question", "answer", "plots", "opens"))
    return texts | {"controls": controls, "opening": described_state(lesson.opening)}


def described_signature(function):
    """Each argument's position, if it has one, and its default."""
    found = {}
    for position, (name, one) in enumerate(inspect.signature(function).parameters.items()):
        found[f"{name}.kind"] = one.kind.name
        if one.kind is one.POSITIONAL_OR_KEYWORD:
            found[f"{name}.position"] = position
        if one.default is not one.empty and not hasattr(one.default, "replace"):
            found[f"{name}.default"] = repr(one.default)
        elif isinstance(one.default, str):
            found[f"{name}.default"] = one.default
    return found


class _Parsed(Exception):
    pass


def parsed(main, words):
    """The parser of the command line and what it makes of some words, with nothing run."""
    parse = argparse.ArgumentParser.parse_args

    def stop(parser, *given):
        raise _Parsed(parser, parse(parser, *given))

    with mock.patch.object(argparse.ArgumentParser, "parse_args", stop):
        try:
            main(words)
        except _Parsed as found:
            return found.args
    raise AssertionError("The command line was not parsed.")


def flags_of(parser, command=""):
    """The default of every flag, as {"fit --setup": "field"}."""
    found = {}
    for action in parser._actions:
        found |= {f"{command} {flag}".strip(): action.default for flag in action.option_strings}
        if isinstance(action.choices, dict):
            for name, inner in action.choices.items():
                found |= flags_of(inner, name)
    return found


def _members(thing, names):
    return {name: getattr(thing, name) for name in names}
