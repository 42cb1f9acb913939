"""Maximising a likelihood that is a sum over stars, in few evaluations.

The covariance of the stars' own gradients estimates the curvature (Berndt, Hall, Hall & Hausman
1974), so one evaluation for each parameter gives a whole Newton step, and the errors too.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError
from starfathom.core.tuning.free import Free

MOST_STEPS = 30
CLOSE = 0.1  # a step that promises less than this in ln L is the last
# The rest are in units of each parameter's plausible range.
_NUDGE = 1e-3
_LONGEST_STEP = 0.3
_FLAT = 1e-6  # curvature that keeps a parameter with no effect from dividing by zero


class Terms(Protocol):
    def centre_on(self, values: Array) -> None: ...

    def terms(self, values: Array) -> Array: ...

    def gradient_noise(self, values: Array, nudges: Array) -> Array: ...


@dataclass(frozen=True)
class Summit:
    values: Array
    covariance: Array
    converged: bool


class Beliefs(NamedTuple):
    """Independent Gaussian priors on the parameters. An infinite σ is none."""

    centres: Array
    sigmas: Array

    def log_density(self, values: Array) -> float:
        return -0.5 * float((((values - self.centres) / self.sigmas) ** 2).sum())


def climb(
    likelihood: Terms,
    free: Sequence[Free],
    start: Array,
    on_step: Callable[[Array], object] = lambda _: None,
    close: float = CLOSE,
    beliefs: Beliefs | None = None,
    slopes: Callable[[Array], Array] | None = None,
    steps: int = MOST_STEPS,
) -> Summit:
    """`slopes` gives each star's exact gradient, [star, parameter], in place of nudges."""
    beliefs = beliefs or Beliefs(np.zeros(len(free)), np.full(len(free), np.inf))
    low, high, scale = np.array([(p.floor, p.high, p.scale) for p in free]).T
    values, nudges = np.clip(start, low, high), np.full(len(free), _NUDGE)
    for _ in range(steps):
        on_step(values)
        likelihood.centre_on(values)
        here = likelihood.terms(values)
        gain = partial(_gain, likelihood, beliefs, here, beliefs.log_density(values))
        if slopes:
            scores, noise = slopes(values) * scale, np.zeros((len(free), len(free)))
        else:
            # Nudges go towards the farther bound.
            moves = np.diag(nudges * scale * np.where(values - low > high - values, -1, 1))
            moved, found = zip(
                *(_score(likelihood, values, here, move) for move in moves), strict=True
            )
            scores = np.transpose(found) * scale
            noise = likelihood.gradient_noise(values, np.array(moved))
        gradient = scores.sum(axis=0) - scale * (values - beliefs.centres) / beliefs.sigmas**2
        scores -= scores.mean(axis=0)
        curvature = scores.T @ scores + np.diag((scale / beliefs.sigmas) ** 2)
        inverse = np.linalg.inv(curvature + np.diag(_FLAT + 1e-12 * np.diag(curvature)))
        covariance = inverse * np.outer(scale, scale)
        covariance += covariance @ noise @ covariance
        nudges = np.clip(0.1 / np.sqrt(np.diag(curvature) + _FLAT), _NUDGE / 10, 3 * _NUDGE)

        # A length or a width is never more than halved or tripled at once.
        nearest = np.maximum(low, np.where(low > 1e-4 * scale, values / 2, -np.inf))
        room = np.clip((np.array([nearest, high]) - values) / scale, -_LONGEST_STEP, _LONGEST_STEP)
        step = _newton_step(gradient, curvature, room)
        slope = gradient @ step
        if slope - step @ curvature @ step / 2 < close:
            last = np.clip(values + step * scale, low, high)
            return Summit(last if gain(last) > -close else values, covariance, True)
        better = _along(gain, values, step * scale, slope, (nearest, high))
        if better is None:  # the likelihood is too rough to climb any further
            return Summit(values, covariance, bool(slope < 1))
        values = better
    return Summit(values, covariance, False)


def _score(likelihood: Terms, values: Array, here: Array, move: Array) -> tuple[float, Array]:
    """The nudge that was made to one parameter, and each star's gradient along it.

    A ratio of likelihoods averages to exactly 1 over stars that follow the model, so this
    one-sided difference does not bias the result, as a difference of logarithms would.
    """
    try:
        there = likelihood.terms(values + move)
    except InputError:  # a minimum has met its maximum
        move = -move
        there = likelihood.terms(values + move)
    return move.sum(), np.expm1(np.minimum(there - here, 2)) / move.sum()


def _newton_step(gradient: Array, curvature: Array, room: Array) -> Array:
    """The top of the local parabola, within bounds. A weak spring holds what the data do not."""
    root = cholesky(curvature + np.diag(1 + 1e-12 * np.diag(curvature)))
    target = solve_triangular(root, gradient, trans="T")
    from scipy.optimize import lsq_linear  # slow to import, and the page starts without it

    return lsq_linear(root, target, bounds=tuple(room), method="bvls").x


def _gain(
    likelihood: Terms, beliefs: Beliefs, here: Array, believed: float, values: Array
) -> float:
    try:
        return (
            float((likelihood.terms(values) - here).sum()) + beliefs.log_density(values) - believed
        )
    except InputError:
        return -np.inf


def _along(
    gain_at: Callable[[Array], float],
    values: Array,
    step: Array,
    slope: float,
    box: tuple[Array, ...],
) -> Array | None:
    """A better point along a step. A model that fits badly has another curvature than expected."""
    length, best, best_gain = 1.0, None, 0.0
    for _ in range(6):
        point = np.clip(values + length * step, *box)
        gain = gain_at(point)
        if best is not None:
            return point if gain > best_gain else best
        bend = max(slope * length - gain, 1e-12)
        ideal = np.clip(slope * length / (2 * bend), 0.2, 3)
        if gain > 0:
            best, best_gain = point, gain
            if 0.7 < ideal < 1.4 or length < 1:
                break
        length *= ideal
    return best
