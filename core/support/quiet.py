"""Hiding a library's warnings on one thread, for the length of a call.

The standard library's way swaps the whole process's filters and swaps them back. On the server's
threads that hides other visitors' warnings, and can leave the wrong filters in place for good.
Here one filter stays in place, and matches only on a thread that has asked for quiet.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_is_quiet = ContextVar("is_quiet", default=False)


class _MatchesWhileQuiet(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return _is_quiet.get()


class _Unwanted(Warning, metaclass=_MatchesWhileQuiet):
    """Every category of warning is a subclass of this inside `quietly`, and none outside it."""


_FILTER = ("ignore", None, _Unwanted, None, 0)


@contextmanager
def quietly() -> Iterator[None]:
    """Drop this thread's warnings. Do not yield inside it: the consumer would be silenced too."""
    if warnings.filters[:1] != [_FILTER]:  # the first filter that matches decides
        warnings.simplefilter("ignore", _Unwanted)
    token = _is_quiet.set(True)
    try:
        yield
    finally:
        _is_quiet.reset(token)
