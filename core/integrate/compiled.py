"""How kernels are compiled, and where the compiled code is kept."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

from starfathom.core.cache import cache_folder, digest

F = TypeVar("F", bound=Callable[..., Any])

# numba notices a change to a function's own file only, so the key covers every file it may call.
_FOLDER = f"code-{digest(*sorted(Path(__file__).parent.glob('*.py')))}"
# Kernels allocate nothing, so they do without reference counts on their arrays.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}


def kernel(function: F) -> F:
    """Compile a function that Python calls. It runs on one thread, and releases the GIL."""
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder() / _FOLDER)
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder can be written: compile afresh in each process
        return numba.njit(**_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = before


def inlined(function: F) -> F:
    """Compile a function that only other compiled functions call."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(**options, **_OPTIONS)(function)
