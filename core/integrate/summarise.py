"""From a star's weighed blobs to its row of results. `Mixture.summary` is the NumPy twin."""

import math
from typing import Any

from starfathom.core.arrays import Array
from starfathom.core.integrate import layout as at
from starfathom.core.integrate.compiled import inlined
from starfathom.core.integrate.lanes import (
    WIDTH,
    Lanes,
    clamp,
    every,
    exp,
    floor,
    if_below,
    larger,
    largest,
    load,
    smaller,
    store,
    total,
)
from starfathom.core.integrate.layout import Workspace
from starfathom.core.integrate.modes import find_valleys, valley
from starfathom.core.observables import LN10, PER_MAG

_SLIGHT = 1e-6  # of the heaviest blob's weight: lighter blobs do not stretch the histogram
# Smoothing by this binomial, with the blur of binning, spreads each blob over 1.5 bins.
_BINOMIAL = (1.0, 8.0, 28.0, 56.0, 70.0, 56.0, 28.0, 8.0, 1.0)
_BINS_PER_SIGMA = 1.5
_MARGIN = 8


@inlined
def _field(work: Workspace, entry: int, field: int) -> Lanes:
    return load(work.found, (entry * at.N_FOUND + field) * WIDTH)


@inlined
def _lognormal(offset: Lanes, variance: Lanes) -> Any:
    """Mean − 1 and variance of exp(x), where x is offset ± √variance and the variance is small."""
    mean = exp(offset + 0.5 * variance)
    return mean - 1, mean * mean * variance * (1 + 0.5 * variance)


@inlined
def _write(
    out: Array, column: int, first: Lanes, second: Lanes, weight: float, origin: float, scale: float
) -> None:
    """Mean and standard deviation, from sums that were taken about `origin` to keep precision."""
    mean = total(first) / weight
    out[column] = origin + scale * mean
    out[column + 1] = scale * math.sqrt(max(total(second) / weight - mean * mean, 0.0))


@inlined
def _exponential_moments(
    work: Workspace, count: int, field: int, origin: float, rate: float, low: float, high: float
) -> Any:
    """Sums of 1, y and y², for y = exp(rate × (field − origin)) − 1, from `low` up to `high`."""
    weight, first, second = every(0), every(0), every(0)
    for entry in range(count):
        x, w = _field(work, entry, field), _field(work, entry, at.LOG_WEIGHT)
        w = if_below(x, low, 0, if_below(x, high, w, 0))
        mean, variance = _lognormal((x - origin) * rate, _field(work, entry, field + 1) * rate**2)
        weight, first, second = weight + w, first + w * mean, second + w * (mean * mean + variance)
    return total(weight), first, second


@inlined
def _to_weights(work: Workspace, count: int, peak: float, out: Array) -> Any:
    """Replace log weights by weights, and sum them. Also gives the modulus's range and blur."""
    blur, near, far = every(0), every(math.inf), every(-math.inf)
    for column in range(at.FIRST_SHARE, len(out)):
        out[column] = 0
    for entry in range(count):
        relative = _field(work, entry, at.LOG_WEIGHT) - peak
        w, modulus = if_below(relative, -30, 0, exp(relative)), _field(work, entry, at.MODULUS)
        store(work.found, entry * at.N_FOUND * WIDTH, w)
        out[at.FIRST_SHARE + work.origin[entry, 0]] += total(w)
        blur += w * _field(work, entry, at.VAR_MODULUS)
        near = smaller(if_below(w, _SLIGHT, math.inf, modulus), near)
        far = larger(if_below(w, _SLIGHT, -math.inf, modulus), far)
    weight = 0.0
    for column in range(at.FIRST_SHARE, len(out)):
        weight += out[column]
    for column in range(at.FIRST_SHARE, len(out)):
        out[column] /= weight
    return weight, -largest(0 - near), largest(far), math.sqrt(total(blur) / weight)


@inlined
def _histogram(work: Workspace, count: int, near: float, far: float, blur: float) -> Any:
    """The pdf in modulus, with the modulus of its first bin and the width of each."""
    width = max(blur / _BINS_PER_SIGMA, (far - near) / (work.histogram.shape[1] - 4 * _MARGIN))
    first, bins = near - _MARGIN * width, int((far - near) / width) + 2 * _MARGIN + 2
    raw, pdf = work.histogram[0, : bins + 2 * _MARGIN], work.histogram[1, :bins]
    for k in range(len(raw)):
        raw[k] = 0
    for entry in range(count):
        position = (_field(work, entry, at.MODULUS) - first) * (1 / width)
        position = clamp(position, _MARGIN, bins - _MARGIN)
        w = _field(work, entry, at.LOG_WEIGHT)
        store(work.lanes, 0, position)
        store(work.lanes, WIDTH, w * (position - floor(position)))
        for lane in range(WIDTH):
            k = int(work.lanes[0, lane]) + len(_BINOMIAL) // 2
            raw[k] += work.found[entry, at.LOG_WEIGHT, lane] - work.lanes[1, lane]
            raw[k + 1] += work.lanes[1, lane]
    for k in range(0, bins, WIDTH):
        smooth = every(0)
        for tap in range(len(_BINOMIAL)):
            smooth += load(raw, k + tap) * (_BINOMIAL[tap] / 256)
        store(pdf, k, smooth)
    return pdf, first, width


@inlined
def summarise(work: Workspace, count: int, heaviest: int, out: Array) -> None:
    best = work.found[heaviest // WIDTH, :, heaviest % WIDTH]
    peak, modulus = float(best[at.LOG_WEIGHT]), float(best[at.MODULUS])
    weight, near, far, blur = _to_weights(work, count, peak, out)
    out[at.LOG_TOTAL] = peak + math.log(weight)

    distance = 10 * math.exp(PER_MAG * modulus)
    logteff = at.FIRST_STELLAR + 2 * at.LOGTEFF
    for moment, field, rate, scale in (
        (0, at.MODULUS, PER_MAG, distance),
        (1, at.MODULUS, -PER_MAG, 1000 / distance),
        (7, logteff, LN10, 10.0 ** float(best[logteff])),
    ):
        _, first, second = _exponential_moments(work, count, field, best[field], rate, -1e9, 1e9)
        _write(out, at.FIRST_MOMENT + 2 * moment, first, second, weight, scale, scale)
    for moment, row in ((2, -1), (3, at.MH), (4, at.LOGAGE), (5, at.MASS), (6, at.LOGG)):
        field = at.FIRST_STELLAR + 2 * row  # the modulus stands just before the stellar fields
        origin, first, second = best[field], every(0), every(0)
        for entry in range(count):
            w, x = _field(work, entry, at.LOG_WEIGHT), _field(work, entry, field) - origin
            first, second = first + w * x, second + w * (x * x + _field(work, entry, field + 1))
        _write(out, at.FIRST_MOMENT + 2 * moment, first, second, weight, origin, 1.0)

    pdf, start, width = _histogram(work, count, near, far, blur)
    below, k = 0.0, 0
    for which in range(len(at.PERCENTILES)):
        wanted = at.PERCENTILES[which] * weight
        while below + pdf[k] < wanted and k + 1 < len(pdf):
            below, k = below + pdf[k], k + 1
        there = start + width * (k - 0.5 + (wanted - below) / pdf[k])
        out[at.FIRST_PERCENTILE + which] = 10 * math.exp(PER_MAG * there)

    n_valleys = find_valleys(pdf, work.humps)
    out[at.N_MODES] = n_valleys + 1
    if n_valleys == 0:
        out[at.FIRST_MODE] = 1
        out[at.FIRST_MODE + 1], out[at.FIRST_MODE + 2] = (
            out[at.FIRST_MOMENT],
            out[at.FIRST_MOMENT + 1],
        )
        return
    for mode in range(n_valleys + 1):
        low = start + width * valley(work.humps, mode - 1) if mode else -1e9
        high = start + width * valley(work.humps, mode) if mode < n_valleys else 1e9
        origin = min(max(modulus, low), high)
        part, first, second = _exponential_moments(
            work, count, at.MODULUS, origin, PER_MAG, low, high
        )
        scale = 10 * math.exp(PER_MAG * origin)
        out[at.FIRST_MODE + 3 * mode] = part / weight
        _write(out, at.FIRST_MODE + 3 * mode + 1, first, second, part, scale, scale)
