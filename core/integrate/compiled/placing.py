"""What the parallax and the Galaxy do to a Gaussian in modulus. docs/method.md has the formulae."""

import math
from typing import NamedTuple

from starfathom.core.integrate import layout as at
from starfathom.core.integrate.compiled.context import StarContext, trait
from starfathom.core.integrate.compiled.misfit import parallax_line
from starfathom.core.integrate.compiled.quadratic import Gaussian
from starfathom.core.support.arrays import Array
from starfathom.core.support.jit.decorators import inlined
from starfathom.core.support.jit.lanes import (
    Lanes,
    clamp,
    exp,
    floor,
    gather_pairs,
    larger,
    log,
    smaller,
    sqrt,
    zero_like,
)


class Placed(NamedTuple):
    """What the parallax and the Galaxy add to a part, and the modulus that they leave it."""

    log_weight: Lanes
    chi2: Lanes
    modulus: Gaussian


@inlined
def along(
    context: StarContext, table: Array, component: int, modulus: Lanes
) -> tuple[Lanes, Lanes]:
    """The value and slope of a table that is laid out as the sightline is."""
    number, axis = context.star.number, context.batch.sightline_axis
    steps, per_mag = table.shape[2], axis[number, at.STEPS_PER_MAG]
    wanted = smaller((modulus - axis[number, at.FIRST_MODULUS]) * per_mag, steps - 1.001)
    position = larger(wanted, 0)
    start = (number * table.shape[1] + component) * steps
    before, after = gather_pairs(table, start, position)
    rise = after - before
    return before + rise * (wanted - floor(position)), rise * per_mag


@inlined
def _on_three_nodes(context: StarContext, component: int, blob: Gaussian) -> tuple[Lanes, Gaussian]:
    """Gauss-Hermite quadrature, for a density that bends too sharply to be a line across a blob."""
    sightline, reach = context.batch.sightline, sqrt(3 * blob.variance)
    near, _ = along(context, sightline, component, blob.mean - reach)
    middle, _ = along(context, sightline, component, blob.mean)
    far, _ = along(context, sightline, component, blob.mean + reach)
    top = larger(larger(near, far), middle)
    near, middle, far = exp(near - top), 4 * exp(middle - top), exp(far - top)
    weight = near + middle + far
    shift = (far - near) / weight
    kept = larger(3 * ((far + near) / weight - shift * shift), 0.2)
    return top + log(weight) - math.log(6), Gaussian(
        blob.mean + reach * shift, blob.variance * kept
    )


@inlined
def place(context: StarContext, component: int, photometric: Gaussian) -> Placed:
    star = context.star
    modulus, variance = photometric
    log_weight = chi2 = zero_like(modulus)
    if (
        trait(context, component, at.SHELL_VARIANCE) > 0
    ):  # a cluster acts exactly, however thin it is
        thickness = trait(context, component, at.SHELL_VARIANCE)
        residual, gain = (
            trait(context, component, at.SHELL_MODULUS) - modulus,
            1 / (thickness + variance),
        )
        log_weight = 0.5 * (log(thickness * gain) - residual * residual * gain)
        modulus, variance = modulus + variance * residual * gain, variance * thickness * gain
    if star.parallax_error > 0:
        residual, slope = parallax_line(star, modulus, variance)
        gain = 1 / (star.parallax_error**2 + slope * slope * variance)
        narrowing, chi2 = star.parallax_error**2 * gain, residual * residual * gain
        log_weight += 0.5 * (log(larger(narrowing, 1e-30)) - chi2)
        modulus, variance = modulus + slope * variance * residual * gain, variance * narrowing
    if trait(context, component, at.IS_SHARP):
        stars, after = _on_three_nodes(context, component, Gaussian(modulus, variance))
        return Placed(log_weight + stars, chi2, after)
    stars, slope = along(context, context.batch.sightline, component, modulus)
    # A straight line is trusted over 3σ, and no further.
    steepest = 3 / sqrt(variance)
    slope = clamp(slope, 0 - steepest, steepest)
    log_weight += stars + 0.5 * slope * slope * variance
    return Placed(log_weight, chi2, Gaussian(modulus + slope * variance, variance))
