"""A student in the Lessons tab, with no browser: the same controls, and the same words on plots."""

import asyncio
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import panel as pn

from starfathom.dashboard.state.samples import opening_state
from starfathom.dashboard.tabs.lessons import LessonsTab
from starfathom.dashboard.widgets.workbench import Workbench


class Student:
    def __init__(self):
        # On a thread of its own, since Playwright keeps an event loop running on the main one.
        self._thread, self._loop = ThreadPoolExecutor(1), asyncio.Runner()
        self.bench = Workbench(opening_state().with_scene(n=20))
        self.tab = LessonsTab(self.bench)
        self._wait_for(lambda: pn.panel(self.tab))

    def close(self):
        self._wait_for(self.bench.close)
        self._thread.submit(self._loop.close).result()
        self._thread.shutdown()

    def _wait_for(self, work):
        async def caught_up():
            work()
            while any(self.bench.behind.values()):
                await asyncio.sleep(0.005)

        self._thread.submit(self._loop.run, asyncio.wait_for(caught_up(), 300)).result()
        assert self.bench.problem == ""

    def _act(self, action, path, value):
        self._wait_for(lambda: self.bench.act({"action": action, "path": path, "value": value}))

    def open(self, lesson):
        self._act("lesson", "", lesson)
        self.swept = set()

    def keep_every(self, nth):
        """Thin out real stars that are slow to fit."""
        state = self.bench.state
        whole = state.scene.catalogue
        fewer = replace(whole, table=whole.table.iloc[::nth].reset_index(drop=True))
        self._wait_for(
            lambda: self.bench.show(replace(state.with_scene(catalogue=fewer), picks=()))
        )

    @property
    def controls(self):
        rows = self.tab.side_rows(self.bench.state)
        return [inner for row in rows for inner in row.get("rows", [row]) if "action" in inner]

    def _control(self, name):
        return next(row for row in self.controls if name in (row["key"], row["label"]))

    def set(self, name, value):
        row = self._control(name)
        self._act(row["action"], row["path"], value)

    def click(self, name):
        row = self._control(name)
        self.set(name, not row["value"] if row["type"] == "switch" else row["value"])

    def sweep(self, name, points=3):
        """Takes a slider from end to end, giving each value, and then puts it back."""
        row = self._control(name)
        self.swept.add(row["key"])
        for value in np.linspace(row["min"], row["max"], points):
            self.set(name, value := float(f"{value:.4g}"))
            yield value
        self.set(name, row["value"])

    def model(self, name):
        figures = [pane.object for pane in self.tab.view.select(pn.pane.Bokeh)]
        return next(model for figure in figures for model in figure.select({"name": name}))

    def curves(self, plot):
        data = self.model(f"{plot}.curves").data
        return dict(zip(data["label"], zip(data["xs"], data["ys"], strict=True), strict=True))

    def figures(self, plot, series="all"):
        """The numbers in a series' line of the legend."""
        label = next(label for label in self.curves(plot) if label.startswith(f"{series}:"))
        return [float(n) for n in re.findall(r"-?\d+\.\d+", label.replace("−", "-"))]

    def title(self, plot):
        return self.model(plot).title.text

    def modes(self):
        """The labels on the peaks of the pdf of distance, as names and percentages."""
        labels = self.model("pdf_distance.modes").data["text"]
        found = [re.fullmatch(r"(.+?)(?: (\d+)%)?", label) for label in labels]
        return [(each[1], int(each[2] or 100)) for each in found]
