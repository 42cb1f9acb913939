"""The prior on unresolved companions."""

from itertools import pairwise

import numpy as np

from starfathom.core.support.arrays import Array
from starfathom.core.values.parameters import Value, number

LIGHTEST_RATIO, TWIN_RATIO = 0.1, 0.95
# The fast integrator's classes of mass ratio. Each spans at most about 0.2 mag of added light.
RATIO_EDGES = (LIGHTEST_RATIO, 0.4, 0.56, 0.7, 0.83, TWIN_RATIO, 1.0)
# A parallax measures that light, and so tells the bright companions apart.
FINER_RATIO_EDGES = tuple(sorted((*RATIO_EDGES, 0.89, 0.975, 0.99)))


def slices_of(edges: tuple[float, ...]) -> list[Array]:
    """Each class, cut into slices. Near 1 a giant's companion evolves quickly with its mass."""
    return [np.linspace(low, high, 7 if high == 1 else 4) for low, high in pairwise(edges)]


class Binaries(Value):
    """A companion has its primary's age and metallicity, and adds light but no spectral lines."""

    fraction: float = number(
        0.0,
        "The share of stars that have an unresolved companion",
        bounds=(0, 1),
        label="Binary fraction",
    )
    ratio_slope: float = number(
        0.0,
        "Mass ratios from 0.1 to 1 go as the ratio to this power; 0 is flat",
        bounds=(-3, 5),
        usual=(-2, 2),
        label="Mass-ratio slope",
    )
    twins: float = number(
        0.0,
        "The share of binaries that are twins, with ratios above 0.95, on top of that law",
        bounds=(0, 1),
        usual=(0, 0.5),
        label="Twin excess",
    )

    def below(self, ratio: Array) -> Array:
        """The share of binaries whose mass ratio is below each value."""
        power = self.ratio_slope + 1 or 1e-9
        law = np.expm1(power * np.log(ratio / LIGHTEST_RATIO))
        law /= np.expm1(-power * np.log(LIGHTEST_RATIO))
        twins = np.maximum(ratio - TWIN_RATIO, 0) / (1 - TWIN_RATIO)
        return (1 - self.twins) * law + self.twins * twins

    def shares(self, edges: Array) -> Array:
        """Of all stars: those that are single, then those with a ratio between each two edges."""
        return np.append(1 - self.fraction, self.fraction * np.diff(self.below(edges)))

    def ratios(self, binary: Array, rank: Array) -> Array:
        """A mass ratio for each pair of uniform random numbers; 0 for a single star."""
        axis = np.linspace(LIGHTEST_RATIO, 1, 901)
        return np.where(binary < self.fraction, np.interp(rank, self.below(axis), axis), 0)
