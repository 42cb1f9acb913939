"""Repairs to tabulated isochrones, so that interpolation puts stars only where stars are."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from starfathom.core.models.isochrones import (
    LOG_MASS,
    LOGG,
    MBOL,
    arc_steps,
    rows_at,
    running_total,
)
from starfathom.core.support.arrays import Array

_WIDEST_GAP = 0.06  # solar masses, on the main sequence below 1 solar mass
_SHORTEST_BRIDGE = 2.5  # magnitudes along the isochrone
_LEAP = 0.25  # magnitudes


def with_rising_mass(isochrone: Array) -> Array:
    """A step back in mass becomes a step that holds no stars."""
    repaired = isochrone.copy()
    repaired[:, LOG_MASS] = np.maximum.accumulate(isochrone[:, LOG_MASS])
    return repaired


def without_flash_bridge(isochrone: Array, tip: int, clump: int) -> Array:
    """Empty the rows that some tables draw as a straight line from the giant tip to the clump."""
    if clump >= len(isochrone) or arc_steps(isochrone[[tip, clump]])[0] < _SHORTEST_BRIDGE:
        return isochrone  # helium ignites quietly, and the rows are real
    repaired = isochrone.copy()
    mass = repaired[:, LOG_MASS]
    mass[clump:] -= mass[clump] - mass[tip]
    mass[tip:clump] = mass[tip]
    return repaired


def without_leaps(isochrone: Array) -> Array:
    """Empty each single step in which a giant fades at a leap, as it does at the helium flash."""
    steps = np.diff(isochrone[:, LOG_MASS])
    leap = (np.diff(isochrone[:, MBOL]) > _LEAP) & (isochrone[:-1, LOGG] < 3)
    repaired = isochrone.copy()
    repaired[:, LOG_MASS] -= running_total(steps * leap)
    return repaired


def with_gaps_filled(isochrone: Array, others: Sequence[Array]) -> Array:
    """Fill gaps in the lower main sequence with the shape of another age's isochrone.

    `others` have the same metallicity, oldest first. The shape is shifted to meet both ends of
    the gap; evolution grows steeply with mass, so most of the shift comes near the upper end.
    """
    mass = np.exp(isochrone[:, LOG_MASS])
    gaps = np.flatnonzero((np.diff(mass) > _WIDEST_GAP) & (mass[1:] < 1.05))
    for row in gaps[::-1]:
        low, high = mass[row], mass[row + 1]
        donor = min(others, key=lambda other: max(_widest_gap(other, low, high), _WIDEST_GAP))
        masses = np.linspace(low, high, 2 + int((high - low) / 0.01))
        position = np.interp(np.log(masses), donor[:, LOG_MASS], np.arange(len(donor)))
        shape = rows_at(donor, position)
        blend = ((masses**4 - low**4) / (high**4 - low**4))[:, None]
        shape += (1 - blend) * (isochrone[row] - shape[0]) + blend * (
            isochrone[row + 1] - shape[-1]
        )
        isochrone = np.concatenate([isochrone[: row + 1], shape[1:-1], isochrone[row + 1 :]])
    return isochrone


def realigned(stages: Sequence[Array], rows_per_stage: Sequence[int]) -> Array:
    """Resample each stage evenly, half by length and half by mass, so that rows are equivalent."""
    pieces = []
    for stage, count in zip(stages, rows_per_stage, strict=True):
        if len(stage) == 1:
            pieces.append(np.repeat(stage, count, axis=0))
            continue
        length, mass = running_total(arc_steps(stage)), np.exp(stage[:, LOG_MASS])
        progress = length / (length[-1] or 1) + (mass - mass[0]) / (mass[-1] - mass[0] or 1)
        position = np.interp(np.linspace(0, progress[-1], count), progress, np.arange(len(stage)))
        pieces.append(rows_at(stage, position))
    return np.concatenate(pieces)


def split_at(isochrone: Array, rows: Sequence[int]) -> list[Array]:
    """Stages between these rows. A stage that the isochrone never reaches is its last row."""
    last = len(isochrone) - 1
    return [isochrone[min(a, last) : b + 1] for a, b in pairwise([0, *rows, last])]


def _widest_gap(isochrone: Array, low: float, high: float) -> float:
    mass = np.exp(isochrone[:, LOG_MASS])
    if mass[-1] < 1.3 * high:
        return np.inf  # stars of this mass have begun to evolve
    return float(np.diff(mass)[(mass[1:] > low) & (mass[:-1] < high)].max(initial=0))
