"""Splitting a pdf in distance modulus into separate solutions."""

import numpy as np

from starfathom.core.integrate.layout import MOST_MODES
from starfathom.core.support.arrays import Array
from starfathom.core.support.jit.decorators import kernel

# Two peaks are separate solutions if the pdf between them falls to this share of the lower one,
DEEPEST_SADDLE = 0.3
# and each holds at least this much of the probability.
LIGHTEST_MODE = 0.005
_PEAK, _WEIGHT, _SADDLE, _START = range(4)


def scratch(bins: int) -> Array:
    """Room for `find_valleys` to work in."""
    return np.empty((bins // 2 + 2, 4))


@kernel
def find_valleys(pdf: Array, humps: Array, deepest_saddle: float, lightest_mode: float) -> int:
    """The number of divides between modes. `valley` then gives the bin of each.

    Every dip starts as a divide, and the least convincing is removed until all that are left
    are deep, and bound modes that are heavy enough.
    """
    count, falling, flat_from = 0, False, 0
    whole, peak, weight = 0.0, float(pdf[0]), float(pdf[0])
    for k in range(1, len(pdf)):
        if pdf[k] < pdf[k - 1]:
            falling, flat_from = True, k
        elif falling and pdf[k] > pdf[k - 1]:
            humps[count, _PEAK], humps[count, _WEIGHT] = peak, weight
            count += 1
            humps[count, _SADDLE], humps[count, _START] = pdf[k - 1], (flat_from + k - 1) // 2
            falling, whole, peak, weight = False, whole + weight, 0.0, 0.0
        peak, weight = max(peak, pdf[k]), weight + pdf[k]
    humps[count, _PEAK], humps[count, _WEIGHT] = peak, weight
    whole += weight

    while count:
        worst, worst_doubt = 0, -1.0
        for k in range(1, count + 1):
            # Shallow dips go first, since their humps may add up to a mode. Then light modes
            # join the neighbour across the higher saddle.
            doubt = humps[k, _SADDLE] / min(humps[k, _PEAK], humps[k - 1, _PEAK])
            if doubt > deepest_saddle:
                doubt += 2
            elif min(humps[k, _WEIGHT], humps[k - 1, _WEIGHT]) < lightest_mode * whole:
                doubt = 1 + humps[k, _SADDLE] / whole
            if doubt > worst_doubt:
                worst, worst_doubt = k, doubt
        if worst_doubt < 1 and count < MOST_MODES:
            break
        humps[worst - 1, _PEAK] = max(humps[worst - 1, _PEAK], humps[worst, _PEAK])
        humps[worst - 1, _WEIGHT] += humps[worst, _WEIGHT]
        for k in range(worst, count):
            for column in range(4):
                humps[k, column] = humps[k + 1, column]
        count -= 1
    return count


@kernel
def valley(humps: Array, number: int) -> int:
    return int(humps[number + 1, _START])
