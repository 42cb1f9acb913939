"""An order of stars in which each meets the models that the last left in the processor's cache."""

import numpy as np

from starfathom.core.catalogue.measurements.stars import Stars
from starfathom.core.support.arrays import Array
from starfathom.core.values.observables import is_band, is_colour

_BITS = 5  # of each quantity's rank
# Each rank, with two 0s between its bits.
_SPREAD = np.array([int(f"{rank:b}", 8) for rank in range(1 << _BITS)], np.uint16)


def like_with_like(stars: Stars) -> Array:
    """The numbers of the usable stars, along a Z-order curve. No result depends on the order."""
    place = np.zeros(len(stars), np.uint16)  # which NumPy sorts in one pass for each byte
    for axis, quantity in enumerate(_telling(stars)):
        edges = np.sort(quantity[:: max(len(stars) >> 10, 1)])
        edges = edges[np.arange(1, 1 << _BITS) * len(edges) >> _BITS]
        place |= _SPREAD[np.searchsorted(edges, quantity)] << axis
    order = np.argsort(place, kind="stable")
    return order[stars.usable[order]]


def _telling(stars: Stars) -> list[Array]:
    """Up to three quantities that say where among the models a star lies."""
    values = stars.values
    found = [values[name] for name in ("mh", "logteff", "logg") if name in values]
    bands = [values[name] for name in values if is_band(name)]
    if "logteff" not in values:
        colours = [values[name] for name in values if is_colour(name)]
        found += [*colours, *(bands[0] - last for last in bands[:0:-1])][:1]
    if bands and "parallax" in values and "logg" not in values:
        found.append(bands[0] + 5 * np.log10(np.maximum(values["parallax"], 0.01)))
    return found
