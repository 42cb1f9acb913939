"""The integral over A_V in closed form, with the map's log-normal prior as a sum of Gaussians.

It gives one Gaussian in A_V for each blob, which will do where A_V hardly moves the modulus, or
where a parallax pins that down. Elsewhere `av_integral.py` lays nodes.
"""

from typing import NamedTuple

from starfathom.core.integrate import layout as at
from starfathom.core.integrate.compiled.av_integral import AvLikelihood, log_median
from starfathom.core.integrate.compiled.context import StarContext
from starfathom.core.integrate.compiled.quadratic import Gaussian
from starfathom.core.support.jit.decorators import inlined
from starfathom.core.support.jit.lanes import (
    Lanes,
    every,
    exp,
    if_below,
    lanes_above,
    larger,
    log,
    rough_exp,
    sqrt,
    zero_like,
)
from starfathom.core.values.observables import PER_MAG

_WIDEST = 0.15  # mag of modulus that A_V may be left to move, in one Gaussian
_DUSTY, _LEVERAGE = 5.0, 2.0  # so many times the median counts for so much more, in ln
_OPEN_AV = 0.1  # a variance in A_V, to say how far a parallax outweighs the photometry
_LEAST_KEPT = 0.05  # of the precision in A_V, when the parallax's part is taken out again


class Clouded(NamedTuple):
    """Blobs with A_V integrated out. As for a group of nodes, the parallax has yet to act."""

    counts: bool  # some blob is heavy enough to record
    is_sound: bool  # and for each of those, one Gaussian will do
    log_weight: Lanes
    av: Gaussian
    likeliest: Lanes  # A_V, with the parallax
    leverage: Lanes  # ln of how much more than its weight a blob counts in the spread of A_V


@inlined
def over_clouds(
    context: StarContext, likelihood: AvLikelihood, modulus: Gaussian, lightest: Lanes
) -> Clouded:
    """`modulus` is that at A_V = 0, and `lightest` is the least ln of the integral that counts.

    A good parallax joins the likelihood as a Gaussian in modulus, so that the moments are those of
    the A_V that it allows. It is then divided out, and `place` applies its exact form.
    """
    star, dust, zero = context.star, context.batch.dust, zero_like(modulus.mean)
    a, beta, per_av = likelihood
    gain, residual, log_height, freedom = zero, zero, zero, every(1)
    has_parallax = star.parallax > 5 * star.parallax_error > 0
    if has_parallax:
        variance = (star.parallax_error / (PER_MAG * star.parallax)) ** 2
        gain, residual = 1 / (modulus.variance + variance), star.parallax_modulus - modulus.mean
        a, beta = a + gain * per_av * per_av, beta + gain * per_av * residual
        log_height = -0.5 * gain * residual * residual
        freedom = variance / (modulus.variance + variance + _OPEN_AV * per_av * per_av)
    top = 0.5 * beta * larger(beta, 0) / (a + 1e-6)
    if not lanes_above(top + log_height, lightest):
        return Clouded(False, True, zero, Gaussian(zero, zero), zero, zero)
    centre, rise = log_median(context.batch, star, modulus.mean + (1 - freedom) * residual)
    median, dimming = exp(centre), (0 - per_av) * freedom
    if lanes_above(if_below(top + log_height, lightest, 0, dimming * median), _WIDEST):
        return Clouded(True, False, zero, Gaussian(zero, zero), zero, zero)
    # From here A_V is in units of that median, which itself falls as A_V brings the star nearer.
    a, beta, drift = a * median * median, beta * median, 0 - rise * dimming * median
    weight = first = second = zero
    for k in range(len(dust.clouds)):
        mean, own = dust.clouds[k, at.CLOUD_MEAN], dust.clouds[k, at.CLOUD_VARIANCE]
        kept = 1 / (1 + a * own)
        moved = (mean + beta * own) * kept
        log_w = 0.5 * (beta * moved + mean * kept * (beta - a * mean)) - top
        log_w += dust.clouds[k, at.CLOUD_LOG_WEIGHT] + drift * dust.clouds[k, at.CLOUD_PULL]
        w = rough_exp(log_w) * sqrt(kept)
        weight, first = weight + w, first + w * moved
        second += w * (moved * moved + own * kept)
    per_weight = 1 / weight
    ratio = first * per_weight
    spread = larger(second * per_weight - ratio * ratio, 1e-6)
    av = Gaussian(ratio * median, spread * median * median)
    log_weight, likeliest = log(weight) + top, av.mean
    leverage = if_below(ratio, _DUSTY, 0, _LEVERAGE)
    if not lanes_above(log_weight + log_height + leverage, lightest):
        return Clouded(False, True, zero, av, zero, zero)
    # The clouds are poor at both ends of the prior.
    doubt = larger(dust.cloud_ends[at.LOW] - ratio, ratio - dust.cloud_ends[at.HIGH])
    doubt = larger(doubt, dimming * (sqrt(av.variance) + 0.3 * av.mean) - _WIDEST)
    doubt = if_below(log_weight + log_height, lightest + 1, 0, doubt)
    if has_parallax:
        kept = larger(1 - av.variance * gain * per_av * per_av, _LEAST_KEPT)
        variance, miss = av.variance / kept, residual - per_av * av.mean
        av = Gaussian(av.mean - variance * gain * per_av * miss, variance)
        widening = 1 + variance * gain * per_av * per_av
        log_weight += log_height + 0.5 * (log(widening) + gain * miss * miss * widening)
    return Clouded(True, not lanes_above(doubt, 0), log_weight, av, likeliest, leverage)
