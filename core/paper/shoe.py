"""The outline of the paper's "high-heeled shoe": Y = σ_s/s against X = σ_ϖ/ϖ."""

import numpy as np

from starfathom.core.support.arrays import Array


def heel(y: Array) -> Array:
    """X for a pdf that is a power law beyond a nearest distance.

    The paper prints the sum of these two roots. It is their difference that is 2.
    """
    return ((2 + np.sqrt(1 + y**-2)) ** 2 - 1) ** -0.5


def sole(y: Array) -> Array:
    """X for a pdf that is two spikes, one much further than the other."""
    return 1 / y
