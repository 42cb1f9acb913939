"""Bounds on what the blobs under a node of the tree can add to a star's posterior."""

import math
from typing import NamedTuple

import numpy as np

from starfathom.core.integrate import layout as at
from starfathom.core.integrate.compiled.av_integral import log_median
from starfathom.core.integrate.compiled.context import StarContext, trait
from starfathom.core.integrate.compiled.placing import along
from starfathom.core.integrate.compiled.star import Star
from starfathom.core.integrate.layout import Batch, Index, Workspace
from starfathom.core.support.jit.decorators import called, inlined
from starfathom.core.support.jit.lanes import (
    WIDTH,
    Lanes,
    clamp,
    every,
    exp,
    gather,
    if_below,
    larger,
    largest,
    largest_so_far,
    load,
    log,
    smaller,
    store,
)
from starfathom.core.values.observables import PER_MAG

_FARTHEST = 20.0  # mag between two solutions of one star
_AGE_SLACK = 3.0  # σ within which an age counts for no more than its weight
_BLOB_VARIANCE = 0.1**2  # in modulus and in [M/H]: more than any patch has
REMEMBERED = 512  # nodes
_ZERO = np.float32(0)


class Interval(NamedTuple):
    low: Lanes
    high: Lanes


class ChildBounds(NamedTuple):
    """What holds for every blob under each child of a node."""

    chi2: Lanes  # at least this
    modulus: Interval
    av_prior_chi2: Lanes  # what the prior on A_V must add to that χ²


class AgeSoFar(NamedTuple):
    """Of log age, over the blobs that have been weighed."""

    mean: float
    sigma: float


class _AvWindow(NamedTuple):
    """The highest floor and the lowest top that the data so far put on A_V."""

    floor: Lanes
    floor_sigma: Lanes
    top: Lanes
    top_sigma: Lanes


@inlined
def _box(index: Index, node: int, row: int) -> tuple[Lanes, Lanes]:
    start = (node * index.boxes.shape[1] + row) * 2 * WIDTH
    return load(index.boxes, start), load(index.boxes, start + WIDTH)


@inlined
def _miss(low: Lanes, high: Lanes, precision: float) -> Lanes:
    """The least χ² of a residual that lies from `low` to `high`."""
    gap = larger(larger(low, 0 - high), 0) * precision
    return gap * gap


@inlined
def _residuals(index: Index, work: Workspace, node: int, row: int) -> tuple[Lanes, Lanes]:
    """The range of measured less model. A later band's model is its colour with the first."""
    value = every(work.data[at.VALUE, row])
    low, high = _box(index, node, row)
    return value - high, value - low


@inlined
def _band_range(index: Index, work: Workspace, node: int, row: int) -> tuple[Lanes, Lanes]:
    """The first band's apparent magnitude, as this band and the children's colours imply it."""
    if row == at.MAGNITUDE:
        return every(work.data[at.VALUE, row]), every(work.data[at.VALUE, row])
    return _residuals(index, work, node, row)


@inlined
def _narrowed(
    window: _AvWindow, excess: Interval, sigma: float | np.float32, ratio: Interval
) -> _AvWindow:
    """The window after one more datum, which says that A_V × `ratio` is `excess` ± `sigma`."""
    (low, high), (weakest, strongest) = excess, ratio
    if strongest < 0:
        low, high, weakest, strongest = 0 - high, 0 - low, -strongest, -weakest
    if weakest < 0.01:  # the ratio's sign is in doubt
        return window
    floor, floor_sigma, top, top_sigma = window
    sigma, low, high = sigma / weakest, low * (1 / strongest), larger(high, 0) * (1 / weakest)
    old, new = floor - 2 * floor_sigma, low - 2 * sigma
    floor, floor_sigma = if_below(old, new, low, floor), if_below(old, new, sigma, floor_sigma)
    old, new = top + 2 * top_sigma, high + 2 * sigma
    top, top_sigma = if_below(new, old, high, top), if_below(new, old, sigma, top_sigma)
    return _AvWindow(floor, floor_sigma, top, top_sigma)


@inlined
def _reddened_miss(
    work: Workspace, row: int, residual: Interval, av: Interval, window: _AvWindow
) -> tuple[Lanes, _AvWindow]:
    """The least χ² of a band or colour for any A_V in `av`, and the window that it leaves."""
    ratio = Interval(work.data[at.LEAST_RATIO, row], work.data[at.MOST_RATIO, row])
    precision = work.data[at.PRECISION, row]
    window = _narrowed(window, residual, np.float32(1) / precision, ratio)
    low = residual.low - max(ratio.high * av.low, ratio.high * av.high)
    high = residual.high - min(ratio.low * av.low, ratio.low * av.high)
    return _miss(low, high, precision), window


@inlined
def _independent_miss(context: StarContext, node: int, row: int, residual: Interval) -> Lanes:
    """The least χ² of a row without dust, less what the errors of earlier rows predict of it."""
    regression, (low, high) = context.batch.regression, residual
    if len(regression) and row <= at.LOGG:
        for earlier in range(row):
            slope = regression[context.star.number, row, earlier]
            first, second = _residuals(context.blob_index, context.work, node, earlier)
            low -= larger(first * slope, second * slope)
            high -= smaller(first * slope, second * slope)
    return _miss(low, high, context.work.data[at.PRECISION, row])


@inlined
def _parallax_miss(star: Star, near: Lanes, far: Lanes, sigma: float) -> Lanes:
    """The least χ² of the parallax, for a modulus from `near` to `far`, ± `sigma`."""
    low, high = 100 * exp(far * -PER_MAG), 100 * exp(near * -PER_MAG)
    # The magnitude's error can absorb part of the miss.
    slack = larger(low, star.parallax) * (PER_MAG * sigma)
    miss = _miss(low - star.parallax, high - star.parallax, 1)
    return miss / (star.parallax_error**2 + slack * slack)


@inlined
def _within_window(
    context: StarContext, window: _AvWindow, av: Interval, chi2: Lanes, far: Lanes, mapped: bool
) -> tuple[Lanes, Lanes, Interval]:
    """One A_V must suit all the data. Gives their χ², that of its prior, and its range."""
    batch, star, av_prior_chi2 = context.batch, context.star, every(0)
    floor, floor_sigma, top, top_sigma = window
    gap = larger(floor - top, 0)
    chi2 = larger(gap * gap / (floor_sigma * floor_sigma + top_sigma * top_sigma), chi2)
    top = smaller(top + 3 * top_sigma, av.high)
    if mapped and star.dust == at.MAPPED:
        # Either the data are z σ out, or A_V is as far out in its prior as that leaves it.
        width = batch.dust.prior[star.number, at.SIGMA]
        centre, _ = log_median(batch, star, far)
        z = larger(log(larger(floor, 1e-9)) - centre, 0) * (1 / width)
        z = larger(log(larger(floor - z * floor_sigma, 1e-9)) - centre, 0) * (1 / width)
        av_prior_chi2 = larger(z * z - chi2, 0)
        top = smaller(larger(exp(centre + 3 * width), 2 * floor), top)
    floor = smaller(larger(floor - 3 * floor_sigma, av.low), top)
    return chi2, av_prior_chi2, Interval(floor, top)


@inlined
def _bounds(context: StarContext, node: int, mapped: bool) -> ChildBounds:
    index, work, star, dust = context.blob_index, context.work, context.star, context.batch.dust
    zero, data, number = every(0), work.data, star.number
    # Dust can move `chi2`, and not `fixed_chi2`. `dimming` is A/A_V of the mean magnitude.
    fixed_chi2, chi2, av, dimming = zero, zero, Interval(_ZERO, _ZERO), Interval(_ZERO, _ZERO)
    if star.dust:
        av = Interval(dust.limits[number, at.LEAST_AV], dust.limits[number, at.MOST_AV])
        dimming = Interval(dust.dimming[number, at.LOW], dust.dimming[number, at.HIGH])
    window = _AvWindow(every(av.low), every(1e-3), every(av.high), every(1e-3))
    for k in range(star.n_others):
        row = work.other_rows[k]
        low, high = _residuals(index, work, node, row)
        if star.dust and row >= at.MAGNITUDE:
            miss, window = _reddened_miss(work, row, Interval(low, high), av, window)
            chi2 += miss
        else:
            fixed_chi2 += _independent_miss(context, node, row, Interval(low, high))
    near, far, sigma = every(star.magnitude), every(star.magnitude), math.sqrt(star.variance)
    if star.n_bands:
        near, far = zero, zero
        for k in range(star.n_bands):
            row = work.band_rows[k]
            low, high = _band_range(index, work, node, row)
            near, far = near + data[at.SHARE, row] * low, far + data[at.SHARE, row] * high
        for k in range(star.n_bands if star.n_bands > 1 else 0):
            row = work.band_rows[k]
            low, high = _band_range(index, work, node, row)
            residual = Interval(low - far, high - near)
            if star.dust:
                miss, window = _reddened_miss(work, row, residual, av, window)
            else:
                miss = _miss(residual.low, residual.high, data[at.PRECISION, row])
            chi2 += miss
        brightest, faintest = _box(index, node, at.MAGNITUDE)
        near, far = near - faintest, far - brightest
    if star.parallax_error > 0 and star.n_bands:
        nearest, farthest = near - dimming.high * av.high, far - dimming.low * av.low
        chi2 += _parallax_miss(star, nearest, farthest, sigma)
        if star.dust and star.parallax > 8 * star.parallax_error:
            blur = np.float32(sigma + 1.5 * star.parallax_error / (PER_MAG * star.parallax))
            excess = Interval(near - star.parallax_modulus, far - star.parallax_modulus)
            window = _narrowed(window, excess, blur, dimming)
    av_prior_chi2 = zero
    if star.dust:
        chi2, av_prior_chi2, allowed = _within_window(context, window, av, chi2, far, mapped)
        near, far = near - dimming.high * allowed.high, far - dimming.low * allowed.low
    modulus = Interval(near - 3 * sigma, far + 3 * sigma)
    return ChildBounds(fixed_chi2 + chi2, modulus, av_prior_chi2)


@inlined
def forget_bounds(work: Workspace) -> None:
    bounded = work.bounded
    for place in range(REMEMBERED):
        bounded[place] = -1


@inlined
def bounds(context: StarContext, node: int, mapped: bool) -> ChildBounds:
    """`mapped` is False for a cluster with an A_V of its own, which the map does not bound.

    The search for the least χ² and every component meet the same nodes, so these are remembered.
    """
    work, place = context.work, node & (REMEMBERED - 1)
    kept, start = work.remembered, place * 4 * WIDTH
    if mapped and work.bounded[place] == node:
        modulus = Interval(load(kept, start + WIDTH), load(kept, start + 2 * WIDTH))
        return ChildBounds(load(kept, start), modulus, load(kept, start + 3 * WIDTH))
    found = _bounds(context, node, mapped)
    work.bounded[place] = node if mapped else -1
    store(kept, start, found.chi2)
    store(kept, start + WIDTH, found.modulus.low)
    store(kept, start + 2 * WIDTH, found.modulus.high)
    store(kept, start + 3 * WIDTH, found.av_prior_chi2)
    return found


@called
def set_ceilings(batch: Batch, work: Workspace, number: int) -> None:
    """The highest that each sightline gets up to each step, and from it onwards."""
    (_, components, steps), lines = batch.sightline.shape, batch.sightline
    for component in range(components):
        line, start = (number * components + component) * steps, component * 2 * steps
        rising = falling = every(-math.inf)
        for near in range(0, steps, WIDTH):
            far = steps - WIDTH - near
            ahead, behind = load(lines, line + near), load(lines, line + far)
            store(work.ceilings, start + near, larger(largest_so_far(ahead, False), rising))
            store(work.ceilings, start + steps + far, larger(largest_so_far(behind, True), falling))
            rising, falling = larger(rising, largest(ahead)), larger(falling, largest(behind))


@inlined
def ceiling_of(context: StarContext, component: int, modulus: Interval) -> Lanes:
    """An upper bound on the sightline between two moduli; tight if it has one peak."""
    batch, work, number, (near, far) = context.batch, context.work, context.star.number, modulus
    steps, axis = batch.sightline.shape[2], batch.sightline_axis
    first, per_mag = axis[number, at.FIRST_MODULUS], axis[number, at.STEPS_PER_MAG]
    start = component * 2 * steps
    up_to = gather(work.ceilings, start, clamp((far - first) * per_mag + 1, 0, steps - 1))
    onwards = gather(work.ceilings, start + steps, clamp((near - first) * per_mag, 0, steps - 1))
    return smaller(up_to, onwards)


@inlined
def traits_chi2(context: StarContext, node: int, component: int, modulus: Interval) -> Lanes:
    """The least χ² of a cluster's distance, and of a law of [M/H] that varies with radius."""
    batch, (near, far), chi2 = context.batch, modulus, every(0)
    if trait(context, component, at.SHELL_VARIANCE) > 0:
        centre = trait(context, component, at.SHELL_MODULUS)
        variance = trait(context, component, at.SHELL_VARIANCE) + context.star.variance
        chi2 += _miss(near - centre, far - centre, 1 / math.sqrt(variance + _BLOB_VARIANCE))
    if trait(context, component, at.GRADED_VARIANCE) > 0:
        # The radius has one minimum along a line, so a few places span the law's means.
        lowest, highest = every(math.inf), every(-math.inf)
        for k in range(5):
            mean, _ = along(context, batch.mh_means, component, near + (far - near) * (k / 4))
            lowest, highest = smaller(mean, lowest), larger(mean, highest)
        poorest, richest = _box(context.blob_index, node, at.MH)
        variance = trait(context, component, at.GRADED_VARIANCE) + _BLOB_VARIANCE
        chi2 += _miss(poorest - highest, richest - lowest, 1 / math.sqrt(variance))
    return chi2


@inlined
def leverage_of(
    index: Index, node: int, modulus: Interval, peak_modulus: float, age: AgeSoFar
) -> Lanes:
    """A faint solution far from the main one can still dominate a standard deviation.

    This is ln of how much more than its weight it counts, in distance or age. Mass goes with age.
    """
    youngest, oldest = _box(index, node, at.LOGAGE)
    gap = larger(age.mean - youngest, oldest - age.mean) * (1 / (_AGE_SLACK * age.sigma))
    away = larger(modulus.high - peak_modulus, peak_modulus - modulus.low)
    by_distance = 2 * PER_MAG * smaller(away, _FARTHEST)
    return larger(by_distance, log(1 + gap * gap))
