"""χ² between one star and a packet of blobs, as a quadratic in u and in A_V.

The distance modulus is eliminated first: given a model, the bands fix it at their weighted mean,
and only their scatter about that mean counts towards χ².
"""

import math
from typing import Any

from starfathom.core.integrate import layout as at
from starfathom.core.integrate.compiled.star import Star
from starfathom.core.integrate.layout import Batch, Index, Workspace
from starfathom.core.support.jit.decorators import called, inlined
from starfathom.core.support.jit.lanes import (
    WIDTH,
    Lanes,
    clamp,
    every,
    exp,
    larger,
    largest,
    load,
    smaller,
    sqrt,
    store,
)
from starfathom.core.values.observables import PER_MAG


@inlined
def terms_of(index: Index, slot: int, packet: int, row: int) -> Any:
    start = ((slot * index.terms.shape[1] + packet) * index.terms.shape[2] + row) * 4 * WIDTH
    terms = index.terms
    return (
        load(terms, start),
        load(terms, start + 8),
        load(terms, start + 16),
        load(terms, start + 24),
    )


@inlined
def scatter_of(index: Index, slot: int, packet: int, which: int) -> Lanes:
    if not index.merged:
        return every(0)
    start = ((slot * index.terms.shape[1] + packet) * at.N_SCATTER + which) * WIDTH
    return load(index.scatter, start)


@inlined
def set_ratios(
    index: Index, batch: Batch, work: Workspace, star: Star, slot: int, packet: int
) -> None:
    """Fill `work.ratios`, at each blob's own temperature."""
    ends, c = batch.dust.temperatures, batch.dust.ratios
    x = clamp(terms_of(index, slot, packet, at.LOGTEFF)[0], ends[0], ends[2]) - ends[1]
    for row in range(at.MAGNITUDE, len(batch.is_band)):
        ratio = c[star.number, row, 2] + x * c[star.number, row, 3]
        ratio = c[star.number, row, 0] + x * (c[star.number, row, 1] + x * ratio)
        store(work.ratios, row * WIDTH, ratio)


@inlined
def unseen_classes(index: Index, star: Star, packet: int) -> int:
    """How many classes of companion are so faint that they can join the single stars."""
    count = 0
    while count < index.glare.shape[1] and index.glare[packet, count] < star.faint:
        count += 1
    return count


@inlined
def set_light(
    index: Index, batch: Batch, work: Workspace, packet: int, first: int, last: int
) -> Any:
    """Fill `work.light` for classes `first` to `last` together; class 0 is the single stars.

    Gives their share of all stars, the share of binaries in them, and their variance in modulus.
    """
    share, rows = 1e-30, index.companions.shape[2]
    for kind in range(first, last + 1):
        share += batch.companion_shares[kind]
    added = every(0)
    for row in range(rows):
        added = every(0)
        for kind in range(max(first, 1), last + 1):
            start = ((packet * index.companions.shape[1] + kind - 1) * rows + row) * WIDTH
            added += load(index.companions, start) * (batch.companion_shares[kind] / share)
        if row < rows - 1:
            store(work.light, (at.MAGNITUDE + row) * WIDTH, added)
    return share, 1.0 if first else 1 - batch.companion_shares[0] / share, added


@inlined
def _residual(index: Index, work: Workspace, slot: int, packet: int, row: int) -> Any:
    mean, x, y, z = terms_of(index, slot, packet, row)
    return work.data[at.VALUE, row] - mean - load(work.light, row * WIDTH), x, y, z


@inlined
def with_row(normal: Any, residual: Lanes, x: Lanes, y: Lanes, z: Lanes, precision: Any) -> Any:
    """χ²(u) = c − 2 b·u + u·A·u, held as (c, b, upper triangle of A), with one more datum."""
    r, x, y, z = residual * precision, x * precision, y * precision, z * precision
    c, b0, b1, b2, a00, a01, a02, a11, a12, a22 = normal
    return (
        c + r * r,
        b0 + x * r,
        b1 + y * r,
        b2 + z * r,
        a00 + x * x,
        a01 + x * y,
        a02 + x * z,
        a11 + y * y,
        a12 + y * z,
        a22 + z * z,
    )


@inlined
def _with_ratio(
    dusty: Any, r: Lanes, x: Lanes, y: Lanes, z: Lanes, k: Lanes, precision: Any
) -> Any:
    """The same datum's part in the terms of A_V: with itself, with the residual, and with u."""
    pull = k * (precision * precision)
    aa, b, c0, c1, c2 = dusty
    return aa + pull * k, b + pull * r, c0 + pull * x, c1 + pull * y, c2 + pull * z


@inlined
def confront(
    index: Index, batch: Batch, work: Workspace, star: Star, slot: int, packet: int
) -> Any:
    """χ² as a quadratic in u; its terms in A_V; and the modulus, linear in u and A_V."""
    zero = every(0)
    normal = (zero, zero, zero, zero, zero, zero, zero, zero, zero, zero)
    dusty = (zero, zero, zero, zero, zero)
    modulus, mx, my, mz, dimming = (
        zero if star.n_bands else every(star.magnitude),
        zero,
        zero,
        zero,
        zero,
    )
    for k in range(star.n_bands):
        row = work.rows[1, k]
        r, x, y, z = _residual(index, work, slot, packet, row)
        share = work.data[at.SHARE, row]
        modulus, mx, my, mz = modulus + share * r, mx - share * x, my - share * y, mz - share * z
        if star.dust:
            dimming -= share * load(work.ratios, row * WIDTH)
    for k in range(star.n_others):
        row = work.rows[0, k]
        r, x, y, z = _residual(index, work, slot, packet, row)
        if len(batch.regression) and row <= at.LOGG:
            for earlier in range(row):
                slope = batch.regression[star.number, row, earlier]
                er, ex, ey, ez = _residual(index, work, slot, packet, earlier)
                r, x, y, z = r - slope * er, x - slope * ex, y - slope * ey, z - slope * ez
        normal = with_row(normal, r, x, y, z, work.data[at.PRECISION, row])
        if star.dust and row >= at.MAGNITUDE:
            ratio = load(work.ratios, row * WIDTH)
            dusty = _with_ratio(dusty, r, x, y, z, ratio, work.data[at.PRECISION, row])
    for k in range(star.n_bands if star.n_bands > 1 else 0):
        row = work.rows[1, k]
        r, x, y, z = _residual(index, work, slot, packet, row)
        r, x, y, z = r - modulus, x + mx, y + my, z + mz
        normal = with_row(normal, r, x, y, z, work.data[at.PRECISION, row])
        if star.dust:
            ratio = load(work.ratios, row * WIDTH) + dimming
            dusty = _with_ratio(dusty, r, x, y, z, ratio, work.data[at.PRECISION, row])
    return normal, dusty, (modulus, mx, my, mz, dimming)


@inlined
def factor(normal: Any, p0: Lanes, p1: Lanes, p2: Lanes) -> Any:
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
def whiten(factors: Any, x: Lanes, y: Lanes, z: Lanes) -> Any:
    y = y - factors[0] * x
    return x, y, z - factors[1] * x - factors[2] * y


@inlined
def solved(factors: Any, a: Any) -> Any:
    """For whitened a and b, dot(solved(a), b) is a·(A + diag(p))⁻¹·b."""
    return a[0] * factors[3], a[1] * factors[4], a[2] * factors[5]


@inlined
def dot(a: Any, b: Any) -> Lanes:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def parallax_line(star: Star, modulus: Lanes, variance: Lanes) -> Any:
    """The parallax's residual at `modulus` and its slope, on the tangent where it is likeliest."""
    touch = modulus
    if star.parallax > 2 * star.parallax_error:
        measured_variance = (star.parallax_error / (PER_MAG * star.parallax)) ** 2
        touch += (star.parallax_modulus - modulus) * variance / (variance + measured_variance)
    parallax = 100 * exp(touch * -PER_MAG)
    slope = parallax * -PER_MAG
    return star.parallax - parallax - slope * (modulus - touch), slope


@inlined
def _least_in_box(normal: Any, side: float) -> Any:
    """Start near the free minimum, then walk one coordinate at a time within the blob's box."""
    c, b0, b1, b2, a00, a01, a02, a11, a12, a22 = normal
    edge, ridge = math.sqrt(3), every(0.1 / side**2)
    l10, l20, l21, i0, i1, i2 = factors = factor(normal, ridge, ridge, every(0.1 / edge**2))
    y0, y1, y2 = whiten(factors, b0, b1, b2)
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
    return chi2, (u0, u1, u2)


@called
def least_chi2(index: Index, batch: Batch, work: Workspace, star: Star, packet: int) -> float:
    """The smallest χ² of any model within a packet, with any companion and any likely dust."""
    least, low, high = every(1e30), 0.0, 0.0
    if star.dust:
        set_ratios(index, batch, work, star, 0, packet)
        low, high = batch.dust.limits[star.number, 0], batch.dust.limits[star.number, 1]
    unseen = unseen_classes(index, star, packet)
    for last in range(unseen, index.glare.shape[1] + 1):
        variance = star.variance + scatter_of(index, 0, packet, at.VAR_MAGNITUDE)
        if index.glare.shape[1]:
            first = 0 if last == unseen else last
            share, _, blur = set_light(index, batch, work, packet, first, last)
            if share < 1e-20:
                continue
            variance += blur
        normal, dusty, line = confront(index, batch, work, star, 0, packet)
        if star.parallax_error > 0 and star.n_bands:
            unknown = variance + 0.003 + line[4] * line[4] * (high - low) ** 2
            r, slope = parallax_line(star, line[0] + line[4] * low, unknown)
            r += slope * line[4] * low
            precision = 1 / sqrt(star.parallax_error**2 + slope * slope * variance)
            x, y, z = slope * line[1], slope * line[2], slope * line[3]
            normal = with_row(normal, r, x, y, z, precision)
            dusty = _with_ratio(dusty, r, x, y, z, slope * line[4], precision)
        aa, b, c0, c1, c2 = dusty
        u = (every(0), every(0), every(0))
        for _ in range(2 if star.dust else 1):
            av = clamp((b - dot(u, (c0, c1, c2))) / (aa + 1e-9), low, high)
            pulls = (normal[1] - c0 * av, normal[2] - c1 * av, normal[3] - c2 * av)
            at_av = (normal[0] + av * (aa * av - 2 * b),) + pulls + normal[4:]  # noqa: RUF005
            chi2, u = _least_in_box(at_av, math.sqrt(3) if index.merged else 0.5)
            least = smaller(chi2, least)
    return max(-largest(0 - least), 0.0)
