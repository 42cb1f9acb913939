"""How long the page takes to start: the first time, with an empty cache, and later.

python benchmarks/start_up.py [--later 3]
"""

import argparse
import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests" / "support"))
from browser import CHROMIUM_NAMES, QUIET, Visitor, serving


def start_once(chromium: Browser, cache: str) -> str:
    start, shown = time.perf_counter(), []

    def wait_for_heading(page: Page) -> None:
        page.locator("h1").wait_for()
        shown.append(time.perf_counter() - start)

    with serving(env=os.environ | {"STARFATHOM_CACHE": cache}, ready=False) as server:
        visitor = Visitor(chromium, server.url, on_arrival=wait_for_heading, early=True)
        drawn = time.perf_counter() - start
        visitor.context.close()
        for fault in set(visitor.faults):
            print(f"The page reported a fault: {fault}", file=sys.stderr)
        bars = [word for word in ("Building", "Compiling") if word in server.log]
    return f"{shown[0]:.1f} s | {drawn:.1f} s | {', '.join(bars) or 'none'}"


def main(later: int) -> None:
    path = next(filter(None, map(shutil.which, CHROMIUM_NAMES)), None)
    print("| Start | A page with the progress | All drawn in Chromium | Progress bars |")
    print("|---" * 4 + "|")
    with tempfile.TemporaryDirectory() as cache, sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=QUIET)
        for name in ["First", *["Later"] * later]:
            print(f"| {name} | {start_once(chromium, cache)} |", flush=True)
        chromium.close()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--later", type=int, default=3)
    main(parser.parse_args().later)
