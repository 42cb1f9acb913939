"""Compiled code on disk, safe from damage, from a full disk and from two first starts at once.

numba's own files have no checksum, and two processes that add to one index can number their
entries alike. Here each compiled signature is one checked file, named after its key.

This stands on numba's private API. Whatever fails in it costs a compilation, and nothing else.
"""

import logging
import pickle
import sys
from functools import cache
from pathlib import Path
from typing import Any

import numba

from starfathom.core.support.cache import digest, read_checked, warn_unwritable, write_checked
from starfathom.core.support.errors import InputError
from starfathom.core.support.memory import require_room
from starfathom.core.support.pruning import mark_used

log = logging.getLogger("starfathom")
_ROOM_FOR_LLVM = 256 << 20  # bytes


def keep_compiled(dispatcher: Any, folder: Path) -> Any:
    """Make a numba function load and save its code in a folder whose name covers what it calls."""
    try:
        dispatcher._cache = _checked_cache(dispatcher.py_func, folder)
    except RuntimeError:  # numba finds no folder at all that it may write to
        pass
    except Exception:
        _warn_uncached()
    return dispatcher


@cache
def _warn_uncached() -> None:
    log.warning(
        "Cannot reuse compiled code with numba %s, so starting is slow. Results are not affected.",
        numba.__version__,
    )


class _Files:
    def __init__(self, function: Any, folder: Path) -> None:
        self._function, self._folder = function, folder
        self._source = digest(Path(function.__code__.co_filename))

    def load(self, key: Any) -> Any:
        content = read_checked(path := self._path(key))
        mark_used(path)
        return content and pickle.loads(content)

    def save(self, key: Any, code: Any) -> None:
        from numba.core.serialize import dumps

        write_checked(self._path(key), dumps(code))

    def _path(self, key: Any) -> Path:
        name = self._function.__name__
        made_by = self._function.__module__, self._source, numba.__version__, sys.version
        return self._folder / f"{name}-{digest(key, made_by)}.code"


def _checked_cache(function: Any, folder: Path) -> Any:
    """numba's cache with our files. Its class is imported here, where a failure is caught."""
    from numba.core.caching import FunctionCache
    from numba.core.runtime import rtsys

    class CheckedCache(FunctionCache):
        def load_overload(self, signature: Any, context: Any) -> Any:
            """Without first importing all of numba's compiler, which takes half a second."""
            require_room(_ROOM_FOR_LLVM)
            try:
                rtsys.initialize(context)
                return self._load_overload(signature, context)
            except Exception:
                _warn_uncached()
                return None

        def save_overload(self, *args: Any, **kwargs: Any) -> None:
            try:
                super().save_overload(*args, **kwargs)
            except (OSError, InputError):
                warn_unwritable(folder.parent)
            except Exception:
                _warn_uncached()

    checked = CheckedCache(function)
    # Left with its own files, numba would run stale code after an edit to a function's callees.
    if not hasattr(checked, "_cache_file"):
        raise AttributeError("numba's cache no longer has _cache_file.")
    checked._cache_file = _Files(function, folder)
    return checked
