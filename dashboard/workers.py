"""The threads that all visitors' work runs on, by lane."""

import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress


def _give_way() -> None:
    """On Linux a priority is one thread's, and the threads that it starts inherit it.

    So the integrator's own pool, which these threads start, gives way to stars and to the page too.
    """
    if sys.platform == "linux":
        with suppress(OSError):
            thread = threading.get_native_id()
            os.setpriority(os.PRIO_PROCESS, thread, os.getpriority(os.PRIO_PROCESS, thread) + 7)


# A star never queues behind a sample. A long fit mostly waits on that pool, where fits take turns.
WORKERS = {
    "star": ThreadPoolExecutor(3, "star"),
    "sample": ThreadPoolExecutor(8, "sample", _give_way),
    "extra": ThreadPoolExecutor(8, "extra", _give_way),
}
