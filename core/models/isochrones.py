"""A set of isochrones whose rows are equivalent evolutionary points, and interpolation in it."""

from dataclasses import dataclass

import numpy as np

from starfathom.core.arrays import Array

# Columns of an isochrone. Mass is initial mass, as a natural logarithm.
LOG_MASS, LOGTEFF, LOGG, MBOL = range(4)


@dataclass(frozen=True)
class IsochroneSet:
    """Row k of every isochrone is the same stage of evolution."""

    mh: Array
    logage: Array
    table: Array  # [mh, age, row, column]

    def at(self, mh: float, logage: float) -> Array:
        """An isochrone between the tabulated ones. Mixing equal stages keeps hooks sharp."""
        i, u = _bracket(self.mh, mh)
        j, v = _bracket(self.logage, logage)
        weights = np.outer([1 - u, u], [1 - v, v])
        return np.tensordot(weights, self.table[i : i + 2, j : j + 2], 2)


def arc_steps(isochrone: Array) -> Array:
    """The length of each step along an isochrone, in magnitudes.

    A change of 0.01 in log Teff counts as 0.1 mag: at constant luminosity it moves log g as much.
    """
    step = np.diff(isochrone, axis=0)
    return np.hypot(step[:, MBOL], 10 * step[:, LOGTEFF])


def rows_at(isochrone: Array, position: Array) -> Array:
    """Rows at fractional row numbers."""
    row = np.minimum(position.astype(int), len(isochrone) - 2)
    return isochrone[row] + (position - row)[:, None] * (isochrone[row + 1] - isochrone[row])


def running_total(steps: Array) -> Array:
    return np.concatenate([[0], np.cumsum(steps)])


def _bracket(nodes: Array, value: float) -> tuple[int, float]:
    index = int(np.clip(np.searchsorted(nodes, value) - 1, 0, len(nodes) - 2))
    return index, float((value - nodes[index]) / (nodes[index + 1] - nodes[index]))
