"""α enhancement, which makes a star more metal-rich than its iron says."""

import numpy as np

from starfathom.core.support.arrays import Array
from starfathom.core.values.parameters import Value, number, option

_IN_ALPHA = 0.638  # the α elements' share of the Sun's metals (Salaris et al. 1993)


class Alpha(Value):
    """With an `alpha` column, `mh` is read as [Fe/H]. The numbers shape pseudodata alone."""

    enabled: bool = option(
        False,
        "Correct the metallicity by the catalogue's [α/Fe], if it has one",
        label="Use [α/Fe]",
    )
    plateau: float = number(
        0.35, "[α/Fe] of metal-poor pseudostars", unit="dex", bounds=(-0.5, 1), usual=(0, 0.6)
    )
    knee: float = number(
        -0.7,
        "[M/H] above which their [α/Fe] falls, to reach 0 at the Sun's",
        unit="dex",
        bounds=(-3, -0.05),
        usual=(-1.5, -0.2),
    )
    scatter: float = number(
        0.05,
        "Scatter of their [α/Fe] about that trend",
        unit="dex",
        bounds=(0, 0.5),
        usual=(0, 0.2),
    )

    def drawn(self, mh: Array, normal: Array) -> Array:
        return self.plateau * np.clip(mh / self.knee, 0, 1) + self.scatter * normal


def enrichment(alpha: Array) -> Array:
    """[M/H] − [Fe/H], by the formula of Salaris et al. (1993)."""
    return np.log10(_IN_ALPHA * 10**alpha + 1 - _IN_ALPHA)


def enrichment_slope(alpha: Array) -> Array:
    return _IN_ALPHA * 10 ** (alpha - enrichment(alpha))
