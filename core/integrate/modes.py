"""Splitting a pdf in distance modulus into separate solutions."""

from starfathom.core.arrays import Array
from starfathom.core.integrate.compiled import kernel
from starfathom.core.integrate.layout import MOST_MODES

# Two peaks are separate solutions if the pdf between them falls to this share of the lower one,
DEEPEST_SADDLE = 0.3
# and each holds at least this much of the probability.
LIGHTEST_MODE = 0.005


@kernel
def find_valleys(pdf: Array, valleys: Array) -> int:
    """Write the bins that divide the modes to `valleys`, in order, and give their number.

    Every dip starts as a divide, and the least convincing is removed until all that are left
    are deep, and bound modes that are heavy enough.
    """
    whole, count = 0.0, 0
    for k in range(len(pdf)):
        whole += pdf[k]
    falling, flat_from = False, 0
    for k in range(1, len(pdf)):
        if pdf[k] < pdf[k - 1]:
            falling, flat_from = True, k
        elif pdf[k] > pdf[k - 1]:
            if falling:
                valleys[count] = (flat_from + k - 1) // 2
                count += 1
            falling = False

    while count:
        worst, worst_doubt = 0, -1.0
        start, left_peak, left_weight = 0, 0.0, 0.0
        for side in range(count + 1):
            end = valleys[side] if side < count else len(pdf)
            peak, weight = 0.0, 0.0
            for k in range(start, end):
                peak, weight = max(peak, pdf[k]), weight + pdf[k]
            if side:
                saddle = pdf[start] / min(peak, left_peak)
                # Shallow dips go first, since their peaks may add up to a mode. Then light modes
                # join the neighbour across the higher saddle.
                doubt = saddle
                if saddle > DEEPEST_SADDLE:
                    doubt += 2
                elif min(weight, left_weight) < LIGHTEST_MODE * whole:
                    doubt = 1 + pdf[start] / whole
                if doubt > worst_doubt:
                    worst, worst_doubt = side - 1, doubt
            start, left_peak, left_weight = end, peak, weight
        if worst_doubt < 1 and count < MOST_MODES:
            break
        count -= 1
        for k in range(worst, count):
            valleys[k] = valleys[k + 1]
    return count
