"""Arrays and compiled code kept in the user's cache folder, keyed by what they were made from."""

import hashlib
import logging
import os
import threading
import zlib
from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import cache
from pathlib import Path
from typing import Generic, TypeVar

from platformdirs import user_cache_path

from starfathom.core.support.array_file import map_arrays, write_arrays
from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError
from starfathom.core.support.files import written_whole
from starfathom.core.support.memory import is_out_of_memory
from starfathom.core.support.pruning import SPARE, make_room, mark_used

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


def stored(
    name: str, make: Callable[[], dict[str, Array]], spare: bool = False
) -> dict[str, Array]:
    """Arrays mapped from the cache, once they are made and saved there.

    What is `spare` is quick to make, and so is saved only if the cache has room for it.
    """
    if name.startswith(IN_MEMORY):
        return make()
    path = cache_folder() / f"{name}.{SPARE if spare else 'arrays'}"
    if (found := _mapped(path)) is not None:
        return found
    arrays = make()
    if not make_room(path.parent, sum(x.nbytes for x in arrays.values())) and spare:
        return arrays
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with written_whole(path) as temporary:
            write_arrays(temporary, arrays)
    except (OSError, InputError):
        warn_unwritable(path.parent)
        return arrays
    return _mapped(path) or arrays


def _mapped(path: Path) -> dict[str, Array] | None:
    try:
        arrays = map_arrays(path)
    except ValueError:
        log.warning("The cached file %s is damaged, and is being made again.", path)
        return None
    except OSError as error:
        if is_out_of_memory(error):  # making the arrays again would need more
            raise
        return None
    mark_used(path)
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

    def values(self) -> list[T]:
        """Those that are ready, the least recently used first."""
        with self._lock:
            return [value for _, result in self._entries.values() for value in result]

    def trim(self, most: float, size_of: Callable[[T], int]) -> None:
        """Forget the oldest until their sizes add up to `most`. The newest always stays."""
        with self._lock:
            entries = list(self._entries.items())
        sizes = [sum(map(size_of, result)) for _, (_, result) in entries]
        with self._lock:
            for place, (key, _) in enumerate(entries[:-1]):
                if sizes[place] and sum(sizes[place:]) > most:
                    self._entries.pop(key, None)
