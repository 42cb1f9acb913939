"""One visitor's state, its history, and the work that keeps the screen up to date with it."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Protocol, cast

import panel as pn
import param
from panel.io.state import set_curdoc

from starfathom.core.support.errors import InputError
from starfathom.core.support.progress import COMPILING, Step, following_progress
from starfathom.dashboard.runtime import workers
from starfathom.dashboard.state.outcomes import Outcomes
from starfathom.dashboard.state.state import Scene, State

# Lanes run side by side, but each lets those before it take a turn first.
LANES = ("star", "sample", "extra")
_HISTORY = 200
_MOMENT = 0.35  # s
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


class Showing(Protocol):
    """What a session needs of a screen."""

    def jobs(self) -> list[Job]: ...


class Superseded(Exception):
    """Stops work on a state that the visitor has moved on from."""


class Session(param.Parameterized):
    """Views watch its parameters, which are set on the event loop and never by a worker."""

    # param does not compare values of a class that it does not know. So no catalogue or setup is
    # walked here, and every assignment reaches the watchers, even of the same state.
    state = cast(State, param.ClassSelector(class_=State, doc="All that the visitor has chosen"))
    problem = param.String(doc="Why the last edit was refused")
    progress = param.String(doc="How far a long fit has come, or what it waits for")
    behind = param.Dict(dict.fromkeys(LANES, False), doc="Whether each lane has work to do")
    can_undo = param.Boolean(doc="Whether there is an edit to undo")
    can_redo = param.Boolean(doc="Whether there is an edit to redo")
    running = param.Boolean(doc="Whether a browser is there to be drawn for")

    def __init__(self, state: State, **params: Any) -> None:
        super().__init__(state=state, **params)
        self.outcomes = Outcomes(self._report_progress)
        self.screens: list[Showing] = []
        self.steps = 0  # how many edits, undos and redos there have been
        self._past: list[State] = []
        self._future: list[State] = []
        self._good: State | None = None
        self._gesture: object = None
        self._document: Any = None  # stays None where there is no server
        self._loop: asyncio.AbstractEventLoop | None = None
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._turns = {lane: asyncio.Lock() for lane in LANES}
        self._started = self._reported = self._last_fit = 0.0
        self._moved_on = asyncio.Event()  # the state has changed, or a sample has arrived
        # After the views, since what they then show decides which jobs there are.
        self.param.watch(lambda _: self._schedule(), "state", precedence=1)

    def attach(self, screen: Showing) -> None:
        """Do a screen's jobs from now on. The first screen starts the session, once it loads."""
        self.screens.append(screen)
        self._schedule()
        if len(self.screens) == 1:
            document = pn.state.curdoc
            if document is not None and document.session_context:
                self._document = document
                document.on_session_destroyed(lambda _: self.close())
                if self._is_quick():
                    self.soon(self._draw_now)  # while the browser fetches its scripts
            pn.state.onload(self._start)

    def _is_quick(self) -> bool:
        """Whether the state is a plain view of a sample that is already fitted."""
        state = self.state
        is_plain = {name for name, _ in state.options} <= {"sample"} and not state.pinned
        return is_plain and not state.picks and self.outcomes.is_known(state.scene)

    def _draw_now(self) -> None:
        """Do the jobs on this thread, so that a page which has not loaded yet comes with its plots.

        What fails here is left for the usual way, which tells the visitor.
        """
        with suppress(InputError):
            for lane in ("sample", "star"):  # a sample's arrival selects its first star
                for job in self._stale(lane):
                    state = self.state
                    job.draw(job.compute(state))
                    job.drawn, self._good = job.key(state), state

    def close(self) -> None:
        self.running = False
        for task in self._tasks.values():
            task.cancel()

    def jobs(self) -> list[Job]:
        return [job for screen in self.screens for job in screen.jobs()]

    def one_repaint(self) -> AbstractContextManager[None]:
        """All that views change within it reaches the browser together."""
        return pn.io.hold(self._document)

    def show(self, state: State) -> None:
        """Change what is on show, with no step in the history."""
        with self.one_repaint():
            self.state = state

    @property
    def is_dragged(self) -> bool:
        """Whether the last edit was a slider's."""
        return self._gesture is not None

    def commit(self, state: State, gesture: object = None) -> None:
        """Make an edit that can be undone. The edits of one drag are one step."""
        if state != self.state:
            if gesture is None or gesture != self._gesture:
                self._past = [*self._past[-_HISTORY:], self.state]
                self.steps += 1
            self._gesture, self._future = gesture, []
        self._accept(state)

    def undo(self) -> None:
        self._travel(self._past, self._future)

    def redo(self) -> None:
        self._travel(self._future, self._past)

    def refuse(self, problem: str) -> None:
        self.problem = problem

    def soon(self, work: Callable[[], None]) -> None:
        """From any thread: have `work` done on the event loop, where views may be changed."""

        def locked() -> None:
            with set_curdoc(self._document), self.one_repaint():
                work()

        if self._document is not None:
            # Bokeh's models may be touched only with their document's lock held.
            self._document.add_next_tick_callback(locked)
        elif self._loop is not None:
            self._loop.call_soon_threadsafe(work)

    async def _start(self) -> None:
        self._loop, self.running = asyncio.get_running_loop(), True
        self.show(self.state)

    def _accept(self, state: State) -> None:
        with self.one_repaint():
            self.problem = ""
            self.state = state.asking()

    def _travel(self, source: list[State], sink: list[State]) -> None:
        if source:
            sink.append(self.state)
            self.steps += 1
            self._gesture = None
            here = {name: value for name, value in self.state.options if name in ("tab", "panel")}
            self._accept(source.pop().with_options(**here))

    def _stale(self, lane: str) -> list[Job]:
        """The jobs of a lane whose drawing is not of the current state."""
        if self.state.awaited and lane != "extra":  # there are no stars to work on
            return []
        return [job for job in self.jobs() if job.lane == lane and job.drawn != job.key(self.state)]

    @property
    def _is_loading(self) -> bool:
        return self._document is not None and self._loop is None

    def _take_stock(self) -> None:
        self.param.update(
            behind={lane: bool(self._stale(lane)) or self._is_loading for lane in LANES},
            can_undo=bool(self._past),
            can_redo=bool(self._future),
        )

    def _schedule(self) -> None:
        self._moved_on.set()
        self._take_stock()
        for lane in LANES:
            idle = lane not in self._tasks or self._tasks[lane].done()
            if self.running and idle and self.behind[lane]:
                self._tasks[lane] = asyncio.create_task(self._catch_up(lane))

    async def _catch_up(self, lane: str) -> None:
        """Work on the newest state only. A drawing is marked as behind until it is current."""
        while self._stale(lane):
            for earlier in LANES[: LANES.index(lane)]:
                async with self._turns[earlier]:
                    pass
            async with self._turns[lane]:
                jobs, state = self._stale(lane), self.state
                first, rest = ([job for job in jobs if job.first == x] for x in (True, False))
                if first or rest:
                    await self._run(first or rest, state)
            if first and rest:  # later lanes need not wait for these
                await self._after_a_quick_sample(state)
                await self._run(rest, state)

    async def _after_a_quick_sample(self, state: State) -> None:
        """Wait for a fit that is over in a moment, unless the visitor moves on.

        Where the browser shares the server's cores, painting the lesser plots would hold it up.
        """
        if self.behind["sample"] and self.state is state and self._last_fit < _MOMENT:
            self._moved_on.clear()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._moved_on.wait(), _MOMENT)

    async def _run(self, jobs: list[Job], state: State) -> None:
        """Compute jobs together and draw them together, so that the browser repaints once."""
        started = time.monotonic()
        if any(job.lane != "star" for job in jobs):
            self._started = started

        def compute() -> list[Any]:
            values = []
            with following_progress(self._report_step):
                for job in jobs:
                    if not job.first:
                        workers.give_way()
                    values.append(job.compute(state))
            return values

        try:
            kind = "first" if jobs[0].first else jobs[0].lane
            values = await asyncio.wrap_future(workers.submit(kind, compute))
        except Superseded:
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
            self._take_stock()

        await self._on_loop(draw)
        if jobs[0].lane == "sample":
            self._last_fit = time.monotonic() - started
            self._moved_on.set()

    def _fall_back(self, jobs: list[Job], state: State, problem: str) -> None:
        """A setup can prove impossible only once it is tried. Then the last good one returns."""
        if any(job.key(state) != job.key(self.state) for job in jobs):
            return
        self.problem, self.progress = problem, ""
        if self._good is None or self._good.scene == state.scene or jobs[0].lane != "sample":
            for job in jobs:
                job.drawn = job.key(state)
            self.show(self.state)
            return
        while self._past and self._past[-1].scene != self._good.scene:
            self._past.pop()
        if self._past and self._past[-1] == self._good:
            self._past.pop()
        self._gesture = None
        self.show(self._good)

    async def _on_loop(self, work: Callable[[], None]) -> None:
        done = asyncio.Event()

        def finish() -> None:
            try:
                work()
            finally:
                done.set()

        self.soon(finish)
        await done.wait()

    def _report_step(self, step: Step) -> None:
        """A grid that is being built, or a kernel compiled, holds up every fit that needs it."""
        # A grid's own name may be that of another visitor's file.
        said = f"{COMPILING}…" if step.what == COMPILING else "Building a grid of models…"
        if step.ended or self.progress != said:
            self.soon(partial(setattr, self, "progress", "" if step.ended else said))

    def _report_progress(self, scene: Scene, done: int, total: int) -> None:
        workers.give_way()
        now = time.monotonic()
        if now - self._started < _PATIENCE:
            return
        if not self.running or scene not in (self.state.scene, self.state.pinned):
            raise Superseded
        if now - self._reported > 0.3:
            self._reported = now
            self.soon(partial(setattr, self, "progress", f"Fitting {done / total:.0%}"))
