import subprocess
import sys
from urllib.error import HTTPError
from urllib.request import urlopen

import pytest
from browser import Visitor, serving
from playwright.sync_api import expect

from starfathom.core.support.progress import progress_bar
from starfathom.dashboard.runtime.starting import StartingPage
from starfathom.dashboard.state.samples import opening_state


def test_the_starting_page_follows_the_bars_and_says_if_the_start_fails(chromium):
    page = chromium.new_page()
    with pytest.raises(MemoryError), StartingPage("127.0.0.1", [0]) as starting:
        page.goto(f"http://127.0.0.1:{starting.port}/", wait_until="commit")
        with progress_bar("Building", 4, "steps") as bar:
            bar.update()
            expect(page.locator("label")).to_have_text(["Building25%"], timeout=60_000)
        with progress_bar("Compiling", None, "functions") as bar:
            bar.update(7)
            both = ["Buildingdone", "Compiling7 functions"]
            expect(page.locator("label")).to_have_text(both, timeout=60_000)
        raise MemoryError
    expect(page.get_by_role("status")).to_contain_text("stopped before", timeout=60_000)
    page.close()


def test_what_a_lost_page_asks_for_is_not_there_until_the_server_is_ready():
    with StartingPage("127.0.0.1", [0]) as starting, pytest.raises(HTTPError, match="503"):
        urlopen(f"http://127.0.0.1:{starting.port}/static/js/bokeh.min.js", timeout=60)


def test_a_browser_that_comes_early_is_let_in_with_its_link(chromium):
    titles = []

    def note_title(page):
        page.locator("h1").wait_for()
        titles.append(page.title())

    setup = opening_state().shown.set("thin.density.scale_height", 456)
    state = opening_state().with_scene(n=200, true=setup, assumed=setup)
    with serving(ready=False) as server:
        visitor = Visitor(chromium, server.url, state, on_arrival=note_title, early=True)
        assert visitor.value("thin.density.scale_height") == "456"
        visitor.context.close()
    assert (titles, visitor.faults) == (["Starfathom is starting"], [])


def test_nothing_slow_is_imported_before_the_starting_page():
    script = """
import sys
from starfathom import cli
from starfathom.dashboard.runtime import server
server.serve = lambda *_: print({"numpy", "pandas", "panel", "numba"} & set(sys.modules))
cli.main([])
"""
    assert subprocess.check_output([sys.executable, "-P", "-c", script], text=True) == "set()\n"
