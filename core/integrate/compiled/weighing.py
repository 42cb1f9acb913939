"""What one star's data do to a packet of blobs. Everything is linear and Gaussian, so exact."""

import math
from typing import Any

from starfathom.core.integrate import layout as at
from starfathom.core.integrate.compiled.av_integral import lay_nodes, next_group
from starfathom.core.integrate.compiled.misfit import (
    confront,
    dot,
    factor,
    parallax_line,
    scatter_of,
    set_light,
    set_ratios,
    solved,
    terms_of,
    unseen_classes,
    whiten,
)
from starfathom.core.integrate.compiled.star import Star
from starfathom.core.integrate.layout import Batch, Index, Workspace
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


@inlined
def _prior(index: Index, star: Star, component: int, slot: int, packet: int) -> Any:
    """Each blob's log weight, then the mean and precision of its u[0], and those of its u[1]."""
    log_weight = load(index.log_weight, (slot * index.terms.shape[1] + packet) * WIDTH)
    log_weight += star.log_share
    if index.merged:
        return log_weight, every(0), every(star.mh_narrowing), every(0), every(1)
    laws, which = component * index.laws.shape[1] * at.N_LAW, load(index.isochrone, packet * WIDTH)
    return (
        log_weight + gather(index.laws, laws + at.LAW_LOG_WEIGHT, which),
        gather(index.laws, laws + at.MH_OFFSET, which),
        gather(index.laws, laws + at.MH_PRECISION, which) * star.mh_narrowing,
        gather(index.laws, laws + at.AGE_OFFSET, which),
        gather(index.laws, laws + at.AGE_PRECISION, which),
    )


@inlined
def _place(batch: Batch, star: Star, component: int, modulus: Lanes, variance: Lanes) -> Any:
    """The parallax and the Galaxy act on a Gaussian in modulus.

    Gives the log weight and the χ² that they add, and the new mean and variance.
    """
    log_weight, misfit = every(0), every(0)
    if star.parallax_error > 0:
        residual, slope = parallax_line(star, modulus, variance)
        gain = 1 / (star.parallax_error**2 + slope * slope * variance)
        narrowing, misfit = star.parallax_error**2 * gain, residual * residual * gain
        log_weight = 0.5 * (log(larger(narrowing, 1e-30)) - misfit)
        modulus, variance = modulus + slope * variance * residual * gain, variance * narrowing
    steps, per_mag = batch.sightline.shape[2], batch.sightline_axis[star.number, 1]
    wanted = smaller((modulus - batch.sightline_axis[star.number, 0]) * per_mag, steps - 1.001)
    position, start = (
        larger(wanted, 0),
        (star.number * batch.sightline.shape[1] + component) * steps,
    )
    before = gather(batch.sightline, start, position)
    rise = gather(batch.sightline, start + 1, position) - before
    # A straight line is trusted over 3σ, and no further.
    steepest = 3 / sqrt(variance)
    slope = clamp(rise * per_mag, 0 - steepest, steepest)
    log_weight += before + rise * (wanted - floor(position)) + 0.5 * slope * slope * variance
    return log_weight, misfit, modulus + slope * variance, variance


@inlined
def _quantity(terms: Any, linear: Any, own: Lanes, shared: Lanes, ratio: Lanes, part: Any) -> Any:
    """A row's mean and variance in one part of each blob, and its covariance with the modulus.

    `own` and `shared` are the row's scatter, alone and with the absolute magnitude.
    """
    factors, pull, lever, cross = linear
    moved, explained, av, av_variance, dusty, coupled, follows = part
    row = whiten(factors, terms[1], terms[2], terms[3])
    shared = dot(row, lever) - shared
    mean = terms[0] + dot(row, pull) + shared * moved
    variance = own + dot(row, solved(factors, row)) - shared * shared * explained
    along = shared * follows[0]
    if dusty:
        by_av = ratio - dot(row, cross)
        mean += by_av * av
        variance += by_av * (by_av * av_variance - shared * coupled)
        along += by_av * follows[1]
    return mean, larger(variance, 0), along


@inlined
def _log_phi(batch: Batch, cut: int, mean: Lanes, variance: Lanes) -> Lanes:
    """ln of the chance that a Gaussian of true values passes a cut."""
    position = clamp((mean - at.PHI_START) / at.PHI_STEP + 0.5, 0, at.PHI_SIZE - 1)
    doublings = log(larger(variance * at.PHI_STEP**-2, 1)) * (1 / math.log(2))
    blur = floor(smaller(doublings + 0.5, at.PHI_BLURS - 1))
    return gather(batch.phi_tables, cut * at.PHI_BLURS * at.PHI_SIZE, blur * at.PHI_SIZE + position)


@inlined
def weigh(
    index: Index,
    batch: Batch,
    work: Workspace,
    star: Star,
    component: int,
    packet: int,
    entry: int,
    least: float,
    ceiling: float,
) -> int:
    """Write the posteriors of a packet's blobs to `work.found`, from `entry` on; give the next.

    There is an entry for each class of companion, split in modulus and group of nodes in A_V,
    unless its log weight is below `least`. `ceiling` bounds what the sightline can add to that.
    """
    slot, zero = component + 1 if index.merged else 0, every(0)
    lit = 1 if star.n_bands else 0
    # The outer parts of a blob are light, and still count towards its spread.
    least -= 2 * math.log(star.n_splits) if star.n_splits > 1 else 0
    if star.dust:
        set_ratios(index, batch, work, star, slot, packet)
    unseen = unseen_classes(index, star, packet)
    for last in range(unseen, index.glare.shape[1] + 1):
        log_weight, u0, p0, u1, p1 = _prior(index, star, component, slot, packet)
        scatter, binary = scatter_of(index, slot, packet, at.VAR_MAGNITUDE), 0.0
        if index.glare.shape[1]:
            first = 0 if last == unseen else last
            share, binary, blur = set_light(index, batch, work, packet, first, last)
            if share < 1e-20:
                continue
            log_weight, scatter = log_weight + math.log(share), scatter + blur

        # Integrate over u. What is left is a Gaussian in modulus, for each A_V.
        normal, dusty, line = confront(index, batch, work, star, slot, packet)
        factors = factor(normal, p0, p1, every(1))
        tug = whiten(factors, normal[1] + p0 * u0, normal[2] + p1 * u1, normal[3])
        pull = solved(factors, tug)
        chi2 = normal[0] + p0 * u0 * u0 + p1 * u1 * u1 - dot(tug, pull)
        log_weight += 0.5 * (log(p0 * factors[3] * p1 * factors[4] * factors[5]) - chi2)
        slant = whiten(factors, line[1], line[2], line[3])
        lever = solved(factors, slant)
        a, b, dimming, cross, hope = zero, zero, zero, (zero, zero, zero), log_weight
        if star.dust:
            tie = whiten(factors, dusty[2], dusty[3], dusty[4])
            cross = solved(factors, tie)
            a, b = larger(dusty[0] - dot(tie, cross), 0), dusty[1] - dot(tie, pull)
            dimming = line[4] - dot(tie, lever)
            hope += 0.5 * b * larger(b, 0) / (a + 1e-6)
        if not lanes_above(hope, least - ceiling):
            continue
        linear = (factors, pull, lever, cross)
        centre = line[0] + dot(slant, pull)
        variance = star.variance + dot(slant, lever) + lit * scatter
        inverse, narrow = 1 / variance, variance * star.split_variance

        for split in range(star.n_splits):
            offset = sqrt(variance) * work.splits[0, split] if star.n_splits > 1 else zero
            path, nodes, node = (centre + offset, dimming, narrow), (1, zero, zero, zero, zero), 0
            if star.dust:
                nodes = lay_nodes(batch, work, star, packet, a, b, path)
            while node < nodes[0]:
                weight, misfit = log_weight + work.splits[1, split], chi2
                before, wide, av, av_variance, limit = path[0], narrow, zero, zero, least
                if star.dust:
                    limit = least - _TAIL * (node > 0)
                    node, chance, av, av_variance = next_group(batch, star, nodes, node, a, b, path)
                    weight, misfit = weight + chance, chi2 + av * (a * av - 2 * b)
                    before, wide = before + dimming * av, wide + dimming * dimming * av_variance
                    if not lanes_above(weight, limit - ceiling):
                        continue
                else:
                    node = 1
                chance, more, modulus, width = _place(batch, star, component, before, wide)
                weight = larger(weight + chance, at.NOTHING)
                weight = if_below(misfit + more, at.WORST_CHI2, weight, at.NOTHING)
                if not lanes_above(weight, limit):
                    continue

                # Everything else follows the modulus, as far as it is correlated with it.
                moved, explained = (modulus - centre) * inverse, (1 - width * inverse) * inverse
                av_now, av_variance_now, coupled = zero, zero, zero
                if star.dust:
                    per_wide = 1 / wide
                    shift, shrink = (modulus - before) * per_wide, (1 - width * per_wide) * per_wide
                    with_av, kept = dimming * av_variance, star.split_variance
                    moved = offset * inverse + kept * shift
                    explained = (1 - kept) * inverse + kept * kept * shrink
                    av_now = larger(av + with_av * shift, 0)
                    av_variance_now = larger(av_variance - with_av * with_av * shrink, 0)
                    coupled = 2 * kept * with_av * shrink
                follows = (star.split_variance * width / wide, dimming * av_variance * width / wide)
                part = (moved, explained, av_now, av_variance_now, star.dust, coupled, follows)
                for cut in range(len(batch.phi_rows)):
                    row, seen, blur = batch.phi_rows[cut], modulus, width
                    if row >= 0:
                        band = 1 if batch.is_band[row] else 0
                        terms = terms_of(index, slot, packet, row)
                        ratio, own = load(work.ratios, row * WIDTH), band * scatter
                        seen, blur, along = _quantity(terms, linear, own, lit * own, ratio, part)
                        seen += band * modulus + load(work.light, row * WIDTH)
                        blur += band * (width + 2 * along)
                    weight += _log_phi(batch, cut, seen, blur)

                out = entry * at.N_FOUND * WIDTH
                store(work.found, out, weight)
                store(work.found, out + at.MODULUS * WIDTH, modulus)
                store(work.found, out + at.VAR_MODULUS * WIDTH, width)
                for row in range(at.MAGNITUDE):
                    own, shared = zero, zero
                    if row >= at.LOGAGE:
                        own = scatter_of(index, slot, packet, at.VAR_LOGAGE + row - at.LOGAGE)
                        shared = lit * scatter_of(
                            index, slot, packet, at.COV_LOGAGE + row - at.LOGAGE
                        )
                    terms = terms_of(index, slot, packet, row)
                    mean, spread, _ = _quantity(terms, linear, own, shared, zero, part)
                    store(work.found, out + (at.FIRST_STELLAR + 2 * row) * WIDTH, mean)
                    store(work.found, out + (at.FIRST_STELLAR + 2 * row + 1) * WIDTH, spread)
                if star.dust or index.glare.shape[1]:
                    store(work.found, out + at.AV * WIDTH, av_now)
                    store(work.found, out + at.VAR_AV * WIDTH, av_variance_now)
                    store(work.found, out + at.BINARY * WIDTH, every(binary))
                entry += 1
    return entry
