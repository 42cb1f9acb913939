"""Exploring a large catalogue in Chromium: the time to repaint, and the server's memory.

python benchmarks/large_plots.py [STARS ...]       default: 200000 1000000
python benchmarks/large_plots.py --datashader      our rasteriser beside it, if it is installed
"""

import os
import re
import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import sync_playwright

from starfathom import mock

sys.path.insert(0, str(Path(__file__).parent.parent / "tests" / "support"))
from browser import CHROMIUM_NAMES, QUIET, Visitor, serving

_DRAWN = 200_000  # a larger catalogue repeats these stars
# Resolves with the time from the visitor's last act until the stars were painted anew.
_WATCH = """() => {
    const image = () => {
        const figure = [...Bokeh.index.query((view) => view.model.name === "columns")][0]
        const layers = figure?.model.renderers.map((r) => r.data_source) ?? []
        const stars = layers.filter(({name}) => /\\.(cells|stars)$/.test(name))
        return [figure, stars.map(({data: {x, y}}) => [x.length, x[0], y[0]]).join()]
    }
    const before = image()[1]
    let start = performance.now()
    for (const act of ["input", "pointerup"])
        addEventListener(act, () => (start = performance.now()), {once: true, capture: true})
    window.painted = new Promise((resolve, reject) => {
        setTimeout(() => reject(new Error("Nothing new was painted.")), 60000)
        const look = () => {
            const [figure, now] = image()
            if (now === before || !now || !figure.has_finished())
                return requestAnimationFrame(look)
            requestAnimationFrame(() => resolve(performance.now() - start))
        }
        look()
    })
}"""


def main(sizes: list[int]) -> None:
    drawn = mock(min(max(sizes), _DRAWN), "rave", seed=1)
    print("| Stars | A new axis (ms) | A zoom (ms) | Server's CPU for each (ms) | Its peak (GB) |")
    print("|---|---|---|---|---|")
    for size in sizes:
        with tempfile.TemporaryDirectory() as folder:
            stars = pd.concat([drawn] * -(-size // len(drawn)), ignore_index=True).head(size)
            stars.assign(id=[f"star{k}" for k in range(size)]).to_parquet(f"{folder}/s.parquet")
            print(f"| {size:,} | {explored(f'{folder}/s.parquet')} |", flush=True)


def explored(path: str) -> str:
    chromium = next(filter(None, map(shutil.which, CHROMIUM_NAMES)))
    with serving("explore", path, "--setup", "rave") as server, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        visitor = Visitor(browser, server.url, on_arrival=lambda p: p.set_default_timeout(1e6))
        for label in ("Survey", "The fit", "Data", "Galaxy", "Populations", "Any columns"):
            visitor.click(label)
        visitor.page.set_default_timeout(60_000)
        process = Path(f"/proc/{server.process.pid}")

        def timed(act) -> tuple[float, float]:
            visitor.page.wait_for_timeout(500)
            visitor.page.evaluate(_WATCH)
            before = cpu(process)
            act()
            painted = visitor.page.evaluate("window.painted")
            visitor.settle()
            return painted, 1000 * (cpu(process) - before)

        names = ("logg_mean", "logage_mean", "mass_mean", "teff_mean", "b")
        axes = [timed(lambda name=name: visitor.choose("option:up", name)) for name in names]
        visitor.page.mouse.move(*visitor.pixel("columns", 500, 40))
        visitor.page.locator(".bk-tool-icon-auto-box-zoom").click()
        boxes = [[(30 + 30 * k, 70 - 3 * k), (6000 - 900 * k, -70 + 3 * k)] for k in range(5)]
        zooms = [timed(lambda box=box: visitor.drag("columns", box)) for box in boxes]
        visitor.page.locator(".bk-tool-icon-lasso-select").click()
        visitor.drag("columns", [(300, 30), (1500, 30), (1500, 50), (300, 50), (300, 31)])
        visitor.until(lambda: visitor.data("columns.brushed")["x"])
        if picture := os.environ.get("PICTURE"):
            visitor.page.screenshot(path=picture)
        assert not visitor.faults, visitor.faults
        assert "Traceback" not in server.log, server.log
        peak = int(re.findall(r"VmHWM:\s+(\d+)", (process / "status").read_text())[0]) * 1024 / 1e9
    (axis, axis_cpu), (zoom, zoom_cpu) = np.median(axes, axis=0), np.median(zooms, axis=0)
    return f"{axis:.0f} | {zoom:.0f} | {axis_cpu:.0f}, {zoom_cpu:.0f} | {peak:.2f}"


def cpu(process: Path) -> float:
    fields = (process / "stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def against_datashader(size: int = 1_000_000) -> None:
    from starfathom.dashboard.plots.chart import Axis, Chart
    from starfathom.dashboard.plots.charts.cloud import RASTER, with_stars

    x, y = np.random.default_rng(1).normal(size=(2, size))
    chart, table = Chart("", Axis(span=(-3, 3)), Axis(span=(-3, 3))), pd.DataFrame({"x": x, "y": y})

    def theirs() -> np.ndarray:
        import datashader

        return datashader.Canvas(*RASTER, (-3, 3), (-3, 3)).points(table, "x", "y").to_numpy()

    def ours() -> np.ndarray:
        return np.nan_to_num(with_stars(chart, x, y).layers[0].values)

    print("| Rasteriser | First image (ms of CPU) | Later ones |\n|---|---|---|")
    for name, draw in (("NumPy", ours), ("Datashader", theirs)):
        times = []
        for _ in range(6):
            start = time.process_time()
            draw()
            times.append(1000 * (time.process_time() - start))
        print(f"| {name} | {times[0]:.0f} | {np.median(times[1:]):.0f} |")
    print(f"\n{np.count_nonzero(ours() != theirs())} cells differ.")


if __name__ == "__main__":
    if sys.argv[1:] == ["--datashader"]:
        against_datashader()
    else:
        main([*map(int, sys.argv[1:])] or [200_000, 1_000_000])
