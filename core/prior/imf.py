"""The initial mass function."""

from itertools import pairwise

import numpy as np
from scipy.special import exprel

from starfathom.core.prior.distribution import Distribution
from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError
from starfathom.core.values.parameters import Value, numbers

# The law is normalised over this range, which holds every model star. Solar masses.
LIGHTEST, HEAVIEST = 0.08, 150.0


class InitialMassFunction(Value, Distribution):
    """A continuous broken power law: dN/dM ∝ M^(−slope) between the breaks.

    The defaults are Kroupa's law, as Burnett & Binney (2010) modify it.
    """

    slopes: tuple[float, ...] = numbers(
        (1.3, 2.2, 2.519),
        "dN/dM falls as mass to this power",
        bounds=(-5, 10),
        usual=(0, 4),
        label="Slope",
    )
    breaks: tuple[float, ...] = numbers(
        (0.5, 1.0),
        "Mass at which the slope changes",
        unit="M☉",
        bounds=(0.09, 100),
        usual=(0.1, 5),
        label="Break",
    )

    def check(self) -> None:
        if len(self.slopes) != len(self.breaks) + 1 or len(self.slopes) > 10:
            raise InputError("slopes must have one more entry than breaks, and at most 10.")
        if any(low >= high for low, high in pairwise(self.breaks)):
            raise InputError("breaks must be in increasing order.")

    def probability(self, low: Array, high: Array) -> Array:
        whole = self._integral(np.array([LIGHTEST]), np.array([HEAVIEST]))
        return self._integral(low, high) / whole[0]

    def _integral(self, low: Array, high: Array) -> Array:
        total = np.zeros(np.shape(low))
        height = 1.0  # of the law at the start of each segment
        edges = pairwise((LIGHTEST, *self.breaks, HEAVIEST))
        for slope, (start, end) in zip(self.slopes, edges, strict=True):
            inside = (high > start) & (low < end)
            left = np.maximum(low[inside], start)
            span = np.log(np.minimum(high[inside], end) / left)
            at_left = height * (left / start) ** -slope
            total[inside] += at_left * left * span * exprel((1 - slope) * span)
            height *= (end / start) ** -slope
        return total


NAMED = {
    "Kroupa": InitialMassFunction(),
    "Salpeter": InitialMassFunction(slopes=(2.35,), breaks=()),
}
