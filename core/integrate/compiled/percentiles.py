"""Percentiles of age and mass, from weighed blobs whose cdfs are lines between knots."""

import math
from typing import NamedTuple

import numpy as np

from starfathom.core.integrate import layout as at
from starfathom.core.integrate.compiled.context import field_of
from starfathom.core.integrate.layout import Workspace
from starfathom.core.support.arrays import Array
from starfathom.core.support.jit.decorators import called, inlined
from starfathom.core.support.jit.lanes import (
    WIDTH,
    Lanes,
    OneOrTwo,
    both,
    by_packet,
    exp,
    larger,
    load,
    load_like,
    smaller,
    sqrt,
    store,
    total,
    two,
    zero_like,
)
from starfathom.core.values.observables import LN10

_MOST_LAID = 256  # light entries are thinned, so that a posterior with dust or tails costs no more
_AGE, _MASS = range(2)
_CLOSE = 0.006  # in the cdf; one more step of the secant is then taken on trust
_MOST_STEPS = 40
_GAUSSIAN = (-1.0, 0.0, 1.0)  # first guesses, in σ
_LOGAGE = at.FIRST_MOMENT + 2 * at.MOMENTS.index("logage")  # in a row of results; mass follows
_PAIR = 2 * WIDTH
_STRIDE = (2 * at.N_KNOTS - 1) * _PAIR  # two entries' knots, and the slopes between them
MOST_PAIRS = _MOST_LAID // 2 + 2  # with room for rounding


class Laid(NamedTuple):
    """What is in `work.knots`."""

    pairs: int  # of entries
    weight: float


@inlined
def _shapes_of(work: Workspace, entry: int, by_level: tuple[Array, ...]) -> tuple[Array, int]:
    """The table that has an entry's knots, and their offset in it."""
    level, place = work.origin[entry, at.FROM_LEVEL], 0
    shapes = by_level[level]
    if level != at.PATCHES:
        place = work.origin[entry, at.FROM_COMPONENT] * shapes.shape[1]
        place += work.origin[entry, at.FROM_PACKET]
    return shapes, place * 2 * at.N_KNOTS * WIDTH


@inlined
def _lay(
    work: Workspace, entries: OneOrTwo, w: Lanes, by_level: tuple[Array, ...], pair: int, out: Array
) -> None:
    """Ages are laid relative to their geometric mean, and masses less their mean."""
    first, first_start = _shapes_of(work, both(entries)[0], by_level)
    second, second_start = _shapes_of(work, both(entries)[1], by_level)
    for quantity in (_AGE, _MASS):
        field = at.FIRST_STELLAR + 2 * (at.LOGAGE + quantity)
        mean = field_of(work, entries, field) - out[_LOGAGE + 2 * quantity]
        sd = sqrt(larger(field_of(work, entries, field + 1), 1e-8))
        start, last = (quantity * MOST_PAIRS + pair) * _STRIDE, mean
        for k in range(at.N_KNOTS):
            offset = (quantity * at.N_KNOTS + k) * WIDTH
            shapes = load(first, first_start + offset), load(second, second_start + offset)
            knot = mean + sd * by_packet(entries, *shapes)
            if quantity == _AGE:  # stars form at a steady rate in age, and not in its logarithm
                knot = exp(knot * LN10)
            store(work.knots, start + 2 * k * _PAIR, knot)
            if k:
                rise = w * (at.KNOT_LEVELS[k] - at.KNOT_LEVELS[k - 1])
                store(work.knots, start + (2 * k - 1) * _PAIR, rise / larger(knot - last, 1e-12))
            last = knot


@called
def lay_knots(
    work: Workspace, count: int, by_level: tuple[Array, ...], weight: float, out: Array
) -> Laid:
    """Weights must have replaced log weights, and `out` must have the means."""
    lightest, chosen, factors = weight / _MOST_LAID, work.chosen, work.factors
    waiting, held, laid = lightest / 2, 0.0, 0
    for entry in range(count):
        # The light entry that fills a portion stands for all that are in it.
        own: float = np.float64(total(field_of(work, entry, at.LOG_WEIGHT)))
        waiting += own * (own < lightest)
        fills = waiting >= lightest
        waiting -= lightest * fills
        chosen[laid], factors[laid] = entry, max(lightest / own, 1.0)
        is_laid = fills | (own >= lightest)
        laid, held = laid + is_laid, held + is_laid * max(own, lightest)
    chosen[laid], factors[laid] = 0, 0
    for k in range(0, laid, 2):
        entries = two(chosen[k], chosen[k + 1])
        w = field_of(work, entries, at.LOG_WEIGHT) * by_packet(entries, factors[k], factors[k + 1])
        _lay(work, entries, w, by_level, k // 2, out)
    return Laid((laid + 1) // 2, held)


@inlined
def _weight_below(work: Workspace, quantity: int, pairs: int, x: float) -> float:
    below, x = zero_like(two(0, 0)), math.exp(LN10 * x) if quantity == _AGE else x
    for pair in range(pairs):
        start = (quantity * MOST_PAIRS + pair) * _STRIDE
        reached, own = smaller(load_like(work.knots, start, below), x), zero_like(below)
        for k in range(1, at.N_KNOTS):
            knot = load_like(work.knots, start + 2 * k * _PAIR, below)
            last, reached = reached, smaller(knot, x)
            own += load_like(work.knots, start + (2 * k - 1) * _PAIR, below) * (reached - last)
        below += own
    return total(below)


@called
def find_percentiles(work: Workspace, laid: Laid, out: Array) -> None:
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
                miss = (
                    _weight_below(work, quantity, laid.pairs, x) / laid.weight
                    - at.PERCENTILES[which]
                )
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
