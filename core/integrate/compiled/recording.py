"""What a blob's quantities become once the data have acted, and writing them to the workspace."""

from typing import NamedTuple

from starfathom.core.integrate import layout as at
from starfathom.core.integrate.compiled.av_integral import (
    AvLikelihood,
)
from starfathom.core.integrate.compiled.context import (
    Packet,
    StarContext,
    scatter_of,
    terms_of,
)
from starfathom.core.integrate.compiled.quadratic import (
    Factors,
    Gaussian,
    Linear,
    Vector,
    dot,
    gradient,
    per_v,
    times_variance,
)
from starfathom.core.integrate.compiled.star import Star
from starfathom.core.integrate.layout import Workspace
from starfathom.core.models.structure import SUN_LOGG, SUN_LOGTEFF
from starfathom.core.support.jit.decorators import inlined
from starfathom.core.support.jit.lanes import (
    WIDTH,
    Lanes,
    OneOrTwo,
    both,
    clamp,
    every,
    larger,
    store,
    zero_like,
)


class Marginal(NamedTuple):
    """Blobs with u integrated out, at A_V = 0. Vectors are in the independent coordinates v."""

    log_weight: Lanes
    best_log_weight: Lanes  # at the A_V that suits the data best
    chi2: Lanes
    factors: Factors
    v_mean: Vector
    v_with_modulus: Vector  # their covariance
    v_fall_per_av: Vector
    av_likelihood: AvLikelihood
    modulus: Gaussian
    scatter: Lanes  # the variance in absolute magnitude that u does not explain


class Part(NamedTuple):
    """One split in modulus and one group in A_V, once placed: all that other rows follow from.

    With C a row's covariance with the modulus in the whole blob, its mean rises by C × `shift`,
    and its variance falls by C² × `shrinkage`.
    """

    modulus: Gaussian
    av: Gaussian
    shift: Lanes
    shrinkage: Lanes
    cross_shrinkage: Lanes  # the same fall, for C × the row's change with A_V
    covariance_kept: Lanes  # the share of C that is left
    av_with_modulus: Lanes  # their covariance


class Row(NamedTuple):
    """A quantity of the model stars."""

    terms: Linear
    scatter: Lanes  # the variance that u does not explain
    scatter_with_magnitude: Lanes  # the covariance of that with the absolute magnitude
    ratio: Lanes  # A/A_V


@inlined
def part_of(
    star: Star, blobs: Marginal, offset: Lanes, av: Gaussian, before: Gaussian, after: Gaussian
) -> Part:
    """For the split at `offset` from the blob's mean modulus, which placing took to `after`."""
    precision, zero = 1 / blobs.modulus.variance, zero_like(offset)
    kept, av_with_modulus = star.split_variance, blobs.av_likelihood.modulus_per_av * av.variance
    shift = (after.mean - blobs.modulus.mean) * precision
    shrinkage = (1 - after.variance * precision) * precision
    new_av, cross_shrinkage = Gaussian(zero, zero), zero
    if star.dust:  # the part's modulus varies with both u and A_V, so they share the change
        part_precision = 1 / before.variance
        part_shift = (after.mean - before.mean) * part_precision
        part_shrinkage = (1 - after.variance * part_precision) * part_precision
        shift = offset * precision + kept * part_shift
        shrinkage = (1 - kept) * precision + kept * kept * part_shrinkage
        new_av = Gaussian(
            larger(av.mean + av_with_modulus * part_shift, 0),
            larger(av.variance - av_with_modulus * av_with_modulus * part_shrinkage, 0),
        )
        cross_shrinkage = 2 * kept * av_with_modulus * part_shrinkage
    return Part(
        after,
        new_av,
        shift,
        shrinkage,
        cross_shrinkage,
        kept * after.variance / before.variance,
        av_with_modulus * after.variance / before.variance,
    )


@inlined
def moments(star: Star, blobs: Marginal, part: Part, row: Row) -> tuple[Gaussian, Lanes]:
    """A row's posterior in one part of each blob, and its covariance with the modulus there."""
    g = per_v(blobs.factors, gradient(row.terms))
    covariance = dot(g, blobs.v_with_modulus) - row.scatter_with_magnitude
    mean = row.terms.value + dot(g, blobs.v_mean) + covariance * part.shift
    variance = row.scatter + dot(g, times_variance(blobs.factors, g))
    variance -= covariance * covariance * part.shrinkage
    with_modulus = covariance * part.covariance_kept
    if star.dust:
        per_av = row.ratio - dot(g, blobs.v_fall_per_av)
        mean += per_av * part.av.mean
        variance += per_av * (per_av * part.av.variance - covariance * part.cross_shrinkage)
        with_modulus += per_av * part.av_with_modulus
    return Gaussian(mean, larger(variance, 0)), with_modulus


@inlined
def put(work: Workspace, entry: OneOrTwo, field: int, value: Lanes) -> None:
    store(work.found, (entry * at.N_FOUND + field) * WIDTH, value)


@inlined
def _plus(line: Linear, factor: float, other: Linear, origin: float) -> Linear:
    """line + factor × (other − origin)."""
    return Linear(
        line.value + factor * (other.value - origin),
        line.g0 + factor * other.g0,
        line.g1 + factor * other.g1,
        line.g2 + factor * other.g2,
    )


@inlined
def _record_sizes(
    context: StarContext, packet: Packet, blobs: Marginal, part: Part, entry: OneOrTwo
) -> None:
    """Write LOG_SIZES and the clump's share. L = R² T⁴ and g = M/R², so one row gives three."""
    index, work, star, zero = context.blob_index, context.work, context.star, zero_like(entry)
    rows, has_bands = index.terms.shape[2], 1 if star.n_bands else 0
    loglum = terms_of(index, packet, rows + at.LOGLUM)
    twice_logradius = _plus(loglum, -4, terms_of(index, packet, at.LOGTEFF), SUN_LOGTEFF)
    logmass = _plus(twice_logradius, 1, terms_of(index, packet, at.LOGG), SUN_LOGG)
    # In a cell u explains all of log Teff and log g, so the three have the same scatter.
    scatter = scatter_of(index, packet, at.VAR_LOGLUM)
    with_magnitude = has_bands * scatter_of(index, packet, at.COV_LOGLUM)
    twice, _ = moments(star, blobs, part, Row(twice_logradius, scatter, with_magnitude, zero))
    light, _ = moments(star, blobs, part, Row(loglum, scatter, with_magnitude, zero))
    mass, _ = moments(star, blobs, part, Row(logmass, scatter, with_magnitude, zero))
    for k, size in enumerate((Gaussian(twice.mean * 0.5, twice.variance * 0.25), light, mass)):
        put(work, entry, at.FIRST_LOG_SIZE + 2 * k, size.mean)
        put(work, entry, at.FIRST_LOG_SIZE + 2 * k + 1, size.variance)
    with_magnitude = has_bands * scatter_of(index, packet, at.COV_CLUMP)
    in_clump = Row(terms_of(index, packet, rows + at.CLUMP), zero, with_magnitude, zero)
    put(work, entry, at.CLUMP_SHARE, clamp(moments(star, blobs, part, in_clump)[0].mean, 0, 1))


@inlined
def _record_joint(context: StarContext, blobs: Marginal, part: Part, entry: OneOrTwo) -> None:
    """Write the moments of the sum of each of PAIRS."""
    joint, zero = context.work.joint, every(0)
    for k, (i, j) in enumerate(at.PAIRS):
        u0, u1 = every((i == 0) + (j == 0)), every((i == 1) + (j == 1))
        u2, av = every((i == 2) + (j == 2)), every((i == 3) + (j == 3))
        row = Row(Linear(zero, u0, u1, u2), zero, zero, av)
        posterior, with_modulus = moments(context.star, blobs, part, row)
        start = (entry * len(at.PAIRS) + k) * 3 * WIDTH
        store(joint, start, posterior.mean)
        store(joint, start + WIDTH, posterior.variance)
        store(joint, start + 2 * WIDTH, with_modulus)


@inlined
def record(
    context: StarContext, packet: Packet, blobs: Marginal, part: Part, entry: OneOrTwo
) -> None:
    """Write a part's means and variances to `work.found`."""
    index, work, star, zero = context.blob_index, context.work, context.star, zero_like(entry)
    has_bands = 1 if star.n_bands else 0
    for place, number in zip(both(entry), both(packet.number)):  # noqa: B905, as numba has no strict
        work.origin[place, at.FROM_COMPONENT] = packet.component
        work.origin[place, at.FROM_PACKET] = number
    put(work, entry, at.MODULUS, part.modulus.mean)
    put(work, entry, at.VAR_MODULUS, part.modulus.variance)
    for row in range(at.MAGNITUDE):
        scatter, with_magnitude = zero, zero
        if row >= at.LOGAGE:
            scatter = scatter_of(index, packet, at.VAR_LOGAGE + row - at.LOGAGE)
            with_magnitude = has_bands * scatter_of(index, packet, at.COV_LOGAGE + row - at.LOGAGE)
        quantity = Row(terms_of(index, packet, row), scatter, with_magnitude, zero)
        posterior, _ = moments(star, blobs, part, quantity)
        put(work, entry, at.FIRST_STELLAR + 2 * row, posterior.mean)
        put(work, entry, at.FIRST_STELLAR + 2 * row + 1, posterior.variance)
    _record_sizes(context, packet, blobs, part, entry)
    if len(work.joint):
        _record_joint(context, blobs, part, entry)
    if star.dust or index.glare.shape[1]:
        put(work, entry, at.AV, part.av.mean)
        put(work, entry, at.VAR_AV, part.av.variance)
