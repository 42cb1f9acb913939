"""A catalogue's distributions beside those of pseudodata, with a measure of how well they match."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from starfathom.core.catalogue.measurements.observations import (
    available_columns,
    observations,
    used_columns,
)
from starfathom.core.setup import Setup, errors_of
from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError
from starfathom.core.tuning.lookalikes import lookalikes
from starfathom.core.values.observables import canonical, is_observable

_FEWEST = 5.0  # stars in a bin, on average over both samples, for it to count on its own
KIEL = "kiel"


@dataclass(frozen=True)
class Match:
    """Counts of stars in bins of one or two quantities."""

    edges: tuple[Array, ...]
    target: Array
    model: Array  # scaled to the target's number of stars
    residual: Array  # (target − model)/σ; NaN where there are too few stars to say
    chi2: float
    freedom: int
    borrowed: bool  # the pseudodata were made to match


def compared(
    catalogue: pd.DataFrame, setup: Setup, sky: bool = False, errors: bool = False
) -> dict[str, Match]:
    """For each observable, the latitude `b`, and the Kiel diagram if both its axes are measured.

    The pseudodata may borrow the catalogue's positions on the `sky`, and its `errors`.
    """
    used = {canonical(name): name for name in setup.use or used_columns(catalogue, setup)}
    also = [name for name in available_columns(catalogue) if errors_of(setup, name).law]
    names = {canonical(name): name for name in filter(is_observable, also)} | used
    stars = observations(catalogue, setup.replace(use=list(names.values()))).stars
    stars = stars.take(np.flatnonzero(stars.usable))
    if not len(stars):
        raise InputError("No star of the catalogue has both a position and a magnitude.")
    drawn = lookalikes(stars, setup, sky, errors)
    target = {
        name: column
        for name, column in {**stars.values, "b": stars.b}.items()
        if name in drawn.values and np.isfinite(column).any()
    }
    axes = {name: [name] for name in target}
    if {"logteff", "logg"} <= set(target):
        axes[KIEL] = ["logteff", "logg"]
    return {
        key: _match(
            np.column_stack([target[name] for name in names]),
            np.column_stack([drawn.values[name] for name in names]),
            drawn.weight,
            key in drawn.borrowed,
        )
        for key, names in axes.items()
    }


def _match(target: Array, model: Array, weight: Array, borrowed: bool) -> Match:
    target = target[np.isfinite(target).all(axis=1)]
    count, dimensions = target.shape
    bins = int(np.clip((count / 4) ** (1 / (1 + dimensions)), 6, 36 if dimensions == 1 else 16))
    edges = tuple(_edges(column, bins) for column in target.T)
    seen = np.histogramdd(target, edges)[0]
    expected = count * np.histogramdd(model, edges, weights=weight)[0]
    noise = count**2 * np.histogramdd(model, edges, weights=weight**2)[0]
    full = (seen + expected) / 2 >= _FEWEST
    residual = np.where(full, _pull(seen, expected, noise), np.nan)
    # All thin bins, and all that lies beyond the edges, count as one more.
    rest = count - seen[full].sum(), max(count - expected[full].sum(), 0)
    last = _pull(*np.array([*rest, count**2 * (weight**2).sum() - noise[full].sum()]))
    chi2 = float(np.nansum(residual**2) + last**2)
    return Match(edges, seen, expected, residual, chi2, max(int(full.sum()), 1), borrowed)


def _pull(seen: Array, expected: Array, noise: Array) -> Array:
    """Poisson's variance is taken between the two counts, so that an empty model is finite."""
    return (seen - expected) / np.sqrt((seen + expected) / 2 + np.abs(noise) + 1e-9)


def _edges(column: Array, bins: int) -> Array:
    low, high = np.percentile(column, [0.3, 99.7]) if len(column) else (0.0, 1.0)
    margin = 0.02 * (high - low) or 0.5
    return np.linspace(low - margin, high + margin, bins + 1)
