"""One pool of threads for all compiled work in the process.

Kernels are serial and release the GIL. numba's own threading is avoided because it can abort
the process when two threads enter it at once.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import TypeVar

from starfathom.core.support.errors import InputError

T = TypeVar("T")
R = TypeVar("R")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """A forked process gets a pool of its own, since it inherits no threads."""
    return ThreadPoolExecutor(cores(), thread_name_prefix="starfathom")


def in_parallel(
    work: Callable[[T], R], items: Iterable[T], threads: int | None = None
) -> Iterator[R]:
    """Results in order. Few items are queued at a time, so long jobs share the pool fairly."""
    if threads is not None and threads < 1:
        raise InputError(f"threads must be at least 1, not {threads}.")
    if threads == 1:
        yield from map(work, items)
        return
    at_once = threads if threads and threads < cores() else 2 * cores()
    queued: deque[Future[R]] = deque()
    try:
        for item in items:
            queued.append(_pool(os.getpid()).submit(work, item))
            if len(queued) >= at_once:
                yield queued.popleft().result()
        while queued:
            yield queued.popleft().result()
    finally:
        for future in queued:
            future.cancel()
