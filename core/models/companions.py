"""The light of a companion: a lighter star on its primary's own isochrone."""

from functools import cached_property

import numpy as np

from starfathom.core.models.grid import Grid
from starfathom.core.support.arrays import Array
from starfathom.core.support.cache import Recent
from starfathom.core.values.observables import LN10, band_terms

_APART = 32.0  # more than any isochrone spans in ln mass
_known: Recent["Companions"] = Recent(2)


def companions(grid: Grid) -> "Companions":
    """The grid must hold whole isochrones."""
    return _known.get(grid.key or grid, lambda: Companions(grid))


class Companions:
    def __init__(self, grid: Grid) -> None:
        self.grid, patches = grid, grid.patches
        isochrone = patches["mh_node"].astype(int) * len(grid.logage_edges) + patches["age_node"]
        # One axis for the whole grid, with the isochrones laid end to end.
        mass = (patches["mass_low"].astype(float) + patches["mass_high"]) / 2
        self._place = _APART * isochrone + np.log(mass)
        self.order = np.argsort(self._place, kind="stable")
        self._magnitudes: Recent[Array] = Recent(16)

    @cached_property
    def _axis(self) -> Array:
        return self._place[self.order]

    def brightening(self, names: list[str], patch: Array, ratio: Array | float) -> Array:
        """[name, star]: the change in each band or colour. A ratio of 0 is no companion.

        A companion that is lighter than the lightest model is dark.
        """
        place = self._place[patch] + np.log(np.maximum(ratio, 1e-5))
        above = np.clip(np.searchsorted(self._axis, place), 1, len(self._axis) - 1)
        start, gap = self._axis[above - 1], self._axis[above] - self._axis[above - 1]
        shines = (gap < _APART / 2) & (place >= start) & (np.asarray(ratio) > 0)
        along = np.clip((place - start) / np.maximum(gap, 1e-300), 0, 1).astype(np.float32)

        def change(band: str) -> Array:
            table = self._magnitudes.get(band, lambda: self.grid[band][self.order])
            fainter = table[above - 1]
            contrast = fainter + along * (table[above] - fainter) - self.grid[band][patch]
            return -2.5 / LN10 * np.log1p(shines * np.exp(-0.4 * LN10 * contrast))

        changes = {band: change(band) for name in names for band in band_terms(name)}
        table = np.zeros((len(names), len(patch)), np.float32)
        for row, name in enumerate(names):
            for band, multiple in band_terms(name).items():
                table[row] += multiple * changes[band]
        return table
