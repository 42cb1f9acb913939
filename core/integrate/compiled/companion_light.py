"""Companions' light, tabulated for the kernel by class of mass ratio."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from starfathom.core.integrate import layout as at
from starfathom.core.integrate.compiled.cells import Lattice
from starfathom.core.integrate.compiled.tree import in_packets
from starfathom.core.integrate.weights import shared_weights
from starfathom.core.models import companions
from starfathom.core.models.grid import Grid
from starfathom.core.prior.binaries import slices_of
from starfathom.core.prior.imf import InitialMassFunction
from starfathom.core.support.arrays import Array
from starfathom.core.support.cache import digest, stored
from starfathom.core.support.jit.lanes import WIDTH
from starfathom.core.values.observables import band_terms, is_band

_MADE_FROM = digest(Path(__file__), Path(companions.__file__))


class CompanionLight:
    """Within a class, a companion adds its mean light to each row, and scatters the modulus.

    Nothing here depends on the prior, which only says how common each class is.
    """

    def __init__(self, grid: Grid, names: tuple[str, ...], edges: tuple[float, ...]) -> None:
        self._grid, self._names, slices = grid, names, slices_of(edges)
        bands = [name for name in names if is_band(name)]
        needed = {band for name in names for band in band_terms(name)}
        tables = {band: _in_band(grid, band, slices) for band in needed}
        # [class, row, patch]
        self._table = np.zeros((len(slices), len(names) + 1, len(grid)), np.float32)
        for row, name in enumerate(names):
            for band, multiple in band_terms(name).items():
                self._table[:, row] += multiple * tables[band]["mean"].astype(np.float32)
        for band in bands:
            self._table[:, -1] += tables[band]["sd"].astype(np.float32) ** 2 / len(bands)

    def extremes(self, row: int) -> tuple[Array, Array]:
        """The least and most that is added to each patch. Later bands count as colours."""
        added = self._table[:, row]
        if row and is_band(self._names[row]):
            added = added - self._table[:, 0]
        blur = 0 if row else 2 * np.sqrt(self._table[:, -1])
        return np.minimum((added - blur).min(axis=0), 0), np.maximum(added.max(axis=0), 0)

    def at_level(self, level: int, lattice: Callable[[], Lattice]) -> tuple[Array, Array]:
        """An index's `companions` and `glare`."""
        table = self._table
        if level != at.PATCHES:
            table = self._merged(lattice().cell_of_patch(level))
        light = np.empty((-(-table.shape[2] // WIDTH), *table.shape[:2], WIDTH), np.float32)
        glare = np.empty(light.shape[:2], np.float32)
        for number, packets in enumerate(map(in_packets, table)):  # one at a time, to spare memory
            light[:, number] = packets.transpose(1, 0, 2)
            glare[:, number] = np.abs(packets[:-1]).max(axis=0).max(axis=1)
        return light, glare

    def _merged(self, cell: Array) -> Array:
        """Means over cells, for steady star formation. A cell nearly fixes its stars' mass."""
        weight = shared_weights(self._grid, InitialMassFunction()) * 10.0 ** self._grid["logage"]
        weight = np.maximum(weight, 1e-200)
        weight /= np.bincount(cell, weight)[cell]
        merged = np.array([[np.bincount(cell, weight * row) for row in one] for one in self._table])
        for mean, one in zip(merged, self._table, strict=True):
            mean[-1] += np.bincount(cell, weight * (one[0] - mean[0][cell]) ** 2)
        return merged.astype(np.float32)


def _in_band(grid: Grid, band: str, slices: list[Array]) -> dict[str, Array]:
    """[class, patch]: the mean and σ of the change in magnitude."""

    def make() -> dict[str, Array]:
        known = companions.companions(grid)
        mean, sd = np.empty((2, len(slices), len(grid)), np.float16)
        for number, edges in enumerate(slices):
            ratios = (edges[1:] + edges[:-1]) / 2
            light = np.array([known.brightening([band], known.order, q)[0] for q in ratios])
            mean[number, known.order], sd[number, known.order] = light.mean(0), light.std(0)
        return {"mean": mean, "sd": sd}

    name = f"{grid.key}-light-{band}-{digest(_MADE_FROM, slices)}"
    return make() if grid.key is None else stored(name, make)
