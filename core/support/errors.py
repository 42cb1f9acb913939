"""The one exception that means "the input is wrong", as opposed to "the program is"."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A mistake in a setup, catalogue or option. The message names the cause."""


def unknown(what: str, name: object, choices: Iterable[str]) -> InputError:
    """An error for a name that is not among the choices, with the likeliest one suggested."""
    choices = list(choices)
    close = get_close_matches(str(name)[:100], choices, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return InputError(f"Unknown {what} {name!r:.60}.{hint} Choose from: {', '.join(choices)}.")
