"""Giving one star's posterior the modes that the fit of a catalogue finds.

Modes are counted by thresholds, and the two work at different levels of detail. So a valley or a
weight that is near its threshold could count in one and not in the other, and neither be wrong.
"""

from dataclasses import replace

import numpy as np

from starfathom.core.catalogue.measurements.stars import Stars
from starfathom.core.fitting.averaging.integrator import Averaging, Integrator
from starfathom.core.integrate import layout as at
from starfathom.core.integrate.mixture import Mixture
from starfathom.core.support.arrays import Array

# The deepest saddle and the lightest mode, as in `modes.py`. Between these the count is in doubt.
_STRICT, _LENIENT = (0.15, 0.008), (0.55, 0.003)
_LEEWAY = 0.25  # of the lighter neighbour's weight: how far a divide may move to find a valley


def with_modes_of_fit(
    engine: Integrator, star: Stars, row: Array, mixture: Mixture
) -> tuple[Array, Mixture]:
    """What `engine.mixture` gave, with its modes counted as `engine.summaries` counts them."""
    strict, lenient = (1 + len(mixture.valleys(*limits)) for limits in (_STRICT, _LENIENT))
    # Merging cells for a new prior would slow a slider, so the fit is asked only in doubt. That of
    # an average pools its members' modes, and may differ anywhere.
    if strict == lenient == row[at.N_MODES] and not isinstance(engine, Averaging):
        return row, mixture
    fitted = np.concatenate(list(engine.summaries(star, 1)))[0]
    count = fitted[at.N_MODES]
    if np.isfinite(count) and count != len(mixture.mode_edges) - 1:
        weights = fitted[at.FIRST_MODE :: 3][: int(count)]
        mixture = replace(mixture, divides=_divides(mixture, weights))
    if row[at.N_MODES] != len(mixture.mode_edges) - 1:
        row = row.copy()
        row[at.N_MODES : at.AV_MEAN] = mixture.mode_columns()
    return row, mixture


def _divides(mixture: Mixture, weights: Array) -> tuple[float, ...]:
    """The lowest places of the pdf that part it into about these weights."""
    axis, pdf = mixture.modulus_pdf
    leeway = _LEEWAY * np.minimum(weights[:-1], weights[1:])
    divides = []
    for below, reach in zip(np.cumsum(weights), leeway, strict=False):
        first, last = np.searchsorted(np.cumsum(pdf) / pdf.sum(), [below - reach, below + reach])
        nearby = pdf[first : last + 1]
        divides.append(float(np.median(axis[first : last + 1][nearby == nearby.min()])))
    return tuple(divides)
