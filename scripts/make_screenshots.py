"""Take the manual's pictures of the page: python scripts/make_screenshots.py"""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "tests" / "support"))
from browser import CHROMIUM_NAMES, QUIET, Visitor, serving  # noqa: E402


def main() -> None:
    path = next(filter(None, map(shutil.which, CHROMIUM_NAMES)))
    with serving() as server, sync_playwright() as playwright:
        visitor = Visitor(playwright.chromium.launch(executable_path=path, args=QUIET), server.url)

        def take(name: str) -> None:
            visitor.page.mouse.move(0, 0)
            visitor.page.wait_for_timeout(2000)
            visitor.page.screenshot(path=ROOT / "docs" / "images" / f"{name}.png")

        take("explore")
        visitor.click("Galaxy")
        take("galaxy")
        visitor.click("Lessons")
        visitor.press("lesson::shoe")
        take("lesson")
        for label in ("Undo", "Survey", "Selection"):
            visitor.click(label)
        visitor.choose("option:split", "dwarf or giant")
        visitor.toggle_theme()
        take("survey")


if __name__ == "__main__":
    main()
