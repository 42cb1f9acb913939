"""How much each parameter of the prior moves one star's distance."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from starfathom.core.fitting.fit import posterior
from starfathom.core.setup import Setup, continuous_paths, parameter_of
from starfathom.core.support.errors import InputError
from starfathom.core.tuning.free import plausible_span
from starfathom.core.values.observables import MOTIONS

_SWITCHES = ("dust.scale", "binaries.fraction")  # at 0, the rest of their sections do nothing


def usual_spread(setup: Setup, path: str) -> float:
    """A round σ for a parameter that has no stated one: about a twentieth of its slider."""
    value, spread = setup.get(path), plausible_span(setup, path) / 20
    if value > 0 and parameter_of(setup, path).declaration.bounds[0] >= 0:
        spread = min(spread, value / 3)
    return float(f"{spread:.1g}")


def acting_paths(setup: Setup) -> list[str]:
    """The numbers of the prior, but for those of parts that are switched off or not in use."""
    idle = [f"{c.name}." for c in setup.prior.components if c not in setup.prior.active]
    idle += [f"{switch.partition('.')[0]}." for switch in _SWITCHES if not setup.get(switch)]
    if not set(MOTIONS) & set(setup.use or ()):
        idle += ["sun_velocity.", *(f"{c.name}.velocity." for c in setup.prior.components)]
    paths = continuous_paths(setup)
    return [path for path in paths if path in _SWITCHES or not path.startswith(tuple(idle))]


def sensitivities(
    star: pd.DataFrame, setup: Setup, on_fit: Callable[[], object] = lambda: None
) -> pd.DataFrame:
    """The fractional change in mean distance with each parameter `lower` and `higher` by `sd`.

    The largest comes first. `stated` says whether the sd is the setup's own.
    """
    stated = {entry.path: entry.sd for entry in setup.uncertain}
    setup = setup.replace(uncertain=())
    centre = posterior(star, setup).summary["distance_mean"]

    def shift(path: str, by: float) -> float:
        on_fit()
        value = np.clip(setup.get(path) + by, *parameter_of(setup, path).declaration.bounds)
        try:
            return posterior(star, setup.set(path, value)).summary["distance_mean"] / centre - 1
        except InputError:  # the values contradict each other, or leave the star no model
            return np.nan

    rows = []
    for path in acting_paths(setup):
        if path in _SWITCHES and not setup.get(path) and path not in stated:
            continue
        sd = stated.get(path, usual_spread(setup, path))
        rows.append((path, sd, path in stated, shift(path, -sd), shift(path, sd)))
    table = pd.DataFrame(rows, columns=["parameter", "sd", "stated", "lower", "higher"])
    size = table[["lower", "higher"]].abs().max(axis=1).fillna(0)
    return table.loc[size.sort_values(ascending=False, kind="stable").index].reset_index(drop=True)
