"""What the kernel works out once for a star, before it meets any model."""

import math
from typing import NamedTuple

import numpy as np

from starfathom.core.integrate import layout as at
from starfathom.core.integrate.layout import Batch, Workspace
from starfathom.core.support.jit.decorators import called, inlined

_NARROW = 0.15  # mag; the Galaxy's density is taken as exponential across a blob up to this σ
_SPLIT_SPREAD = 0.6  # σ of each part of a split blob, over the spacing between parts
# mag; a companion that adds less than an error in this range goes unseen
_FAINTEST_SEEN, _BRIGHTEST_UNSEEN = 0.01, 0.06


class Star(NamedTuple):
    """One star, at one scale of its errors. Its lists are in the workspace."""

    number: int
    n_spectral: int  # these come first among the others
    n_others: int
    n_bands: int
    magnitude: np.float32  # the weighted mean of its bands
    variance: np.float32  # of that mean
    parallax: np.float32
    parallax_error: np.float32
    parallax_modulus: np.float32  # where the parallax is positive
    n_splits: int
    split_variance: np.float32  # of a part, relative to the whole blob
    log_share: np.float32  # of this scale
    mh_narrowing: np.float32  # multiplies the precision of u[0], which runs along [M/H]
    dust: int  # NO_DUST, MAPPED or OWN
    faint: np.float32  # mag; a companion that adds less than this goes unseen
    pools: bool  # its like classes of companion, unless a parallax tells them apart


@inlined
def _set_splits(batch: Batch, work: Workspace, sigma: float, n_bands: int) -> tuple[int, float]:
    """A blob that is wide in modulus, or that a φ on distance may cut, is split into narrow parts.

    Gives their number, and the variance of each relative to the whole blob's.
    """
    n_splits, split_variance = 1, 1.0
    work.split_offsets[0] = work.split_log_weights[0] = 0
    on_distance = False
    for row in batch.phi_rows:
        on_distance |= row < 0
    if sigma > _NARROW or on_distance or n_bands == 0:
        spacing = min(0.8, 0.2 / sigma)
        half = min(int(4 / spacing + 0.5), len(work.split_offsets) // 2 - 1)
        n_splits, split_variance = 2 * half + 1, (_SPLIT_SPREAD * spacing) ** 2
        for k in range(n_splits):
            z, rest = spacing * (k - half), 1 - split_variance
            gaussian = math.log(spacing / math.sqrt(2 * math.pi * rest)) - z * z / (2 * rest)
            work.split_offsets[k] = z
            work.split_log_weights[k] = gaussian if n_bands else math.log(spacing * sigma)
    return n_splits, split_variance


@called
def prepare(batch: Batch, work: Workspace, number: int, scale: int) -> Star:
    """Fill the workspace's lists for one star of a batch, at one scale of its errors."""
    n_others, n_bands, n_scaled, n_photometric = 0, 0, 0, 0
    weight, magnitude, sharpest = 0.0, 0.0, 0.0
    dust = int(batch.dust.kind[number])
    for row in range(len(batch.is_band)):
        value, precision = batch.value[number, row], batch.precision[number, row]
        work.data[at.VALUE, row] = value
        sharpening = batch.scales[at.SCALE_PRECISION, scale] if row <= at.LOGG else 1
        work.data[at.PRECISION, row] = precision * sharpening
        work.data[at.LEAST_RATIO, row] = batch.dust.reddening[number, row, at.LOW] if dust else 0
        work.data[at.MOST_RATIO, row] = batch.dust.reddening[number, row, at.HIGH] if dust else 0
        if precision == 0:
            continue
        if row <= at.LOGG:
            n_scaled += 1
        else:
            n_photometric, sharpest = n_photometric + 1, max(sharpest, precision)
        if batch.is_band[row]:
            work.band_rows[n_bands] = row
            n_bands += 1
            weight += precision**2
            magnitude += precision**2 * value
        else:
            work.other_rows[n_others] = row
            n_others += 1
    for k in range(n_bands):
        work.data[at.SHARE, work.band_rows[k]] = (
            batch.precision[number, work.band_rows[k]] ** 2 / weight
        )
    if n_bands:
        magnitude, sigma = magnitude / weight, weight**-0.5
    else:
        magnitude, sigma = (
            batch.modulus_range[number, at.CENTRE],
            batch.modulus_range[number, at.SIGMA],
        )

    n_splits, split_variance = _set_splits(batch, work, sigma, n_bands)

    # Gaussians a step apart add up to a ripple, which an error of under half a step would
    # feel. Widening them smooths the prior a little, and such a star does not feel that.
    mh_error = 1 / (max(work.data[at.PRECISION, at.MH], 1e-9) * batch.mh_step)
    widening = min(max(12 * (0.45**2 - mh_error**2), batch.mh_widening[number]), 2.5)
    log_share = batch.scales[at.SCALE_LOG_WEIGHT, scale] + n_scaled * math.log(
        batch.scales[at.SCALE_PRECISION, scale]
    )
    faint = _BRIGHTEST_UNSEEN
    if n_photometric > 1:
        faint = min(max(1 / sharpest, _FAINTEST_SEEN), _BRIGHTEST_UNSEEN)
    parallax = batch.parallax[number, at.CENTRE]
    real = np.float32
    return Star(
        number,
        n_scaled,
        n_others,
        n_bands,
        real(magnitude),
        real(sigma**2),
        real(parallax),
        real(batch.parallax[number, at.SIGMA]),
        real(10 - 5 * math.log10(max(parallax, 1e-30))),
        n_splits,
        real(split_variance),
        real(log_share if n_scaled else 0),
        real(1 / widening),
        dust,
        real(faint),
        batch.pools and n_bands > 0 and batch.parallax[number, at.SIGMA] == 0,
    )
