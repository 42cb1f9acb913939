"""Merging patches into cells, for stars whose errors are much larger than a patch.

A cell is the Gaussian with the weight, mean and covariance of a component's stars in it. Its
coordinates u are [M/H], log Teff and log g, made independent: colours follow from those, and
what they leave unexplained of magnitude, age, mass, luminosity and the clump is kept as scatter.
"""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from starfathom.core.integrate import layout as at
from starfathom.core.models.grid import Grid
from starfathom.core.models.ordering import kd_order
from starfathom.core.support.arrays import Array
from starfathom.core.support.cache import digest, stored
from starfathom.core.support.jit.decorators import inlined, kernel
from starfathom.core.support.jit.lanes import WIDTH

AXES = ("mh", "logteff", "logg", "mbol")
FINE = (0.125, 0.01, 0.125, 0.2)  # a fine cell's size along each axis
# Fine cells in a coarse one, along each axis; and in a sliced one, for precise temperatures.
COARSE, SLICED = (2, 4, 4, 2), (2, 1, 4, 2)
_GOLDEN = (5**0.5 - 1) / 2
# Sums over a cell, for each row q: q times each of these.
_ONE, _BY_MH, _BY_LOGTEFF, _BY_LOGG, _BY_MAGNITUDE, _BY_ITSELF, _N_SUMS = range(7)
# A component's laws over one isochrone's cell.
_PROBABILITY, _MH_OFFSET, _MH_SPREAD, _AGE_OFFSET, _AGE_SPREAD = range(at.N_LAW)


class Lattice(NamedTuple):
    fine_of_patch: Array
    merged_of_fine: Array  # [2, fine cell]: the coarse cell, and the sliced one

    def cell_of_patch(self, level: int) -> Array:
        if level == at.FINE:
            return self.fine_of_patch
        return self.merged_of_fine[level][self.fine_of_patch]


def lattice(grid: Grid) -> Lattice:
    """Which cell each patch is in. It does not depend on the prior."""

    def make() -> dict[str, Array]:
        index, stagger = [], np.zeros(len(grid))
        for axis, size, factor in zip(AXES, FINE, COARSE, strict=True):
            # Like courses of bricks: walls that lined up would show as ripples in a pdf.
            index.append(np.floor(grid[axis] / size + factor * (stagger % 1)))
            stagger = _GOLDEN * (stagger + index[-1] // factor)
        fine_of_patch, fine = _numbered(np.array(index, np.int64))
        merged = [_numbered(fine // np.array(by)[:, None])[0] for by in (COARSE, SLICED)]
        return {"fine_of_patch": fine_of_patch, "merged_of_fine": np.array(merged)}

    name = f"{grid.key}-cells-{digest(Path(__file__))}"
    return Lattice(**(make() if grid.key is None else stored(name, make)))


def _numbered(index: Array) -> tuple[Array, Array]:
    """A number for each distinct column, with neighbours numbered together, and those columns."""
    shifted = index - index.min(axis=1, keepdims=True)
    flat = np.ravel_multi_index(tuple(shifted), tuple(shifted.max(axis=1) + 1))
    _, first, inverse = np.unique(flat, return_index=True, return_inverse=True)
    order = kd_order(index[:, first])
    return np.argsort(order).astype(np.int32)[inverse], index[:, first[order]]


def sums_over_cells(
    terms: Array, weight: Array, isochrone: Array, laws: Array, cell: Array
) -> Array:
    """[cell, row + 1, sum]: weighted sums over patches. The last row holds the weight alone."""
    sums = np.zeros((cell.max() + 1, terms.shape[1] + 1, _N_SUMS))
    _accumulate(terms, weight, isochrone, laws, cell, sums)
    return sums


def coarsened(sums: Array, cell: Array) -> Array:
    merged = np.zeros((cell.max() + 1, sums[0].size))
    _add_rows(sums.reshape(len(sums), -1), cell, merged)
    return merged.reshape(-1, *sums.shape[1:])


def as_blobs(sums: Array) -> tuple[Array, Array, Array]:
    """The terms, scatter and weight of each cell, laid out for the kernel."""
    packets, rows = -(-len(sums) // WIDTH), sums.shape[1] - 1
    terms = np.zeros((packets, rows, at.N_TERMS, WIDTH), np.float32)
    scatter = np.zeros((packets, at.N_SCATTER, WIDTH), np.float32)
    _regress(sums, terms, scatter)
    return terms, scatter, sums[:, rows, _ONE].copy()


@inlined
def _patch(terms: Array, patch: int, row: int, law: Array) -> tuple[float, float, float, float]:
    """A row's mean, and its change over one standard deviation of each coordinate."""
    packet, lane = patch >> 3, patch & 7
    mean, x, y = (
        terms[packet, row, 0, lane],
        terms[packet, row, 1, lane],
        terms[packet, row, 2, lane],
    )
    mean += x * law[_MH_OFFSET] + y * law[_AGE_OFFSET]
    return mean, x * law[_MH_SPREAD], y * law[_AGE_SPREAD], np.float64(terms[packet, row, 3, lane])


@inlined
def _product(a: tuple[float, ...], b: tuple[float, ...]) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


@kernel
def _accumulate(
    terms: Array, weight: Array, isochrone: Array, laws: Array, cell: Array, sums: Array
) -> None:
    rows = terms.shape[1]
    for patch in range(len(weight)):
        law = laws[isochrone[patch]]
        w = weight[patch] * law[_PROBABILITY]
        if w < 1e-290:
            continue
        mh, logteff = _patch(terms, patch, at.MH, law), _patch(terms, patch, at.LOGTEFF, law)
        logg, magnitude = (
            _patch(terms, patch, at.LOGG, law),
            _patch(terms, patch, at.MAGNITUDE, law),
        )
        into = sums[cell[patch]]
        into[rows, _ONE] += w
        in_clump = terms[patch >> 3, rows + at.CLUMP, 0, patch & 7] > 0
        for row in range(rows if in_clump else rows + at.CLUMP):  # its row is the last
            q = _patch(terms, patch, row, law)
            into[row, _ONE] += w * q[0]
            into[row, _BY_MH] += w * _product(q, mh)
            into[row, _BY_LOGTEFF] += w * _product(q, logteff)
            into[row, _BY_LOGG] += w * _product(q, logg)
            into[row, _BY_MAGNITUDE] += w * _product(q, magnitude)
            into[row, _BY_ITSELF] += w * _product(q, q)


@kernel
def _add_rows(rows: Array, target: Array, out: Array) -> None:
    for k in range(len(rows)):
        for column in range(rows.shape[1]):
            out[target[k], column] += rows[k, column]


@inlined
def _covariance(cell: Array, row: int, which: int, other: int) -> float:
    weight = cell[-1, _ONE]
    return cell[row, which] / weight - cell[row, _ONE] / weight * (cell[other, _ONE] / weight)


@inlined
def _loadings(cell: Array, row: int, cholesky: tuple[float, ...]) -> tuple[float, float, float]:
    """A row's change with each of u. `cholesky` is lower triangular, its diagonal inverted."""
    i0, l10, i1, l20, l21, i2 = cholesky
    x = _covariance(cell, row, _BY_MH, at.MH) * i0
    y = (_covariance(cell, row, _BY_LOGTEFF, at.LOGTEFF) - l10 * x) * i1
    return x, y, (_covariance(cell, row, _BY_LOGG, at.LOGG) - l20 * x - l21 * y) * i2


@inlined
def _inverse_root(variance: float) -> float:
    """A direction in which the cell has no extent explains nothing."""
    return 1 / math.sqrt(variance) if variance > 1e-10 else 0.0


@kernel
def _regress(sums: Array, terms: Array, scatter: Array) -> None:
    for number in range(len(sums)):
        cell, packet, lane = sums[number], number >> 3, number & 7
        if cell[-1, _ONE] == 0:
            continue
        i0 = _inverse_root(_covariance(cell, at.MH, _BY_MH, at.MH))
        l10 = _covariance(cell, at.LOGTEFF, _BY_MH, at.MH) * i0
        i1 = _inverse_root(_covariance(cell, at.LOGTEFF, _BY_ITSELF, at.LOGTEFF) - l10**2)
        l20, l21, _ = _loadings(cell, at.LOGG, (i0, l10, i1, 0.0, 0.0, 0.0))
        i2 = _inverse_root(_covariance(cell, at.LOGG, _BY_ITSELF, at.LOGG) - l20**2 - l21**2)
        cholesky = (i0, l10, i1, l20, l21, i2)
        mx, my, mz = _loadings(cell, at.MAGNITUDE, cholesky)
        for row in range(terms.shape[1]):
            x, y, z = _loadings(cell, row, cholesky)
            into = terms[packet, row, :, lane]
            into[0], into[1], into[2], into[3] = cell[row, _ONE] / cell[-1, _ONE], x, y, z
            own = max(_covariance(cell, row, _BY_ITSELF, row) - x * x - y * y - z * z, 0)
            shared = _covariance(cell, row, _BY_MAGNITUDE, at.MAGNITUDE) - x * mx - y * my - z * mz
            if row == at.MAGNITUDE:
                scatter[packet, at.VAR_MAGNITUDE, lane] = own
            elif row == at.LOGAGE or row == at.MASS:
                scatter[packet, at.VAR_LOGAGE + row - at.LOGAGE, lane] = own
                scatter[packet, at.COV_LOGAGE + row - at.LOGAGE, lane] = shared
            elif row == terms.shape[1] + at.LOGLUM:
                scatter[packet, at.VAR_LOGLUM, lane] = own
                scatter[packet, at.COV_LOGLUM, lane] = shared
            elif row == terms.shape[1] + at.CLUMP:
                scatter[packet, at.COV_CLUMP, lane] = shared
