"""What one star's data do to a packet of blobs. Everything is linear and Gaussian, so exact.

The distance modulus is eliminated first: given a model, the bands fix it at their weighted mean,
and only their scatter about that mean counts towards χ².
"""

import math
from typing import Any, NamedTuple

from starfathom.core.integrate import layout as at
from starfathom.core.integrate.compiled import inlined
from starfathom.core.integrate.lanes import (
    WIDTH,
    Lanes,
    clamp,
    every,
    exp,
    floor,
    gather,
    if_below,
    larger,
    load,
    log,
    sqrt,
    store,
)
from starfathom.core.integrate.layout import Batch, Index, Workspace
from starfathom.core.observables import PER_MAG

_NARROW = 0.15  # mag; the Galaxy's density is taken as exponential across a blob up to this σ
_SPLIT_SPREAD = 0.6  # σ of each part of a split blob, over the spacing between parts


class Star(NamedTuple):
    """What is worked out once for each star. Its lists are in the workspace."""

    number: int
    n_others: int
    n_bands: int
    magnitude: float  # the weighted mean of its bands
    variance: float  # of that mean
    parallax: float
    parallax_error: float
    n_splits: int
    split_variance: float  # of a part, relative to the whole blob


@inlined
def prepare(batch: Batch, number: int, work: Workspace) -> Star:
    n_others, n_bands, weight, magnitude = 0, 0, 0.0, 0.0
    for row in range(len(batch.is_band)):
        precision = batch.precision[number, row]
        if precision > 0 and batch.is_band[row]:
            work.rows[1, n_bands] = row
            n_bands += 1
            weight += precision**2
            magnitude += precision**2 * batch.value[number, row]
        elif precision > 0:
            work.rows[0, n_others] = row
            n_others += 1
    for k in range(n_bands):
        work.share[k] = batch.precision[number, work.rows[1, k]] ** 2 / weight
    if n_bands:
        magnitude, sigma = magnitude / weight, weight**-0.5
    else:
        magnitude, sigma = batch.modulus_range[number, 0], batch.modulus_range[number, 1]

    # A blob that is wide in modulus, or that a sharp φ may cross, is split into narrow parts.
    n_splits, split_variance = 1, 1.0
    work.splits[0, 0] = work.splits[1, 0] = 0
    if sigma > _NARROW or len(batch.phi_rows) > 0 or n_bands == 0:
        spacing = min(0.8, 0.2 / sigma)
        half = min(int(4 / spacing + 0.5), work.splits.shape[1] // 2 - 1)
        n_splits, split_variance = 2 * half + 1, (_SPLIT_SPREAD * spacing) ** 2
        for k in range(n_splits):
            z, rest = spacing * (k - half), 1 - split_variance
            gaussian = math.log(spacing / math.sqrt(2 * math.pi * rest)) - z * z / (2 * rest)
            work.splits[0, k] = z
            work.splits[1, k] = gaussian if n_bands else math.log(spacing * sigma)
    parallax, error = batch.parallax[number, 0], batch.parallax[number, 1]
    return Star(
        number, n_others, n_bands, magnitude, sigma**2, parallax, error, n_splits, split_variance
    )


@inlined
def _terms(index: Index, slot: int, packet: int, row: int) -> Any:
    start = ((slot * index.terms.shape[1] + packet) * index.terms.shape[2] + row) * 4 * WIDTH
    terms = index.terms
    return (
        load(terms, start),
        load(terms, start + 8),
        load(terms, start + 16),
        load(terms, start + 24),
    )


@inlined
def _with_row(normal: Any, residual: Lanes, x: Lanes, y: Lanes, z: Lanes, precision: Any) -> Any:
    """χ²(u) = c − 2 b·u + u·A·u, held as (c, b, upper triangle of A), with one more datum."""
    r, x, y, z = residual * precision, x * precision, y * precision, z * precision
    c, b0, b1, b2, a00, a01, a02, a11, a12, a22 = normal
    return (
        c + r * r, b0 + x * r, b1 + y * r, b2 + z * r,
        a00 + x * x, a01 + x * y, a02 + x * z, a11 + y * y, a12 + y * z, a22 + z * z,
    )  # fmt: skip


@inlined
def _confront(
    index: Index, batch: Batch, work: Workspace, star: Star, slot: int, packet: int
) -> Any:
    """χ² as a quadratic in u, and the modulus as a linear function of u."""
    zero = every(0)
    normal = (zero, zero, zero, zero, zero, zero, zero, zero, zero, zero)
    for k in range(star.n_others):
        row = work.rows[0, k]
        mean, x, y, z = _terms(index, slot, packet, row)
        value, precision = batch.value[star.number, row], batch.precision[star.number, row]
        normal = _with_row(normal, value - mean, x, y, z, precision)
    modulus, mx, my, mz = every(star.magnitude), zero, zero, zero
    for k in range(star.n_bands):
        mean, x, y, z = _terms(index, slot, packet, work.rows[1, k])
        share = work.share[k]
        modulus, mx, my, mz = modulus - share * mean, mx - share * x, my - share * y, mz - share * z
    if star.n_bands > 1:
        for k in range(star.n_bands):
            row = work.rows[1, k]
            mean, x, y, z = _terms(index, slot, packet, row)
            value, precision = batch.value[star.number, row], batch.precision[star.number, row]
            normal = _with_row(normal, value - mean - modulus, x + mx, y + my, z + mz, precision)
    return normal, (modulus, mx, my, mz)


@inlined
def _factor(normal: Any, p0: Lanes, p1: Lanes, p2: Lanes) -> Any:
    """A + diag(p) = L D Lᵀ, as the three entries of L and the inverse of D."""
    _, _, _, _, a00, a01, a02, a11, a12, a22 = normal
    i0 = 1 / (a00 + p0)
    l10, l20 = a01 * i0, a02 * i0
    i1 = 1 / (larger(a11 - l10 * a01, 0) + p1)
    rest = a12 - l20 * a01
    l21 = rest * i1
    i2 = 1 / (larger(a22 - l20 * a02 - l21 * rest, 0) + p2)
    return l10, l20, l21, i0, i1, i2


@inlined
def _whiten(factors: Any, x: Lanes, y: Lanes, z: Lanes) -> Any:
    y = y - factors[0] * x
    return x, y, z - factors[1] * x - factors[2] * y


@inlined
def _inner(factors: Any, a: Any, b: Any) -> Lanes:
    """a·(A + diag(p))⁻¹·b, for whitened a and b."""
    return a[0] * b[0] * factors[3] + a[1] * b[1] * factors[4] + a[2] * b[2] * factors[5]


@inlined
def _scatter(index: Index, slot: int, packet: int, which: int) -> Lanes:
    if not index.merged:
        return every(0)
    return load(
        index.scatter, ((slot * index.terms.shape[1] + packet) * at.N_SCATTER + which) * WIDTH
    )


@inlined
def _parallax_line(star: Star, modulus: Lanes, variance: Lanes) -> Any:
    """The parallax's residual at `modulus` and its slope, on the tangent where it is likeliest."""
    touch = modulus
    if star.parallax > 2 * star.parallax_error:
        measured = 10 - math.log(star.parallax) / PER_MAG
        measured_variance = (star.parallax_error / (PER_MAG * star.parallax)) ** 2
        touch = modulus + (measured - modulus) * variance / (variance + measured_variance)
    parallax = 100 * exp(touch * -PER_MAG)
    slope = parallax * -PER_MAG
    return star.parallax - parallax - slope * (modulus - touch), slope


@inlined
def _along_sightline(batch: Batch, star: Star, component: int, modulus: Lanes) -> Any:
    """ln of the number of stars per magnitude, and its slope."""
    steps = batch.sightline.shape[2]
    per_mag = 1 / batch.sightline_axis[star.number, 1]
    position = clamp((modulus - batch.sightline_axis[star.number, 0]) * per_mag, 0, steps - 1.001)
    start = (star.number * batch.sightline.shape[1] + component) * steps
    before = gather(batch.sightline, start, position)
    rise = gather(batch.sightline, start + 1, position) - before
    return before + rise * (position - floor(position)), rise * per_mag


@inlined
def weigh(
    index: Index, batch: Batch, work: Workspace, star: Star, component: int, packet: int, entry: int
) -> None:
    """Write the posterior of each blob of a packet to `star.n_splits` entries of `work.found`."""
    slot = component + 1 if index.merged else 0
    log_weight = load(index.log_weight, (slot * index.terms.shape[1] + packet) * WIDTH)
    u0, p0, u1, p1 = every(0), every(1), every(0), every(1)
    if not index.merged:
        laws, which = (
            component * index.laws.shape[1] * at.N_LAW,
            load(index.isochrone, packet * WIDTH),
        )
        log_weight += gather(index.laws, laws + at.LAW_LOG_WEIGHT, which)
        u0 = gather(index.laws, laws + at.MH_OFFSET, which)
        p0 = gather(index.laws, laws + at.MH_PRECISION, which)
        u1 = gather(index.laws, laws + at.AGE_OFFSET, which)
        p1 = gather(index.laws, laws + at.AGE_PRECISION, which)
    p0 = p0 / batch.mh_widening[star.number]

    normal, line = _confront(index, batch, work, star, slot, packet)
    factors = _factor(normal, p0, p1, every(1))
    pull = _whiten(factors, normal[1] + p0 * u0, normal[2] + p1 * u1, normal[3])
    chi2 = normal[0] + p0 * u0 * u0 + p1 * u1 * u1 - _inner(factors, pull, pull)
    log_weight += 0.5 * (log(p0 * factors[3] * p1 * factors[4] * factors[5]) - chi2)

    lever = _whiten(factors, line[1], line[2], line[3])
    lit = 1 if star.n_bands else 0
    centre = line[0] + _inner(factors, lever, pull)
    variance = star.variance + _inner(factors, lever, lever)
    variance += lit * _scatter(index, slot, packet, at.VAR_MAGNITUDE)
    inverse, sigma = 1 / variance, sqrt(variance)

    for split in range(star.n_splits):
        modulus, width = centre + sigma * work.splits[0, split], variance * star.split_variance
        part, misfit = log_weight + work.splits[1, split], chi2
        if star.parallax_error > 0:
            residual, slope = _parallax_line(star, modulus, width)
            gain = 1 / (star.parallax_error**2 + slope * slope * width)
            narrowing = star.parallax_error**2 * gain
            part += 0.5 * (log(narrowing) - residual * residual * gain)
            misfit = chi2 + residual * residual * gain
            modulus, width = modulus + slope * width * residual * gain, width * narrowing
        density, slope = _along_sightline(batch, star, component, modulus)
        # A straight line is trusted over 3σ, and no further.
        steepest = 3 / sqrt(width)
        slope = clamp(slope, 0 - steepest, steepest)
        part += density + 0.5 * slope * slope * width
        modulus += slope * width
        moved = (modulus - centre) * inverse

        for factor in range(len(batch.phi_rows)):
            apparent = modulus
            if batch.phi_rows[factor] >= 0:
                mean, x, y, z = _terms(index, slot, packet, batch.phi_rows[factor])
                band = _whiten(factors, x, y, z)
                shared = _inner(factors, band, lever)
                shared -= lit * _scatter(index, slot, packet, at.VAR_MAGNITUDE)
                apparent = modulus + mean + _inner(factors, band, pull) + shared * moved
            position = clamp((apparent - at.PHI_START) / at.PHI_STEP + 0.5, 0, at.PHI_SIZE - 1)
            part += gather(batch.phi_tables, factor * at.PHI_SIZE, position)

        out = (entry + split) * at.N_FOUND * WIDTH
        store(
            work.found, out, if_below(misfit, at.WORST_CHI2, larger(part, at.NOTHING), at.NOTHING)
        )
        store(work.found, out + at.MODULUS * WIDTH, modulus)
        store(work.found, out + at.VAR_MODULUS * WIDTH, width)
        explained = (1 - width * inverse) * inverse
        for row in range(at.MAGNITUDE):
            mean, x, y, z = _terms(index, slot, packet, row)
            quantity = _whiten(factors, x, y, z)
            own, shared = _inner(factors, quantity, quantity), _inner(factors, quantity, lever)
            if row >= at.LOGAGE:
                own += _scatter(index, slot, packet, at.VAR_LOGAGE + row - at.LOGAGE)
                shared -= lit * _scatter(index, slot, packet, at.COV_LOGAGE + row - at.LOGAGE)
            place = out + (at.FIRST_STELLAR + 2 * row) * WIDTH
            store(work.found, place, mean + _inner(factors, quantity, pull) + shared * moved)
            store(work.found, place + WIDTH, larger(own - shared * shared * explained, 0))


@inlined
def least_chi2(index: Index, batch: Batch, work: Workspace, star: Star, packet: int) -> Lanes:
    """The smallest χ² of any model within each blob, whatever the prior."""
    normal, line = _confront(index, batch, work, star, 0, packet)
    if star.parallax_error > 0 and star.n_bands:
        variance = star.variance + _scatter(index, 0, packet, at.VAR_MAGNITUDE)
        residual, slope = _parallax_line(star, line[0], variance + 0.003)
        precision = 1 / sqrt(star.parallax_error**2 + slope * slope * variance)
        x, y, z = slope * line[1], slope * line[2], slope * line[3]
        normal = _with_row(normal, residual, x, y, z, precision)
    c, b0, b1, b2, a00, a01, a02, a11, a12, a22 = normal
    # Start near the free minimum, then walk one coordinate at a time within the blob's box.
    edge = math.sqrt(3)
    side = edge if index.merged else 0.5
    ridge = every(0.1 / side**2)
    l10, l20, l21, i0, i1, i2 = factors = _factor(normal, ridge, ridge, every(0.1 / edge**2))
    y0, y1, y2 = _whiten(factors, b0, b1, b2)
    u2 = clamp(y2 * i2, -edge, edge)
    u1 = clamp(y1 * i1 - l21 * u2, -side, side)
    u0 = clamp(y0 * i0 - l10 * u1 - l20 * u2, -side, side)
    i0, i1, i2 = 1 / (a00 + 1e-9), 1 / (a11 + 1e-9), 1 / (a22 + 1e-9)
    for _ in range(2):
        u2 = clamp((b2 - a02 * u0 - a12 * u1) * i2, -edge, edge)
        u1 = clamp((b1 - a01 * u0 - a12 * u2) * i1, -side, side)
        u0 = clamp((b0 - a01 * u1 - a02 * u2) * i0, -side, side)
    chi2 = c + u0 * (a00 * u0 + 2 * (a01 * u1 + a02 * u2 - b0))
    chi2 += u1 * (a11 * u1 + 2 * (a12 * u2 - b1)) + u2 * (a22 * u2 - 2 * b2)
    return larger(chi2, 0)
