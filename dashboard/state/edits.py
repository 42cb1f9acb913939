"""Edits to a setup that are more than one changed number."""

import re
from collections.abc import Callable, Iterable
from itertools import count
from typing import Any

from starfathom.core.models.choice import OwnBand
from starfathom.core.models.own import bands_of
from starfathom.core.prior import imf
from starfathom.core.prior.galaxy import Component
from starfathom.core.setup import Setup, errors_of
from starfathom.core.support.errors import InputError
from starfathom.core.survey.cuts import (
    CompletenessCut,
    Cut,
    ParallaxQualityCut,
    QuantityCut,
    RampCut,
    RangeCut,
)
from starfathom.core.survey.error_laws import BrokenError, ConstantError, ErrorLaw, LinearError
from starfathom.core.values.observables import SEISMIC, canonical
from starfathom.dashboard.plots.scales import span_of, typical_error
from starfathom.dashboard.state.state import State

Edit = Callable[[Setup], Setup]
_SHARES = {"numax": 0.02, "dnu": 0.01}  # typical relative errors


def applied(state: State, edit: Edit, everywhere: bool = False) -> State:
    """An edit made to the setups that the visitor is editing."""
    scene = state.scene
    if not scene.is_mock:
        return state.with_scene(true=(edited := edit(scene.assumed)), assumed=edited)
    if state.target == "true" and not everywhere:
        return state.with_scene(true=edit(scene.true))
    state = state.with_scene(assumed=edit(scene.assumed))
    if state.target == "both" or everywhere:
        try:
            return state.with_scene(true=edit(scene.true))
        except InputError:
            if scene.true == scene.assumed:
                raise
    return state  # the true Galaxy has no such part


def set_value(setup: Setup, path: str, value: Any) -> Setup:
    """As Setup.set, but a new law or quantity starts with numbers that suit it."""
    owner, _, name = path.rpartition(".")
    if name == "quantity":
        return setup.set(owner, _suited(setup.get(owner).replace(quantity=value)))
    if path.startswith("errors.") and name == "kind":
        return setup.set(owner, _law(value, typical_error(path.split(".")[1])))
    return setup.set(path, value)


def add_component(setup: Setup, like: str = "") -> Setup:
    """A new thin disc, or a copy of the component named `like`."""
    components = setup.prior.components
    model = setup.get(like) if like else Component(name="extra", fraction=0.1)
    return setup.set(
        "components", (*components, model.replace(name=_unused(model.name, components)))
    )


def remove_component(setup: Setup, name: str) -> Setup:
    return setup.set("components", tuple(c for c in setup.prior.components if c.name != name))


def add_cut(setup: Setup, kind: str) -> Setup:
    cut = Cut.of_kind(kind)(name=_unused(kind, setup.cuts))
    if isinstance(cut, RangeCut):
        cut = cut.replace(quantity="logg")
    elif isinstance(cut, QuantityCut):
        cut = cut.replace(quantity="logteff")
    if isinstance(cut, ParallaxQualityCut):
        setup = with_law(setup, "parallax")
    return setup.replace(cuts=(*setup.cuts, _suited(cut)))


def remove_cut(setup: Setup, name: str) -> Setup:
    return setup.replace(cuts=tuple(cut for cut in setup.cuts if cut.name != name))


def change_bumps(setup: Setup, name: str, by: int) -> Setup:
    cut = setup.get(f"cuts.{name}")
    lists = {key: getattr(cut, key) for key in ("centres", "widths", "areas")}
    if by < 0:
        return setup.set(f"cuts.{name}", cut.replace(**{key: v[:-1] for key, v in lists.items()}))
    longer = {key: (*values, values[-1]) for key, values in lists.items()}
    longer["centres"] = (*cut.centres, cut.centres[-1] + 2 * cut.widths[-1])
    return setup.set(f"cuts.{name}", cut.replace(**longer))


def change_imf(setup: Setup, how: str) -> Setup:
    """`how` is a named IMF, `add` or `remove`: the last two act on the highest break."""
    slopes, breaks = setup.prior.imf.slopes, setup.prior.imf.breaks
    if how == "add":
        slopes, breaks = (*slopes, slopes[-1]), (*breaks, 2 * breaks[-1] if breaks else 0.5)
    elif how == "remove":
        slopes, breaks = slopes[:-1], breaks[:-1]
    else:
        return setup.set("imf", imf.NAMED[how])
    return setup.set("imf", imf.InitialMassFunction(slopes=slopes, breaks=breaks))


def add_band(setup: Setup, text: str) -> Setup:
    """`text` is a column of the visitor's isochrones and its A/A_V, as in `F606W 0.92`."""
    if not (found := re.fullmatch(r"\s*([^\s=,]{1,60})[\s=,]+(\d*\.?\d+)\s*", text)):
        raise InputError("Give the isochrones' column and its A/A_V, such as F606W 0.92.")
    name = "own_" + re.sub(r"[^A-Za-z0-9]", "", found[1].removesuffix("mag"))[-24:]
    band = OwnBand(name=name, column=found[1], extinction=float(found[2]))
    setup = setup.set("models.bands", (*remove_band(setup, name).models.bands, band))
    bands_of(setup.models)  # refuses a column that the isochrones lack
    return setup


def remove_band(setup: Setup, name: str) -> Setup:
    return setup.set("models.bands", tuple(x for x in setup.models.bands if x.name != name))


def set_used(setup: Setup, in_use: Iterable[str], name: str, used: bool) -> Setup:
    others = [other for other in in_use if canonical(other) != canonical(name)]
    return setup.replace(use=(*others, name) if used else tuple(others))


def with_law(setup: Setup, name: str) -> Setup:
    """The setup, with some error law for an observable."""
    entry = errors_of(setup, name)
    if entry.law:
        return setup
    if name in SEISMIC:  # giants and dwarfs differ a thousandfold, so no one error suits both
        law = LinearError(of=name, slope=_SHARES[name], intercept=0, floor=1e-4)
        return setup.set(f"errors.{entry.name}.law", law)
    return setup.set(f"errors.{entry.name}.law", ConstantError(value=typical_error(entry.name)))


def _law(kind: str, error: float) -> ErrorLaw:
    laws = (
        ConstantError(value=error),
        LinearError(intercept=error, floor=error / 10),
        BrokenError(below=error, start=error),
    )
    return next(law for law in laws if isinstance(law, ErrorLaw.of_kind(kind)))


def _suited(cut: Cut) -> Cut:
    """The cut, with limits that pass a fair share of stars."""
    if not isinstance(cut, QuantityCut):
        return cut
    low, high = span_of(cut.quantity)
    middle = float(f"{(low + high) / 2:.3g}")
    if isinstance(cut, RangeCut):
        return cut.replace(min=low, max=high)
    if isinstance(cut, RampCut):
        return cut.replace(none_at=high, all_at=middle)
    assert isinstance(cut, CompletenessCut)
    return cut.replace(
        centres=(middle,), widths=(round((high - low) / 4, 3),), areas=(1,), squared=False
    )


def _unused(name: str, members: Iterable[Any]) -> str:
    taken = {member.name for member in members}
    candidates = (f"{name[:29]}{k}" if k > 1 else name for k in count(1))
    return next(candidate for candidate in candidates if candidate not in taken)
