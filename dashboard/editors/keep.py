"""The panel for comparing, saving and sharing."""

import json
import shlex
from typing import Any

from starfathom.core.setup import LARGEST_SETUP, Setup, changed, differences, preset_names
from starfathom.core.support.errors import InputError
from starfathom.dashboard.state.labels import label_of
from starfathom.dashboard.state.links import to_link
from starfathom.dashboard.state.own_parts import own_catalogues, own_isochrones
from starfathom.dashboard.state.state import Scene, State
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.downloads import brushed_only_switch
from starfathom.dashboard.widgets.form import Row


def rows(state: State) -> list[Row]:
    scene = state.scene
    save = [form.button("Save setup", "download", value="setup")]
    if scene.is_mock and scene.true != scene.assumed:
        save.append(form.button("Save true setup", "download", value="true"))
    downloads = [form.button(x.capitalize(), "download", value=x) for x in ("results", "stars")]
    if state.brushed:
        downloads.append(brushed_only_switch(state))
    about = "It restores all that you see"
    if state.awaited or own_catalogues(state) or own_isochrones(state):
        about = "It has your setup and your file's name. Send the file with it"
    link = form.copyable("Link", f"?state={to_link(state)}", 2, link=True, help=about)
    return [
        form.text("Compare", "heading"),
        *_comparison(state),
        form.text("Setup", "heading"),
        form.strip(*save, form.upload("Load setup…", "load_setup", LARGEST_SETUP)),
        form.text("Download", "heading"),
        form.strip(*downloads),
        form.text("For a figure, use the arrow in its plot's corner.", "note"),
        form.text("Share and repeat", "heading"),
        link,
        form.copyable("Command line", command_line(scene), 6, help="It gives the same results"),
    ]


def changes(before: Scene, after: Scene) -> list[list[str]]:
    """What, from what, and to what."""
    assumed = differences(before.assumed, after.assumed)
    true = differences(before.true, after.true) if after.is_mock else {}

    def label(path: str) -> str:
        """The setup that has lost a part cannot name it."""
        setups = (after.assumed, before.assumed, after.true, before.true)
        return next((said for x in setups if (said := label_of(x, path)) != path), path)

    listed = [
        (label(path) + ("" if not after.is_mock or true.get(path) == pair else " (assumed)"), pair)
        for path, pair in assumed.items()
    ]
    listed += [(f"{label(x)} (true)", pair) for x, pair in true.items() if assumed.get(x) != pair]
    listed += [("Stars", (before.n, after.n)), ("Seed", (before.seed, after.seed))]
    return [[what, _short(old), _short(new)] for what, (old, new) in listed if old != new]


def command_line(scene: Scene) -> str:
    first = "# Save the stars with the button above."
    if scene.is_mock:
        file = "true-setup.toml" if scene.true != scene.assumed else "setup.toml"
        options = _setup_options(scene.true, file)
        first = f"starfathom mock -n {scene.n} --seed {scene.seed} {options} -o stars.csv"
    options = _setup_options(scene.assumed, "setup.toml")
    text = f"{first}\nstarfathom fit stars.csv {options} -o results.csv"
    return f"# Save the setup with the button above.\n{text}" if "setup.toml" in text else text


def _comparison(state: State) -> list[Row]:
    if state.pinned is None:
        return [form.text("Pin a result, and it stays as a grey ghost behind later edits.", "note")]
    listed = changes(state.pinned, state.scene)
    if not listed:
        return [form.text("Nothing has changed since the pin.", "note")]
    return [form.table([["Changed", "Pinned", "Now"], *listed], "wrapping") | {"key": "changes"}]


def _setup_options(setup: Setup, file: str) -> str:
    """The shortest options that rebuild a setup from a preset; failing that, a file's name."""
    candidates = [["--setup", file]]
    for name in preset_names("setup"):
        preset = Setup.load(name)
        edits = {path: new for path, (_, new) in differences(preset, setup).items()}
        try:
            if len(edits) > 12 or differences(changed(preset, edits), setup):
                continue
        except InputError:
            continue
        words = [word for path, new in edits.items() for word in ("--set", f"{path}={_typed(new)}")]
        candidates.append(["--setup", name, *words])
    return min(map(shlex.join, candidates[1:] or candidates), key=len)


def _typed(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "none" if value is None else json.dumps(value)


def _short(value: Any) -> str:
    if isinstance(value, tuple):
        return " ".join(map(_short, value))
    if isinstance(value, bool):
        return str(value).lower()
    return "–" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
