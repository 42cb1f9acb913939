"""The editor of the stellar models."""

import numpy as np

from starfathom.core.models.choice import FAMILIES, Models
from starfathom.core.models.own import own_set
from starfathom.core.models.tabulated import coarseness, is_interpolated
from starfathom.core.setup import parameter_of
from starfathom.core.values.observables import label
from starfathom.dashboard.editors.fields import field, fields
from starfathom.dashboard.state.actions import LARGEST_SENT_ISOCHRONES
from starfathom.dashboard.state.state import State
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.form import Row

_ABOUT = {
    "mist": "[M/H] from −2.5 to +0.5, ages from 10 Myr, up to the early AGB.",
    "parsec": "The successor of the paper's Padova set: [M/H] from −2 to +0.5, ages from 10 Myr.",
    "basti": "[M/H] from −2 to +0.3, and no stars younger than 1 Gyr.",
    "dartmouth": "[M/H] from −2 to +0.5, no stars younger than 1 Gyr, and no red clump.",
}
_RESOLUTIONS = {0.5: "0.5: coarse", 1.0: "1: standard", 1.5: "1.5: fine", 2.0: "2: very fine"}


def rows(state: State) -> list[Row]:
    models, preset = state.shown.models, state.preset.models
    family, resolution = (
        parameter_of(state.shown, f"models.{x}") for x in ("family", "resolution")
    )
    chosen = "own" if models.files else models.family
    return [
        form.choice(
            family.label,
            "family",
            "",
            chosen,
            FAMILIES | ({"own": "Your own"} if models.files else {}),
            key="models.family",
            help=family.declaration.doc,
            changed=chosen != preset.family,
        ),
        *_about(models),
        *_averaging(models),
        form.choice(
            resolution.label,
            "set",
            "models.resolution",
            models.resolution,
            {models.resolution: f"{models.resolution:g}"} | _RESOLUTIONS
            if models.resolution not in _RESOLUTIONS
            else _RESOLUTIONS,
            help=resolution.declaration.doc,
            changed=models.resolution != preset.resolution,
        ),
        form.text(
            "A grid is built the first time that it is chosen: seconds, or a minute if fine.",
            "note",
        ),
        field(state.shown, state.preset, "models.shortcuts"),
        form.group(
            "seismology",
            "Scaling relations",
            fields(state.shown, state.preset, "models.seismology"),
        ),
        form.text("Your own isochrones", "heading"),
        form.strip(
            form.upload(
                "Load isochrones…", "load_isochrones", LARGEST_SENT_ISOCHRONES, several=True
            )
        ),
        form.text(
            "PARSEC or Padova (CMD), MIST, Dartmouth or BaSTI-IAC files, as downloaded. "
            "Choose one, several, or a zip.",
            "note",
        ),
        _own_bands(state),
    ]


def _own_bands(state: State) -> Row:
    controls = []
    for band in state.shown.models.bands:
        path, title = f"models.bands.{band.name}.extinction", f"A/A_V in {label(band.name)}"
        controls.append(field(state.shown, state.preset, path, label=title))
        controls.append(form.strip(form.button(f"Remove {band.name}", "remove_band", band.name)))
    controls += [
        form.entry("Column and A/A_V", "add_band", "", ""),
        form.text("Such as F606W 0.92. The band is then own_F606W, here and under Data.", "note"),
    ]
    return form.group("own_bands", "Other bands in your files", controls)


def _averaging(models: Models) -> list[Row]:
    others = {
        name: title for name, title in FAMILIES.items() if models.files or name != models.family
    }
    buttons = [
        form.button(
            title,
            "set",
            "models.also",
            sorted(set(models.also) ^ {name}),
            key=f"models.also:{name}",
            pressed=name in models.also,
        )
        for name, title in others.items()
    ]
    return [
        form.text("Average with", "heading"),
        form.strip(*buttons, look="segments"),
        form.text(
            "Each family counts by how well it fits the star. Pseudodata come from the first.",
            "note",
        ),
    ]


def _about(models: Models) -> list[Row]:
    if models.files is None:
        return [form.text(_ABOUT[models.family])]
    own = own_set(models.files, models.bands)
    use = "They are interpolated." if is_interpolated(own) else "They are used as tabulated."
    coarse = coarseness(own, {"mh": np.array([0.1])}, "errors of 0.1 dex and 130 K")
    return [
        form.text(f"{own.describe()} {use}", key="isochrones"),
        *(form.text(warning, "problem") for warning in (*own.warnings, coarse) if warning),
    ]
