"""Arrays and compiled code kept in the user's cache folder, keyed by what they were made from."""

import hashlib
import logging
import os
import threading
import zipfile
import zlib
from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import cache
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np
from platformdirs import user_cache_path

from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError
from starfathom.core.support.files import written_whole

T = TypeVar("T")
IN_MEMORY = "memory"  # what has a name that starts so is never written to disk
log = logging.getLogger("starfathom")


def cache_folder() -> Path:
    return Path(os.environ.get("STARFATHOM_CACHE") or user_cache_path("starfathom"))


def digest(*parts: object) -> str:
    """A short key. A Path counts by its content, and anything else by its repr."""
    hasher = hashlib.sha256()
    for part in parts:
        content = part.read_bytes() if isinstance(part, Path) else repr(part).encode()
        hasher.update(hashlib.sha256(content).digest())
    return hasher.hexdigest()[:16]


def stored(name: str, make: Callable[[], dict[str, Array]]) -> dict[str, Array]:
    """Arrays from the cache, or made and saved there. A damaged file fails its checksum."""
    if name.startswith(IN_MEMORY):
        return make()
    path = cache_folder() / f"{name}.npz"
    try:
        return _read(path)
    except (FileNotFoundError, NotADirectoryError, PermissionError):
        pass
    except MemoryError:  # which is no fault of the file's, and making it again would need more
        raise
    except Exception:  # a damaged byte can raise almost anything, from deep in zipfile or NumPy
        log.warning("The cached file %s is damaged, and is being made again.", path)
    arrays = make()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with written_whole(path) as temporary:
            np.savez(temporary, allow_pickle=False, _count=len(arrays), **arrays)
    except (OSError, InputError):
        warn_unwritable(path.parent)
    return arrays


def write_checked(path: Path, content: bytes) -> None:
    """Write bytes whole or not at all, led by a checksum."""
    with written_whole(path) as temporary:
        path.parent.mkdir(parents=True, exist_ok=True)
        with temporary.open("wb") as file:
            file.writelines([zlib.crc32(content).to_bytes(4), content])


def read_checked(path: Path) -> bytes | None:
    """What `write_checked` wrote; None if the file is missing or damaged."""
    try:
        whole = path.read_bytes()
    except OSError:
        return None
    content = whole[4:]
    return content if content and whole[:4] == zlib.crc32(content).to_bytes(4) else None


def _read(path: Path) -> dict[str, Array]:
    arrays = {}
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            with archive.open(name) as member:
                arrays[name.removesuffix(".npy")] = np.lib.format.read_array(member)
                if member.read(1):  # the checksum is only compared at the end
                    raise ValueError("The array is shorter than its file.")
    if arrays.pop("_count") != len(arrays):
        raise ValueError("An array is missing.")
    return arrays


@cache
def warn_unwritable(folder: Path) -> None:
    log.warning(
        "Cannot write to the cache in %s, so the next start will be slow too. "
        "Set STARFATHOM_CACHE to another folder.",
        folder,
    )


class Recent(Generic[T]):
    """The last few results, in memory. Threads that ask for one key wait for one computation."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._entries: OrderedDict[Hashable, tuple[threading.Lock, list[T]]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        with self._lock:
            lock, result = self._entries.setdefault(key, (threading.Lock(), []))
            self._entries.move_to_end(key)
            while len(self._entries) > self.size:
                self._entries.popitem(last=False)
        with lock:
            if not result:
                result.append(make())
            return result[0]
