"""Bounds on what the blobs under a node of the tree can add to a star's posterior."""

import math
from typing import Any

import numpy as np

from starfathom.core.integrate import layout as at
from starfathom.core.integrate.compiled.av_integral import log_median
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
    load,
    log,
    smaller,
)
from starfathom.core.values.observables import PER_MAG

_FARTHEST = 20.0  # mag between two solutions of one star
_AGE_SLACK = 3.0  # σ within which an age counts for no more than its weight
_ZERO = np.float32(0)


@inlined
def _box(index: Index, node: int, row: int) -> Any:
    start = (node * index.boxes.shape[1] + row) * 2 * WIDTH
    return load(index.boxes, start), load(index.boxes, start + WIDTH)


@inlined
def _miss(low: Lanes, high: Lanes, precision: float) -> Lanes:
    """The least χ² of a residual that lies from `low` to `high`."""
    gap = larger(larger(low, 0 - high), 0) * precision
    return gap * gap


@inlined
def _residuals(index: Index, work: Workspace, node: int, row: int) -> Any:
    """The range of measured less model. A later band's model is its colour with the first."""
    value = every(work.data[at.VALUE, row])
    low, high = _box(index, node, row)
    return value - high, value - low


@inlined
def _band_range(index: Index, work: Workspace, node: int, row: int) -> Any:
    """The first band's apparent magnitude, as this band and the children's colours imply it."""
    if row == at.MAGNITUDE:
        return every(work.data[at.VALUE, row]), every(work.data[at.VALUE, row])
    return _residuals(index, work, node, row)


@inlined
def _narrowed(
    window: Any, low: Lanes, high: Lanes, sigma: Any, weakest: Any, strongest: Any
) -> Any:
    """The highest floor and lowest ceiling on A_V so far, each with its σ, after one more datum.

    The datum says that A_V × ratio is from `low` to `high`, ± `sigma`.
    """
    if strongest < 0:
        low, high, weakest, strongest = 0 - high, 0 - low, -strongest, -weakest
    if weakest < 0.01:  # the ratio's sign is in doubt
        return window
    floor, floor_sigma, top, top_sigma = window
    sigma, low, high = sigma / weakest, low * (1 / strongest), larger(high, 0) * (1 / weakest)
    old, new = floor - 2 * floor_sigma, low - 2 * sigma
    floor, floor_sigma = if_below(old, new, low, floor), if_below(old, new, sigma, floor_sigma)
    old, new = top + 2 * top_sigma, high + 2 * sigma
    return floor, floor_sigma, if_below(new, old, high, top), if_below(new, old, sigma, top_sigma)


@inlined
def _with_dust(work: Workspace, row: int, low: Lanes, high: Lanes, most: Any, window: Any) -> Any:
    """The least χ² of a band or colour for any A_V from `most[0]` to `most[1]`, and the window."""
    weakest, strongest = work.data[at.LEAST_RATIO, row], work.data[at.MOST_RATIO, row]
    precision = work.data[at.PRECISION, row]
    window = _narrowed(window, low, high, np.float32(1) / precision, weakest, strongest)
    low -= max(strongest * most[0], strongest * most[1])
    high -= min(weakest * most[0], weakest * most[1])
    return _miss(low, high, precision), window


@inlined
def bounds(index: Index, batch: Batch, work: Workspace, star: Star, node: int) -> Any:
    """For each child of a node: a lower bound on χ², and the range of distance modulus.

    Last comes what the prior on A_V must add to that χ².
    """
    zero, data = every(0), work.data
    spectrum, chi2, most, dimming = zero, zero, (_ZERO, _ZERO), (_ZERO, _ZERO)
    if star.dust:
        most = batch.dust.limits[star.number, 2], batch.dust.limits[star.number, 3]
        dimming = batch.dust.dimming[star.number, 0], batch.dust.dimming[star.number, 1]
    window = (every(most[0]), every(1e-3), every(most[1]), every(1e-3))
    for k in range(star.n_others):
        row = work.rows[0, k]
        low, high = _residuals(index, work, node, row)
        if star.dust and row >= at.MAGNITUDE:
            miss, window = _with_dust(work, row, low, high, most, window)
            chi2 += miss
            continue
        if len(batch.regression) and row <= at.LOGG:
            for earlier in range(row):
                slope = batch.regression[star.number, row, earlier]
                first, second = _residuals(index, work, node, earlier)
                low -= larger(first * slope, second * slope)
                high -= smaller(first * slope, second * slope)
        spectrum += _miss(low, high, data[at.PRECISION, row])
    near, far, sigma = every(star.magnitude), every(star.magnitude), math.sqrt(star.variance)
    if star.n_bands:
        near, far = zero, zero
        for k in range(star.n_bands):
            row = work.rows[1, k]
            low, high = _band_range(index, work, node, row)
            near, far = near + data[at.SHARE, row] * low, far + data[at.SHARE, row] * high
        for k in range(star.n_bands if star.n_bands > 1 else 0):
            row = work.rows[1, k]
            low, high = _band_range(index, work, node, row)
            if star.dust:
                miss, window = _with_dust(work, row, low - far, high - near, most, window)
            else:
                miss = _miss(low - far, high - near, data[at.PRECISION, row])
            chi2 += miss
        brightest, faintest = _box(index, node, at.MAGNITUDE)
        near, far = near - faintest, far - brightest
    if star.parallax_error > 0 and star.n_bands:
        low = 100 * exp((far - dimming[0] * most[0]) * -PER_MAG)
        high = 100 * exp((near - dimming[1] * most[1]) * -PER_MAG)
        # The magnitude's error can absorb part of the miss.
        slack = larger(low, star.parallax) * (PER_MAG * sigma)
        miss = _miss(low - star.parallax, high - star.parallax, 1)
        chi2 += miss / (star.parallax_error**2 + slack * slack)
        if star.dust and star.parallax > 8 * star.parallax_error:
            blur = np.float32(sigma + 1.5 * star.parallax_error / (PER_MAG * star.parallax))
            low, high = near - star.parallax_modulus, far - star.parallax_modulus
            window = _narrowed(window, low, high, blur, dimming[0], dimming[1])
    surprise = zero
    if star.dust:
        floor, floor_sigma, top, top_sigma = window
        gap = larger(floor - top, 0)
        chi2 = larger(gap * gap / (floor_sigma * floor_sigma + top_sigma * top_sigma), chi2)
        top = smaller(top + 3 * top_sigma, most[1])
        if star.dust == at.MAPPED:
            # Either the data are z σ out, or A_V is as far out in its prior as that leaves it.
            width, centre = batch.dust.prior[star.number, 1], log_median(batch, star, far)[0]
            z = larger(log(larger(floor, 1e-9)) - centre, 0) * (1 / width)
            z = larger(log(larger(floor - z * floor_sigma, 1e-9)) - centre, 0) * (1 / width)
            surprise = larger(z * z - chi2, 0)
            top = smaller(larger(exp(centre + 3 * width), 2 * floor), top)
        floor = smaller(larger(floor - 3 * floor_sigma, most[0]), top)
        near, far = near - dimming[1] * top, far - dimming[0] * floor
    return spectrum + chi2, near - 3 * sigma, far + 3 * sigma, surprise


@called
def set_ceilings(batch: Batch, work: Workspace, number: int) -> None:
    steps = batch.sightline.shape[2]
    for component in range(batch.sightline.shape[1]):
        line, ceilings = batch.sightline[number, component], work.ceilings[component]
        rising, falling = line[0], line[steps - 1]
        for step in range(steps):
            rising, falling = max(rising, line[step]), max(falling, line[steps - 1 - step])
            ceilings[0, step], ceilings[1, steps - 1 - step] = rising, falling


@inlined
def ceiling_of(
    batch: Batch, work: Workspace, star: Star, component: int, near: Lanes, far: Lanes
) -> Lanes:
    """An upper bound on the sightline between two moduli; tight if it has one peak."""
    steps = batch.sightline.shape[2]
    first, per_mag = batch.sightline_axis[star.number, 0], batch.sightline_axis[star.number, 1]
    start = component * 2 * steps
    up_to = gather(work.ceilings, start, clamp((far - first) * per_mag + 1, 0, steps - 1))
    onwards = gather(work.ceilings, start + steps, clamp((near - first) * per_mag, 0, steps - 1))
    return smaller(up_to, onwards)


@inlined
def leverage_of(
    index: Index, node: int, near: Lanes, far: Lanes, modulus: float, ages: Any
) -> Lanes:
    """A faint solution far from the main one can still dominate a standard deviation.

    This is ln of how much more than its weight it counts, in distance or age. Mass goes with age.
    """
    youngest, oldest = _box(index, node, at.LOGAGE)
    gap = larger(ages[0] - youngest, oldest - ages[0]) * (1 / (_AGE_SLACK * ages[1]))
    by_distance = 2 * PER_MAG * smaller(larger(far - modulus, modulus - near), _FARTHEST)
    return larger(by_distance, log(1 + gap * gap))
