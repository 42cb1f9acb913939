"""The results of a mixture of posteriors, from the results of its members.

Evidence, moments and shares mix exactly. Percentiles and modes need a pdf, which a row lacks: each
member's is rebuilt from its own percentiles and, for distance, its modes.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri

from starfathom.core.integrate import layout as at
from starfathom.core.integrate.modes import LIGHTEST_MODE
from starfathom.core.support.arrays import Array

# Two equal Gaussians have a valley deep enough to make them separate modes if their means are
# this far apart, in units of their σs added in quadrature.
_APART = 2.76
_HALVINGS = 10
_MODES = slice(at.FIRST_MODE, at.FIRST_MODE + 3 * at.MOST_MODES)
_DISTANCES = slice(at.FIRST_PERCENTILE, at.N_MODES)
_LOGAGES = slice(at.FIRST_AGE_PERCENTILE, at.FIRST_MASS_PERCENTILE)
_MASSES = slice(at.FIRST_MASS_PERCENTILE, at.FIRST_STAGE)


def shares_of(rows: Array, log_factors: Array) -> tuple[Array, Array]:
    """[member, star]: each member's share of a star's posterior; and ln of the total evidence."""
    log_weight = np.nan_to_num(rows[..., at.LOG_TOTAL] + log_factors, nan=-np.inf, neginf=-np.inf)
    peak = log_weight.max(axis=0)
    fitted = np.isfinite(peak)
    weight = np.exp(log_weight - np.where(fitted, peak, 0))
    total = np.where(fitted, weight.sum(axis=0), np.nan)
    return weight / total, peak + np.log(total)


def mixed(rows: Array, log_factors: Array) -> Array:
    """`rows` is [member, star, column]. A member's weight is its evidence times its factor."""
    share, log_total = shares_of(rows, log_factors)
    out = np.full(rows.shape[1:], np.nan)
    fitted = np.isfinite(log_total)
    if fitted.any():
        out[fitted] = _mixed(rows[:, fitted], share[:, fitted])
    out[:, at.LOG_TOTAL], out[:, at.CHI2_MIN] = log_total, np.fmin.reduce(rows[..., at.CHI2_MIN])
    return out


def _mixed(rows: Array, share: Array) -> Array:
    # A member that found no model copies the heaviest, and still has no weight.
    heaviest = rows[share.argmax(axis=0), np.arange(rows.shape[1])]
    rows = np.where(share[..., None] > 0, rows, heaviest)
    out = np.einsum("ms,msc->sc", share, rows)
    for column in at.MEANS:
        variance = rows[..., column + 1] ** 2 + (rows[..., column] - out[:, column]) ** 2
        out[:, column + 1] = np.sqrt((share * variance).sum(axis=0))
    modes = np.nan_to_num(rows[..., _MODES]).reshape(*share.shape, at.MOST_MODES, 3)
    out[:, _DISTANCES] = np.exp(_percentiles(np.log(rows[..., _DISTANCES]), _z_by(modes), share))
    out[:, _LOGAGES] = _percentiles(rows[..., _LOGAGES], np.asarray, share)
    out[:, _MASSES] = np.exp(_percentiles(np.log(rows[..., _MASSES]), np.asarray, share))
    pooled = _pooled(modes, share)
    out[:, at.N_MODES] = np.isfinite(pooled[..., 0]).sum(axis=1)
    out[:, _MODES] = pooled.reshape(len(out), -1)
    return out


def _lognormal(mean: Array, sd: Array) -> tuple[Array, Array]:
    """The centre and σ in ln distance. A mode that is absent gets harmless numbers."""
    mean = np.where(mean > 0, mean, 1)
    variance = np.log1p((sd / mean) ** 2) + 1e-12
    return np.log(mean) - variance / 2, np.sqrt(variance)


def _z_by(modes: Array) -> Callable[[Array], Array]:
    """The cdf in ln distance that each member's modes imply, as a Gaussian deviate."""
    centre, sigma = _lognormal(modes[..., None, :, 1], modes[..., None, :, 2])

    def z_by_modes(x: Array) -> Array:
        below = (modes[..., None, :, 0] * ndtr((x[..., None] - centre) / sigma)).sum(axis=-1)
        return ndtri(np.clip(below, 1e-12, 1 - 1e-12))

    return z_by_modes


def _percentiles(own: Array, z_of: Callable[[Array], Array], share: Array) -> Array:
    """A member's cdf is Gaussian in `z_of`, bent to pass through its `own` percentiles."""
    (first, middle, last), z = np.split(z_of(own), 3, axis=-1), ndtri(at.PERCENTILES)
    falling = -z[0] / np.maximum(middle - first, 1e-3)
    rising = z[2] / np.maximum(last - middle, 1e-3)
    # A mixture's percentile lies between its members'.
    counts = share[..., None] > 1e-4
    low = np.where(counts, own, np.inf).min(axis=0)
    high = np.where(counts, own, -np.inf).max(axis=0)
    for _ in range(_HALVINGS):
        x = (low + high) / 2
        away = z_of(x) - middle
        cdf = (share[..., None] * ndtr(away * np.where(away < 0, falling, rising))).sum(axis=0)
        low, high = np.where(cdf < at.PERCENTILES, x, low), np.where(cdf < at.PERCENTILES, high, x)
    return np.sort((low + high) / 2, axis=1)


def _pooled(modes: Array, share: Array) -> Array:
    """[star, mode, (weight, mean, sd)]. A mode joins one that it overlaps, or stands alone."""
    stars = np.arange(share.shape[1])
    sums = np.zeros((len(stars), at.MOST_MODES, 3))  # of 1, distance and its square
    for member in np.argsort(-share, axis=0, kind="stable"):  # the heaviest first
        own = modes[member, stars]
        known = sums.copy()  # a member's own modes are separate, however near they lie
        for weight, mean, sd in own.transpose(1, 2, 0):
            weight = weight * share[member, stars]
            gap = _gaps(known, mean, sd)
            empty = sums[..., 0] == 0
            alone = (gap.min(axis=1) > _APART) & empty.any(axis=1)
            place = np.where(alone, empty.argmax(axis=1), gap.argmin(axis=1))
            sums[stars, place] += (weight * [np.ones_like(mean), mean, mean**2 + sd**2]).T
    for place in range(at.MOST_MODES):
        light = np.flatnonzero((sums[:, place, 0] > 0) & (sums[:, place, 0] < LIGHTEST_MODE))
        moved = sums[light, place]
        sums[light, place] = 0
        sums[light, _gaps(sums[light], *_moments(moved)).argmin(axis=1)] += moved
    found = np.stack([sums[..., 0], *_moments(sums)], axis=-1)
    found[sums[..., 0] == 0] = np.nan
    return np.take_along_axis(found, np.argsort(found[..., 1:2], axis=1), axis=1)


def _moments(sums: Array) -> tuple[Array, Array]:
    weight = np.maximum(sums[..., 0], 1e-300)
    mean = sums[..., 1] / weight
    return mean, np.sqrt(np.maximum(sums[..., 2] / weight - mean**2, 0))


def _gaps(sums: Array, mean: Array, sd: Array) -> Array:
    """[star, mode]: how many σ each mode lies from a new one; infinite for one that is empty."""
    (centres, sigmas), (centre, sigma) = _lognormal(*_moments(sums)), _lognormal(mean, sd)
    gap = np.abs(centres - centre[:, None]) / np.hypot(sigmas, sigma[:, None])
    return np.where(sums[..., 0] > 0, gap, np.inf)
