"""Visitors' own files, kept in memory from one loading of the page to the next.

An address names a file by a key, which finds it only together with the secret in its visitor's
cookie. Everything here runs on the event loop.
"""

import asyncio
import contextvars
import ctypes
import gc
import sys
import time
from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field

import pyarrow as pa

from starfathom.core.support.errors import InputError
from starfathom.dashboard.state.own_parts import Part, size_of

KEEP_MINUTES = 60.0
KEEP_MB = 500.0


@dataclass
class _Entry:
    part: Part
    size: int  # bytes
    pages: set[Hashable] = field(default_factory=set)  # the open ones that use it
    left_at: float = 0.0  # when the last of them let go


class Shelf:
    """What an open page uses takes no more memory here, so the limits are for all the rest."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.minutes, self.megabytes, self._clock = KEEP_MINUTES, KEEP_MB, clock
        self._entries: dict[tuple[str, str], _Entry] = {}
        self._timer: asyncio.TimerHandle | None = None
        self._freed = 0  # bytes, since memory was last handed back

    def limit(self, minutes: float | None = None, megabytes: float | None = None) -> None:
        for option, value in (("--keep-minutes", minutes), ("--keep-mb", megabytes)):
            if value is not None and not value >= 0:
                raise InputError(f"{option} must be 0 or more, not {value:g}.")
        self.minutes = self.minutes if minutes is None else minutes
        self.megabytes = self.megabytes if megabytes is None else megabytes

    def find(self, visitor: str, key: str) -> Part | None:
        entry = self._entries.get((visitor, key))
        return entry.part if entry and not self._has_expired(entry) else None

    def hold(self, page: Hashable, visitor: str, parts: Mapping[str, Part]) -> None:
        """Say all that a page now uses. The time starts for what it used before."""
        for entry in self._entries.values():
            if page in entry.pages:
                entry.pages.remove(page)
                entry.left_at = self._clock()
        for key, part in parts.items():
            earlier = self._entries.get((visitor, key))
            pages = earlier.pages if earlier else set()
            self._entries[visitor, key] = _Entry(part, size_of(part), pages | {page})
        self._discard()
        self._sweep_later()

    def release(self, page: Hashable) -> None:
        self.hold(page, "", {})

    def sweep(self) -> None:
        """Let go of what has expired, and hand its memory back."""
        self._timer = None
        self._discard()
        if self._freed > 1_000_000:
            self._freed = 0
            _return_memory()
        self._sweep_later()

    def _has_expired(self, entry: _Entry) -> bool:
        return not entry.pages and self._clock() - entry.left_at >= 60 * self.minutes

    def _discard(self) -> None:
        idle = [name for name, entry in self._entries.items() if not entry.pages]
        idle.sort(key=lambda name: self._entries[name].left_at)
        kept: list[tuple[str, str]] = []
        used: Counter[str] = Counter()
        for name in idle:
            entry = self._entries[name]
            if self._has_expired(entry) or entry.size > 1e6 * self.megabytes:
                self._freed += self._entries.pop(name).size
            else:
                kept.append(name)
                used[name[0]] += entry.size
        # Whoever keeps the most loses their oldest, so one visitor cannot push out a class.
        while used.total() > 1e6 * self.megabytes:
            visitor = used.most_common(1)[0][0]
            oldest = next(name for name in kept if name[0] == visitor)
            kept.remove(oldest)
            size = self._entries.pop(oldest).size
            used[visitor] -= size
            self._freed += size

    def _sweep_later(self) -> None:
        if self._timer is None and (self._entries or self._freed > 1_000_000):
            delay = min(max(15 * self.minutes, 2), 30)  # s
            with suppress(RuntimeError):  # there is no loop
                # In a context of its own, since the present one would keep a page alive.
                self._timer = asyncio.get_running_loop().call_later(
                    delay, self.sweep, context=contextvars.Context()
                )


def _return_memory() -> None:
    """A closed page is a cycle of references, and allocators hold on to what is freed."""
    gc.collect()
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux":
        with suppress(AttributeError):  # only glibc has it
            ctypes.CDLL(None).malloc_trim(0)


SHELF = Shelf()
