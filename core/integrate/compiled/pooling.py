"""Pooling a packet's like classes of companion into one, by their weights and moments."""

from typing import NamedTuple

from starfathom.core.integrate.compiled.av_integral import AvLikelihood
from starfathom.core.integrate.compiled.context import StarContext
from starfathom.core.integrate.compiled.placing import along
from starfathom.core.integrate.compiled.quadratic import Gaussian
from starfathom.core.integrate.compiled.recording import Marginal
from starfathom.core.support.jit.decorators import inlined
from starfathom.core.support.jit.lanes import (
    Lanes,
    clamp,
    exp,
    if_below,
    lanes_above,
    larger,
    log,
)

_WIDEST = 0.15  # mag of modulus between the classes in a pool
_LIGHT, _LOOSER = 5.0, 2.0  # classes within so much of the cutoff, in ln, may lie so much wider
_AV_PRECISION = 10.0  # about the usual A_V, where the data leave it open
_STEEPEST = 4.0  # per mag: the most that a sightline's slope is trusted across a pool


class Pool(NamedTuple):
    """Weighted sums over classes. All else is the same for every class of a blob."""

    weight: Lanes
    binaries: Lanes
    chi2: Lanes
    v0: Lanes
    v1: Lanes
    v2: Lanes
    beta: Lanes
    modulus: Lanes
    squares: Lanes  # of the modulus, without a class's own variance
    scatter: Lanes


class Origin(NamedTuple):
    """A pool's first class, at the A_V that is likely for it. The others are weighed there too.

    A pool is skewed towards its few bright classes, which lie further off, where there is more
    volume. A Gaussian would miss that gain, so the pool's moments are taken under the sightline's
    slope. The slope is then taken out of the Gaussian, for `place` to put back.
    """

    av: Lanes
    log_weight: Lanes
    beta: Lanes
    modulus: Lanes
    slope: Lanes


@inlined
def _dimmed(av: Lanes, a: Lanes, beta: Lanes) -> Lanes:
    return av * (beta - 0.5 * a * av)


@inlined
def origin_of(context: StarContext, component: int, blobs: Marginal, usual_av: float) -> Origin:
    a, beta, per_av = blobs.av_likelihood
    av = larger((beta + _AV_PRECISION * usual_av) / (a + _AV_PRECISION), 0)
    _, slope = along(context, context.batch.sightline, component, blobs.modulus.mean + per_av * av)
    log_weight = blobs.log_weight + _dimmed(av, a, beta)
    return Origin(av, log_weight, beta, blobs.modulus.mean, clamp(slope, -_STEEPEST, _STEEPEST))


@inlined
def stands_apart(origin: Origin, blobs: Marginal, lightest: Lanes) -> bool:
    """Whether a class is too bright or too red to join the pool, in any blob where it counts."""
    (a, beta, _), above = blobs.av_likelihood, blobs.best_log_weight - lightest
    brighter, redder = blobs.modulus.mean - origin.modulus, beta - origin.beta
    gap = larger(brighter * brighter * _WIDEST**-2, redder * redder / (a + _AV_PRECISION))
    return lanes_above(if_below(above, 0, 0, gap), if_below(above, _LIGHT, _LOOSER**2, 1)) != 0


@inlined
def empty_pool(zero: Lanes) -> Pool:
    return Pool(zero, zero, zero, zero, zero, zero, zero, zero, zero, zero)


@inlined
def with_class(pool: Pool, origin: Origin, blobs: Marginal, binary_share: Lanes) -> Pool:
    a, beta, _ = blobs.av_likelihood
    modulus = blobs.modulus.mean - origin.modulus
    gain = _dimmed(origin.av, a, beta) + origin.slope * modulus
    w = exp(blobs.log_weight - origin.log_weight + gain)
    return Pool(
        pool.weight + w,
        pool.binaries + w * binary_share,
        pool.chi2 + w * blobs.chi2,
        pool.v0 + w * blobs.v_mean[0],
        pool.v1 + w * blobs.v_mean[1],
        pool.v2 + w * blobs.v_mean[2],
        pool.beta + w * beta,
        pool.modulus + w * modulus,
        pool.squares + w * modulus * modulus,
        pool.scatter + w * blobs.scatter,
    )


@inlined
def pooled(pool: Pool, origin: Origin, like: Marginal) -> tuple[Marginal, Lanes]:
    """The pool as one class, and its share of binaries. `like` is any of the packet's classes."""
    each, (a, _, per_av) = 1 / pool.weight, like.av_likelihood
    beta, modulus = pool.beta * each, pool.modulus * each
    between = larger(pool.squares * each - modulus * modulus, 0)
    scatter, shift = pool.scatter * each + between, origin.slope * between
    log_weight = log(pool.weight) + origin.log_weight - _dimmed(origin.av, a, beta)
    log_weight -= origin.slope * (modulus - 0.5 * shift)
    modulus -= shift
    merged = Marginal(
        log_weight,
        log_weight + 0.5 * beta * larger(beta, 0) / (a + 1e-6),
        pool.chi2 * each,
        like.factors,
        (pool.v0 * each, pool.v1 * each, pool.v2 * each),
        like.v_with_modulus,
        like.v_fall_per_av,
        AvLikelihood(a, beta, per_av),
        Gaussian(origin.modulus + modulus, like.modulus.variance - like.scatter + scatter),
        scatter,
    )
    return merged, pool.binaries * each
