"""What one star's data do to a packet of blobs. Everything is linear and Gaussian, so exact.

`weigh` integrates over u, cuts what is left into parts that are narrow in modulus, lets the
parallax and the Galaxy act on each, and records it. docs/method.md has the formulae.
"""

import math
from typing import NamedTuple

from starfathom.core.integrate import layout as at
from starfathom.core.integrate.compiled.av_clouds import Clouded, over_clouds
from starfathom.core.integrate.compiled.av_integral import (
    AvGroup,
    AvNodes,
    lay_nodes,
    next_group,
)
from starfathom.core.integrate.compiled.context import (
    Packet,
    StarContext,
    in_hand,
    scatter_of,
    terms_of,
    trait,
)
from starfathom.core.integrate.compiled.misfit import (
    CompanionClass,
    misfit_of,
    set_light,
    set_ratios,
    spectrum_misfit,
    unseen_classes,
)
from starfathom.core.integrate.compiled.placing import along, place
from starfathom.core.integrate.compiled.pooling import (
    Origin,
    empty_pool,
    origin_of,
    pooled,
    stands_apart,
    with_class,
)
from starfathom.core.integrate.compiled.quadratic import (
    Gaussian,
    Quadratic,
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
from starfathom.core.integrate.compiled.u_integral import (
    BlobPrior,
    Curvature,
    curvature_of,
    integrate_u,
    least_of,
    prior_of,
)
from starfathom.core.support.jit.decorators import inlined
from starfathom.core.support.jit.lanes import (
    WIDTH,
    Lanes,
    OneOrTwo,
    as_many,
    both,
    by_packet,
    clamp,
    floor,
    gather,
    if_below,
    lanes_above,
    larger,
    log,
    smaller,
    sqrt,
    zero_like,
)

_TAIL = 3.0  # how much lighter, in ln, a group of high A_V may be and still count in its spread
# A packet that cannot pass the cutoff by more than _SAMPLED, in ln, stands for all its classes of
# companion with one in each STRIDE. Neighbouring packets take different ones.
_SAMPLED = 7.0
STRIDE = 3
_LOG_STRIDE = math.log(STRIDE)


class Cutoff(NamedTuple):
    """What is too light to record."""

    log_weight: Lanes
    ceiling: Lanes  # the most that the sightline can add to a log weight
    av: float  # that of the heaviest blob so far
    # What passes by less than this, in ln, stands for the like of it in leaves that are skipped.
    sampled: Lanes


@inlined
def _log_phi(context: StarContext, packet: Packet, blobs: Marginal, part: Part, cut: int) -> Lanes:
    """ln of the chance that a part's stars pass a cut on distance, a band or a colour."""
    batch, work, star = context.batch, context.work, context.star
    row, (mean, variance) = batch.phi_rows[cut], part.modulus
    if row >= 0:
        is_band, has_bands = 1 if batch.is_band[row] else 0, 1 if star.n_bands else 0
        terms, scatter = terms_of(context.blob_index, packet, row), is_band * blobs.scatter
        quantity = Row(terms, scatter, has_bands * scatter, in_hand(work.ratios, packet, row))
        absolute, with_modulus = moments(star, blobs, part, quantity)
        mean = absolute.mean + (is_band * mean + in_hand(work.light, packet, row))
        variance = absolute.variance + is_band * (variance + 2 * with_modulus)
    position = clamp((mean - at.PHI_START) / at.PHI_STEP + 0.5, 0, at.PHI_SIZE - 1)
    doublings = log(larger(variance * at.PHI_STEP**-2, 1)) * (1 / math.log(2))
    blur = floor(smaller(doublings + 0.5, at.PHI_BLURS - 1))
    return gather(batch.phi_tables, cut * at.PHI_BLURS * at.PHI_SIZE, blur * at.PHI_SIZE + position)


@inlined
def _apply_graded_law(
    context: StarContext, packet: Packet, blobs: Marginal, part: Part, entry: OneOrTwo
) -> Lanes:
    """A law of [M/H] whose mean varies with radius acts on a recorded part, as a datum would.

    Gives ln of its factor. Only [M/H] and the modulus follow it within a blob.
    """
    batch, work, zero = context.batch, context.work, zero_like(entry)
    row = Row(terms_of(context.blob_index, packet, at.MH), zero, zero, zero)
    mh, with_modulus = moments(context.star, blobs, part, row)
    centre, _ = along(context, batch.mh_means, packet.component, part.modulus.mean)
    variance = trait(context, packet.component, at.GRADED_VARIANCE)
    residual, gain = centre - mh.mean, 1 / (variance + mh.variance)
    put(work, entry, at.MODULUS, part.modulus.mean + with_modulus * residual * gain)
    put(work, entry, at.FIRST_STELLAR + 2 * at.MH, mh.mean + mh.variance * residual * gain)
    put(work, entry, at.FIRST_STELLAR + 2 * at.MH + 1, mh.variance * variance * gain)
    return 0.5 * (log(variance * gain) - residual * residual * gain)


@inlined
def _in_each_packet(lanes: int) -> tuple[bool, bool]:
    """Whether any of these bits is the first packet's, and whether any is the second's."""
    return lanes & ((1 << WIDTH) - 1) != 0, lanes >> WIDTH != 0


@inlined
def _weigh_parts(
    context: StarContext,
    packet: Packet,
    blobs: Marginal,
    binary_share: Lanes,
    cutoff: Cutoff,
    entry: int,
) -> int:
    """Record each split in modulus and group in A_V that is heavy enough; give the next entry."""
    work, star, zero = context.work, context.star, zero_like(packet.number)
    likelihood = blobs.av_likelihood
    a, beta, per_av = likelihood
    split_variance = blobs.modulus.variance * star.split_variance
    lightest = cutoff.log_weight - cutoff.ceiling
    counts = _in_each_packet(lanes_above(blobs.best_log_weight, lightest))
    for split in range(star.n_splits):
        offset = zero
        if star.n_splits > 1:
            offset = sqrt(blobs.modulus.variance) * work.split_offsets[split]
        undimmed = Gaussian(blobs.modulus.mean + offset, split_variance)
        split_log_weight = blobs.log_weight + work.split_log_weights[split]
        nodes, node = AvNodes(1, zero, zero, zero, zero), 0
        clouded = Clouded(False, False, zero, Gaussian(zero, zero), zero, zero)
        if star.dust == at.MAPPED and len(context.batch.dust.clouds):
            clouded = over_clouds(context, likelihood, undimmed, lightest - split_log_weight)
            if not clouded.counts:
                continue
        if star.dust and not clouded.is_sound:
            nodes = lay_nodes(context, packet, likelihood, undimmed)
        while node < nodes.n_nodes:
            log_weight, chi2 = split_log_weight, blobs.chi2
            modulus, av, least = undimmed, Gaussian(zero, zero), cutoff.log_weight
            if star.dust:
                least -= _TAIL * (node > 0) + clouded.leverage
                group, likeliest = AvGroup(1, clouded.log_weight, clouded.av), clouded.likeliest
                if not clouded.is_sound:
                    group = next_group(context, packet, nodes, node, likelihood, undimmed.mean)
                    likeliest = group.av.mean
                node, av = group.next_node, group.av
                log_weight += group.log_weight
                chi2 += likeliest * (a * likeliest - 2 * beta)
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
            is_heavy = _in_each_packet(lanes_above(log_weight, least))
            first, second = is_heavy[0] & counts[0], is_heavy[1] & counts[1]
            if not first | second:
                continue
            # A packet that is not kept is written where the next will overwrite it.
            entries = as_many(packet.number, entry, entry + first)
            if context.batch.is_quick:
                is_sure = _in_each_packet(lanes_above(log_weight, least + cutoff.sampled))
                log_weight += by_packet(entries, not is_sure[0], not is_sure[1]) * _LOG_STRIDE
            part = part_of(star, blobs, offset, av, modulus, placed.modulus)
            for cut in range(len(context.batch.phi_rows)):
                log_weight += _log_phi(context, packet, blobs, part, cut)
            record(context, packet, blobs, part, entries)
            if trait(context, packet.component, at.GRADED_VARIANCE) > 0:
                log_weight += _apply_graded_law(context, packet, blobs, part, entries)
            put(work, entries, at.LOG_WEIGHT, log_weight)
            if star.dust or context.blob_index.glare.shape[1]:
                put(work, entries, at.BINARY, binary_share)
            entry += first + second
    return entry


@inlined
def _classes_after(
    context: StarContext,
    packet: Packet,
    last: int,
    curved: Curvature,
    prior: BlobPrior,
    spectrum: Quadratic,
    lightest: Lanes,
) -> tuple[int, int]:
    """The next class of companion to weigh, and the step from there. Past the end, if none.

    No companion fits better than the spectrum alone does, which bounds its weight.
    """
    n_classes = context.blob_index.glare.shape[1]
    if last == n_classes:
        return n_classes + 1, 1
    most = curved.log_weight - 0.5 * least_of(prior, spectrum)
    most += context.batch.companion_shares[at.LOG_LARGEST_SHARE, last + 1]
    if not lanes_above(most, lightest):
        return n_classes + 1, 1
    if context.star.pools and not lanes_above(most, lightest + _SAMPLED):
        return last + 1 + (both(packet.number)[0] + packet.component) % STRIDE, STRIDE
    return last + 1, 1


@inlined
def weigh(context: StarContext, packet: Packet, cutoff: Cutoff, entry: int) -> int:
    """Write the posteriors of a packet's blobs to `work.found`, from `entry` on; give the next.

    There is an entry for each class or pool of companions, split in modulus and group of nodes in
    A_V, unless it is below the cutoff.
    """
    index, star, zero = context.blob_index, context.star, zero_like(packet.number)
    n_classes = index.glare.shape[1]
    if star.n_splits > 1:  # the outer parts of a blob are light, and still count in its spread
        least = cutoff.log_weight - 2 * math.log(star.n_splits)
        cutoff = Cutoff(least, cutoff.ceiling, cutoff.av, cutoff.sampled)
    if star.dust:
        set_ratios(context, packet)
    last, companion = unseen_classes(context, packet), CompanionClass(zero, zero, zero)
    if n_classes:
        companion = set_light(context, packet, 0, last)
    prior, spectrum = prior_of(context, packet), spectrum_misfit(context, packet)
    misfit = misfit_of(context, packet, spectrum)
    curved, lightest = curvature_of(star, prior, misfit), cutoff.log_weight - cutoff.ceiling
    scatter = scatter_of(index, packet, at.VAR_MAGNITUDE)
    blobs = integrate_u(
        star, prior, curved, misfit, companion.log_share, scatter + companion.variance
    )
    following, stride = _classes_after(context, packet, last, curved, prior, spectrum, lightest)
    pools = star.pools and following <= n_classes
    pool, origin = empty_pool(zero), Origin(zero, zero, zero, zero, zero)
    is_pooling = False
    while True:  # with pools, there is one more turn than there are classes
        counts = last <= n_classes and lanes_above(blobs.best_log_weight, lightest) != 0
        is_ready, ready, binary_share = counts, blobs, companion.binary_share
        if pools:
            is_ready = is_pooling and (
                last > n_classes or (counts and stands_apart(origin, blobs, lightest))
            )
            if is_ready:
                ready, binary_share = pooled(pool, origin, blobs)
                pool, is_pooling = empty_pool(zero), False
            if counts:
                if not is_pooling:
                    origin = origin_of(context, packet.component, blobs, cutoff.av)
                pool, is_pooling = with_class(pool, origin, blobs, companion.binary_share), True
        if is_ready:
            entry = _weigh_parts(context, packet, ready, binary_share, cutoff, entry)
        last, following = following, following + stride
        if last <= n_classes:
            companion = set_light(context, packet, last, last)
            misfit, variance = misfit_of(context, packet, spectrum), scatter + companion.variance
            log_share = companion.log_share + (stride > 1) * _LOG_STRIDE
            blobs = integrate_u(star, prior, curved, misfit, log_share, variance)
        elif not is_pooling:
            return entry
