"""Screens outside the page: with no server at all, and served alone."""

import asyncio
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import panel as pn
import pytest
from browser import Visitor

from starfathom.dashboard.page import TABS
from starfathom.dashboard.state.samples import opening_state
from starfathom.dashboard.widgets.workbench import Workbench

HEIGHT = "thin.density.scale_height"
ALONE = """
import sys

import panel as pn

from starfathom.dashboard.state.samples import opening_state
from starfathom.dashboard.tabs.explore import ExploreTab
from starfathom.dashboard.widgets.workbench import Workbench

state, port = opening_state().with_scene(n=100), int(sys.argv[1])
pn.serve(
    lambda: ExploreTab(Workbench(state)),
    address="127.0.0.1",
    port=port,
    websocket_origin=f"127.0.0.1:{port}",
    show=False,
)
"""


def run(visit):
    """On a thread of its own, since Playwright keeps an event loop running on the main one."""
    with ThreadPoolExecutor(1) as pool:
        pool.submit(asyncio.run, asyncio.wait_for(visit, 120)).result()


async def caught_up(bench):
    while any(bench.behind.values()):
        await asyncio.sleep(0.02)


@pytest.mark.parametrize("tab", TABS)
def test_a_tab_shown_alone_computes_and_follows_edits(tab):
    async def visit():
        bench = Workbench(opening_state().with_scene(n=100))
        screen = TABS[tab](bench)
        assert pn.panel(screen) is pn.panel(screen)
        await caught_up(bench)
        first = bench.outcome
        assert len(first.result) == 100
        assert not bench.can_undo

        bench.act({"action": "set", "path": HEIGHT, "value": 600})
        assert bench.behind["sample"]
        await caught_up(bench)
        assert bench.outcome.scene.assumed.get(HEIGHT) == 600
        assert all(job.drawn == job.key(bench.state) for job in screen.jobs())
        assert (bench.can_undo, bench.can_redo, bench.problem) == (True, False, "")

        bench.state = bench.state.with_scene(n=50)
        await caught_up(bench)
        assert len(bench.outcome.result) == 50
        bench.close()

    run(visit())


def test_a_tab_served_alone_draws_answers_its_controls_and_names_a_mistake(chromium, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    log = tmp_path / "log"
    with log.open("wb") as file:
        command = [sys.executable, "-P", "-u", "-c", ALONE, str(port)]
        process = subprocess.Popen(command, stdout=file, stderr=file)
    try:
        while "Launching server" not in log.read_text():
            assert process.poll() is None, log.read_text()
            time.sleep(0.05)
        visitor = Visitor(chromium, f"http://127.0.0.1:{port}/")
        first = visitor.title("pdf_distance")
        assert first.endswith(" pc")
        visitor.click("Most ambiguous")
        assert visitor.title("pdf_distance") != first
        visitor.type("find:id", "nobody")
        assert "nobody" in visitor.alert
        visitor.click("OK")
        assert visitor.alert == ""
        visitor.context.close()
    finally:
        process.kill()
        process.wait()
    assert visitor.faults == []
    assert "Traceback" not in log.read_text()
