"""Serving the page and driving it in Chromium, for tests and benchmarks."""

import re
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from starfathom.dashboard.state.links import to_link

CHROMIUM_NAMES = ("chromium", "chromium-browser", "google-chrome")
QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
PATIENCE = 120_000  # ms; a first visit may have a grid to build
_CURRENT = """() => ["star", "sample", "extra"].every(
    (lane) => document.documentElement.dataset[lane] === "current")"""
# The document's own list of models keeps those that have left the screen for a while.
_ON_SCREEN = """(name) => Bokeh.documents[0].roots().flatMap((root) => [...root.references()])
    .find((model) => model.name === name)"""
_DATA = f"""(name) => {{
    const plain = (v) => typeof v === "object" && v !== null ? Array.from(v, plain) : v
    const data = ({_ON_SCREEN})(name).data
    return Object.fromEntries(
        (data instanceof Map ? [...data] : Object.entries(data)).map(([k, v]) => [k, plain(v)]))
}}"""
_UNFOLD = """(row) => {
    for (let e = row; e; e = e.parentElement) if (e.tagName == "DETAILS") e.open = true }"""
_PIXEL = f"""([name, x, y]) => {{
    const view = Bokeh.index.find_one(({_ON_SCREEN})(name))
    const box = view.canvas_view.el.getBoundingClientRect()
    const zoom = box.width / view.canvas_view.el.offsetWidth  // above 1 while presenting
    const {{x_scale, y_scale}} = view.frame
    return [box.left + zoom * x_scale.compute(x), box.top + zoom * y_scale.compute(y)]
}}"""


class Server:
    def __init__(self, process, log, ready):
        self.process, self._log = process, log
        while not (
            found := re.search(rf"(?:is at{'' if ready else '|Starting on'}) (\S+)", self.log)
        ):
            assert process.poll() is None, self.log
            time.sleep(0.05)
        self.url = found[1]

    @property
    def log(self):
        return self._log.read_text(encoding="utf-8", errors="replace")


@contextmanager
def serving(*options, env=None, ready=True, python=sys.executable):
    """The `starfathom` command, on a free port of this machine, once it is `ready` or listens."""
    command = [python, "-P", "-m", "starfathom", "--port", "0", "--no-browser", *options]
    with tempfile.TemporaryDirectory() as folder, (log := Path(folder, "log")).open("wb") as file:
        process = subprocess.Popen(command, stderr=file, stdout=file, env=env)
        try:
            yield Server(process, log, ready)
        finally:
            process.kill()
            process.wait()


class Visitor:
    """One person's browser. Controls are found by their rows' keys; each act is waited for."""

    def __init__(
        self, browser, url, state=None, size=(1440, 900), on_arrival=None, touch=False, early=False
    ):
        """One who is `early` may meet the starting page, which never finishes loading."""
        viewport = {"width": size[0], "height": size[1]}
        self.context = browser.new_context(viewport=viewport, has_touch=touch, is_mobile=touch)
        self.context.set_default_timeout(PATIENCE)
        self.page = self.context.new_page()
        self.faults = []
        origin = "/".join(url.split("/")[:3])

        def requested(request):
            if not request.url.startswith((f"{origin}/", "data:", "blob:")):
                self.faults.append(f"a request to {request.url}")

        self.page.on("request", requested)
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("console", lambda m: m.type == "error" and self.faults.append(m.text))
        address = f"{url}?state={to_link(state)}" if state else url
        self.page.goto(address, wait_until="commit" if early else "load")
        if on_arrival:
            on_arrival(self.page)
        self.settle()

    def settle(self):
        self.page.locator(".form.waiting").first.wait_for(state="detached")
        self.page.wait_for_function(_CURRENT)

    def until(self, condition):
        """Wait for the effect of what the server does not answer, such as a click on a plot."""
        for _ in range(600):
            if condition():
                return self.settle()
            self.page.wait_for_timeout(50)
        raise AssertionError("The page never changed as expected.")

    def row(self, key):
        """A control, with the folds above it opened."""
        row = self.page.locator(f'[data-key="{key}"]').last
        row.evaluate(_UNFOLD, timeout=20_000)
        return row

    def click(self, label):
        self.page.get_by_role("button", name=label, exact=True).first.click()
        self.settle()

    def press(self, key):
        self.row(key).locator("button, input").first.click()
        self.settle()

    def type(self, key, value):
        box = self.row(key).locator("input:not([type=range])")
        box.fill(str(value))
        box.press("Enter")
        self.settle()

    def choose(self, key, label):
        self.row(key).locator("select").select_option(label=label)
        self.settle()

    def value(self, key):
        return self.row(key).locator("input:not([type=range]), textarea").input_value()

    def download(self, label):
        with self.page.expect_download() as download:
            self.page.get_by_role("button", name=label, exact=True).first.click()
        return Path(download.value.path())

    def save_plot(self, plot, format, width="One column"):
        """A plot's download, from the menu in its corner."""
        menu = self.page.locator(f'[data-plot="{plot}"]')
        menu.locator(".opener").click()
        menu.get_by_label(width).check()
        with self.page.expect_download() as download:
            menu.get_by_role("button", name=format, exact=True).click()
        self.page.keyboard.press("Escape")
        return Path(download.value.path())

    def plot(self, name):
        """A plot's whole card."""
        menu = self.page.locator(f'[data-plot="{name}"]')
        return self.page.locator(".bk-panel-models-layout-Column", has=menu).last

    def words(self, plot):
        """A plot's text alternative."""
        return self.page.locator(f'[data-plot="{plot}"] .words').get_attribute("aria-label")

    def hover(self, plot, x, y):
        """What a pointer that rests there is told."""
        left, top = self.pixel(plot, x, y)
        self.page.mouse.move(left - 2, top)
        self.page.mouse.move(left, top)
        return self.page.locator(".star-name").inner_text()

    def toggle_theme(self):
        self.page.get_by_role("button", name=re.compile("toggle theme", re.I)).click()

    @property
    def alert(self):
        return " ".join(self.page.locator(".strip.alert .text").all_inner_texts())

    def data(self, source):
        """The columns that the browser holds for `<plot>.<layer>`."""
        return self.page.evaluate(_DATA, source)

    def curves(self, plot):
        """A line plot's curves as (x, y), by their labels."""
        data = self.data(f"{plot}.curves")
        rows = zip(data["label"], data["xs"], data["ys"], strict=True)
        return {label: (np.array(x), np.array(y)) for label, x, y in rows}

    def title(self, plot):
        return self.page.evaluate(f"(name) => ({_ON_SCREEN})(name).title.text", plot)

    def limits(self, plot):
        script = f"(name) => {{ const r = ({_ON_SCREEN})(name).x_range; return [r.start, r.end] }}"
        return self.page.evaluate(script, plot)

    def pixel(self, plot, x, y):
        """Where a point of a plot is on the screen, once the plot is drawn."""
        ready = f"(name) => Bokeh.index.find_one(({_ON_SCREEN})(name))?.has_finished()"
        self.page.wait_for_function(ready, arg=plot)
        return self.page.evaluate(_PIXEL, [plot, float(x), float(y)])

    def tap(self, plot, x, y):
        self.page.mouse.click(*self.pixel(plot, x, y))

    def drag(self, plot, points):
        first, *rest = [self.pixel(plot, x, y) for x, y in points]
        self.page.mouse.move(*first)
        self.page.mouse.down()
        for point in rest:
            self.page.mouse.move(*point, steps=3)
        self.page.mouse.up()
