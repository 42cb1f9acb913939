"""The check of the layers can fail, and the manual draws what it checks."""

import re
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


def test_an_upward_import_fails_the_check(monkeypatch):
    pytest.importorskip("importlinter", reason="import-linter comes with the extra `lint`")
    monkeypatch.syspath_prepend(ROOT / "scripts")
    from check_layers import check
    from linked_package import linked_package

    planted = {
        "core/prior": "starfathom.core.fitting.fit",
        "core/models": "starfathom.dashboard.page",
        "core/survey": "bokeh",
        "dashboard/state": "starfathom.dashboard.widgets.form",
    }
    with linked_package() as folder:
        for place, module in planted.items():
            (folder / "starfathom" / place / "planted.py").write_text(f"import {module}\n")
        verdict = check(folder)
    assert verdict.returncode == 1
    said = " ".join(verdict.stdout.split())
    for place, module in planted.items():
        assert f"starfathom.{place.replace('/', '.')}.planted -> {module}" in said


def test_the_diagram_has_the_layers_that_are_checked_in_their_order():
    contracts = tomllib.loads((ROOT / "scripts/layers.toml").read_text("utf-8"))
    checked = {
        contract["containers"][0]: contract["layers"]
        for contract in contracts["tool"]["importlinter"]["contracts"]
        if contract["type"] == "layers"
    }
    diagram = (ROOT / "docs/architecture.md").read_text("utf-8").split("```")[1]
    drawn = re.findall(r"^  (\w+(?: \| \w+)*)  ", diagram, flags=re.MULTILINE)
    assert drawn == [
        "cli",
        "commands",
        *checked["starfathom.dashboard"],
        *checked["starfathom.core"],
    ]
