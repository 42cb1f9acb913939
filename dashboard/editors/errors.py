"""The editor of the observables and their errors."""

from starfathom.core.catalogue.measurements.later import is_known_to
from starfathom.core.setup import errors_of
from starfathom.core.values import observables
from starfathom.core.values.observables import ASTROMETRY, EXTRAS, SEISMIC, canonical, plain_name
from starfathom.dashboard.editors import curves
from starfathom.dashboard.editors.effects import likelihood_row
from starfathom.dashboard.editors.fields import MEASURABLE, field, fields, kind_field, preset_value
from starfathom.dashboard.state.in_use import ON_REQUEST, OWN_SWITCHES, in_use, measured
from starfathom.dashboard.state.state import State
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.form import Row


def rows(state: State) -> list[Row]:
    names = measured(state)
    groups = [_observable(state, name) for name in names]
    groups.append(likelihood_row(state.shown, state.preset))
    groups.append(_calibration_row(state))
    if not state.scene.is_mock:
        return [*groups, *_gaia_rows(state)]
    have = {canonical(name) for name in names}
    own = [band.name for band in state.scene.true.models.bands if state.scene.true.models.files]
    others = {
        x: observables.label(x) for x in (*MEASURABLE, *own, *EXTRAS) if canonical(x) not in have
    }
    note = "The true survey reports its errors honestly. Scale them to mislead the fit."
    return [form.text(note, "note"), *groups, form.menu("Measure also…", "measure", others)]


def _calibration_row(state: State) -> Row:
    setup, preset = state.shown, state.preset
    titles = {name: f"Trends of {observables.label(name)}" for name in ("logg", "teff", "mh")}
    titles["dwarf_bands"] = "Trends of dwarfs' bands"
    titles |= {"centre": "Centre of the trends", "taught": "Range that taught them"}
    parts = [
        form.group(f"calibration.{name}", title, fields(setup, preset, f"calibration.{name}"))
        for name, title in titles.items()
    ]
    if state.scene.is_mock:
        parts.append(field(setup, preset, "calibration.drawn"))
    return form.group("calibration", "Calibration", parts)


def _gaia_rows(state: State) -> list[Row]:
    catalogue, setup = state.scene.catalogue, state.scene.assumed
    if catalogue is None or not {"ruwe", *ASTROMETRY} & set(catalogue.table):
        return []
    badge = "corrected" if setup.gaia.zero_point and set(ASTROMETRY) <= set(catalogue.table) else ""
    return [
        form.group("gaia", "Gaia's parallaxes", fields(setup, state.preset, "gaia"), badge=badge)
    ]


def _observable(state: State, name: str) -> Row:
    scene, preset = state.scene, state.preset
    switch = _use_switch(state, name)
    controls, badge = [switch], "used" if switch["value"] else "not used"
    if name == "clump":  # it is known or it is not, and has no error
        return form.group("errors.clump", observables.label(name), controls, badge=badge)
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
    fitting = not (scene.is_mock and state.target == "true")
    fitting |= scene.true.calibration.drawn  # scales and floors then shape the pseudodata too
    if has_own and fitting:
        controls.append(field(state.shown, preset, f"{path}.scale", label="Scale in the fit"))
    more = [field(state.shown, preset, f"errors.{errors_of(state.shown, name).name}.zero_point")]
    if fitting:
        floors = ("relative_floor",) if plain_name(name) in SEISMIC else ("floor", "cool_floor")
        more += [field(state.shown, preset, f"{path}.{key}") for key in floors]
    if not scene.is_mock or not entry.law:
        more.append(field(scene.assumed, preset, f"{path}.fallback"))
    controls.append(form.group(f"errors.{name}.more", "Zero point and model error", more))
    return form.group(f"errors.{name}", observables.label(name), controls, name == "logg", badge)


def _use_switch(state: State, name: str) -> Row:
    if name in OWN_SWITCHES:
        return field(state.shown, state.preset, OWN_SWITCHES[name], label="Use in the fit")
    used = canonical(name) in map(canonical, in_use(state))
    listed = state.preset.use
    unasked = name not in ON_REQUEST and is_known_to(state.preset, name)
    originally = canonical(name) in map(canonical, listed) if listed else unasked
    help = "If unticked, cuts on it become φ"
    return form.switch("Use in the fit", "use", name, used, help=help, changed=used != originally)
