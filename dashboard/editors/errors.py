"""The editor of the observables and their errors."""

from starfathom.core import observables
from starfathom.core.catalogue.observations import available_columns, used_columns
from starfathom.core.observables import canonical
from starfathom.core.setup import errors_of
from starfathom.dashboard import form
from starfathom.dashboard.editors import curves
from starfathom.dashboard.editors.fields import MEASURABLE, field, fields, kind_field, preset_value
from starfathom.dashboard.form import Row
from starfathom.dashboard.state import State


def measured(state: State) -> list[str]:
    """The observables that the sample has."""
    if state.scene.catalogue is not None:
        return available_columns(state.scene.catalogue.table)
    return [entry.name for entry in state.scene.true.errors if entry.law or entry.fallback]


def in_use(state: State) -> list[str]:
    scene = state.scene
    if scene.assumed.use is not None:
        return list(scene.assumed.use)
    if scene.catalogue is not None:
        return used_columns(scene.catalogue.table, scene.assumed)
    return [name for name in measured(state) if name != "parallax"]


def rows(state: State) -> list[Row]:
    names = measured(state)
    groups = [_observable(state, name) for name in names]
    if not state.scene.is_mock:
        return groups
    have = {canonical(name) for name in names}
    others = {name: observables.label(name) for name in MEASURABLE if canonical(name) not in have}
    note = "The true survey reports its errors honestly. Scale them to mislead the fit."
    return [form.text(note, "note"), *groups, form.menu("Measure also…", "measure", others)]


def _observable(state: State, name: str) -> Row:
    scene, preset = state.scene, state.preset
    used = canonical(name) in map(canonical, in_use(state))
    originally = (preset.use is None and name != "parallax") or canonical(name) in map(
        canonical, preset.use or ()
    )
    help = "Unticked, it is still measured, and cuts on it become φ"
    controls = [
        form.switch("Use in the fit", "use", name, used, help=help, changed=used != originally)
    ]

    has_own = scene.catalogue is None or f"{name}_err" in scene.catalogue.table
    maker = scene.true if scene.is_mock else scene.assumed
    entry = errors_of(maker, name)
    if entry.law and (state.target != "assumed" if scene.is_mock else not has_own):
        path = f"errors.{entry.name}.law"
        if entry.law.argument:
            controls.append(curves.error_curve(entry.law, preset_value(preset, path), entry.name))
        controls += fields(maker, preset, path)
        controls.append(kind_field(maker, preset, path, "How the error varies from star to star"))
    path = f"errors.{errors_of(scene.assumed, name).name}"
    if has_own and not (scene.is_mock and state.target == "true"):
        controls.append(field(scene.assumed, preset, f"{path}.scale", label="Scale in the fit"))
    if not scene.is_mock:
        controls += [field(scene.assumed, preset, f"{path}.{key}") for key in ("floor", "fallback")]
    badge = "used" if used else "not used"
    return form.group(f"errors.{name}", observables.label(name), controls, name == "logg", badge)
