"""A set of isochrones whose rows are equivalent evolutionary points, and interpolation in it."""

from dataclasses import dataclass

import numpy as np

from starfathom.core.support.arrays import Array

# Columns of an isochrone. Mass is initial mass, as a natural logarithm. Any bands follow.
LOG_MASS, LOGTEFF, LOGG, MBOL = range(4)
HELD_WIDTH = 0.01  # dex; of the one cell on an axis that has a single value
_UNLIMITED = (-np.inf, np.inf)


@dataclass(frozen=True)
class IsochroneSet:
    """Row k of every isochrone is the same stage of evolution."""

    mh: Array
    logage: Array
    table: Array  # [mh, age, row, column]
    bands: tuple[str, ...] = ()  # none if magnitudes come from bolometric corrections
    limits: tuple[tuple[float, float], ...] = (_UNLIMITED, _UNLIMITED)  # of a grid's two axes

    def at(self, mh: float, logage: float) -> Array:
        """An isochrone between the tabulated ones. Mixing equal stages keeps hooks sharp."""
        (i, u), (j, v) = _bracket(self.mh, mh), _bracket(self.logage, logage)
        return np.tensordot(np.outer(u, v), self.table[i : i + 2, j : j + 2], 2)

    def edges(self, mh_step: float, logage_step: float) -> tuple[Array, Array]:
        """The edges of a grid's cells, about these steps apart."""
        mh, logage = self.limits
        return _edges(self.mh, mh, mh_step), _edges(self.logage, logage, logage_step)

    def within(self, mh: Array, logage: Array) -> "IsochroneSet":
        """The isochrones to use between these edges."""
        return self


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


def _bracket(nodes: Array, value: float) -> tuple[int, list[float]]:
    """The node below a value, and the weights of that node and the next."""
    if len(nodes) == 1:
        return 0, [1.0]
    index = int(np.clip(np.searchsorted(nodes, value) - 1, 0, len(nodes) - 2))
    share = float((value - nodes[index]) / (nodes[index + 1] - nodes[index]))
    return index, [1 - share, share]


def _edges(nodes: Array, limits: tuple[float, float], step: float) -> Array:
    if len(nodes) == 1:
        return nodes[0] + HELD_WIDTH * np.array([-0.5, 0.5])
    low, high = max(nodes[0], limits[0]), min(nodes[-1], limits[1])
    return np.linspace(low, high, max(round((high - low) / step), 1) + 1)
