"""Progress bars on standard error, for work that is long enough to need one."""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, NamedTuple

from tqdm import tqdm

COMPILING = "Compiling the integrator (once)"


class Step(NamedTuple):
    """What a bar shows."""

    what: str
    done: int
    total: int | None
    unit: str
    ended: bool


_followers: list[Callable[[Step], None]] = []


@contextmanager
def following_progress(follower: Callable[[Step], None]) -> Iterator[None]:
    """Within this block, `follower` is told of every bar's progress, on the thread that made it."""
    _followers.append(follower)
    try:
        yield
    finally:
        _followers.remove(follower)


class _Bar(tqdm):
    def update(self, n: Any = 1) -> Any:
        drawn = super().update(n)
        self._tell(ended=False)
        return drawn

    def close(self) -> None:
        self._tell(ended=True)
        super().close()

    def _tell(self, ended: bool) -> None:
        for follower in [] if self.disable else list(_followers):
            follower(Step(self.desc, self.n, self.total, self.unit.strip(), ended))


def above_bars() -> AbstractContextManager[None]:
    """What is written to standard error in this block gets a line of its own."""
    return tqdm.external_write_mode(file=sys.stderr)


def progress_bar(
    what: str, total: int | None, unit: str, shown: bool = True, delay: float = 0
) -> Any:
    """A tqdm bar. It redraws seldom when standard error is a file, and not a terminal."""
    interval = 0.1 if sys.stderr.isatty() else 5
    return _Bar(
        desc=what,
        total=total,
        unit=f" {unit}",
        disable=not shown,
        delay=delay,
        mininterval=interval,
    )
