"""Progress bars on standard error, for work that is long enough to need one."""

import sys
from contextlib import AbstractContextManager
from typing import Any

from tqdm import tqdm


def above_bars() -> AbstractContextManager[None]:
    """What is written to standard error in this block gets a line of its own."""
    return tqdm.external_write_mode(file=sys.stderr)


def progress_bar(
    what: str, total: int | None, unit: str, shown: bool = True, delay: float = 0
) -> Any:
    """A tqdm bar. It redraws seldom when standard error is a file, and not a terminal."""
    interval = 0.1 if sys.stderr.isatty() else 5
    return tqdm(
        desc=what,
        total=total,
        unit=f" {unit}",
        disable=not shown,
        delay=delay,
        mininterval=interval,
    )
