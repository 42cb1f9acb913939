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
    Gaussian,
    dot,
    factorised,
    gradient,
    per_v,
    times_variance,
)
from starfathom.core.integrate.compiled.recording import (
    Marginal,
    Part,
    Row,
    moments,
    part_of,
    put,
    record,
)
from starfathom.core.integrate.compiled.star import Star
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
def _integrate_u(star: Star, prior: _BlobPrior, misfit: Misfit, scatter: Lanes) -> Marginal:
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
    return Marginal(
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
def _log_phi(context: StarContext, packet: Packet, blobs: Marginal, part: Part, cut: int) -> Lanes:
    """ln of the chance that a part's stars pass a cut on distance, a band or a colour."""
    batch, work, star = context.batch, context.work, context.star
    row, (mean, variance) = batch.phi_rows[cut], part.modulus
    if row >= 0:
        is_band, has_bands = 1 if batch.is_band[row] else 0, 1 if star.n_bands else 0
        terms, scatter = terms_of(context.blob_index, packet, row), is_band * blobs.scatter
        quantity = Row(terms, scatter, has_bands * scatter, load(work.ratios, row * WIDTH))
        absolute, with_modulus = moments(star, blobs, part, quantity)
        mean = absolute.mean + (is_band * mean + load(work.light, row * WIDTH))
        variance = absolute.variance + is_band * (variance + 2 * with_modulus)
    position = clamp((mean - at.PHI_START) / at.PHI_STEP + 0.5, 0, at.PHI_SIZE - 1)
    doublings = log(larger(variance * at.PHI_STEP**-2, 1)) * (1 / math.log(2))
    blur = floor(smaller(doublings + 0.5, at.PHI_BLURS - 1))
    return gather(batch.phi_tables, cut * at.PHI_BLURS * at.PHI_SIZE, blur * at.PHI_SIZE + position)


@inlined
def _apply_graded_law(
    context: StarContext, packet: Packet, blobs: Marginal, part: Part, entry: int
) -> Lanes:
    """A law of [M/H] whose mean varies with radius acts on a recorded part, as a datum would.

    Gives ln of its factor. Only [M/H] and the modulus follow it within a blob.
    """
    batch, work, zero = context.batch, context.work, every(0)
    row = Row(terms_of(context.blob_index, packet, at.MH), zero, zero, zero)
    mh, with_modulus = moments(context.star, blobs, part, row)
    centre, _ = along(context, batch.mh_means, packet.component, part.modulus.mean)
    variance = batch.traits[packet.component, at.GRADED_VARIANCE]
    residual, gain = centre - mh.mean, 1 / (variance + mh.variance)
    put(work, entry, at.MODULUS, part.modulus.mean + with_modulus * residual * gain)
    put(work, entry, at.FIRST_STELLAR + 2 * at.MH, mh.mean + mh.variance * residual * gain)
    put(work, entry, at.FIRST_STELLAR + 2 * at.MH + 1, mh.variance * variance * gain)
    return 0.5 * (log(variance * gain) - residual * residual * gain)


@inlined
def _weigh_parts(
    context: StarContext, packet: Packet, blobs: Marginal, cutoff: Cutoff, entry: int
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
            part = part_of(star, blobs, offset, av, modulus, placed.modulus)
            for cut in range(len(context.batch.phi_rows)):
                log_weight += _log_phi(context, packet, blobs, part, cut)
            record(context, packet, blobs, part, entry)
            if context.batch.traits[packet.component, at.GRADED_VARIANCE] > 0:
                log_weight += _apply_graded_law(context, packet, blobs, part, entry)
            put(work, entry, at.LOG_WEIGHT, log_weight)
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
                put(context.work, recorded, at.BINARY, every(binary_share))
    return entry
