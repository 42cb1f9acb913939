"""One-dimensional laws, integrated over the cells of a grid."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from starfathom.core.support.arrays import Array

_SLICES = 32


class CellMoments(NamedTuple):
    """A law's share of each cell, and where in the cell it lies, in units of the cell's width."""

    probability: Array
    offset: Array  # of the mean from the centre
    spread: Array  # 1/√12 where the law is flat


class Distribution:
    """A law that integrates to 1."""

    def probability(self, low: Array, high: Array) -> Array:
        """The integral from `low` to `high`."""
        raise TypeError(f"{type(self).__name__} is a base class: choose one of its kinds.")

    def over_cells(self, low: Array, high: Array, logarithmic: bool = False) -> CellMoments:
        """Moments within cells. If `logarithmic`, the edges are log10 of the law's variable."""
        fractions = np.linspace(0, 1, _SLICES + 1)
        edges = low[:, None] + (high - low)[:, None] * fractions
        if logarithmic:
            edges = 10**edges
        share = np.maximum(self.probability(edges[:, :-1], edges[:, 1:]), 0)
        total = share.sum(axis=1)
        share = np.divide(
            share, total[:, None], out=np.full_like(share, 1 / _SLICES), where=total[:, None] > 0
        )
        centres = (fractions[1:] + fractions[:-1] - 1) / 2
        offset = share @ centres
        variance = share @ centres**2 - offset**2 + 1 / (12 * _SLICES**2)
        return CellMoments(total, offset, np.sqrt(variance))


def normal_between(low: Array, high: Array) -> Array:
    """A unit Gaussian's integral, precise in both tails."""
    return np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))


def uniform_between(low: Array, high: Array, start: float, end: float) -> Array:
    return (np.clip(high, start, end) - np.clip(low, start, end)) / (end - start)
