"""The editor of the selection function."""

from collections.abc import Mapping

from starfathom.core.survey.cuts import CompletenessCut, Cut, QuantityCut
from starfathom.core.survey.selection import side
from starfathom.core.values.observables import HIDDEN
from starfathom.dashboard.editors import curves
from starfathom.dashboard.editors.fields import field, fields, preset_value
from starfathom.dashboard.state.in_use import in_use
from starfathom.dashboard.state.state import State
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.form import Row

_COMMON = ("name", "enabled", "ignore_in_fit")


def rows(state: State, shares: Mapping[str, float] | None) -> list[Row]:
    """`shares` are what each cut passes, or None while they are being worked out."""
    note = (
        "A cut on what the fit uses (ψ) only decides which stars there are. "
        "Any other cut (φ) also reshapes each star's pdf."
    )
    if not state.scene.is_mock:
        note += " Cuts describe how real stars were chosen: they remove none from the catalogue."
    return [
        form.text(note, "note"),
        *(_cut(state, cut, shares, k == 0) for k, cut in enumerate(state.shown.cuts)),
        form.menu("Add a cut…", "add_cut", {kind: cls.title for kind, cls in Cut.kinds().items()}),
    ]


def _cut(state: State, cut: Cut, shares: Mapping[str, float] | None, first: bool) -> Row:
    setup, preset, path = state.shown, state.preset, f"cuts.{cut.name}"
    symbol, reason = side(cut, in_use(state))
    if symbol == "φ" and cut.ignore_in_fit:
        symbol, reason = "φ, ignored", "The fit ought to apply this cut, but is told to ignore it."
    controls = [form.text(f"{symbol}: {reason}", key="side")]
    badge = symbol if cut.enabled else "off"
    if cut.enabled:
        share = "…" if shares is None else _percent(shares[cut.name]) if cut.name in shares else ""
        if share:
            badge += f" · passes {share}"
        controls.append(form.text(_about_share(state, share), "note", key="share"))
    original = preset_value(preset, path)
    if isinstance(cut, QuantityCut):
        controls.append(curves.cut_curve(cut, original))
    hidden = ("true_value",) if getattr(cut, "quantity", "") in HIDDEN else ()
    controls += fields(setup, preset, path, skip=(*_COMMON, *hidden))
    buttons = [form.button("Remove", "remove_cut", cut.name)]
    if isinstance(cut, CompletenessCut):
        buttons.append(form.button("Add a bump", "change_bumps", cut.name, 1))
        buttons.append(
            form.button("Drop one", "change_bumps", cut.name, -1, disabled=len(cut.centres) < 2)
        )
    controls += [
        field(setup, preset, f"{path}.ignore_in_fit", label="Ignore in the fit"),
        field(setup, preset, f"{path}.enabled", label="Switched on"),
        field(setup, preset, f"{path}.name"),
        form.strip(*buttons),
    ]
    new = not isinstance(original, Cut)
    return form.group(path, cut.name, controls, first or new, badge, changed=new)


def _about_share(state: State, share: str) -> str:
    if not share:
        return "The share that it passes cannot be worked out for these stars."
    among = "the stars that all other cuts pass" if state.scene.is_mock else "the catalogue"
    return f"It passes {share} of {among}."


def _percent(share: float) -> str:
    return (
        f"{share:.0%}" if share >= 0.01 or share == 0 else f"1 in {float(f'{1 / share:.2g}'):,.0f}"
    )
