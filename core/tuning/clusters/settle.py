"""The last steps to the top of a posterior, and its covariance, from the posterior's own shape.

The climber takes its curvature from the scatter of the stars' gradients. That fails for a handful
of stars, and for stars that scatter less than their errors, as a cluster's do about its isochrone.
Here the posterior is read about 1σ away along each axis of the covariance so far.
"""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from starfathom.core.support.arrays import Array
from starfathom.core.support.threads import in_parallel
from starfathom.core.tuning.climb import Beliefs, Summit

_MOST_ROUNDS = 4
_REACH = 0.7  # σ
_STEEPEST = 2.0  # a probe that falls further than this, in ln, is drawn in
_LONGEST_STEP = 4.0  # σ
_STRIDES = (1.2, 1.2, 1.2, 1.5, 2, 2.5, 3)  # σ, along a ridge
_LONGEST_STRIDE = 0.3
_FOOT = 5.0  # a ridge is followed until it is this far below its top, in ln


def settle(
    height: Callable[[Array], float], beliefs: Beliefs, near: Summit, threads: int | None
) -> Summit:
    """`height` is ln of the likelihood."""
    values, covariance = near.values, near.covariance
    here = height(values)
    for _ in range(_MOST_ROUNDS):
        axes = _REACH * np.linalg.cholesky(covariance).T
        axes, gradient, curvature = _shape(height, values, here, axes, threads)
        gradient -= axes @ ((values - beliefs.centres) / beliefs.sigmas**2)
        curvature += (axes / beliefs.sigmas**2) @ axes.T
        covariance = axes.T @ np.linalg.solve(curvature, axes)
        step = np.linalg.solve(curvature, gradient)
        length = float(np.sqrt(gradient @ step))
        step = axes.T @ step * min(1, _LONGEST_STEP / max(length, 1e-9))
        moved = False
        for share in (1, 0.4, 0.15):
            there = height(values + share * step)
            gain = there - here + beliefs.log_density(values + share * step)
            if moved := gain > beliefs.log_density(values):
                values, here = values + share * step, there
                break
        stretch = np.linalg.eigvalsh(curvature) / _REACH**2
        if (length < 0.7 or not moved) and stretch.min() > 1 / 4 and stretch.max() < 4:
            return Summit(values, covariance, length < 2)
    return Summit(values, covariance, length < 2)


class Ridge(NamedTuple):
    moments: Summit  # the posterior's middle, and its covariance about that
    path: Array  # [place, coordinate], in rising order of the first
    log_mass: float  # as Laplace's method would give it, less the factors of 2π


def follow_ridge(
    height: Callable[[Array], float], beliefs: Beliefs, top: Summit, threads: int | None
) -> Ridge:
    """Integrate along the first coordinate, with the others at their best at each place.

    Giants alone leave a long, uneven ridge in age and distance, of which any one top's width
    says little.
    """

    def posterior(values: Array) -> float:
        return height(values) + beliefs.log_density(values)

    along, *rest = np.linalg.cholesky(top.covariance).T
    across = _REACH * np.array(rest)

    def crest(values: Array) -> tuple[Array, float]:
        here = posterior(values)
        for _ in range(3):
            ahead = np.array(list(in_parallel(posterior, values + across, threads)))
            step = (ahead - here) / _REACH**2 + 0.5  # the curvature is taken to be the top's
            length = _REACH * float(np.linalg.norm(step))
            step = step @ across * min(1, _LONGEST_STEP / max(length, 1e-9))
            tried = [(posterior(values + k * step), k) for k in (1, 0.4)]
            there, share = max(tried)
            if there > here:
                values, here, gain = values + share * step, there, there - here
                if gain > 0.5:
                    continue
            break
        return values, here

    places = [(top.values, posterior(top.values))]
    for side in (-1, 1):
        values, heading = top.values, along / along[0]
        for stride in _STRIDES:
            move = side * min(stride * along[0], _LONGEST_STRIDE)
            places.append(crest(values + move * heading))
            heading = (heading + (places[-1][0] - values) / move) / 2
            values, level = places[-1]
            if level < max(each for _, each in places) - _FOOT:
                break
    path, levels = map(np.array, zip(*sorted(places, key=lambda place: place[0][0]), strict=True))
    weights = np.exp(levels - levels.max()) * np.gradient(path[:, 0])
    middle = np.average(path, 0, weights)
    if posterior(middle) < levels.max() - 1.5:  # it lies in a dip, and would fit the stars badly
        middle = path[levels.argmax()]
    spread = (path - middle).T * weights @ (path - middle) / weights.sum()
    spread += across.T @ across / _REACH**2
    spread += np.outer(along, along) / 12  # what one stride cannot resolve
    log_mass = levels.max() + np.log(weights.sum() / np.sqrt(2 * np.pi) / along[0])
    log_mass += np.linalg.slogdet(top.covariance)[1] / 2
    return Ridge(Summit(middle, spread, True), path, float(log_mass))


def _shape(
    height: Callable[[Array], float], values: Array, here: float, axes: Array, threads: int | None
) -> tuple[Array, Array, Array]:
    """The axes that were used, and the gradient and downward curvature along them."""

    def probe(axis: Array) -> tuple[Array, float, float]:
        for tries_left in (3, 2, 1, 0):
            ahead, behind = height(values + axis), height(values - axis)
            fall = here - (ahead + behind) / 2
            if fall < _STEEPEST or not tries_left:
                break
            axis = axis * max(np.sqrt(0.5 / fall), 0.1)
        return axis, ahead, behind

    axes, ahead, behind = map(np.array, zip(*in_parallel(probe, axes, threads), strict=True))
    curvature = np.diag(2 * here - ahead - behind)
    pairs = list(combinations(range(len(axes)), 2))
    corners = in_parallel(lambda pair: height(values + axes[list(pair)].sum(0)), pairs, threads)
    for (i, j), corner in zip(pairs, corners, strict=True):
        curvature[i, j] = curvature[j, i] = ahead[i] + ahead[j] - corner - here
    # Where the likelihood bends upwards it says nothing, and the prior alone is left.
    sizes, directions = np.linalg.eigh(curvature)
    return axes, (ahead - behind) / 2, (directions * np.maximum(sizes, 0.02)) @ directions.T
