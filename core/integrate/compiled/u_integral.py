"""Integrating a packet of blobs over their own three coordinates, u."""

from typing import NamedTuple

from starfathom.core.integrate import layout as at
from starfathom.core.integrate.compiled.av_integral import AvLikelihood
from starfathom.core.integrate.compiled.context import Packet, StarContext, place_of, trait
from starfathom.core.integrate.compiled.misfit import Misfit
from starfathom.core.integrate.compiled.quadratic import (
    Factors,
    Gaussian,
    Quadratic,
    Vector,
    dot,
    factorised,
    gradient,
    per_v,
    times_variance,
)
from starfathom.core.integrate.compiled.recording import Marginal
from starfathom.core.integrate.compiled.star import Star
from starfathom.core.support.jit.decorators import inlined
from starfathom.core.support.jit.lanes import (
    WIDTH,
    Lanes,
    gather,
    larger,
    load,
    log,
    zero_like,
)

# The precision of u[2] in a cluster. Its stars lie on one string of patches, whose Gaussians would
# add up to a ripple. At this width each is half a patch long, and they do not.
_ON_ONE_ISOCHRONE = 1 / 3


class BlobPrior(NamedTuple):
    """A blob's log weight, and the means and precisions of u. u[2] has a mean of 0."""

    log_weight: Lanes
    mean0: Lanes
    p0: Lanes
    mean1: Lanes
    p1: Lanes
    p2: Lanes


@inlined
def prior_of(context: StarContext, packet: Packet) -> BlobPrior:
    index, star = context.blob_index, context.star
    log_weight = load(index.log_weight, place_of(index, packet) * WIDTH) + star.log_share
    zero = zero_like(log_weight)
    if index.merged:
        return BlobPrior(log_weight, zero, zero + star.mh_narrowing, zero, zero + 1, zero + 1)
    is_cluster = trait(context, packet.component, at.SHELL_VARIANCE) > 0
    start = packet.component * index.laws.shape[1] * at.N_LAW
    isochrone = load(index.isochrone, packet.number * WIDTH)
    return BlobPrior(
        log_weight + gather(index.laws, start + at.LAW_LOG_WEIGHT, isochrone),
        gather(index.laws, start + at.MH_OFFSET, isochrone),
        gather(index.laws, start + at.MH_PRECISION, isochrone) * star.mh_narrowing,
        gather(index.laws, start + at.AGE_OFFSET, isochrone),
        gather(index.laws, start + at.AGE_PRECISION, isochrone),
        zero + (_ON_ONE_ISOCHRONE if is_cluster else 1.0),
    )


class Curvature(NamedTuple):
    """What follows from the errors and the gradients, and so is the same for any companion."""

    log_weight: Lanes
    factors: Factors
    modulus_per_v: Vector
    v_with_modulus: Vector
    modulus_variance: Lanes
    coupling: Vector  # of v with A_V
    v_fall_per_av: Vector
    a: Lanes
    half_av_variance: Lanes
    modulus_per_av: Lanes


@inlined
def curvature_of(star: Star, prior: BlobPrior, misfit: Misfit) -> Curvature:
    dust, zero = misfit.dust, zero_like(prior.p0)
    factors = factorised(misfit.chi2, prior.p0, prior.p1, prior.p2)
    narrowing = prior.p0 * factors.variance0 * prior.p1 * factors.variance1
    modulus_per_v = per_v(factors, gradient(misfit.modulus))
    v_with_modulus = times_variance(factors, modulus_per_v)
    coupling = v_fall_per_av = (zero, zero, zero)
    a = half_av_variance = modulus_per_av = zero
    if star.dust:
        coupling = per_v(factors, (dust.k0, dust.k1, dust.k2))
        v_fall_per_av = times_variance(factors, coupling)
        a = larger(dust.a - dot(coupling, v_fall_per_av), 0)
        half_av_variance = 0.5 / (a + 1e-6)
        modulus_per_av = misfit.modulus_per_av - dot(coupling, v_with_modulus)
    return Curvature(
        prior.log_weight + 0.5 * log(narrowing * prior.p2 * factors.variance2),
        factors,
        modulus_per_v,
        v_with_modulus,
        star.variance + dot(modulus_per_v, v_with_modulus),
        coupling,
        v_fall_per_av,
        a,
        half_av_variance,
        modulus_per_av,
    )


@inlined
def _least(prior: BlobPrior, form: Quadratic, factors: Factors) -> tuple[Lanes, Vector]:
    """The least χ² of the data and the prior together, and the v that gives it."""
    _, mean0, p0, mean1, p1, _ = prior
    information = per_v(factors, (form.b0 + p0 * mean0, form.b1 + p1 * mean1, form.b2))
    v_mean = times_variance(factors, information)
    return form.c + p0 * mean0 * mean0 + p1 * mean1 * mean1 - dot(information, v_mean), v_mean


@inlined
def least_of(prior: BlobPrior, form: Quadratic) -> Lanes:
    return _least(prior, form, factorised(form, prior.p0, prior.p1, prior.p2))[0]


@inlined
def integrate_u(
    star: Star,
    prior: BlobPrior,
    curved: Curvature,
    misfit: Misfit,
    log_share: Lanes,
    scatter: Lanes,
) -> Marginal:
    """What is left is a Gaussian in modulus, for each A_V. Only the misfit's residuals are read."""
    chi2, v_mean = _least(prior, misfit.chi2, curved.factors)
    log_weight = curved.log_weight + log_share - 0.5 * chi2
    beta = misfit.dust.beta - dot(curved.coupling, v_mean)
    has_bands = 1 if star.n_bands else 0
    modulus = Gaussian(
        misfit.modulus.value + dot(curved.modulus_per_v, v_mean),
        curved.modulus_variance + has_bands * scatter,
    )
    return Marginal(
        log_weight,
        log_weight + beta * larger(beta, 0) * curved.half_av_variance,
        chi2,
        curved.factors,
        v_mean,
        curved.v_with_modulus,
        curved.v_fall_per_av,
        AvLikelihood(curved.a, beta, curved.modulus_per_av),
        modulus,
        scatter,
    )
