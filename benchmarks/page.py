"""The page's latencies in Chromium: from a slider to a painted plot, and to open each lesson.

python benchmarks/page.py [EDITS]
"""

import shutil
import sys
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright
from surveys import EVERYTHING

from starfathom.dashboard.state.lessons import bundled_lessons
from starfathom.dashboard.state.samples import opening_state

sys.path.insert(0, str(Path(__file__).parent.parent / "tests" / "support"))
from browser import CHROMIUM_NAMES, QUIET, Visitor, serving

# Moves a slider as a drag does. Gives the times until each plot was painted with its new data.
_DRAG = """async (slider, [value, names]) => {
    const models = [...Bokeh.documents[0].all_models]
    const painted = (name) => new Promise((resolve, reject) => {
        setTimeout(() => reject(new Error(`${name} did not change`)), 30000)
        const source = models.find((model) => model.name === `${name}.curves`)
        const view = Bokeh.index.find_one(models.find((model) => model.name === name))
        const done = () => { view.repainted.disconnect(done); resolve(performance.now() - start) }
        const changed = () => {
            source.properties.data.change.disconnect(changed)
            view.repainted.connect(done)
        }
        source.properties.data.change.connect(changed)
    })
    const waits = names.map(painted), start = performance.now()
    slider.value = value
    slider.dispatchEvent(new Event("input"))
    slider.dispatchEvent(new Event("change"))
    return Promise.all(waits)
}"""
_PAINTED = (
    """() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"""
)


def main(edits: int = 20) -> None:
    path = next(filter(None, map(shutil.which, CHROMIUM_NAMES)))
    with serving() as server, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET)
        start = time.perf_counter()
        visitor = Visitor(browser, server.url)
        print(f"The page opens in {time.perf_counter() - start:.1f} s.\n")
        print("| Slider edits | Star's pdf: median, worst (ms) | 5,000 residuals (ms) |")
        print("|---|---|---|")
        for first, target in ((310, "Both"), (320, "Assumed")):
            heights = range(first, first + 20 * edits, 20)
            times = drag(visitor, target, "thin", heights, ["pdf_distance", "residuals"])
            print(f"| {target} | {times} |", flush=True)
        everything = opening_state().with_scene(true=EVERYTHING, assumed=EVERYTHING, n=200)
        other = Visitor(browser, server.url, everything)
        times = drag(other, "Assumed", "thick", range(920, 920 + 20 * edits, 20), ["pdf_distance"])
        print(f"| Assumed, with every effect on | {times} | |")
        other.context.close()

        print(
            "\n| Lesson | First in this server (s) | Again, in a new browser (s) |\n|---|---|---|"
        )
        rounds = [open_lessons(visitor), open_lessons(Visitor(browser, server.url))]
        for title in rounds[0]:
            print(f"| {title} | {rounds[0][title]:.2f} | {rounds[1][title]:.2f} |")


def drag(visitor: Visitor, target: str, disc: str, heights: range, plots: list[str]) -> str:
    times = drag_times(visitor, target, disc, heights, plots)
    return " | ".join(f"{np.median(each):.0f}, {each.max():.0f}" for each in times.T)


def until_painted(visitor: Visitor) -> None:
    visitor.page.evaluate(_PAINTED)


def drag_times(
    visitor: Visitor, target: str, disc: str, heights: range, plots: list[str]
) -> np.ndarray:
    """[edit, plot], in ms."""
    visitor.click(target)
    slider = visitor.row(f"{disc}.density.scale_height").locator("[type=range]")
    times = []
    for height in heights:
        times.append(slider.evaluate(_DRAG, [height, plots]))
        visitor.settle()
        visitor.page.wait_for_timeout(200)
    return np.array(times)


def open_lessons(visitor: Visitor) -> dict[str, float]:
    visitor.click("Lessons")
    times = {}
    for lesson in bundled_lessons().values():
        start = time.perf_counter()
        visitor.press(f"lesson::{lesson.name}")
        until_painted(visitor)
        times[lesson.title] = time.perf_counter() - start
        visitor.click("All lessons")
    return times


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
