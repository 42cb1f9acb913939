"""The range of each row under each node of the tree, from which the search takes its bounds."""

from collections.abc import Iterable, Iterator

import numpy as np

from starfathom.core.integrate import layout as at
from starfathom.core.integrate.compiled import tree
from starfathom.core.integrate.compiled.cells import Lattice
from starfathom.core.integrate.compiled.companion_light import CompanionLight
from starfathom.core.support.arrays import Array
from starfathom.core.values.observables import is_band

Range = tuple[Array, Array]  # the least and the most, for each blob


def ranges(
    packets: Array, count: int, rows: tuple[str, ...], light: CompanionLight | None, sigmas: float
) -> Iterator[Range]:
    """Row by row, from the terms of `count` patches. A later band counts as a colour."""
    for row, name in enumerate(rows):
        terms = packets[:, row]
        if row > at.MAGNITUDE and is_band(name):
            terms = terms - packets[:, at.MAGNITUDE]
        reach = sigmas * np.sqrt((terms[:, 1] ** 2 + terms[:, 2] ** 2) / 12 + terms[:, 3] ** 2)
        low, high = (terms[:, 0] - reach).ravel()[:count], (terms[:, 0] + reach).ravel()[:count]
        if light and row >= at.MAGNITUDE:
            least, most = light.extremes(row - at.MAGNITUDE)
            low, high = low + least, high + most
        yield low, high


def of_patches(by_row: Iterable[Range]) -> Array:
    return tree.stacked([_of_nodes(*each) for each in by_row], 1)


def of_cells(by_row: Iterable[Range], lattice: Lattice) -> list[Array]:
    """For each level of cells."""
    found = []
    for each in by_row:
        fine = _hull(*each, lattice.fine_of_patch)
        merged = [_hull(*fine, cell) for cell in lattice.merged_of_fine]
        found.append([_of_nodes(*level) for level in (*merged, fine)])
    return [tree.stacked(list(level), 1) for level in zip(*found, strict=True)]


def _of_nodes(low: Array, high: Array) -> Array:
    """[node, 2, lane]: the range under each child."""
    return np.stack([tree.folded(low, np.minimum), tree.folded(high, np.maximum)], axis=1)


def _hull(low: Array, high: Array, group: Array) -> Range:
    lowest = np.full(group.max() + 1, np.inf, np.float32)
    highest = -lowest
    np.minimum.at(lowest, group, low)
    np.maximum.at(highest, group, high)
    return lowest, highest
