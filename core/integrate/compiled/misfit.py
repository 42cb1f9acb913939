"""χ² between one star and a packet of blobs, as a quadratic in u and in A_V.

The distance modulus is eliminated first: given a model, the bands fix it at their weighted mean,
and only their scatter about that mean counts towards χ².
"""

import math
from typing import NamedTuple

from starfathom.core.integrate import layout as at
from starfathom.core.integrate.compiled.context import (
    IN_HAND,
    Packet,
    StarContext,
    in_hand,
    scatter_of,
    terms_of,
)
from starfathom.core.integrate.compiled.quadratic import (
    DustTerms,
    Linear,
    Quadratic,
    at_extinction,
    dot,
    least_in_box,
    with_datum,
    with_reddened_datum,
)
from starfathom.core.integrate.compiled.star import Star
from starfathom.core.support.jit.decorators import called, inlined
from starfathom.core.support.jit.lanes import (
    WIDTH,
    Lanes,
    OneOrTwo,
    both,
    clamp,
    exp,
    halves,
    lanes_above,
    larger,
    largest,
    load,
    smaller,
    sqrt,
    store,
    zero_like,
)
from starfathom.core.values.observables import PER_MAG


class Misfit(NamedTuple):
    """What a star's spectrum and photometry say of a packet's blobs."""

    chi2: Quadratic
    dust: DustTerms
    modulus: Linear  # μ₀ + m·u, at A_V = 0
    modulus_per_av: Lanes  # d, which is negative: a dimmed star is nearer


class CompanionClass(NamedTuple):
    """Classes of companion that are weighed as one."""

    log_share: Lanes  # of all stars
    binary_share: Lanes  # of the stars in these classes
    variance: Lanes  # that they add to the modulus


@inlined
def set_ratios(context: StarContext, packet: Packet) -> None:
    """Fill `work.ratios`, at each blob's own temperature."""
    batch, number = context.batch, context.star.number
    ends, cubic = batch.dust.temperatures, batch.dust.ratios
    logteff = terms_of(context.blob_index, packet, at.LOGTEFF).value
    x = clamp(logteff, ends[at.COOLEST], ends[at.HOTTEST]) - ends[at.PIVOT]
    for row in range(at.MAGNITUDE, len(batch.is_band)):
        ratio = cubic[number, row, 2] + x * cubic[number, row, 3]
        ratio = cubic[number, row, 0] + x * (cubic[number, row, 1] + x * ratio)
        store(context.work.ratios, row * IN_HAND, ratio)


@inlined
def unseen_classes(context: StarContext, packet: Packet) -> int:
    """How many classes of companion are so faint that they can join the single stars."""
    glare, count = context.blob_index.glare, 0
    first, second = both(packet.number)
    while count < glare.shape[1] and (
        max(glare[first, count], glare[second, count]) < context.star.faint
    ):
        count += 1
    return count


@inlined
def set_light(context: StarContext, packet: Packet, first: int, last: int) -> CompanionClass:
    """Fill `work.light` for one class, or for classes 0 to `last` together. 0 is single stars."""
    table, shares = context.blob_index.companions, context.batch.companion_shares
    light, rows = context.work.light, table.shape[2]  # the last row is the variance
    zero, classes = zero_like(packet.number), packet.number * table.shape[1]
    if first == last > 0:
        start = (classes + (last - 1)) * rows * WIDTH
        for row in range(rows - 1):
            store(light, (at.MAGNITUDE + row) * IN_HAND, load(table, start + row * WIDTH))
        variance = load(table, start + (rows - 1) * WIDTH)
        return CompanionClass(zero + shares[at.LOG_SHARE, last], zero + 1, variance)
    per_share, added = 1 / shares[at.SHARE_SO_FAR, last], zero
    for row in range(rows):
        added = zero
        for kind in range(1, last + 1):
            start = ((classes + (kind - 1)) * rows + row) * WIDTH
            added += load(table, start) * shares[at.OWN_SHARE, kind]
        added *= per_share
        if row < rows - 1:
            store(light, (at.MAGNITUDE + row) * IN_HAND, added)
    binary_share = (zero + 1) - shares[at.OWN_SHARE, 0] * per_share
    return CompanionClass(zero + shares[at.LOG_SHARE_SO_FAR, last], larger(binary_share, 0), added)


@inlined
def _datum(context: StarContext, packet: Packet, row: int) -> Linear:
    work, model = context.work, terms_of(context.blob_index, packet, row)
    residual = work.data[at.VALUE, row] - model.value
    if context.blob_index.glare.shape[1]:
        residual -= in_hand(work.light, packet, row)
    return Linear(residual, model.g0, model.g1, model.g2)


@inlined
def _independent_datum(context: StarContext, packet: Packet, row: int) -> Linear:
    """A datum, less what the errors of earlier rows predict of its own."""
    regression = context.batch.regression
    residual, g0, g1, g2 = _datum(context, packet, row)
    if len(regression):
        for earlier in range(row):
            slope = regression[context.star.number, row, earlier]
            other = _datum(context, packet, earlier)
            residual = residual - slope * other.value
            g0, g1, g2 = g0 - slope * other.g0, g1 - slope * other.g1, g2 - slope * other.g2
    return Linear(residual, g0, g1, g2)


@inlined
def _modulus(context: StarContext, packet: Packet) -> tuple[Linear, Lanes]:
    """The weighted mean of the moduli that the bands imply, and its change with A_V."""
    work, star = context.work, context.star
    m0 = m1 = m2 = per_av = zero = zero_like(packet.number)
    modulus = zero if star.n_bands else zero + star.magnitude
    for k in range(star.n_bands):
        row = work.band_rows[k]
        band, share = _datum(context, packet, row), work.data[at.SHARE, row]
        modulus = modulus + share * band.value
        m0, m1, m2 = m0 - share * band.g0, m1 - share * band.g1, m2 - share * band.g2
        if star.dust:
            per_av -= share * in_hand(work.ratios, packet, row)
    return Linear(modulus, m0, m1, m2), per_av


@inlined
def spectrum_misfit(context: StarContext, packet: Packet) -> Quadratic:
    """The part of χ² that is in Teff, log g and [M/H]."""
    work, zero = context.work, zero_like(packet.number)
    chi2 = Quadratic(zero, zero, zero, zero, zero, zero, zero, zero, zero, zero)
    for k in range(context.star.n_spectral):
        row = work.other_rows[k]
        datum = _independent_datum(context, packet, row)
        chi2 = with_datum(chi2, datum, work.data[at.PRECISION, row])
    return chi2


@inlined
def misfit_of(context: StarContext, packet: Packet, chi2: Quadratic) -> Misfit:
    """With the dust and the companion that `set_ratios` and `set_light` last left.

    `chi2` is the spectrum's, which those do not change.
    """
    work, star, zero = context.work, context.star, zero_like(packet.number)
    dust = DustTerms(zero, zero, zero, zero, zero)
    modulus, modulus_per_av = _modulus(context, packet)
    for k in range(star.n_spectral, star.n_others):
        row = work.other_rows[k]
        datum, precision = _datum(context, packet, row), work.data[at.PRECISION, row]
        chi2 = with_datum(chi2, datum, precision)
        if star.dust:
            dust = with_reddened_datum(dust, datum, in_hand(work.ratios, packet, row), precision)
    for k in range(star.n_bands if star.n_bands > 1 else 0):
        row = work.band_rows[k]
        band, precision = _datum(context, packet, row), work.data[at.PRECISION, row]
        datum = Linear(
            band.value - modulus.value,
            band.g0 + modulus.g0,
            band.g1 + modulus.g1,
            band.g2 + modulus.g2,
        )
        chi2 = with_datum(chi2, datum, precision)
        if star.dust:
            ratio = in_hand(work.ratios, packet, row) + modulus_per_av
            dust = with_reddened_datum(dust, datum, ratio, precision)
    return Misfit(chi2, dust, modulus, modulus_per_av)


@inlined
def parallax_line(star: Star, modulus: Lanes, variance: Lanes) -> tuple[Lanes, Lanes]:
    """The parallax's residual at `modulus` and its slope, on the tangent where it is likeliest."""
    tangent_at = modulus
    if star.parallax > 2 * star.parallax_error:
        measured_variance = (star.parallax_error / (PER_MAG * star.parallax)) ** 2
        tangent_at += (star.parallax_modulus - modulus) * variance / (variance + measured_variance)
    parallax = 100 * exp(tangent_at * -PER_MAG)
    slope = parallax * -PER_MAG
    return star.parallax - parallax - slope * (modulus - tangent_at), slope


@inlined
def _with_parallax(
    star: Star, misfit: Misfit, variance: Lanes, least_av: float, most_av: float
) -> Misfit:
    """The parallax as one more datum, given the variance of the modulus at a fixed u."""
    modulus, per_av = misfit.modulus, misfit.modulus_per_av
    whole_variance = variance + 0.003 + per_av * per_av * (most_av - least_av) ** 2
    residual, slope = parallax_line(star, modulus.value + per_av * least_av, whole_variance)
    residual += slope * per_av * least_av
    precision = 1 / sqrt(star.parallax_error**2 + slope * slope * variance)
    datum = Linear(residual, slope * modulus.g0, slope * modulus.g1, slope * modulus.g2)
    chi2 = with_datum(misfit.chi2, datum, precision)
    dust = with_reddened_datum(misfit.dust, datum, slope * per_av, precision)
    return Misfit(chi2, dust, modulus, per_av)


@called
def least_chi2(
    context: StarContext, packet_number: OneOrTwo, stride: int, enough: float
) -> tuple[float, float]:
    """The smallest χ² of any model within each packet, with any companion and any likely dust.

    It tries one class of companion in each `stride`, until one fits better than `enough`.
    """
    index, star, packet = context.blob_index, context.star, Packet(0, 0, packet_number)
    zero = zero_like(packet_number)
    least, least_av, most_av = zero + 1e30, 0.0, 0.0
    if star.dust:
        set_ratios(context, packet)
        limits = context.batch.dust.limits
        least_av = limits[star.number, at.LEAST_LIKELY_AV]
        most_av = limits[star.number, at.MOST_LIKELY_AV]
    unseen, spectrum = unseen_classes(context, packet), spectrum_misfit(context, packet)
    for last in range(unseen, index.glare.shape[1] + 1, stride):
        variance = star.variance + scatter_of(index, packet, at.VAR_MAGNITUDE)
        if index.glare.shape[1]:
            companion = set_light(context, packet, 0 if last == unseen else last, last)
            if not lanes_above(companion.log_share, at.NOTHING / 2):
                continue
            variance += companion.variance
        misfit = misfit_of(context, packet, spectrum)
        if star.parallax_error > 0 and star.n_bands:
            misfit = _with_parallax(star, misfit, variance, least_av, most_av)
        dust, u = misfit.dust, (zero, zero, zero)
        for _ in range(2 if star.dust else 1):  # the best A_V for this u, then the best u for it
            av = (dust.beta - dot(u, (dust.k0, dust.k1, dust.k2))) / (dust.a + 1e-9)
            at_av = at_extinction(misfit.chi2, dust, clamp(av, least_av, most_av))
            chi2, u = least_in_box(at_av, math.sqrt(3) if index.merged else 0.5)
            least = smaller(chi2, least)
        if lanes_above(enough, least):
            break
    first, second = halves(0 - least)
    return max(-largest(first), 0.0), max(-largest(second), 0.0)
