"""How many times as fast as another installation this one starts, and follows a slider.

python benchmarks/page_by_turns.py PYTHON [--turns 3] [--edits 8]

The two take turns in one Chromium. In each turn one fits six stars from the shell, starts its
server, is visited as soon as it gives its address, and has a slider moved. It takes two minutes.
"""

import argparse
import os
import shutil
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from statistics import median

import pandas as pd
from against_release import bundled, from_the_shell
from page import drag_times, until_painted
from playwright.sync_api import Browser, sync_playwright

sys.path.insert(0, str(Path(__file__).parent.parent / "tests" / "support"))
from browser import CHROMIUM_NAMES, QUIET, Visitor, serving

TARGETS = {"Both": "drawn again and fitted", "Assumed": "only fitted again"}


def one_turn(python: str, chromium: Browser, six: Path, edits: int) -> dict[str, float]:
    seconds = {"Six stars from the shell": from_the_shell(python, six, six.with_stem("out"))[0]}
    start = time.perf_counter()
    with serving(python=python, ready=False) as server:
        visitor = Visitor(chromium, server.url, early=True)
        until_painted(visitor)
        seconds["A later start, until all is drawn"] = time.perf_counter() - start
        for first, (target, what) in zip((310, 320), TARGETS.items(), strict=True):
            heights = range(first, first + 20 * edits, 20)
            times = drag_times(visitor, target, "thin", heights, ["pdf_distance", "residuals"])
            for plot, each in zip(("pdf", "5,000 residuals"), times.T, strict=True):
                seconds[f"Slider to {plot}, {what}"] = median(each) / 1000
        visitor.context.close()
    return seconds


def main(options: argparse.Namespace) -> None:
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installation has its bytecode
    os.environ["STARFATHOM_CACHE_GB"] = "inf"  # tests that have just run may have filled the cache
    path = next(filter(None, map(shutil.which, CHROMIUM_NAMES)), None)
    times: dict[str, list[list[float]]] = defaultdict(lambda: [[], []])
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        six = Path(folder, "six.csv")
        bundled(str(six.with_suffix(".parquet")), 6, "kepler_tgas")
        pd.read_parquet(six.with_suffix(".parquet")).to_csv(six, index=False)
        chromium = playwright.chromium.launch(executable_path=path, args=QUIET)
        sides = list(enumerate((options.python, sys.executable)))
        for turn in range(options.turns + 1):  # the first fills the caches, and is not counted
            for side, python in sides[:: -1 if turn % 2 else 1]:
                seconds = one_turn(python, chromium, six, options.edits if turn else 1)
                for name in seconds if turn else ():
                    times[name][side].append(seconds[name])
    print("| Work | Theirs (s) | Ours (s) | Times as fast: median (range) |\n" + "|---" * 4 + "|")
    for name, (theirs, ours) in times.items():
        ratios = [a / b for a, b in zip(theirs, ours, strict=True)]
        spread = f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
        print(f"| {name} | {median(theirs):.3g} | {median(ours):.3g} | {spread} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("python", metavar="PYTHON", help="that of the other installation")
    parser.add_argument("--turns", type=int, default=3)
    parser.add_argument("--edits", type=int, default=8, help="of the slider, in each turn")
    main(parser.parse_args())
