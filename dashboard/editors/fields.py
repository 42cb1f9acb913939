"""Controls made from the declarations of parameters."""

from collections.abc import Iterable
from typing import Any

from starfathom.core.setup import Setup, parameter_of
from starfathom.core.support.errors import InputError
from starfathom.core.values import observables
from starfathom.core.values.observables import BANDS, HIDDEN, INDICES, LATER_BANDS, SEISMIC
from starfathom.core.values.parameters import Parameter, Value
from starfathom.dashboard.plots.scales import span_of, typical_error
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.form import Row

COLOURS = ("B-V", "V-I", "V-J", "V-K", "J-H", "J-K", "BT-VT", "BP-RP", *INDICES)
MEASURABLE = (
    "logteff",
    "teff",
    "logg",
    "mh",
    "parallax",
    *SEISMIC,
    "clump",
    *BANDS,
    *LATER_BANDS,
    *COLOURS,
)
_ABSENT = object()


def preset_value(preset: Setup, path: str) -> Any:
    """What the preset has at a path; if nothing, a value that equals no other."""
    try:
        return preset.get(path)
    except InputError:
        return _ABSENT


def fields(setup: Setup, preset: Setup, path: str, skip: Iterable[str] = ()) -> list[Row]:
    """A control for each plain parameter of the value at a path."""
    rows = []
    for parameter in setup.get(path).parameters():
        here = f"{path}.{parameter.name}"
        if parameter.name in skip or issubclass(parameter.item, Value):
            continue
        places = [f"{here}.{k}" for k in range(len(setup.get(here)))] if parameter.many else [here]
        rows += [field(setup, preset, place) for place in places]
    return rows


def field(setup: Setup, preset: Setup, path: str, **more: Any) -> Row:
    """The control for one number, switch or name."""
    parameter, value, original = (
        parameter_of(setup, path),
        setup.get(path),
        preset_value(preset, path),
    )
    label = parameter.label
    if parameter.many:
        label += f" {int(path.rpartition('.')[2]) + 1}"
    more = {"help": parameter.declaration.doc, "changed": original not in (value, _ABSENT), **more}
    label = more.pop("label", label)
    if parameter.item is bool:
        return form.switch(label, "set", path, value, **more)
    if parameter.name in ("quantity", "of"):
        names = (*MEASURABLE, *(HIDDEN if parameter.name == "quantity" else ()), value)
        return form.choice(
            label, "set", path, value, {x: observables.label(x) for x in names}, **more
        )
    if parameter.item is str:
        return form.entry(label, "set", path, value, **more)
    if original is not _ABSENT:
        more["preset"] = original
    unit, span = _scale(setup, path, parameter, original if isinstance(original, float) else None)
    return form.number(
        label, "set", path, value, span, unit=unit, optional=parameter.optional, **more
    )


def kind_field(setup: Setup, preset: Setup, path: str, help: str) -> Row:
    """The choice among the kinds of a law."""
    family: Any = parameter_of(setup, path).item
    kinds = {kind: cls.title for kind, cls in family.kinds().items()}
    kind = setup.get(f"{path}.kind")
    changed = preset_value(preset, f"{path}.kind") not in (kind, _ABSENT)
    return form.choice("Law", "set", f"{path}.kind", kind, kinds, help=help, changed=changed)


def _scale(
    setup: Setup, path: str, parameter: Parameter, original: float | None
) -> tuple[str, tuple[float, float]]:
    """A number's unit, and its slider's range. Some depend on what the number is about."""
    declaration, steps = parameter.declaration, path.split(".")
    unit, span = declaration.unit, declaration.usual or declaration.bounds
    open_ended = not declaration.usual and span[1] - span[0] >= 1000
    if steps[0] == "cuts" and open_ended:
        return _cut_scale(setup.get(f"cuts.{steps[1]}"), parameter)
    if steps[0] == "calibration" and unit == "=":
        size = float(f"{2 * typical_error(steps[1]):.2g}")
        return observables.unit(steps[1]), (-size, size)
    if steps[0] == "errors" and (open_ended or unit == "="):
        return _error_scale(setup, steps[1], parameter, original)
    if parameter.name == "fraction" and original and steps[0] != "binaries":
        span = (0, float(f"{min(20 * original, max(2 * original, 1)):.1g}"))
    return unit, span


def _cut_scale(cut: Any, parameter: Parameter) -> tuple[str, tuple[float, float]]:
    unit, span = observables.unit(cut.quantity), span_of(cut.quantity)
    if getattr(cut, "squared", False):
        unit, span = f"{unit}²", (0, span[1] ** 2)
    if parameter.name == "widths":
        width = span[1] - span[0]
        span = float(f"{width / 100:.0g}"), width / 2
    return unit, span


def _error_scale(
    setup: Setup, observable: str, parameter: Parameter, original: float | None
) -> tuple[str, tuple[float, float]]:
    unit, size = observables.unit(observable), max(abs(original or 0), typical_error(observable))
    if parameter.name in ("pivot", "slope"):
        argument = setup.get(f"errors.{observable}.law.of")
        if parameter.name == "pivot":
            return observables.unit(argument), span_of(argument)
        unit = f"{unit}/{observables.unit(argument)}"
    least = parameter.declaration.bounds[0]
    low = -3 * size if least < 0 else 0 if least == 0 else float(f"{size / 20:.0g}")
    return unit, (float(f"{low:.2g}"), float(f"{3 * size:.2g}"))
