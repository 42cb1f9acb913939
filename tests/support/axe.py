"""axe-core's verdict on a page. It is a tool of the tests, from npm, and no part of the product."""

import os
from pathlib import Path

import pytest

_RUN = """async (options) => (await axe.run(document, options)).violations
    .filter((rule) => ["serious", "critical"].includes(rule.impact))
    .flatMap((rule) => rule.nodes.map((node) => `${rule.id}: ${node.html.slice(0, 160)}`))"""


def axe_source():
    """From the folder that STARFATHOM_NODE_MODULES names, or the checkout's node_modules."""
    beside = Path(__file__).resolve().parents[2] / "node_modules"
    path = Path(os.environ.get("STARFATHOM_NODE_MODULES") or beside, "axe-core", "axe.min.js")
    if not path.is_file():
        reason = "axe-core is not installed: run `npm install --no-save axe-core` in the checkout"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return path.read_text(encoding="utf-8")


def serious_faults(page, source, only=None):
    """`only` lists the rules to run, if not all the usual ones."""
    options = {"resultTypes": ["violations"]} | ({"runOnly": only} if only else {})
    if not page.evaluate("() => 'axe' in window"):
        page.evaluate(f"() => {{ {source} }}")
    return page.evaluate(_RUN, options)
