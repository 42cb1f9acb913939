"""What one star's data do to a packet of blobs. Everything is linear and Gaussian, so exact.

`weigh` integrates over u, cuts what is left into parts that are narrow in modulus, lets the
parallax and the Galaxy act on each, and records it. docs/method.md has the formulae.
"""

import math
from typing import NamedTuple

from starfathom.core.integrate import layout as at
from starfathom.core.integrate.compiled.av_integral import (
    AvLikelihood,
    AvNodes,
    lay_nodes,
    next_group,
)
from starfathom.core.integrate.compiled.context import (
    Packet,
    StarContext,
    place_of,
    scatter_of,
    terms_of,
)
from starfathom.core.integrate.compiled.misfit import (
    RAREST_CLASS,
    Misfit,
    misfit_of,
    set_light,
    set_ratios,
    unseen_classes,
)
from starfathom.core.integrate.compiled.placing import along, place
from starfathom.core.integrate.compiled.quadratic import (
    Factors,
    Gaussian,
    Linear,
    Vector,
    dot,
    factorised,
    gradient,
    per_v,
    times_variance,
)
from starfathom.core.integrate.compiled.star import Star
from starfathom.core.integrate.layout import Workspace
from starfathom.core.support.jit.decorators import inlined
from starfathom.core.support.jit.lanes import (
    WIDTH,
    Lanes,
    clamp,
    every,
    floor,
    gather,
    if_below,
    lanes_above,
    larger,
    load,
    log,
    smaller,
    sqrt,
    store,
)

_TAIL = 3.0  # how much lighter, in ln, a group of high A_V may be and still count in its spread
# The precision of u[2] in a cluster. Its stars lie on one string of patches, whose Gaussians would
# add up to a ripple. At this width each is half a patch long, and they do not.
_ON_ONE_ISOCHRONE = 1 / 3


class Cutoff(NamedTuple):
    """What is too light to record."""

    log_weight: float
    ceiling: float  # the most that the sightline can add to a log weight


class _BlobPrior(NamedTuple):
    """A blob's log weight, and the means and precisions of u. u[2] has a mean of 0."""

    log_weight: Lanes
    mean0: Lanes
    p0: Lanes
    mean1: Lanes
    p1: Lanes
    p2: Lanes


class _Marginal(NamedTuple):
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


class _Part(NamedTuple):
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


class _Row(NamedTuple):
    """A quantity of the model stars."""

    terms: Linear
    scatter: Lanes  # the variance that u does not explain
    scatter_with_magnitude: Lanes  # the covariance of that with the absolute magnitude
    ratio: Lanes  # A/A_V


@inlined
def _prior(context: StarContext, packet: Packet) -> _BlobPrior:
    index, star = context.blob_index, context.star
    log_weight = load(index.log_weight, place_of(index, packet) * WIDTH) + star.log_share
    if index.merged:
        zero, one = every(0), every(1)
        return _BlobPrior(log_weight, zero, every(star.mh_narrowing), zero, one, one)
    is_cluster = context.batch.traits[packet.component, at.SHELL_VARIANCE] > 0
    start = packet.component * index.laws.shape[1] * at.N_LAW
    isochrone = load(index.isochrone, packet.number * WIDTH)
    return _BlobPrior(
        log_weight + gather(index.laws, start + at.LAW_LOG_WEIGHT, isochrone),
        gather(index.laws, start + at.MH_OFFSET, isochrone),
        gather(index.laws, start + at.MH_PRECISION, isochrone) * star.mh_narrowing,
        gather(index.laws, start + at.AGE_OFFSET, isochrone),
        gather(index.laws, start + at.AGE_PRECISION, isochrone),
        every(_ON_ONE_ISOCHRONE if is_cluster else 1.0),
    )


@inlined
def _integrate_u(star: Star, prior: _BlobPrior, misfit: Misfit, scatter: Lanes) -> _Marginal:
    """What is left is a Gaussian in modulus, for each A_V."""
    log_weight, mean0, p0, mean1, p1, p2 = prior
    form, dust, zero = misfit.chi2, misfit.dust, every(0)
    factors = factorised(form, p0, p1, p2)
    information = per_v(factors, (form.b0 + p0 * mean0, form.b1 + p1 * mean1, form.b2))
    v_mean = times_variance(factors, information)
    chi2 = form.c + p0 * mean0 * mean0 + p1 * mean1 * mean1 - dot(information, v_mean)
    variance_ratio = p0 * factors.variance0 * p1 * factors.variance1 * p2 * factors.variance2
    log_weight += 0.5 * (log(variance_ratio) - chi2)
    modulus_per_v = per_v(factors, gradient(misfit.modulus))
    v_with_modulus = times_variance(factors, modulus_per_v)

    av_likelihood, v_fall_per_av = AvLikelihood(zero, zero, zero), (zero, zero, zero)
    best_log_weight = log_weight
    if star.dust:
        coupling = per_v(factors, (dust.k0, dust.k1, dust.k2))
        v_fall_per_av = times_variance(factors, coupling)
        a = larger(dust.a - dot(coupling, v_fall_per_av), 0)
        beta = dust.beta - dot(coupling, v_mean)
        av_likelihood = AvLikelihood(a, beta, misfit.modulus_per_av - dot(coupling, v_with_modulus))
        best_log_weight += 0.5 * beta * larger(beta, 0) / (a + 1e-6)
    has_bands = 1 if star.n_bands else 0
    modulus = Gaussian(
        misfit.modulus.value + dot(modulus_per_v, v_mean),
        star.variance + dot(modulus_per_v, v_with_modulus) + has_bands * scatter,
    )
    return _Marginal(
        log_weight,
        best_log_weight,
        chi2,
        factors,
        v_mean,
        v_with_modulus,
        v_fall_per_av,
        av_likelihood,
        modulus,
        scatter,
    )


@inlined
def _part(
    star: Star, blobs: _Marginal, offset: Lanes, av: Gaussian, before: Gaussian, after: Gaussian
) -> _Part:
    """For the split at `offset` from the blob's mean modulus, which placing took to `after`."""
    precision, zero = 1 / blobs.modulus.variance, every(0)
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
    return _Part(
        after,
        new_av,
        shift,
        shrinkage,
        cross_shrinkage,
        kept * after.variance / before.variance,
        av_with_modulus * after.variance / before.variance,
    )


@inlined
def _moments(star: Star, blobs: _Marginal, part: _Part, row: _Row) -> tuple[Gaussian, Lanes]:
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
def _log_phi(
    context: StarContext, packet: Packet, blobs: _Marginal, part: _Part, cut: int
) -> Lanes:
    """ln of the chance that a part's stars pass a cut on distance, a band or a colour."""
    batch, work, star = context.batch, context.work, context.star
    row, (mean, variance) = batch.phi_rows[cut], part.modulus
    if row >= 0:
        is_band, has_bands = 1 if batch.is_band[row] else 0, 1 if star.n_bands else 0
        terms, scatter = terms_of(context.blob_index, packet, row), is_band * blobs.scatter
        quantity = _Row(terms, scatter, has_bands * scatter, load(work.ratios, row * WIDTH))
        absolute, with_modulus = _moments(star, blobs, part, quantity)
        mean = absolute.mean + (is_band * mean + load(work.light, row * WIDTH))
        variance = absolute.variance + is_band * (variance + 2 * with_modulus)
    position = clamp((mean - at.PHI_START) / at.PHI_STEP + 0.5, 0, at.PHI_SIZE - 1)
    doublings = log(larger(variance * at.PHI_STEP**-2, 1)) * (1 / math.log(2))
    blur = floor(smaller(doublings + 0.5, at.PHI_BLURS - 1))
    return gather(batch.phi_tables, cut * at.PHI_BLURS * at.PHI_SIZE, blur * at.PHI_SIZE + position)


@inlined
def _put(work: Workspace, entry: int, field: int, value: Lanes) -> None:
    store(work.found, (entry * at.N_FOUND + field) * WIDTH, value)


@inlined
def _record(
    context: StarContext, packet: Packet, blobs: _Marginal, part: _Part, entry: int
) -> None:
    """Write a part's means and variances to `work.found`."""
    index, work, star, zero = context.blob_index, context.work, context.star, every(0)
    has_bands = 1 if star.n_bands else 0
    _put(work, entry, at.MODULUS, part.modulus.mean)
    _put(work, entry, at.VAR_MODULUS, part.modulus.variance)
    for row in range(at.MAGNITUDE):
        scatter, with_magnitude = zero, zero
        if row >= at.LOGAGE:
            scatter = scatter_of(index, packet, at.VAR_LOGAGE + row - at.LOGAGE)
            with_magnitude = has_bands * scatter_of(index, packet, at.COV_LOGAGE + row - at.LOGAGE)
        quantity = _Row(terms_of(index, packet, row), scatter, with_magnitude, zero)
        posterior, _ = _moments(star, blobs, part, quantity)
        _put(work, entry, at.FIRST_STELLAR + 2 * row, posterior.mean)
        _put(work, entry, at.FIRST_STELLAR + 2 * row + 1, posterior.variance)
    if star.dust or index.glare.shape[1]:
        _put(work, entry, at.AV, part.av.mean)
        _put(work, entry, at.VAR_AV, part.av.variance)


@inlined
def _apply_graded_law(
    context: StarContext, packet: Packet, blobs: _Marginal, part: _Part, entry: int
) -> Lanes:
    """A law of [M/H] whose mean varies with radius acts on a recorded part, as a datum would.

    Gives ln of its factor. Only [M/H] and the modulus follow it within a blob.
    """
    batch, work, zero = context.batch, context.work, every(0)
    row = _Row(terms_of(context.blob_index, packet, at.MH), zero, zero, zero)
    mh, with_modulus = _moments(context.star, blobs, part, row)
    centre, _ = along(context, batch.mh_means, packet.component, part.modulus.mean)
    variance = batch.traits[packet.component, at.GRADED_VARIANCE]
    residual, gain = centre - mh.mean, 1 / (variance + mh.variance)
    _put(work, entry, at.MODULUS, part.modulus.mean + with_modulus * residual * gain)
    _put(work, entry, at.FIRST_STELLAR + 2 * at.MH, mh.mean + mh.variance * residual * gain)
    _put(work, entry, at.FIRST_STELLAR + 2 * at.MH + 1, mh.variance * variance * gain)
    return 0.5 * (log(variance * gain) - residual * residual * gain)


@inlined
def _weigh_parts(
    context: StarContext, packet: Packet, blobs: _Marginal, cutoff: Cutoff, entry: int
) -> int:
    """Record each split in modulus and group in A_V that is heavy enough; give the next entry."""
    work, star, zero = context.work, context.star, every(0)
    likelihood = blobs.av_likelihood
    a, beta, per_av = likelihood
    split_variance = blobs.modulus.variance * star.split_variance
    for split in range(star.n_splits):
        offset = zero
        if star.n_splits > 1:
            offset = sqrt(blobs.modulus.variance) * work.split_offsets[split]
        undimmed = Gaussian(blobs.modulus.mean + offset, split_variance)
        nodes, node = AvNodes(1, zero, zero, zero, zero), 0
        if star.dust:
            nodes = lay_nodes(context, packet, likelihood, undimmed)
        while node < nodes.n_nodes:
            log_weight, chi2 = blobs.log_weight + work.split_log_weights[split], blobs.chi2
            modulus, av, least = undimmed, Gaussian(zero, zero), cutoff.log_weight
            if star.dust:
                least -= _TAIL * (node > 0)
                group = next_group(context, packet, nodes, node, likelihood, undimmed.mean)
                node, av = group.next_node, group.av
                log_weight += group.log_weight
                chi2 += av.mean * (a * av.mean - 2 * beta)
                modulus = Gaussian(
                    undimmed.mean + per_av * av.mean, split_variance + per_av * per_av * av.variance
                )
                if not lanes_above(log_weight, least - cutoff.ceiling):
                    continue
            else:
                node = 1
            placed = place(context, packet.component, modulus)
            log_weight = larger(log_weight + placed.log_weight, at.NOTHING)
            log_weight = if_below(chi2 + placed.chi2, at.WORST_CHI2, log_weight, at.NOTHING)
            if not lanes_above(log_weight, least):
                continue
            part = _part(star, blobs, offset, av, modulus, placed.modulus)
            for cut in range(len(context.batch.phi_rows)):
                log_weight += _log_phi(context, packet, blobs, part, cut)
            _record(context, packet, blobs, part, entry)
            if context.batch.traits[packet.component, at.GRADED_VARIANCE] > 0:
                log_weight += _apply_graded_law(context, packet, blobs, part, entry)
            _put(work, entry, at.LOG_WEIGHT, log_weight)
            entry += 1
    return entry


@inlined
def weigh(context: StarContext, packet: Packet, cutoff: Cutoff, entry: int) -> int:
    """Write the posteriors of a packet's blobs to `work.found`, from `entry` on; give the next.

    There is an entry for each class of companion, split in modulus and group of nodes in A_V,
    unless it is below the cutoff.
    """
    index, star = context.blob_index, context.star
    n_classes = index.glare.shape[1]
    if star.n_splits > 1:  # the outer parts of a blob are light, and still count in its spread
        cutoff = Cutoff(cutoff.log_weight - 2 * math.log(star.n_splits), cutoff.ceiling)
    if star.dust:
        set_ratios(context, packet)
    unseen = unseen_classes(context, packet)
    for last in range(unseen, n_classes + 1):
        prior = _prior(context, packet)
        scatter, binary_share = scatter_of(index, packet, at.VAR_MAGNITUDE), 0.0
        if n_classes:
            companion = set_light(context, packet, 0 if last == unseen else last, last)
            if companion.share < RAREST_CLASS:
                continue
            log_weight = prior.log_weight + math.log(companion.share)
            prior = _BlobPrior(log_weight, prior.mean0, prior.p0, prior.mean1, prior.p1, prior.p2)
            scatter, binary_share = scatter + companion.variance, companion.binary_share
        blobs = _integrate_u(star, prior, misfit_of(context, packet), scatter)
        if not lanes_above(blobs.best_log_weight, cutoff.log_weight - cutoff.ceiling):
            continue
        first, entry = entry, _weigh_parts(context, packet, blobs, cutoff, entry)
        if star.dust or n_classes:
            for recorded in range(first, entry):
                _put(context.work, recorded, at.BINARY, every(binary_share))
    return entry
