"""One visitor's state, its history, and the work that keeps the screen up to date with it."""

import asyncio
import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import panel as pn
from panel.io.state import set_curdoc

from starfathom.core.support.errors import InputError
from starfathom.dashboard.runtime import workers
from starfathom.dashboard.state.outcomes import Outcomes
from starfathom.dashboard.state.state import Scene, State

# Lanes run side by side, but each lets those before it take a turn first.
LANES = ("star", "sample", "extra")
_HISTORY = 200
_PATIENCE = 1.0  # s; a fit that has run longer than this is dropped once the scene moves on
log = logging.getLogger("starfathom")


@dataclass(eq=False)
class Job:
    """Something on the screen. It is redone whenever `key` of the state changes.

    `compute` runs on a worker thread, and `draw` on the event loop, with what it gave.
    """

    lane: str
    key: Callable[[State], object]
    compute: Callable[[State], Any]
    draw: Callable[[Any], None]
    first: bool = False  # it is drawn before the rest of its lane is computed
    drawn: object = field(default_factory=object)


class _Superseded(Exception):
    pass


class Session:
    def __init__(self, state: State) -> None:
        self.state = state
        self.problem = ""  # why the last edit was refused
        self.progress = ""
        self.outcomes = Outcomes(self._report_progress)
        self.jobs: Callable[[], Sequence[Job]] = list
        self.on_change: Callable[[], None] = lambda: None
        self.on_status: Callable[[], None] = lambda: None
        self.past: list[State] = []
        self.future: list[State] = []
        self._good: State | None = None
        self._gesture: object = None
        self._document = pn.state.curdoc
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._turns = {lane: asyncio.Lock() for lane in LANES}
        self._started = self._reported = 0.0
        self._open = False

    def start(self) -> None:
        """Call once the browser is listening."""
        self._open = True
        self._changed()

    def close(self) -> None:
        self._open = False
        for task in self._tasks.values():
            task.cancel()

    def show(self, state: State) -> None:
        """Change what is on show, with no step in the history."""
        self.state = state
        self._changed()

    def commit(self, state: State, gesture: object = None) -> None:
        """Make an edit that can be undone. The edits of one drag are one step."""
        if state != self.state:
            if gesture is None or gesture != self._gesture:
                self.past = [*self.past[-_HISTORY:], self.state]
            self._gesture, self.future = gesture, []
        self.problem = ""
        self.show(state)

    def undo(self) -> None:
        self._travel(self.past, self.future)

    def redo(self) -> None:
        self._travel(self.future, self.past)

    def refuse(self, problem: str) -> None:
        self.problem = problem
        self.on_change()

    def behind(self, lane: str) -> list[Job]:
        """The jobs of a lane whose drawing is not of the current state."""
        return [job for job in self.jobs() if job.lane == lane and job.drawn != job.key(self.state)]

    def _travel(self, source: list[State], sink: list[State]) -> None:
        if source:
            sink.append(self.state)
            self._gesture, self.problem = None, ""
            here = {name: value for name, value in self.state.options if name in ("tab", "panel")}
            self.show(source.pop().with_options(**here))

    def _changed(self) -> None:
        with pn.io.hold(self._document):
            self.on_change()
            self.on_status()
        for lane in LANES:
            idle = lane not in self._tasks or self._tasks[lane].done()
            if self._open and idle and self.behind(lane):
                self._tasks[lane] = asyncio.create_task(self._catch_up(lane))

    async def _catch_up(self, lane: str) -> None:
        """Work on the newest state only. A drawing is marked as behind until it is current."""
        while self.behind(lane):
            for earlier in LANES[: LANES.index(lane)]:
                async with self._turns[earlier]:
                    pass
            async with self._turns[lane]:
                jobs, state = self.behind(lane), self.state
                for first in (True, False):
                    if batch := [job for job in jobs if job.first == first]:
                        await self._run(batch, state)

    async def _run(self, jobs: list[Job], state: State) -> None:
        """Compute jobs together and draw them together, so that the browser repaints once."""
        if any(job.lane != "star" for job in jobs):
            self._started = time.monotonic()

        def compute() -> list[Any]:
            values = []
            for job in jobs:
                if not job.first:
                    workers.give_way()
                values.append(job.compute(state))
            return values

        try:
            kind = "first" if jobs[0].first else jobs[0].lane
            values = await asyncio.wrap_future(workers.submit(kind, compute))
        except _Superseded:
            return
        except Exception as error:
            if not isinstance(error, InputError):
                log.exception("The page could not compute a result.")
            await self._on_loop(partial(self._fall_back, jobs, state, str(error)))
            return

        def draw() -> None:
            for job in jobs:
                job.drawn = job.key(state)
                if job.lane == "sample":
                    self._good, self.progress = state, ""
            for job, value in zip(jobs, values, strict=True):
                job.draw(value)
            self.on_status()

        await self._on_loop(draw)

    def _fall_back(self, jobs: list[Job], state: State, problem: str) -> None:
        """A setup can prove impossible only once it is tried. Then the last good one returns."""
        if any(job.key(state) != job.key(self.state) for job in jobs):
            return
        self.problem, self.progress = problem, ""
        if self._good is None or self._good.scene == state.scene or jobs[0].lane != "sample":
            for job in jobs:
                job.drawn = job.key(state)
            self._changed()
            return
        while self.past and self.past[-1].scene != self._good.scene:
            self.past.pop()
        if self.past and self.past[-1] == self._good:
            self.past.pop()
        self._gesture = None
        self.show(self._good)

    async def _on_loop(self, work: Callable[[], None]) -> None:
        """Bokeh's models may be touched only with their document's lock held."""
        done = asyncio.Event()

        def locked() -> None:
            try:
                with set_curdoc(self._document), pn.io.hold(self._document):
                    work()
            finally:
                done.set()

        self._document.add_next_tick_callback(locked)
        await done.wait()

    def _report_progress(self, scene: Scene, done: int, total: int) -> None:
        workers.give_way()
        now = time.monotonic()
        if now - self._started < _PATIENCE:
            return
        if not self._open or scene not in (self.state.scene, self.state.pinned):
            raise _Superseded
        if now - self._reported > 0.3:
            self._reported, self.progress = now, f"Fitting {done / total:.0%}"
            self._document.add_next_tick_callback(self.on_status)
