"""Hypothesis strategies for setups, made from the declarations so that new parameters join in."""

from contextlib import suppress

from hypothesis import strategies as st

from starfathom.core.models.choice import FAMILIES
from starfathom.core.prior.imf import InitialMassFunction
from starfathom.core.setup import Setup
from starfathom.core.support.errors import InputError
from starfathom.core.survey.cuts import CompletenessCut
from starfathom.core.survey.error_laws import Errors
from starfathom.core.values.observables import ATMOSPHERE, BANDS, HIDDEN
from starfathom.core.values.parameters import Value

OBSERVABLES = ("teff", *ATMOSPHERE, "parallax", *BANDS, "J-K", "B-V", "BP-RP")
# Some are words that TOML, JSON or a path could take for something else.
NAMES = ("thin", "thick", "halo", "bulge_2", "épais", "星", "true", "inf", "kind", "name", "_")
_PATHS = ("imf.slopes.0", "sun.radius", "sun.height", "thin.fraction", "disc.mh.mean")
_TEXT = {
    "name": NAMES,
    "path": _PATHS,
    "quantity": (*OBSERVABLES, *HIDDEN),
    "family": tuple(FAMILIES),
}
_ANY_TEXT = (*OBSERVABLES, *FAMILIES)
_LONGEST_LIST = 3


def setups():
    """Any valid setup."""
    return values(Setup)


@st.composite
def values(draw, cls):
    """Any valid value of a class, or of one of its kinds.

    It starts from the defaults, and keeps each drawn change that the class's own checks allow.
    """
    if cls.kinds():
        cls = draw(st.sampled_from(list(cls.kinds().values())))
    value = cls(**_lists_that_go_together(draw, cls))
    for parameter in cls.parameters():
        items = _items(cls, parameter)
        if parameter.optional and draw(st.booleans()):
            changes = [None]
        elif parameter.many and parameter.item is not float:
            members = draw(st.lists(items, max_size=_LONGEST_LIST))
            changes = [members[:count] for count in range(len(members) + 1)]
        elif parameter.many:
            count = len(getattr(value, parameter.name) or ())
            changes = [draw(st.lists(items, min_size=count, max_size=count))]
        else:
            changes = [draw(items)]
        for change in changes:
            with suppress(InputError):
                value = value.replace(**{parameter.name: change})
    return value


def _items(cls, parameter):
    if issubclass(parameter.item, Value):
        return values(parameter.item)
    if parameter.item is float:
        low, high = parameter.declaration.bounds
        return st.floats(max(low, -1e299), min(high, 1e299))
    if parameter.item is str:
        words = OBSERVABLES if cls is Errors else _TEXT.get(parameter.name, _ANY_TEXT)
        return st.sampled_from(words)
    return st.from_type(parameter.item)


def _lists_that_go_together(draw, cls):
    if cls not in (InitialMassFunction, CompletenessCut):
        return {}
    count = draw(st.integers(1, _LONGEST_LIST + 1))
    if cls is CompletenessCut:
        return dict.fromkeys(("centres", "widths", "areas"), (1.0,) * count)
    return {"slopes": (2.0,) * count, "breaks": tuple(range(1, count))}
