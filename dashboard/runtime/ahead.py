"""On a first start, compiling the kernel's other form while the opening view's is compiled.

Without it, the first upload or the first dust would stop the page for half a minute. It takes a
process of its own, since the compiler holds Python's lock.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from starfathom.core.support.progress import COMPILING, Step, following_progress

COMMAND = (sys.executable, "-P", "-m", __name__)


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """If this block has to compile, so does another process. The block does not wait for that."""
    first = threading.Lock()

    def start(step: Step) -> None:
        if step.what == COMPILING and first.acquire(blocking=False):
            threading.Thread(target=_run, daemon=True).start()

    with following_progress(start):
        yield


def _run() -> None:
    """A failure costs nothing but the wait that this would have saved."""
    quiet = subprocess.DEVNULL
    with (
        suppress(OSError),
        subprocess.Popen(COMMAND, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet) as process,
    ):
        process.wait()


def _end_with_the_server() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


if __name__ == "__main__":
    from starfathom.core.fitting.fit import fit
    from starfathom.core.pseudodata.sampler import mock

    if sys.platform != "win32":
        os.nice(10)
    threading.Thread(target=_end_with_the_server, daemon=True).start()
    fit(mock(1), "field")
