"""Noticing that a catalogue was cut on parallax / error, which keeps the stars that seem near."""

import numpy as np

from starfathom.core.support.arrays import Array

_FEWEST = 8  # stars just above the lowest ratio; a tail that thins out by itself has one or two


def lowest_ratio(parallax: Array, error: Array) -> float | None:
    """The parallax / error at which the stars stop dead, if they do."""
    ratio = np.sort((parallax / error)[np.isfinite(parallax / error)])
    if len(ratio) < 4 * _FEWEST or ratio[0] < 0:
        return None
    edge = float(ratio[0])
    reach = max(0.12 * edge, 0.4)
    first, second = np.diff(np.searchsorted(ratio, edge + reach * np.arange(3)))
    is_sheer = first >= _FEWEST and second < 2 * first
    # The stars of one cluster crowd about one ratio, with no cut.
    return edge if is_sheer and np.median(ratio) > edge + 4 * reach else None
