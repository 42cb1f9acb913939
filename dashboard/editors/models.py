"""The editor of the stellar models."""

from starfathom.core.models.choice import FAMILIES
from starfathom.core.setup import parameter_of
from starfathom.dashboard import form
from starfathom.dashboard.form import Row
from starfathom.dashboard.state import State

_ABOUT = {
    "mist": "MIST: [M/H] from −2.5 to +0.5, ages from 10 Myr, up to the early AGB.",
    "parsec": "PARSEC, the successor of the paper's Padova set: [M/H] from −2 to +0.5, ages from 10 Myr.",
    "basti": "BaSTI: [M/H] from −2 to +0.3, and no stars younger than 1 Gyr.",
    "dartmouth": "Dartmouth: [M/H] from −2 to +0.5, no stars younger than 1 Gyr, and no red clump.",
}
_RESOLUTIONS = {0.5: "0.5: coarse", 1.0: "1: standard", 1.5: "1.5: fine", 2.0: "2: very fine"}


def rows(state: State) -> list[Row]:
    def choice(name: str, options: dict) -> Row:
        path = f"models.{name}"
        value, parameter = state.shown.get(path), parameter_of(state.shown, path)
        return form.choice(
            parameter.label, "set", path, value, {value: str(value)} | options if value not in options else options,
            help=parameter.declaration.doc, changed=value != state.preset.get(path),
        )  # fmt: skip

    return [
        choice("family", FAMILIES),
        form.text(_ABOUT.get(state.shown.models.family, "")),
        choice("resolution", _RESOLUTIONS),
        form.text(
            "A grid is built the first time that it is chosen: seconds, or a minute for the finest.",
            "note",
        ),
    ]
