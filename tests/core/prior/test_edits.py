"""No cache may outlive an edit. The cases come from the declarations, so new ones join in."""

from contextlib import suppress

import pandas as pd
import pytest

from starfathom import Setup, fit
from starfathom.core.prior.galaxy import Component, Prior
from starfathom.core.setup import all_values, changed, parameter_of
from starfathom.core.support.errors import InputError
from starfathom.core.values.parameters import Value

NOT_OF_THE_PRIOR = (
    "calibration",
    "use",
    "models",
    "cuts",
    "errors",
    "alpha",
    "gaia",
    "likelihood",
    "dust.own",
)
# One needs a map and the other the outer disc, and each is tested with what it needs.
NOT_OF_THE_PRIOR += ("dust.map_width", "dust.flare")
# Wide errors are fitted on merged cells and narrow ones on patches, which are cached apart.
STARS = pd.DataFrame(
    {
        "l": 30.0,
        "b": 40.0,
        "logteff": 3.74,
        "logteff_err": [0.04, 0.002],
        "logg": 4.2,
        "logg_err": [0.5, 0.02],
        "mh": -0.3,
        "mh_err": [0.8, 0.8],
        "J": 10.0,
        "J_err": 0.02,
        "pmra": 5.0,
        "pmra_err": 1.0,
        "pmdec": -9.0,
        "pmdec_err": 1.0,
        "rv": 0.0,
        "rv_err": 1.0,
    }
)
# The usual nudge would leave these where no star near the Sun can feel them.
FAR_EDITS = {"core": 9000.0, "max": 0.3}


def of_every_kind(cls, turn):
    """A value whose nested values are all present, each of its `turn`th kind."""
    kinds = list(cls.kinds().values()) or [cls]
    cls = kinds[turn % len(kinds)]
    nested = [p for p in cls.parameters() if issubclass(p.item, Value) and not p.many]
    return cls(**{p.name: of_every_kind(p.item, turn) for p in nested})


def galaxy():
    turns = max(len(p.item.kinds()) for p in Component.parameters() if issubclass(p.item, Value))
    components = [of_every_kind(Component, k).replace(name=f"c{k}") for k in range(turns)]
    prior = of_every_kind(Prior, 0).replace(components=components)
    setup = of_every_kind(Setup, 0).replace(prior=prior, models=Setup().models)
    setup = setup.set("use", [name for name in STARS if f"{name}_err" in STARS])
    setup = setup.set("dust.scale", 3).set("binaries.fraction", 0.2)
    # A bar and a cluster must reach the Sun's neighbourhood, and so must the edge of the disc.
    near = {"sun.radius": 8500, "c0.mh.gradient": -0.05, "c3.density.length": 9000}
    near |= {"c3.density.width": 4000, "c3.density.end": 8000}
    near |= {"c4.density.distance": 200, "c4.density.depth": 50, "c4.density.av": 0.1}
    setup = changed(setup, near)
    return setup.set("c2.fraction", 900).set("c2.density.slope", 1)  # else it is negligible


def edited(setup, path):
    value = setup.get(path)
    if isinstance(value, bool):
        return setup.set(path, not value)
    declaration = parameter_of(setup, path).declaration
    low, high = declaration.usual or declaration.bounds
    value = (low + high) / 2 if value is None else value
    far = FAR_EDITS.get(path.rpartition(".")[2]) if ".age." not in path else None
    for new in (far, value + (high - value) / 3, value - (value - low) / 3):
        with suppress(InputError):
            if new != value:
                return setup.set(path, new)
    raise AssertionError(f"No edit of {path} is valid.")


GALAXY = galaxy()
PATHS = [
    path
    for path, value in all_values(GALAXY)
    if not path.startswith(NOT_OF_THE_PRIOR) and isinstance(value, float | bool)
]


@pytest.fixture(scope="module")
def before():
    return fit(STARS, GALAXY)


@pytest.mark.parametrize("path", PATHS)
def test_the_next_fit_uses_an_edited_parameter(before, path):
    change = fit(STARS, edited(GALAXY, path))["log_evidence"] - before["log_evidence"]
    assert (change.abs() > 1e-6).all()


def test_undoing_edits_gives_the_first_result_again(before):
    for path in ("c0.mh.mean", "imf.slopes.1", "c1.fraction"):
        fit(STARS, edited(GALAXY, path))
    pd.testing.assert_frame_equal(fit(STARS, GALAXY), before)
