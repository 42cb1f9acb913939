"""The paper's proposal for a posterior's separate solutions: friends-of-friends islands."""

import numpy as np
from scipy import ndimage

from starfathom.core.integrate.mixture import Mixture
from starfathom.core.integrate.modes import LIGHTEST_MODE

# Linking lengths: the default grid's steps in [M/H] and log age, and two of its steps in magnitude.
LINKS = {"mh": 0.125, "logage": 0.025, "modulus": 0.2}


def islands(mixture: Mixture, share: float) -> list[Mixture]:
    """Groups of friends among the likeliest points that hold `share` of the probability.

    Points are gathered into cells of one linking length, and cells that touch are friends.
    Islands that are too light to count as a mode are left out. The nearest comes first.
    """
    places = [np.floor(mixture.mean[name] / link).astype(int) for name, link in LINKS.items()]
    places = [place - place.min() for place in places]
    shape = tuple(place.max() + 1 for place in places)
    cell = np.ravel_multi_index(places, shape)
    weight = mixture.weight / mixture.weight.sum()
    cells = np.bincount(cell, weight, int(np.prod(shape)))
    falling = np.sort(cells)[::-1]
    threshold = falling[min(int(np.searchsorted(np.cumsum(falling), share)), len(falling) - 1)]
    above = (cells >= threshold) & (cells > 0)
    labels = ndimage.label(above.reshape(shape), np.ones((3, 3, 3)))[0].ravel()[cell]
    heavy = np.flatnonzero(np.bincount(labels, weight) >= LIGHTEST_MODE)
    found = [mixture.where(labels == label) for label in heavy if label]
    return sorted(found, key=lambda island: island.moments("modulus")[0])
