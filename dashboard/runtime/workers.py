"""The threads that all visitors' work runs on, and which work goes first."""

import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

T = TypeVar("T")
_LONGEST_WAIT = 1.0  # s; one slow star must not hold up everybody's samples


def _lower_priority(by: int) -> None:
    """On Linux a priority is one thread's, and the threads that it starts inherit it.

    So the integrator's own pool, which the samples' threads start, has their priority too.
    """
    if sys.platform == "linux":
        with suppress(OSError):
            thread = threading.get_native_id()
            os.setpriority(os.PRIO_PROCESS, thread, os.getpriority(os.PRIO_PROCESS, thread) + by)


# Few, since threads mostly take turns at Python's lock; but more than one, so that a long job
# leaves room for others. A long fit waits on the integrator's pool, where fits take turns.
_POOLS = {
    "first": ThreadPoolExecutor(2, "first"),
    "star": ThreadPoolExecutor(2, "star"),
    "sample": ThreadPoolExecutor(3, "sample", partial(_lower_priority, 5)),
    "extra": ThreadPoolExecutor(4, "extra", partial(_lower_priority, 5)),
}
_urgent: set[Future[Any]] = set()
_changed = threading.Condition()


def submit(kind: str, work: Callable[[], T]) -> Future[T]:
    """`kind` is a lane, or `first` for what all other work gives way to."""
    future = _POOLS[kind].submit(work)
    if kind == "first":
        with _changed:
            _urgent.add(future)
        future.add_done_callback(_finished)
    return future


def give_way() -> None:
    """Call between the steps of other work: it waits while any visitor waits for a star's pdf."""
    with _changed:
        _changed.wait_for(lambda: not _urgent, _LONGEST_WAIT)


def _finished(future: Future[Any]) -> None:
    with _changed:
        _urgent.discard(future)
        _changed.notify_all()
