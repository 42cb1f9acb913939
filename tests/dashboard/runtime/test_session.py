"""The order of a session's work, with jobs that only say when they are drawn."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

from starfathom.core.support.progress import COMPILING, progress_bar
from starfathom.dashboard.runtime import session
from starfathom.dashboard.runtime.session import Job, Session
from starfathom.dashboard.state.samples import opening_state


def visit(computes, watch=lambda _: None):
    """The names of the jobs, as they are drawn. `computes` is given that list."""
    drawn = []

    def job(name, lane, first=False):
        compute = computes.get(name, lambda _: None)
        return Job(lane, lambda _: 1, lambda _: compute(drawn), lambda _: drawn.append(name), first)

    async def run():
        jobs = [job("lesser", "star"), job("sample", "sample"), job("pdf", "star", first=True)]
        watch(visitor := Session(opening_state()))
        visitor.attach(SimpleNamespace(jobs=lambda: jobs))
        while len(drawn) < len(jobs):
            await asyncio.sleep(0.01)

    with ThreadPoolExecutor(1) as pool:  # Playwright keeps an event loop on the main thread
        pool.submit(asyncio.run, asyncio.wait_for(run(), 60)).result()
    return drawn


def test_a_quick_sample_comes_between_the_pdf_and_the_lesser_plots(monkeypatch):
    monkeypatch.setattr(session, "_MOMENT", 3600)
    assert visit({"sample": lambda _: threading.Event().wait(0.1)}) == ["pdf", "sample", "lesser"]


def test_a_slow_sample_does_not_hold_up_the_lesser_plots():
    def slow(drawn):
        for _ in range(3000):
            threading.Event().wait(0 if "lesser" in drawn else 0.01)

    assert visit({"sample": slow}) == ["pdf", "lesser", "sample"]


def test_the_visitor_is_told_what_a_fit_waits_for_but_not_whose_grid_it_is():
    said = []

    def prepare(_):
        for what in ("Building the grid of secret.iso (once)", COMPILING):
            with progress_bar(what, None, "steps") as bar:
                bar.update()

    def watch(visitor):
        visitor.param.watch(lambda event: said.append(event.new), "progress")

    visit({"pdf": prepare}, watch)
    assert said == ["Building a grid of models…", "", f"{COMPILING}…", ""]
