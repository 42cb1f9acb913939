"""The pdf of many small Gaussian clouds, at even steps."""

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros
from scipy.ndimage import gaussian_filter1d

from starfathom.core.support.arrays import Array
from starfathom.core.support.jit.decorators import kernel

_SIZES = 16


def binned(
    mean: Array,
    variance: Array,
    weight: Array,
    group: Array,
    axis: tuple[float, float, int],
    groups: int,
) -> Array:
    """[group, bin]: the weight at each step. `axis` is the first and the last, and their number."""
    low, high, bins = axis
    table, sums = np.zeros((_SIZES, groups, bins)), np.zeros((_SIZES, 2))
    mean, variance, weight = (np.require(x, float, ["C", "W"]) for x in (mean, variance, weight))
    step, group = float(high - low) / (bins - 1), np.require(group, np.int32, ["C", "W"])
    _deposit(mean, variance, weight, group, float(low), step, table, sums)
    result = np.zeros((groups, bins))
    for size in np.flatnonzero(sums[:, 0]):
        sigma = np.sqrt(sums[size, 1] / sums[size, 0] - 1 / 6)
        result += gaussian_filter1d(table[size], sigma, mode="constant")
    return result


@kernel
def _deposit(
    mean: Array,
    variance: Array,
    weight: Array,
    group: Array,
    low: float,
    step: float,
    table: Array,
    sums: Array,
) -> None:
    """Share each cloud between two bins of `table`, which is [size, group, bin].

    Clouds of one size are as wide to within a factor √2, and will be smoothed together. `sums` gets
    each size's weight, and that times its variance in steps.
    """
    for k in range(len(mean)):
        position, width = (mean[k] - low) / step, max(variance[k] / step**2, 0.25)
        if 0 <= position < table.shape[2] - 1:
            size = 63 - leading_zeros(int(4 * width)) if width < 2**_SIZES / 4 else _SIZES - 1
            left = int(position)
            right_share = weight[k] * (position - left)
            table[size, group[k], left] += weight[k] - right_share
            table[size, group[k], left + 1] += right_share
            sums[size, 0] += weight[k]
            sums[size, 1] += weight[k] * width
