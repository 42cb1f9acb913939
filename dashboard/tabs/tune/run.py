"""A long piece of work that a visitor starts, follows and may cancel."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from starfathom.core.support.errors import InputError
from starfathom.dashboard.state.state import Scene
from starfathom.dashboard.widgets.workbench import Workbench

T = TypeVar("T")
Progress = Callable[[str], None]


class _Cancelled(Exception):
    pass


@dataclass(eq=False)
class Run(Generic[T]):
    """It keeps the scene that it began with, so edits made meanwhile do not disturb it."""

    scene: Scene
    status: str = field(default="Starting", init=False)
    cancelled: bool = field(default=False, init=False)
    outcome: T | str | None = field(default=None, init=False)  # a result, or why there is none

    def cancel(self) -> None:
        self.cancelled = True

    def carry_out(
        self, work: Callable[[Progress], T], bench: Workbench, show: Callable[[], None]
    ) -> None:
        """On a worker thread, and only once. The page calls `show` whenever the status changes."""
        if self.outcome is not None:
            return

        def progress(text: str) -> None:
            if self.cancelled or not bench.running:
                raise _Cancelled
            if text != self.status:
                self.status = text
                bench.soon(show)

        try:
            self.outcome = work(progress)
        except _Cancelled:
            self.outcome = "Cancelled. Nothing was changed."
        except InputError as error:
            self.outcome = str(error)
        finally:
            self.outcome = self.outcome or "The run failed. Nothing was changed."
