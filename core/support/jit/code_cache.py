"""Compiled code on disk, safe from damage, from a full disk and from two first starts at once.

numba's own files have no checksum, and two processes that add to one index can number their
entries alike. Here each compiled signature is one checked file, named after its key.
"""

import pickle
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from starfathom.core.support.cache import digest, read_checked, warn_unwritable, write_checked
from starfathom.core.support.errors import InputError


def keep_compiled(dispatcher: Any, folder: Path) -> Any:
    """Make a numba function load and save its code in a folder whose name covers what it calls."""
    with suppress(RuntimeError):  # numba finds no folder at all that it may write to
        dispatcher._cache = _Cache(dispatcher.py_func, folder)
    return dispatcher


class _Files:
    def __init__(self, function: Any, folder: Path) -> None:
        self._function, self._folder = function, folder
        self._source = digest(Path(function.__code__.co_filename))

    def load(self, key: Any) -> Any:
        content = read_checked(self._path(key))
        return content and pickle.loads(content)

    def save(self, key: Any, code: Any) -> None:
        write_checked(self._path(key), dumps(code))

    def _path(self, key: Any) -> Path:
        name = self._function.__name__
        made_by = self._function.__module__, self._source, numba.__version__, sys.version
        return self._folder / f"{name}-{digest(key, made_by)}.code"


class _Cache(FunctionCache):
    def __init__(self, function: Any, folder: Path) -> None:
        super().__init__(function)
        self._cache_file, self._folder = _Files(function, folder), folder

    def save_overload(self, signature: Any, code: Any) -> None:
        try:
            super().save_overload(signature, code)
        except (OSError, InputError):
            warn_unwritable(self._folder.parent)
