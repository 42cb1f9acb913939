"""How kernels are compiled, and where the compiled code is kept."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event

from starfathom.core.support.cache import cache_folder, digest
from starfathom.core.support.jit.code_cache import keep_compiled
from starfathom.core.support.progress import COMPILING, progress_bar

F = TypeVar("F", bound=Callable[..., Any])

# numba notices a change to a function's own file only, so the key covers every file it may call.
_CORE = Path(__file__).parents[2]
_SOURCES = [
    path
    for path in sorted([*_CORE.glob("support/jit/*.py"), *_CORE.glob("integrate/**/*.py")])
    if path.stem in ("layout", "by_address") or b"jit.decorators import" in path.read_bytes()
]
_CONSTANTS = [
    _CORE / f"{x}.py" for x in ("values/observables", "values/stages", "models/structure")
]
_FOLDER = f"code-{digest(*_SOURCES, *_CONSTANTS)}"
# Kernels allocate nothing, so they do without reference counts on their arrays.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}


def kernel(function: F) -> F:
    """Compile a function that Python calls. It runs on one thread, and releases the GIL."""
    return keep_compiled(numba.njit(**_OPTIONS)(function), cache_folder() / _FOLDER)


def inlined(function: F) -> F:
    """Compile a function that only other compiled functions call."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(**options, **_OPTIONS)(function)


def called(function: F) -> F:
    """The same, for a function that is too long or too seldom run to be worth inlining."""
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function)


class _Ticker(event.Listener):
    """Opens a progress bar only if something really has to be compiled."""

    bar: Any = None

    def on_start(self, _: Any) -> None:
        if self.bar is None:
            self.bar = progress_bar(COMPILING, None, "functions")

    def on_end(self, _: Any) -> None:
        self.bar.update()


@contextmanager
def showing_compilation() -> Iterator[None]:
    ticker = _Ticker()
    try:
        with event.install_listener("numba:compile", ticker):
            yield
    finally:
        if ticker.bar is not None:
            ticker.bar.close()
