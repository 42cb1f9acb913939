"""Linear and quadratic functions of a blob's three coordinates u, and their algebra.

The symbols are those of docs/method.md. Every number here is a packet's eight at once.
"""

import math
from typing import NamedTuple

from starfathom.core.support.jit.decorators import inlined
from starfathom.core.support.jit.lanes import Lanes, clamp, every, larger

Vector = tuple[Lanes, Lanes, Lanes]


class Gaussian(NamedTuple):
    mean: Lanes
    variance: Lanes


class Linear(NamedTuple):
    """value + g·u. A datum's is its residual at u = 0, with the gradient of its model."""

    value: Lanes
    g0: Lanes
    g1: Lanes
    g2: Lanes


class Quadratic(NamedTuple):
    """χ² = c − 2 b·u + u·H·u, with the upper triangle of H."""

    c: Lanes
    b0: Lanes
    b1: Lanes
    b2: Lanes
    h00: Lanes
    h01: Lanes
    h02: Lanes
    h11: Lanes
    h12: Lanes
    h22: Lanes


class DustTerms(NamedTuple):
    """What an extinction A adds to χ²: a A² − 2 β A + 2 A k·u."""

    a: Lanes
    beta: Lanes
    k0: Lanes
    k1: Lanes
    k2: Lanes


class Factors(NamedTuple):
    """H + diag(p) = L D Lᵀ. The coordinates v = Lᵀu are independent, with variances 1/D."""

    l10: Lanes
    l20: Lanes
    l21: Lanes
    variance0: Lanes
    variance1: Lanes
    variance2: Lanes


@inlined
def dot(a: Vector, b: Vector) -> Lanes:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def gradient(line: Linear) -> Vector:
    return line.g0, line.g1, line.g2


@inlined
def with_datum(chi2: Quadratic, datum: Linear, precision: Lanes) -> Quadratic:
    """χ² with one more datum, whose 1/σ is `precision`."""
    residual = datum.value * precision
    g0, g1, g2 = datum.g0 * precision, datum.g1 * precision, datum.g2 * precision
    return Quadratic(
        chi2.c + residual * residual,
        chi2.b0 + g0 * residual,
        chi2.b1 + g1 * residual,
        chi2.b2 + g2 * residual,
        chi2.h00 + g0 * g0,
        chi2.h01 + g0 * g1,
        chi2.h02 + g0 * g2,
        chi2.h11 + g1 * g1,
        chi2.h12 + g1 * g2,
        chi2.h22 + g2 * g2,
    )


@inlined
def with_reddened_datum(
    dust: DustTerms, datum: Linear, ratio: Lanes, precision: Lanes
) -> DustTerms:
    """The same datum's part in the terms of A_V, if its model rises by `ratio` × A_V."""
    weighted = ratio * (precision * precision)
    return DustTerms(
        dust.a + weighted * ratio,
        dust.beta + weighted * datum.value,
        dust.k0 + weighted * datum.g0,
        dust.k1 + weighted * datum.g1,
        dust.k2 + weighted * datum.g2,
    )


@inlined
def at_extinction(chi2: Quadratic, dust: DustTerms, av: Lanes) -> Quadratic:
    """χ² as a function of u alone, at one A_V."""
    return Quadratic(
        chi2.c + av * (dust.a * av - 2 * dust.beta),
        chi2.b0 - dust.k0 * av,
        chi2.b1 - dust.k1 * av,
        chi2.b2 - dust.k2 * av,
        chi2.h00,
        chi2.h01,
        chi2.h02,
        chi2.h11,
        chi2.h12,
        chi2.h22,
    )


@inlined
def factorised(chi2: Quadratic, p0: Lanes, p1: Lanes, p2: Lanes) -> Factors:
    """`p` is the prior's precision. Rounding may not take a pivot below it."""
    variance0 = 1 / (chi2.h00 + p0)
    l10, l20 = chi2.h01 * variance0, chi2.h02 * variance0
    variance1 = 1 / (larger(chi2.h11 - l10 * chi2.h01, 0) + p1)
    reduced_h12 = chi2.h12 - l20 * chi2.h01
    l21 = reduced_h12 * variance1
    variance2 = 1 / (larger(chi2.h22 - l20 * chi2.h02 - l21 * reduced_h12, 0) + p2)
    return Factors(l10, l20, l21, variance0, variance1, variance2)


@inlined
def per_v(factors: Factors, per_u: Vector) -> Vector:
    """L⁻¹g: a gradient with respect to u, as one with respect to v."""
    g0, g1, g2 = per_u
    g1 = g1 - factors.l10 * g0
    return g0, g1, g2 - factors.l20 * g0 - factors.l21 * g1


@inlined
def times_variance(factors: Factors, g: Vector) -> Vector:
    """D⁻¹g, which is the covariance of v with g·v."""
    return g[0] * factors.variance0, g[1] * factors.variance1, g[2] * factors.variance2


@inlined
def least_in_box(chi2: Quadratic, side: float) -> tuple[Lanes, Vector]:
    """The least χ² within a blob's box, and its u. The first two coordinates reach ± `side`.

    Starts near the free minimum, then walks one coordinate at a time.
    """
    c, b0, b1, b2, h00, h01, h02, h11, h12, h22 = chi2
    edge, ridge = math.sqrt(3), every(0.1 / side**2)
    factors = factorised(chi2, ridge, ridge, every(0.1 / edge**2))
    v0, v1, v2 = times_variance(factors, per_v(factors, (b0, b1, b2)))
    u2 = clamp(v2, -edge, edge)
    u1 = clamp(v1 - factors.l21 * u2, -side, side)
    u0 = clamp(v0 - factors.l10 * u1 - factors.l20 * u2, -side, side)
    per_h00, per_h11, per_h22 = 1 / (h00 + 1e-9), 1 / (h11 + 1e-9), 1 / (h22 + 1e-9)
    for _ in range(2):
        u2 = clamp((b2 - h02 * u0 - h12 * u1) * per_h22, -edge, edge)
        u1 = clamp((b1 - h01 * u0 - h12 * u2) * per_h11, -side, side)
        u0 = clamp((b0 - h01 * u1 - h02 * u2) * per_h00, -side, side)
    least = c + u0 * (h00 * u0 + 2 * (h01 * u1 + h02 * u2 - b0))
    least += u1 * (h11 * u1 + 2 * (h12 * u2 - b1)) + u2 * (h22 * u2 - 2 * b2)
    return least, (u0, u1, u2)
