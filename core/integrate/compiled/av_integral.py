"""Integrating a packet of blobs over A_V.

Given a blob, the data are Gaussian in A_V, and the prior is not. Nodes are laid over the range
where their product matters, and neighbours are merged until they spread the modulus too far.
"""

import math
from typing import Any

from starfathom.core.integrate import layout as at
from starfathom.core.integrate.compiled.misfit import parallax_line
from starfathom.core.integrate.compiled.star import Star
from starfathom.core.integrate.layout import Batch, Workspace
from starfathom.core.support.jit.decorators import inlined
from starfathom.core.support.jit.lanes import (
    WIDTH,
    Lanes,
    clamp,
    every,
    exp,
    floor,
    gather,
    if_below,
    lanes_above,
    larger,
    largest,
    load,
    log,
    smaller,
    sqrt,
)
from starfathom.core.values.observables import PER_MAG

FEWEST_NODES, MOST_NODES = 10, 40
_DEPTH = 12.0  # χ² above the best at which the nodes end
_WIDEST_GROUP = 0.4  # mag of modulus
_GOLDEN = (5**0.5 - 1) / 2


@inlined
def log_median(batch: Batch, star: Star, modulus: Lanes) -> Any:
    """The map's ln A_V in front of a modulus, and its slope."""
    table, per_mag = batch.dust.log_medians, 1 / batch.dust.axis[1]
    position = clamp((modulus - batch.dust.axis[0]) * per_mag, 0, table.shape[1] - 1.001)
    before = gather(table, star.number * table.shape[1], position)
    rise = gather(table, star.number * table.shape[1] + 1, position) - before
    return before + rise * (position - floor(position)), rise * per_mag


@inlined
def lay_nodes(
    batch: Batch, work: Workspace, star: Star, packet: int, a: Lanes, b: Lanes, line: Any
) -> Any:
    """Nodes for χ² = a A² − 2 b A, where `line` is the modulus at A = 0, its slope and variance.

    Gives their number; the first and the step, in ln A_V for the map's prior; about the largest
    log weight; and the range of A_V that one group of them may span.
    """
    modulus, dimming, variance = line
    own, width = batch.dust.prior[star.number, 0], batch.dust.prior[star.number, 1]
    span, sharp_a, sharp_b = every(_WIDEST_GROUP), a, b
    if star.parallax > 5 * star.parallax_error > 0:  # a good parallax measures A_V too
        residual, slope = parallax_line(star, modulus, every(1e6))
        spread = variance + star.parallax_error**2 / (slope * slope)
        gain = 0.7 * dimming / spread  # understated, since the tangent is not the curve
        sharp_a, sharp_b = a + gain * dimming, b + gain * residual / slope
        span = smaller(2.5 * sqrt(spread), span)
    reach = larger(0 - dimming, 1e-6)

    if star.dust == at.OWN:
        spread = 1 / (sharp_a + width**-2)
        peak = (sharp_b + own * width**-2) * spread
        best, below = larger(peak, 0), smaller(peak, 0)
        low = larger(peak - 4 * sqrt(spread), 0)
        high = peak + sqrt(16 * spread + below * below)
        z, extent = (best - own) * (1 / width), (high - low) * reach
    else:
        spread = 1 / (sharp_a + 1e-6)
        peak = sharp_b * spread
        # The best A_V is near what the data say, or else near the map's value at its own distance.
        measured = 0.5 * (peak + sqrt(peak * peak + spread * (6 * width**-2)))
        measured = clamp(measured, 1e-6, 1e4)
        allowed = larger(peak, 0)
        guess = clamp(every(0.5), allowed - sqrt(spread), allowed + sqrt(spread))
        centre, rise = log_median(batch, star, modulus + dimming * guess)
        unknown = if_below(spread * reach * reach, 0.25, 0, rise * reach)
        median = exp(centre)
        centre += unknown * (guess - median) / (1 + unknown * median)
        median = exp(centre)
        z = (log(measured) - centre) * (1 / width)
        perfect = sharp_b * allowed
        by_map = perfect + median * (sharp_a * median - 2 * sharp_b)
        by_data = perfect + measured * (sharp_a * measured - 2 * sharp_b) + z * z
        best, z = if_below(by_data, by_map, measured, median), if_below(by_data, by_map, z, 0)
        depth = _DEPTH + smaller(by_map, by_data)
        below = smaller(peak, 0)
        room = larger(depth - if_below(median, peak, by_map, 0), 0)
        low = log(clamp(peak - sqrt(depth * spread), 1e-12, 1e4))
        low = larger(low, centre - width * sqrt(room))
        high = log(clamp(peak + sqrt(depth * spread + below * below), 1e-12, 1e4))
        # The second moment lies further out than the weight does.
        high = larger(smaller(high, centre + width * (sqrt(depth) + width)), low + 1e-4)
        extent = (high - low) * reach * smaller(best * math.exp(1.5 * width), exp(high))
    count = int(largest(clamp(extent * 4, FEWEST_NODES, MOST_NODES)))
    step = larger((high - low) * (1 / count), 1e-7)
    # Each blob's nodes are shifted differently, so that together they leave no ripple.
    phase = load(work.lanes, 3 * WIDTH) + packet * _GOLDEN % 1
    top = best * (b - 0.5 * a * best) - 0.5 * z * z
    return (
        count,
        low + step * (phase - floor(phase)),
        step,
        top,
        smaller(span / reach, batch.dust.widest),
    )


@inlined
def next_group(
    batch: Batch, star: Star, nodes: Any, node: int, a: Lanes, b: Lanes, line: Any
) -> Any:
    """Merge nodes from `node` on. Gives the next node, and their log weight, mean and variance."""
    count, first, step, top, span = nodes
    own, width = batch.dust.prior[star.number, 0], batch.dust.prior[star.number, 1]
    x = first + step * node
    if star.dust == at.OWN:
        start, factor, stride, centre, drift = x, every(1), step, every(own), every(0)
    else:
        start, factor, stride = exp(x), exp(step), every(0)
        centre, rise = log_median(batch, star, line[0] + line[1] * start)
        drift = smaller(rise, 3 * PER_MAG) * line[1]
    av, weight, first_moment, second_moment = start, every(0), every(0), every(0)
    while True:
        beyond = av - start
        z = (x - centre - drift * beyond) * (1 / width)
        w = exp(av * (b - 0.5 * a * av) - 0.5 * z * z - top)
        weight, first_moment = weight + w, first_moment + w * beyond
        second_moment += w * beyond * beyond
        node, x, av = node + 1, x + step, av * factor + stride
        if node == count or lanes_above(av - start, span):
            break
    mean = first_moment / weight
    variance = larger(second_moment / weight - mean * mean, 0)
    log_weight = log(weight * step) + top + batch.dust.prior[star.number, 2]
    return node, log_weight, start + mean, variance
