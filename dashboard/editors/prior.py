"""The editor of the prior."""

from starfathom.core.prior import imf
from starfathom.core.prior.galaxy import Component
from starfathom.core.setup import Setup, preset_names
from starfathom.core.support.cache import Recent
from starfathom.dashboard.editors import curves, effects
from starfathom.dashboard.editors.fields import field, fields, kind_field, preset_value
from starfathom.dashboard.plots.scales import component_colours
from starfathom.dashboard.state.state import State
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.form import Row

# An edit changes one section, and the others take as long to describe as a star does to fit.
_sections: Recent[Row] = Recent(256)
_rest: Recent[list[Row]] = Recent(32)


def rows(state: State) -> list[Row]:
    setup, preset = state.shown, state.preset
    colours = component_colours(state.scene.assumed, state.scene.true)
    sun = setup.prior.sun

    def section(k: int, component: Component) -> Row:
        look = colours[component.name], k == 0
        key = component, preset_value(preset, component.name), sun, look
        return _sections.get(key, lambda: _component(setup, preset, component, *look))

    components = [section(*each) for each in enumerate(setup.prior.components)]
    return [
        *components,
        form.strip(
            form.button("Add a component", "add_component"),
            form.menu(
                "Load a prior…", "load_prior", {name: name for name in preset_names("prior")}
            ),
        ),
        *_rest.get(
            (_shared(setup), _shared(preset)),
            lambda: [_imf(setup, preset), *effects.prior_rows(setup, preset)],
        ),
    ]


def _shared(setup: Setup) -> object:
    """All that the sections below the components show."""
    prior = setup.prior
    return prior.imf, prior.sun, prior.sun_velocity, setup.dust, setup.binaries, setup.alpha


def _component(setup: Setup, preset: Setup, component: Component, colour: str, first: bool) -> Row:
    name = component.name

    def law(key: str, title: str, curve: Row, help: str) -> Row:
        path = f"{name}.{key}"
        controls = [curve, *fields(setup, preset, path), kind_field(setup, preset, path, help)]
        return form.group(path, title, controls, first and key == "density", setup.get(path).title)

    def ghost(key: str) -> object:
        return preset_value(preset, f"{name}.{key}")

    density = curves.density_curve(component.density, ghost("density"), setup.prior.sun)
    metallicity = curves.metallicity_curve(component.mh, ghost("mh"))
    age = curves.age_curve(component.age, ghost("age"))
    velocity = [form.text(effects.MOTIONS_NOTE, "note"), *fields(setup, preset, f"{name}.velocity")]
    manage = [
        field(setup, preset, f"{name}.name"),
        field(setup, preset, f"{name}.enabled", label="Switched on"),
        form.strip(
            form.button("Copy", "add_component", name),
            form.button("Remove", "remove_component", name),
        ),
    ]
    controls = [
        field(setup, preset, f"{name}.fraction"),
        law("density", "Density", density, "The component's shape in space"),
        law("mh", "Metallicity", metallicity, "The form of its [M/H] distribution"),
        law("age", "Age", age, "The form of its star-formation history"),
        form.group(f"{name}.velocity", "Velocities", velocity),
        form.group(f"{name}.manage", "Rename, switch off, copy, remove", manage),
    ]
    new = not isinstance(preset_value(preset, name), Component)
    badge = f"fraction {component.fraction:g}" if component.enabled else "off"
    return form.group(name, name, controls, first or new, badge, colour=colour, changed=new)


def _imf(setup: Setup, preset: Setup) -> Row:
    law = setup.prior.imf
    named = next((name for name, other in imf.NAMED.items() if other == law), "")
    names = {"": "Broken power law"} | {name: name for name in imf.NAMED}
    controls = [
        form.choice("Law", "change_imf", "", named, names, help="Shared by all components"),
        curves.imf_curve(law, preset.prior.imf),
        *fields(setup, preset, "imf"),
        form.strip(
            form.button("Add a break", "change_imf", value="add"),
            form.button("Remove a break", "change_imf", value="remove", disabled=not law.breaks),
        ),
    ]
    changed = law != preset.prior.imf
    return form.group("imf", "Initial mass function", controls, badge=names[named], changed=changed)
