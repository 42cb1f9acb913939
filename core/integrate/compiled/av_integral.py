"""Integrating a packet of blobs over A_V.

Given a blob, the data are Gaussian in A_V, and the prior is not. Nodes are laid over the range
where their product matters, and neighbours are merged until they spread the modulus too far.
"""

import math
from typing import NamedTuple

from starfathom.core.integrate import layout as at
from starfathom.core.integrate.compiled.context import (
    Packet,
    StarContext,
    trait,
)
from starfathom.core.integrate.compiled.misfit import parallax_line
from starfathom.core.integrate.compiled.quadratic import (
    Gaussian,
)
from starfathom.core.integrate.compiled.star import Star
from starfathom.core.integrate.layout import Batch
from starfathom.core.support.arrays import Array
from starfathom.core.support.jit.decorators import inlined
from starfathom.core.support.jit.lanes import (
    Lanes,
    both,
    clamp,
    every,
    exp,
    floor,
    gather_pairs,
    if_below,
    lanes_above,
    larger,
    largest,
    load,
    log,
    smaller,
    sqrt,
    zero_like,
)
from starfathom.core.values.observables import PER_MAG

FEWEST_NODES, MOST_NODES = 10, 40
_DEPTH = 12.0  # χ² above the best at which the nodes end
_WIDEST_GROUP = 0.4  # mag of modulus
_LEAST_LOG_AV, _MOST_LOG_AV, _HALVINGS = -21.0, 4.6, 11  # of the search along a 3-D map
_GOLDEN = (5**0.5 - 1) / 2


class AvLikelihood(NamedTuple):
    """With u integrated out, an extinction A adds a A² − 2 β A to χ², and d A to the modulus."""

    a: Lanes
    beta: Lanes
    modulus_per_av: Lanes


class AvPrior(NamedTuple):
    """One star's prior, as a member of one component."""

    is_mapped: bool  # log-normal about the map; or else a Gaussian, cut off at 0
    centre: float  # of that Gaussian
    width: float
    log_peak: float


class AvRange(NamedTuple):
    """Where likelihood × prior matters."""

    low: Lanes  # in A_V for a star's own prior, and in ln A_V for the map's
    high: Lanes
    best_av: Lanes
    best_z: Lanes  # how many σ out in the prior that is
    extent: Lanes  # of the range, in modulus


class AvNodes(NamedTuple):
    n_nodes: int
    first: Lanes  # in the units of `AvRange.low`
    step: Lanes
    log_peak: Lanes  # about the largest log weight
    span: Lanes  # the range of A_V that one group may cover


class AvGroup(NamedTuple):
    next_node: int
    log_weight: Lanes
    av: Gaussian


@inlined
def av_prior(context: StarContext, component: int) -> AvPrior:
    """A star's own A_V comes first, then its cluster's, then the map's."""
    star, prior = context.star, context.batch.dust.prior
    if star.dust == at.MAPPED and trait(context, component, at.FIRST_AV + at.SIGMA) > 0:
        return AvPrior(
            False,
            trait(context, component, at.FIRST_AV + at.CENTRE),
            trait(context, component, at.FIRST_AV + at.SIGMA),
            trait(context, component, at.FIRST_AV + at.LOG_PEAK),
        )
    return AvPrior(
        star.dust == at.MAPPED,
        prior[star.number, at.CENTRE],
        prior[star.number, at.SIGMA],
        prior[star.number, at.LOG_PEAK],
    )


@inlined
def log_median(batch: Batch, star: Star, modulus: Lanes) -> tuple[Lanes, Lanes]:
    """The map's ln A_V in front of a modulus, and its slope."""
    return _in_table(batch.dust.log_medians, batch.dust.axis, star, modulus)


@inlined
def _in_table(table: Array, axis: Array, star: Star, modulus: Lanes) -> tuple[Lanes, Lanes]:
    per_mag = 1 / axis[at.MODULUS_STEP]
    position = clamp((modulus - axis[at.FIRST_MODULUS]) * per_mag, 0, table.shape[1] - 1.001)
    before, after = gather_pairs(table, star.number * table.shape[1], position)
    rise = after - before
    return before + rise * (position - floor(position)), rise * per_mag


@inlined
def _dimming(likelihood: AvLikelihood) -> Lanes:
    """−d, kept positive so that it can divide."""
    return larger(0 - likelihood.modulus_per_av, 1e-6)


@inlined
def _own_range(likelihood: AvLikelihood, own: float, width: float) -> AvRange:
    """A Gaussian prior, cut off at 0."""
    variance = 1 / (likelihood.a + width**-2)
    peak = (likelihood.beta + own * width**-2) * variance
    best, below_zero = larger(peak, 0), smaller(peak, 0)
    low = larger(peak - 4 * sqrt(variance), 0)
    high = peak + sqrt(16 * variance + below_zero * below_zero)
    return AvRange(low, high, best, (best - own) * (1 / width), (high - low) * _dimming(likelihood))


@inlined
def _mapped_range(
    context: StarContext, likelihood: AvLikelihood, modulus: Lanes, width: float
) -> AvRange:
    """A log-normal prior, whose median depends on the distance and so on A_V itself."""
    batch, star = context.batch, context.star
    a, beta, dimming = likelihood.a, likelihood.beta, _dimming(likelihood)
    variance = 1 / (a + 1e-6)
    peak = beta * variance
    # The best A_V is near what the data say, or else near the map's value at its own distance.
    measured = 0.5 * (peak + sqrt(peak * peak + variance * (6 * width**-2)))
    measured = clamp(measured, 1e-6, 1e4)
    allowed = larger(peak, 0)
    guess = clamp(every(0.5), allowed - sqrt(variance), allowed + sqrt(variance))
    centre, rise = log_median(batch, star, modulus + likelihood.modulus_per_av * guess)
    # Where the data leave A_V open, one Newton step makes the median agree with its distance.
    feedback = if_below(variance * dimming * dimming, 0.25, 0, rise * dimming)
    median = exp(centre)
    centre += feedback * (guess - median) / (1 + feedback * median)
    median = exp(centre)
    z = (log(measured) - centre) * (1 / width)
    chi2_at_zero = beta * allowed  # above the likelihood's best
    chi2_map = chi2_at_zero + median * (a * median - 2 * beta)
    chi2_data = chi2_at_zero + measured * (a * measured - 2 * beta) + z * z
    best, z = if_below(chi2_data, chi2_map, measured, median), if_below(chi2_data, chi2_map, z, 0)
    depth = _DEPTH + smaller(chi2_map, chi2_data)
    below_zero = smaller(peak, 0)
    prior_depth = larger(depth - if_below(median, peak, chi2_map, 0), 0)
    low = log(clamp(peak - sqrt(depth * variance), 1e-12, 1e4))
    low = larger(low, centre - width * sqrt(prior_depth))
    high = log(clamp(peak + sqrt(depth * variance + below_zero * below_zero), 1e-12, 1e4))
    # The second moment lies further out than the weight does.
    high = larger(smaller(high, centre + width * (sqrt(depth) + width)), low + 1e-4)
    extent = (high - low) * dimming * smaller(best * math.exp(1.5 * width), exp(high))
    return AvRange(low, high, best, z, extent)


@inlined
def _in_3d_map(context: StarContext, log_av: Lanes, modulus: Lanes) -> tuple[Lanes, Lanes]:
    """How many σ above a 3-D map an extinction is at a modulus, and that σ."""
    dust, star = context.batch.dust, context.star
    centre, _ = _in_table(dust.log_medians, dust.axis, star, modulus)
    width, _ = _in_table(dust.widths, dust.axis, star, modulus)
    return (log_av - centre) / width, width


@inlined
def _log_av_at(
    context: StarContext, z: Lanes, bracket: tuple[Lanes, Lanes], modulus: Lanes, per_av: Lanes
) -> tuple[Lanes, Lanes]:
    """A closer bracket on the ln A_V that is z σ above a 3-D map, at the distance it implies."""
    low, high = bracket
    for _ in range(_HALVINGS):
        middle = 0.5 * (low + high)
        found = _in_3d_map(context, middle, modulus + per_av * exp(middle))[0]
        low, high = if_below(found, z, middle, low), if_below(found, z, high, middle)
    return low, high


@inlined
def _range_in_3d_map(context: StarContext, likelihood: AvLikelihood, modulus: Lanes) -> AvRange:
    """As `_mapped_range`, by bisection: a wall of dust is too steep for Newton's method."""
    a, beta, per_av = likelihood
    zero = zero_like(modulus)
    least, most = zero + _LEAST_LOG_AV, zero + _MOST_LOG_AV
    below, above = _log_av_at(context, zero, (least, most), modulus, per_av)
    median, variance = exp(0.5 * (below + above)), 1 / (a + 1e-6)
    peak = beta * variance
    measured = clamp(0.5 * (peak + sqrt(peak * peak + 6 * variance)), 1e-6, 1e4)
    z, _ = _in_3d_map(context, log(measured), modulus + per_av * measured)
    chi2_at_zero, below_zero = beta * larger(peak, 0), smaller(peak, 0)
    chi2_map = chi2_at_zero + median * (a * median - 2 * beta)
    chi2_data = chi2_at_zero + measured * (a * measured - 2 * beta) + z * z
    best, z = if_below(chi2_data, chi2_map, measured, median), if_below(chi2_data, chi2_map, z, 0)
    depth = _DEPTH + smaller(chi2_map, chi2_data)
    low, _ = _log_av_at(context, 0 - sqrt(depth), (least, above), modulus, per_av)
    _, high = _log_av_at(context, sqrt(depth) + 0.5, (below, most), modulus, per_av)
    low = larger(low, log(clamp(peak - sqrt(depth * variance), 1e-12, 1e4)))
    top = peak + sqrt(depth * variance + below_zero * below_zero)
    high = larger(smaller(high, log(clamp(top, 1e-12, 1e4))), low + 1e-4)
    extent = 2 * (high - low) * _dimming(likelihood) * exp(high)  # twice the nodes, for the walls
    return AvRange(low, high, best, z, extent)


@inlined
def lay_nodes(
    context: StarContext, packet: Packet, likelihood: AvLikelihood, modulus: Gaussian
) -> AvNodes:
    """`modulus` is that at A_V = 0."""
    star, prior = context.star, av_prior(context, packet.component)
    thickness = trait(context, packet.component, at.SHELL_VARIANCE)
    a, beta, per_av = likelihood
    span, with_parallax = every(_WIDEST_GROUP), likelihood
    has_parallax = star.parallax > 5 * star.parallax_error > 0
    is_sharper = (
        has_parallax and star.parallax_error**2 < thickness * (PER_MAG * star.parallax) ** 2
    )
    if thickness > 0 and not is_sharper:  # a cluster's distance measures A_V too
        residual = trait(context, packet.component, at.SHELL_MODULUS) - modulus.mean
        variance = modulus.variance + thickness
        gain = 0.7 * per_av / variance
        with_parallax = AvLikelihood(a + gain * per_av, beta + gain * residual, per_av)
        span = smaller(2.5 * sqrt(variance), span)
    elif has_parallax:  # and so does a good parallax
        residual, slope = parallax_line(star, modulus.mean, every(1e6))
        variance = modulus.variance + star.parallax_error**2 / (slope * slope)
        gain = 0.7 * per_av / variance  # understated, since the tangent is not the curve
        with_parallax = AvLikelihood(a + gain * per_av, beta + gain * residual / slope, per_av)
        span = smaller(2.5 * sqrt(variance), span)
    if not prior.is_mapped:
        found = _own_range(with_parallax, prior.centre, prior.width)
    elif len(context.batch.dust.widths):
        found = _range_in_3d_map(context, with_parallax, modulus.mean)
    else:
        found = _mapped_range(context, with_parallax, modulus.mean, prior.width)
    n_nodes = int(largest(clamp(found.extent * 4, FEWEST_NODES, MOST_NODES)))
    step = larger((found.high - found.low) * (1 / n_nodes), 1e-7)
    # Each blob's nodes are shifted differently, so that together they leave no ripple.
    phase = load(context.work.phases, 0) + both(packet.number)[0] * _GOLDEN % 1
    log_peak = found.best_av * (beta - 0.5 * a * found.best_av) - 0.5 * found.best_z * found.best_z
    span = smaller(span / _dimming(likelihood), context.batch.dust.widest)
    return AvNodes(n_nodes, found.low + step * (phase - floor(phase)), step, log_peak, span)


@inlined
def next_group(
    context: StarContext,
    packet: Packet,
    nodes: AvNodes,
    node: int,
    likelihood: AvLikelihood,
    modulus: Lanes,
) -> AvGroup:
    """Merge nodes from `node` on. `modulus` is that at A_V = 0."""
    batch, star, step = context.batch, context.star, nodes.step
    a, beta, per_av = likelihood
    is_mapped, own, width, log_peak = av_prior(context, packet.component)
    is_3d = is_mapped and len(batch.dust.widths) > 0
    # The prior is Gaussian in x, which is A_V or its logarithm. Its centre drifts with A_V.
    x = nodes.first + step * node
    if not is_mapped:
        start, factor, stride, centre, drift = x, every(1), step, every(own), every(0)
    else:
        start, factor, stride = exp(x), exp(step), every(0)
        centre, rise = log_median(batch, star, modulus + per_av * start)
        drift = smaller(rise, 3 * PER_MAG) * per_av
    av, weight, first_moment, second_moment = start, every(0), every(0), every(0)
    while True:
        beyond = av - start
        z = (x - centre - drift * beyond) * (1 / width)
        log_w = av * (beta - 0.5 * a * av)
        if is_3d:
            z, local_width = _in_3d_map(context, x, modulus + per_av * av)
            log_w += log(width / local_width)
        w = exp(log_w - 0.5 * z * z - nodes.log_peak)
        weight, first_moment = weight + w, first_moment + w * beyond
        second_moment += w * beyond * beyond
        node, x, av = node + 1, x + step, av * factor + stride
        if node == nodes.n_nodes or lanes_above(av - start, nodes.span):
            break
    mean = first_moment / weight
    variance = larger(second_moment / weight - mean * mean, 0)
    log_weight = log(weight * step) + nodes.log_peak + log_peak
    return AvGroup(node, log_weight, Gaussian(start + mean, variance))
