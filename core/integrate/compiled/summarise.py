"""From a star's weighed blobs to its row of results. `Mixture.summary` is the NumPy twin."""

import math
from typing import NamedTuple

import numpy as np

from starfathom.core.integrate import layout as at
from starfathom.core.integrate.compiled.context import field_of
from starfathom.core.integrate.compiled.recording import put
from starfathom.core.integrate.layout import Workspace
from starfathom.core.integrate.modes import DEEPEST_SADDLE, LIGHTEST_MODE, find_valleys, valley
from starfathom.core.support.arrays import Array
from starfathom.core.support.jit.decorators import called, inlined
from starfathom.core.support.jit.lanes import (
    WIDTH,
    Lanes,
    OneOrTwo,
    add_pairs,
    clamp,
    every,
    exp,
    floor,
    halves,
    if_below,
    larger,
    largest,
    load,
    smaller,
    sqrt,
    store,
    total,
    two,
    zero_like,
)
from starfathom.core.values.observables import LN10, PER_MAG
from starfathom.core.values.stages import DWARF_LOGG, GIANT_LOGG

_SLIGHT = 1e-6  # of the heaviest blob's weight: lighter blobs do not stretch the histogram
# Smoothing by this binomial, with the blur of binning, spreads each blob over 1.5 bins.
_BINOMIAL = (1.0, 8.0, 28.0, 56.0, 70.0, 56.0, 28.0, 8.0, 1.0)
_BINS_PER_SIGMA = 1.5
_MARGIN = 8
_MH, _LOGTEFF, _LOGG, _LOGAGE, _MASS = range(at.FIRST_STELLAR, at.FIRST_LOG_SIZE, 2)
# These are summed as ratios to the heaviest blob's value, and the rest as differences from it.
_AS_RATIOS = tuple(name in ("distance", "parallax", "teff") for name in at.MOMENTS)


class _Sums(NamedTuple):
    """Weighted sums of a quantity and of its square, lane by lane."""

    first: Lanes
    second: Lanes


class ModulusSpread(NamedTuple):
    """How a star's weighed blobs lie in distance modulus."""

    weight: float  # of them all
    near: float
    far: float
    blur: float  # σ within a blob
    likeliest: float


@inlined
def _exponential(offset: Lanes, variance: Lanes) -> Lanes:
    """The mean of exp(x), where x is offset ± √variance. Its square stays finite."""
    return exp(clamp(offset + 0.5 * variance, -30, 30))


@inlined
def _add(sums: _Sums, w: Lanes, x: Lanes, variance: Lanes) -> _Sums:
    return _Sums(sums.first + w * x, sums.second + w * (x * x + variance))


@inlined
def _add_exponential(sums: _Sums, w: Lanes, mean: Lanes, variance: Lanes) -> _Sums:
    """Sums about 1 for an exponential with this mean, whose exponent has a small variance."""
    return _add(sums, w, mean - 1, mean * mean * variance * (1 + 0.5 * variance))


@inlined
def _add_field(
    sums: _Sums, w: Lanes, work: Workspace, entry: OneOrTwo, field: int, best: Array
) -> _Sums:
    x, variance = field_of(work, entry, field), field_of(work, entry, field + 1)
    return _add(sums, w, x - best[field], variance)


@inlined
def _add_power(
    sums: _Sums, w: Lanes, work: Workspace, entry: OneOrTwo, field: int, best: Array
) -> _Sums:
    """For 10 to the power of a field, relative to the heaviest blob's."""
    x = (field_of(work, entry, field) - best[field]) * LN10
    variance = field_of(work, entry, field + 1) * LN10**2
    return _add_exponential(sums, w, _exponential(x, variance), variance)


@called
def _write(
    out: Array, column: int | np.int64, sums: _Sums, weight: float, origin: float, scale: float
) -> None:
    """Mean and standard deviation, from sums that were taken about `origin` to keep precision."""
    mean = total(sums.first) / weight
    out[column] = origin + scale * mean
    out[column + 1] = scale * math.sqrt(max(total(sums.second) / weight - mean * mean, 0.0))


@called
def made_even(work: Workspace, count: int) -> int:
    """Entries are summed two at a time, so an odd one is joined by a copy that has no weight."""
    if count % 2:
        for field in range(at.N_FOUND):
            put(work, count, field, field_of(work, count - 1, field))
        put(work, count, at.LOG_WEIGHT, every(at.NOTHING))
        for column in range(work.origin.shape[1]):
            work.origin[count, column] = work.origin[count - 1, column]
    return count + count % 2


@called
def find_moments(
    work: Workspace, count: int, heaviest: int, has_av: bool, out: Array
) -> ModulusSpread:
    """Replace log weights by weights, and write every mean and σ and the shares.

    `has_av` says that the entries have extinctions and shares of binaries.
    """
    best = work.found[heaviest // WIDTH, :, heaviest % WIDTH]
    peak, likeliest, zero = best[at.LOG_WEIGHT], best[at.MODULUS], zero_like(two(0, 0))
    for component in range(len(work.shares)):
        store(work.shares, component * WIDTH, every(0))
    blur, near, far = zero, every(math.inf), every(-math.inf)
    distance = parallax = modulus = _Sums(zero, zero)
    for first in range(0, count, 2):
        entry = two(first, first + 1)
        relative = field_of(work, entry, at.LOG_WEIGHT) - peak
        w, x = if_below(relative, -30, 0, exp(relative)), field_of(work, entry, at.MODULUS)
        store(work.found, entry * at.N_FOUND * WIDTH, w)
        for half, own in enumerate(halves(w)):
            place = work.origin[first + half, at.FROM_COMPONENT] * WIDTH
            store(work.shares, place, load(work.shares, place) + own)
        near = smaller(if_below(w, _SLIGHT, math.inf, x), near)
        far = larger(if_below(w, _SLIGHT, -math.inf, x), far)
        x, variance = x - likeliest, field_of(work, entry, at.VAR_MODULUS)
        modulus, blur = _add(modulus, w, x, variance), blur + w * variance
        variance = variance * PER_MAG**2
        farther = _exponential(x * PER_MAG, variance)
        distance = _add_exponential(distance, w, farther, variance)
        nearer = (1 + variance * (1 + 0.5 * variance)) / farther
        parallax = _add_exponential(parallax, w, nearer, variance)
    mh = logage = mass = logg = teff = _Sums(zero, zero)
    for first in range(0, count, 2):
        entry = two(first, first + 1)
        w = field_of(work, entry, at.LOG_WEIGHT)
        mh = _add_field(mh, w, work, entry, _MH, best)
        logage = _add_field(logage, w, work, entry, _LOGAGE, best)
        mass = _add_field(mass, w, work, entry, _MASS, best)
        logg = _add_field(logg, w, work, entry, _LOGG, best)
        teff = _add_power(teff, w, work, entry, _LOGTEFF, best)
    av, binary = _Sums(zero, zero), zero
    for first in range(0, count if has_av else 0, 2):
        entry = two(first, first + 1)
        w = field_of(work, entry, at.LOG_WEIGHT)
        av = _add_field(av, w, work, entry, at.AV, best)
        binary += w * field_of(work, entry, at.BINARY)

    weight = 0.0
    for component in range(len(work.shares)):
        out[at.FIRST_SHARE + component] = total(load(work.shares, component * WIDTH))
        weight += out[at.FIRST_SHARE + component]
    for component in range(len(work.shares)):
        out[at.FIRST_SHARE + component] /= weight
    out[at.LOG_TOTAL], out[at.P_BINARY] = peak + math.log(weight), min(total(binary) / weight, 1)
    parsecs, kelvin = 10 * math.exp(PER_MAG * likeliest), math.exp(LN10 * best[_LOGTEFF])
    origins = (
        parsecs,
        1000 / parsecs,
        np.float64(likeliest),
        np.float64(best[_MH]),
        np.float64(best[_LOGAGE]),
        np.float64(best[_MASS]),
        np.float64(best[_LOGG]),
        kelvin,
    )
    for k, sums in enumerate((distance, parallax, modulus, mh, logage, mass, logg, teff)):
        scale = origins[k] if _AS_RATIOS[k] else 1.0
        _write(out, at.FIRST_MOMENT + 2 * k, sums, weight, origins[k], scale)
    _write(out, np.int64(at.AV_MEAN), av, weight, np.float64(best[at.AV]) if has_av else 0.0, 1.0)
    sigma = math.sqrt(total(blur) / weight)
    return ModulusSpread(weight, -largest(0 - near), largest(far), sigma, likeliest)


@inlined
def _below(z: Lanes) -> Lanes:
    """The Gaussian's cdf, to 0.01: that of the pdf (1 − t²)³."""
    t = clamp(z * (1 / 2.9), -1, 1)
    s = t * t
    return 0.5 + t * (35 / 32 + s * (-35 / 32 + s * (21 / 32 - s * (5 / 32))))


@called
def find_sizes_and_stages(
    work: Workspace, count: int, heaviest: int, weight: float, out: Array
) -> None:
    """Write the moments of radius, luminosity and present mass, and each stage's probability."""
    best, zero = work.found[heaviest // WIDTH, :, heaviest % WIDTH], zero_like(two(0, 0))
    for k in range(len(at.LOG_SIZES)):
        field, sums = at.FIRST_LOG_SIZE + 2 * k, _Sums(zero, zero)
        for first in range(0, count, 2):
            entry = two(first, first + 1)
            sums = _add_power(sums, field_of(work, entry, at.LOG_WEIGHT), work, entry, field, best)
        scale = math.exp(LN10 * best[field])
        _write(out, at.FIRST_SIZE + 2 * k, sums, weight, scale, scale)
    dwarf = subgiant = giant = clump = zero
    for first in range(0, count, 2):
        entry = two(first, first + 1)
        w, logg = field_of(work, entry, at.LOG_WEIGHT), field_of(work, entry, _LOGG)
        burning = w * field_of(work, entry, at.CLUMP_SHARE)
        sharpness = 1 / sqrt(field_of(work, entry, _LOGG + 1) + 1e-12)
        evolved = _below((DWARF_LOGG - logg) * sharpness)
        swollen = _below((GIANT_LOGG - logg) * sharpness)
        w, clump = w - burning, clump + burning
        dwarf, subgiant = dwarf + w * (1 - evolved), subgiant + w * (evolved - swollen)
        giant += w * swollen
    whole = np.float64(total(dwarf + subgiant + giant + clump))
    for k, stage in enumerate((dwarf, subgiant, giant, clump)):
        out[at.FIRST_STAGE + k] = min(max(total(stage) / whole, 0.0), 1.0)


@inlined
def _histogram(work: Workspace, count: int, spread: ModulusSpread) -> tuple[Array, float, float]:
    """The pdf in modulus, with the modulus of its first bin and the width of each."""
    near, far = spread.near, spread.far
    # Besides the margins at both ends, the smoothing needs room beyond the last bin.
    width = max(spread.blur / _BINS_PER_SIGMA, (far - near) / (len(work.histogram) - 6 * _MARGIN))
    first, bins = near - _MARGIN * width, int((far - near) / width) + 2 * _MARGIN + 2
    # Each lane has its own pair of sums for each bin, so no addition waits for the one before.
    pairs, raw, pdf = work.pairs, work.histogram, work.pdf[:bins]
    for k in range(2 * bins):
        store(pairs, k * WIDTH, every(0))
    for entry in range(count):
        position = (field_of(work, entry, at.MODULUS) - first) * (1 / width)
        position = clamp(position, _MARGIN, bins - _MARGIN)
        w, left = field_of(work, entry, at.LOG_WEIGHT), floor(position)
        add_pairs(pairs, left * (2 * WIDTH), w - w * (position - left), w * (position - left))
    for k in range(0, bins + 2 * _MARGIN, WIDTH):
        store(raw, k, every(0))
    for k in range(_MARGIN, bins - _MARGIN + 1):
        sums = load(pairs, 2 * k * WIDTH) + load(pairs, (2 * k + 1) * WIDTH)
        store(work.bin_sums, 0, sums)
        lanes, place = work.bin_sums, k + len(_BINOMIAL) // 2
        raw[place] += (lanes[0] + lanes[2]) + (lanes[4] + lanes[6])
        raw[place + 1] = (lanes[1] + lanes[3]) + (lanes[5] + lanes[7])
    for k in range(0, bins, WIDTH):
        smooth = every(0)
        for tap in range(len(_BINOMIAL)):
            smooth += load(raw, k + tap) * (_BINOMIAL[tap] / 256)
        store(pdf, k, smooth)
    return pdf, first, width


@called
def find_shape(work: Workspace, count: int, spread: ModulusSpread, out: Array) -> None:
    """Write the percentiles and the modes."""
    weight, likeliest = spread.weight, spread.likeliest
    pdf, start, width = _histogram(work, count, spread)
    below, k = 0.0, 0
    for which in range(len(at.PERCENTILES)):
        wanted = at.PERCENTILES[which] * weight
        while below + pdf[k] < wanted and k + 1 < len(pdf):
            below, k = below + pdf[k], k + 1
        there = start + width * (k - 0.5 + (wanted - below) / pdf[k])
        out[at.FIRST_PERCENTILE + which] = 10 * math.exp(PER_MAG * there)

    n_valleys = find_valleys(pdf, work.humps, DEEPEST_SADDLE, LIGHTEST_MODE)
    out[at.N_MODES] = n_valleys + 1
    if n_valleys == 0:
        out[at.FIRST_MODE] = 1
        out[at.FIRST_MODE + 1] = out[at.FIRST_MOMENT]
        out[at.FIRST_MODE + 2] = out[at.FIRST_MOMENT + 1]
        return
    for mode in range(n_valleys + 1):
        low = start + width * valley(work.humps, mode - 1) if mode else -1e9
        high = start + width * valley(work.humps, mode) if mode < n_valleys else 1e9
        origin = min(max(likeliest, low), high)
        part = zero_like(two(0, 0))
        sums = _Sums(part, part)
        for first in range(0, count, 2):
            entry = two(first, first + 1)
            x, w = field_of(work, entry, at.MODULUS), field_of(work, entry, at.LOG_WEIGHT)
            w = if_below(x, low, 0, if_below(x, high, w, 0))
            variance = field_of(work, entry, at.VAR_MODULUS) * PER_MAG**2
            mean = _exponential((x - origin) * PER_MAG, variance)
            part, sums = part + w, _add_exponential(sums, w, mean, variance)
        scale, held = 10 * math.exp(PER_MAG * origin), np.float64(total(part))
        out[at.FIRST_MODE + 3 * mode] = held / weight
        _write(out, at.FIRST_MODE + 3 * mode + 1, sums, held, scale, scale)
