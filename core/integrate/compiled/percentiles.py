"""Percentiles of age and mass, from weighed blobs whose cdfs are lines between knots."""

import math

import numpy as np

from starfathom.core.integrate import layout as at
from starfathom.core.integrate.compiled.context import field_of
from starfathom.core.integrate.layout import Workspace
from starfathom.core.support.arrays import Array
from starfathom.core.support.jit.decorators import called, inlined
from starfathom.core.support.jit.lanes import (
    WIDTH,
    Lanes,
    every,
    exp,
    larger,
    load,
    smaller,
    sqrt,
    store,
    total,
)
from starfathom.core.values.observables import LN10

_MOST_LAID = 256  # light entries are thinned, so that a posterior with dust or tails costs no more
_AGE, _MASS = range(2)
_CLOSE = 0.006  # in the cdf; one more step of the secant is then taken on trust
_MOST_STEPS = 40
_GAUSSIAN = (-1.0, 0.0, 1.0)  # first guesses, in σ
_LOGAGE = at.FIRST_MOMENT + 2 * at.MOMENTS.index("logage")  # in a row of results; mass follows
_STRIDE = (2 * at.N_KNOTS - 1) * WIDTH  # an entry's knots, and the slopes between them


@inlined
def _lay(work: Workspace, entry: int, w: Lanes, shapes: Array, laid: int, out: Array) -> None:
    """Ages are laid relative to their geometric mean, and masses less their mean."""
    place = 0
    if work.origin[entry, at.FROM_LEVEL] != at.PATCHES:
        place = work.origin[entry, at.FROM_COMPONENT] * shapes.shape[1]
        place += work.origin[entry, at.FROM_PACKET]
    for quantity in (_AGE, _MASS):
        field = at.FIRST_STELLAR + 2 * (at.LOGAGE + quantity)
        mean = field_of(work, entry, field) - out[_LOGAGE + 2 * quantity]
        sd = sqrt(larger(field_of(work, entry, field + 1), 1e-8))
        shape = (2 * place + quantity) * at.N_KNOTS * WIDTH
        start, last = (quantity * work.knots.shape[1] + laid) * _STRIDE, mean
        for k in range(at.N_KNOTS):
            knot = mean + sd * load(shapes, shape + k * WIDTH)
            if quantity == _AGE:  # stars form at a steady rate in age, and not in its logarithm
                knot = exp(knot * LN10)
            store(work.knots, start + 2 * k * WIDTH, knot)
            if k:
                rise = w * (at.KNOT_LEVELS[k] - at.KNOT_LEVELS[k - 1])
                store(work.knots, start + (2 * k - 1) * WIDTH, rise / larger(knot - last, 1e-12))
            last = knot


@called
def lay_knots(
    work: Workspace, count: int, level: int, shapes: Array, laid: int, weight: float, out: Array
) -> tuple[int, float]:
    """Add one level's entries to the `laid` in `work.knots`; give the count, and the weight added.

    Weights must have replaced log weights, and `out` must have the means.
    """
    lightest = weight / _MOST_LAID
    waiting, held = lightest / 2, 0.0
    for entry in range(count):
        if work.origin[entry, at.FROM_LEVEL] != level:
            continue
        w = field_of(work, entry, at.LOG_WEIGHT)
        own: float = np.float64(total(w))
        if own < lightest:  # the light entry that fills a portion stands for all that are in it
            waiting += own
            if waiting < lightest:
                continue
            w, own, waiting = w * (lightest / own), lightest, waiting - lightest
        _lay(work, entry, w, shapes, laid, out)
        laid, held = laid + 1, held + own
    return laid, held


@inlined
def _weight_below(work: Workspace, quantity: int, laid: int, x: float) -> float:
    below, x = every(0), math.exp(LN10 * x) if quantity == _AGE else x
    for entry in range(laid):
        start = (quantity * work.knots.shape[1] + entry) * _STRIDE
        reached, own = smaller(load(work.knots, start), x), every(0)
        for k in range(1, at.N_KNOTS):
            last, reached = reached, smaller(load(work.knots, start + 2 * k * WIDTH), x)
            own += load(work.knots, start + (2 * k - 1) * WIDTH) * (reached - last)
        below += own
    return total(below)


@called
def find_percentiles(work: Workspace, laid: int, weight: float, out: Array) -> None:
    """Write those of log age and of mass, each found by secants that are kept within a bracket."""
    for quantity in (_AGE, _MASS):
        mean, sd = out[_LOGAGE + 2 * quantity], max(out[_LOGAGE + 2 * quantity + 1], 1e-4)
        column, floor = at.FIRST_AGE_PERCENTILE + 3 * quantity, -3 * sd
        for which in range(len(at.PERCENTILES)):
            # By Cantelli's inequality, no pdf has one of these percentiles beyond 2.3σ.
            low, high = floor, 3 * sd
            x, slope = max(_GAUSSIAN[which] * sd, low), 0.3 / sd
            last_x, last_miss = 0.0, 0.0
            for step in range(_MOST_STEPS):
                miss = _weight_below(work, quantity, laid, x) / weight - at.PERCENTILES[which]
                low, high = (x, high) if miss < 0 else (low, x)
                if step and x != last_x:
                    slope = max((miss - last_miss) / (x - last_x), 1e-9)
                last_x, last_miss, x = x, miss, x - miss / slope
                is_close = step > 0 and abs(miss) < _CLOSE
                if not low <= x <= high:
                    x = last_x if is_close else (low + high) / 2
                if is_close:
                    break
            out[column + which], floor = mean + x, x
