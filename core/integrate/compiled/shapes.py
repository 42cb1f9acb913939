"""How the stars of each cell are spread in age and in mass, which percentiles need.

A cell of the main sequence holds every age that the prior allows, up to a sharp edge, so a Gaussian
will not do. Its cdf is taken as straight lines between five *knots*, at the levels `KNOT_LEVELS`.
They are kept in σ from the mean, so they follow the cell when data shift and narrow it.
"""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from starfathom.core.integrate import layout as at
from starfathom.core.integrate.compiled import cells, tree
from starfathom.core.models.grid import Grid
from starfathom.core.support.arrays import Array
from starfathom.core.support.cache import digest, stored
from starfathom.core.support.jit.decorators import kernel
from starfathom.core.support.jit.lanes import WIDTH

_NAMES = ("logage", "mass")
# The outer knots give each tail its mean.
_GAUSSIAN = (-2.05, -0.994, 0.0, 0.994, 2.05)
# An inner knot is the mean over 8% on each side of its level, which hides the grid's steps.
_MARKS = (0.08, 0.16, 0.24, 0.42, 0.58, 0.76, 0.84, 0.92)
_NEAREST_KNOTS = 0.02  # σ
_FEWEST_PATCHES, _LIGHTEST = 4, -600.0  # a cell with fewer, or a lower log weight, stays Gaussian
PATCH_SHAPES = np.tile(np.array(_GAUSSIAN, np.float32)[:, None], (1, 1, len(_NAMES), 1, WIDTH))


class Ranking(NamedTuple):
    """The patches of one level's cells, in order of age and of mass. No prior changes it."""

    patch: Array  # [quantity, rank]: cell by cell
    value: Array  # [quantity, rank]
    starts: Array  # [cell + 1]: each cell's first rank


def ranking(grid: Grid, level: int, lattice: cells.Lattice) -> Ranking:
    def make() -> dict[str, Array]:
        cell = lattice.cell_of_patch(level)
        order = [np.lexsort((grid[name], cell)).astype(np.int32) for name in _NAMES]
        return {
            "patch": np.array(order),
            "value": np.array([grid[x][each] for x, each in zip(_NAMES, order, strict=True)]),
            "starts": np.append(0, np.cumsum(np.bincount(cell))),
        }

    name = f"{grid.key}-ranks-{level}-{digest(Path(__file__), Path(cells.__file__))}"
    return Ranking(**(make() if grid.key is None else stored(name, make)))


def cell_shapes(
    ranks: Ranking, weight: Array, terms: Array, scatter: Array, log_weight: Array
) -> Array:
    """[packet, quantity, knot, lane], from one component's weight in each patch, and its cells."""
    shapes = tree.aligned((len(terms), *PATCH_SHAPES.shape[2:]))
    shapes[:] = PATCH_SHAPES[0]
    integrals, log_weight = np.empty(len(_MARKS)), log_weight.ravel()
    for k, (patch, value) in enumerate(zip(ranks.patch, ranks.value, strict=True)):
        variance = (terms[:, at.LOGAGE + k, 1:] ** 2).sum(axis=1) + scatter[:, at.VAR_LOGAGE + k]
        own = Ranking(patch, value, ranks.starts)
        _find_knots(own, weight, log_weight, variance.ravel(), integrals, shapes[:, k])
    return shapes


@kernel
def _find_knots(
    ranks: Ranking, weight: Array, log_whole: Array, variance: Array, integrals: Array, knots: Array
) -> None:
    """For one quantity. `integrals` holds that of a cell's quantile function, up to each mark."""
    for cell in range(len(ranks.starts) - 1):
        first, last = ranks.starts[cell], ranks.starts[cell + 1]
        if last - first < _FEWEST_PATCHES or log_whole[cell] < _LIGHTEST:
            continue
        per_whole = math.exp(-np.float64(log_whole[cell]))
        below, mean, squares, mark, next_mark = 0.0, 0.0, 0.0, 0, _MARKS[0]
        for k in range(first, last):
            share = weight[ranks.patch[k]] * per_whole
            x = np.float64(ranks.value[k] - ranks.value[first])
            while below + share >= next_mark:
                integrals[mark] = mean + (next_mark - below) * x
                mark += 1
                next_mark = _MARKS[mark] if mark < len(_MARKS) else math.inf
            below, mean, squares = below + share, mean + share * x, squares + share * x * x
        mean /= below
        between = squares / below - mean * mean
        if between < 1e-10:
            continue
        low, high = integrals[2] - integrals[0], integrals[7] - integrals[5]
        middle, top = integrals[4] - integrals[3], mean - integrals[6]
        sums = (2 * integrals[1] - low, low, middle, high, 2 * top - high)  # each over 16%
        # The rest of the variance lies within patches, and is Gaussian.
        among_patches, previous = between / max(variance[cell], between), -math.inf
        for k in range(len(sums)):
            z = (sums[k] / 0.16 - mean) / math.sqrt(between)
            z = among_patches * z + (1 - among_patches) * _GAUSSIAN[k]
            previous = knots[cell >> 3, k, cell & 7] = max(z, previous + _NEAREST_KNOTS)
