"""The page's words for a parameter. Paths are for files, the shell and Python."""

import re
from contextlib import suppress

from starfathom.core.setup import Setup, parameter_of, short_path
from starfathom.core.support.errors import InputError
from starfathom.core.values import observables
from starfathom.core.values.parameters import Value

_SECTIONS = {"imf": "IMF", "sun_velocity": "Sun's velocity", "likelihood": "Shape of the errors"}
_QUOTED = r"""(?<!\w)'[^']*'|"[^"]*\""""
# What the visitor typed is quoted in a message, and stays as they typed it.
_PATH = re.compile(rf"{_QUOTED}|(?<![\w./-])([A-Za-z][\w-]*(?:\.[\w-]+)+)")
_NAME = re.compile(rf"{_QUOTED}|\b([a-z]\w*_\w+|[a-z]+(?= must| \(-?\d))\b")


def section_label(setup: Setup, name: str) -> str:
    """The title of a path's first step. A component keeps the name that it was given."""
    if any(component.name == name for component in setup.prior.components):
        return name
    return _SECTIONS.get(name, name.replace("_", " ").capitalize())


def label_steps(setup: Setup, path: str) -> list[str]:
    """The folds of the sidebar that lead to a parameter, and then its own label."""
    steps = short_path(path).split(".")
    setup.get(path)  # which refuses a path that leads nowhere
    labels, start = [section_label(setup, steps[0])], 1
    if steps[0] == "cuts" and len(steps) > 1:
        labels, start = [f"Cut {steps[1]}"], 2
    elif steps[0] == "errors" and len(steps) > 1:
        labels, start = [f"Errors of {observables.label(steps[1])}"], 2
    for depth, step in enumerate(steps[start:], start + 1):
        here = ".".join(steps[:depth])
        if step.isdecimal():
            labels[-1] += f" {int(step) + 1}"
        elif step == "kind":
            labels.append("Law")
        elif getattr(setup.get(here), "name", None) == step:  # a member of a list
            labels.append(step)
        elif step != "law":
            labels.append(parameter_of(setup, here).label)
    return labels


def label_of(setup: Setup, path: str) -> str:
    """Such as `thin › Density › Scale height`. A path that the setup lacks stays as it is."""
    try:
        return " › ".join(label_steps(setup, path))
    except InputError:
        return path


def in_labels(message: str, setup: Setup) -> str:
    """A message with each path, and each parameter's name, as the page's controls have it."""
    path, _, rest = message.partition(": ")
    if rest and label_of(setup, path) != path:
        rest = _NAME.sub(lambda found: _sibling(setup, path, found), rest)
        *folds, own = label_steps(setup, path)
        # "Scale height: Scale height must be …" would stutter.
        where = folds if folds and rest.startswith(own.rstrip("0123456789 ")) else [*folds, own]
        message = f"{' › '.join(where)}: {rest}"
    return _PATH.sub(lambda found: label_of(setup, found[1]) if found[1] else found[0], message)


def _sibling(setup: Setup, path: str, found: re.Match[str]) -> str:
    steps = path.split(".")
    for depth in range(len(steps), 0, -1):
        with suppress(InputError):
            owner = setup.get(".".join(steps[:depth]))
            for parameter in owner.parameters() if isinstance(owner, Value) else ():
                if parameter.name == found[1]:
                    return parameter.label
    return found[0]
