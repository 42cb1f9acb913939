"""The cluster view's sliders, and the machine's answer in words and tables."""

import numpy as np
import pandas as pd

from starfathom.core.setup import Setup
from starfathom.core.support.errors import InputError
from starfathom.core.support.markup import with_error
from starfathom.core.tuning.clusters.diagram import has_isochrone
from starfathom.core.tuning.clusters.joint import ClusterFit
from starfathom.core.tuning.clusters.model import NAME
from starfathom.core.tuning.clusters.verdict import NON_MEMBERS
from starfathom.dashboard.editors.fields import field
from starfathom.dashboard.plots.scales import written
from starfathom.dashboard.state.actions import SET_IN
from starfathom.dashboard.state.state import Scene, State
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.form import Row

ADVICE = (
    "The machine tries every isochrone, allows for field stars and binaries, and gives errors. It "
    "takes no hint from your sliders. It then shows what each star gains from its neighbours."
)
_SLIDERS = {
    f"{NAME}.density.distance": ("Distance", "pc"),
    f"{NAME}.age.mean": ("Age", "Gyr"),
    f"{NAME}.mh.mean": ("[M/H]", "dex"),
    f"{NAME}.density.av": ("A_V", "mag"),
}
_ROWS = {path: f"{label} ({unit})" for path, (label, unit) in _SLIDERS.items()} | {
    f"{NAME}.mh.sigma": "Spread of [M/H] (dex)",
    f"{NAME}.density.depth": "Depth (pc)",
    NON_MEMBERS: "Share of non-members",
}


def slider_rows(state: State, unfolded: bool) -> list[Row]:
    setup = state.scene.assumed
    if has_isochrone(setup):
        sliders = [
            field(setup, setup, path, label=label)
            | {"action": SET_IN["assumed"], "key": f"own:{path}"}
            | ({"help": "Of all its stars"} if path.endswith(".mean") else {})
            for path, (label, _) in _SLIDERS.items()
        ]
        return [form.group(f"isochrone.{unfolded}", "Your isochrone", sliders, unfolded)]
    about = (
        "For stars towards one cluster: find the distance, age, metallicity and dust that they "
        "share. Load such a catalogue under Data, or start from pseudodata."
    )
    buttons = [form.button("Draw a pseudo-cluster", "cluster_example")]
    if all(component.name != NAME for component in setup.prior.components):
        buttons.append(form.button("Add an isochrone", "cluster_add"))
    return [form.text(about), form.strip(*buttons)]


def answer_rows(
    found: ClusterFit, gains: tuple[pd.DataFrame, pd.DataFrame] | None, scene: Scene
) -> list[Row]:
    has_truth = scene.is_mock and has_isochrone(scene.true)
    lines = [["", "Yours", "The machine"]]
    if has_truth:
        lines[0].append("The truth")
    for path, value, sd in found.table[["parameter", "value", "sd"]].itertuples(index=False):
        lines.append([_ROWS[path], _value(scene.assumed, path), with_error(value, sd)])
        if has_truth and path == NON_MEMBERS:
            lines[-1].append(f"{(found.catalogue['true_component'] != NAME).mean():.2f}")
        elif has_truth:
            lines[-1].append(_value(scene.true, path))
    rows = [form.table(lines) | {"key": "cluster_found"}]
    rows += [form.text(warning, "problem") for warning in found.warnings]
    if gains:
        lines = [["A member's error in", "Distance", "Age", "[M/H]"]]
        lines += [[name, *_errors(x)] for name, x in zip(("Alone", "Together"), gains, strict=True)]
        rows.append(form.table(lines) | {"key": "cluster_gains"})
    notes = [form.text(note, "note") for note in found.notes]
    return [*rows, form.group("cluster_notes", "How it was fitted", notes)]


def _errors(result: pd.DataFrame) -> list[str]:
    distance = np.nanmedian(result["distance_sd"] / result["distance_mean"])
    return [f"{distance:.0%}", *(f"{result[f'{x}_sd'].median():.2f} dex" for x in ("logage", "mh"))]


def _value(setup: Setup, path: str) -> str:
    try:
        value = setup.get(path)
    except InputError:  # it has no cluster, or the row is no parameter of one
        return "–"
    return "–" if value is None else written(value, 3)
