"""Keeping the cache folder within its limit, while other processes use it.

A file's time is that of its last use. Removing one does no harm to a process that has it mapped,
and whoever wants it next makes it again. So no locks are needed.
"""

import os
import re
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from starfathom.core.support.errors import InputError

SPARE = "index"  # the suffix of what is large, and takes only a second or two to make again
_DEFAULT_GB = 4.0
# How long a file is safe after its last use, in seconds. Earlier releases leave only the time of
# access, which most systems update once a day.
_SAFE_IF_SPARE, _SAFE = 600, 2 * 86_400
# The folder may hold a user's own files too, and those are neither counted nor removed.
_ARRAYS = re.compile(rf"(\w+-[0-9a-f]{{16}}-|\.[0-9a-f]{{12}}\.partial-).+\.(arrays|npz|{SPARE})")
_CODE_FOLDER = re.compile(r"code-[0-9a-f]{16}")


class _File(NamedTuple):
    safe_until: float
    size: int
    path: Path


def mark_used(path: Path) -> None:
    with suppress(OSError):
        os.utime(path)


def make_room(folder: Path, size: int) -> bool:
    """Remove what has long been unused, until `size` more bytes fit. Gives whether they do."""
    files, now = sorted(_our_files(folder)), time.time()
    excess = sum(file.size for file in files) + size - _limit()
    for file in files:
        if excess <= 0 or file.safe_until > now:
            break
        with suppress(OSError):  # Windows keeps a file that is in use
            file.path.unlink(missing_ok=True)
            excess -= file.size
            if file.path.parent != folder:
                file.path.parent.rmdir()  # if that was its last file
    return excess <= 0


def _limit() -> float:
    given = os.environ.get("STARFATHOM_CACHE_GB") or _DEFAULT_GB
    with suppress(ValueError):
        if float(given) >= 0:
            return 1e9 * float(given)
    raise InputError(f"STARFATHOM_CACHE_GB must be a number of gigabytes, not {given!r:.40}.")


def _our_files(folder: Path) -> Iterator[_File]:
    paths: list[Path] = []
    with suppress(OSError):
        for path in list(folder.iterdir()):
            if _CODE_FOLDER.fullmatch(path.name):
                with suppress(OSError):
                    paths += path.glob("*.code")
            elif _ARRAYS.fullmatch(path.name):
                paths.append(path)
    for path in paths:
        with suppress(OSError):  # another process may have removed it
            status = path.stat()
            safe_for = _SAFE_IF_SPARE if path.suffix == f".{SPARE}" else _SAFE
            yield _File(max(status.st_mtime, status.st_atime) + safe_for, status.st_size, path)
