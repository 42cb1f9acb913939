"""Noticing that a catalogue's fitted distances disagree with its parallaxes, and saying how.

It works from sums, so that chunks of a catalogue can be added up in any order.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from starfathom.core.fitting.diagnostics import OUTLIER, against_parallax, kiel_places, truth_of
from starfathom.core.formats.numbers import as_numbers
from starfathom.core.setup import Setup
from starfathom.core.support.arrays import Array

_KNOWN = ["known_distance", "known_distance_err"]
_FEWEST = 15  # stars
_SIGMAS = (
    3.5  # six things are tested, and a sound fit should pass all but a few times in a thousand
)
# With enough stars anything is significant, so a fault must be this large too.
_LEAST_OFFSET, _LEAST_DRIFT, _SOUND_DISPERSIONS = 0.02, 0.04, (0.8, 1.2)
_GOOD_PARALLAX, _BIN = 0.3, 0.001
_EVENING = 0.05  # added to each star's fractional error, so that a few precise ones do not rule
# Each quantity's range, and the step that its trend is quoted for.
_TRENDS = {
    "teff": ((3000, 9000), 1000, "1000 K of Teff"),
    "logg": ((0, 5.5), 0.1, "0.1 dex of log g"),
    "mh": ((-3, 1), 0.1, "0.1 dex of [M/H]"),
    "av": ((0, 10), 1, "magnitude of A_V"),
}


def properties(result: pd.DataFrame, catalogue: pd.DataFrame) -> dict[str, Array]:
    """What residuals may follow: as measured where it is, and otherwise as fitted."""
    teff, logg = kiel_places(result, catalogue)
    mh = as_numbers(catalogue.reindex(columns=["mh"])["mh"])
    found = {"teff": teff, "logg": logg, "mh": np.where(np.isnan(mh), result["mh_mean"], mh)}
    if "av_mean" in result:
        found["av"] = result["av_mean"].to_numpy()
    return found


def against_references(
    result: pd.DataFrame, catalogue: pd.DataFrame, setup: Setup
) -> tuple[Array, Array]:
    """Each median distance over its reference, and the residual in σ, above 0 if it is too near.

    The reference is a known distance, or else a parallax, or else the truth of pseudodata.
    """
    ratio, residual = np.full((2, len(result)), np.nan)
    median, columns = result["distance_p50"].to_numpy(), catalogue.reindex(columns=_KNOWN)
    if (truth := truth_of(catalogue, "distance")) is not None:
        ratio, residual = against_distance(result, truth, 0.0)
    if check := against_parallax(result, catalogue, setup):
        has = np.isfinite(check.normalised)
        ratio = np.where(has, median * check.truth / 1000, ratio)
        residual = np.where(has, check.normalised, residual)
    known, error = (as_numbers(columns[name]) for name in _KNOWN)
    by_known = against_distance(result, np.where(known > 0, known, np.nan), error)
    has = np.isfinite(by_known[1])
    return np.where(has, by_known[0], ratio), np.where(has, by_known[1], residual)


def against_distance(
    result: pd.DataFrame, distance: Array, error: Array | float
) -> tuple[Array, Array]:
    mean, sd, median = (result[f"distance_{x}"].to_numpy() for x in ("mean", "sd", "p50"))
    return median / distance, (distance - mean) / np.hypot(sd, error)


def sums_of(result: pd.DataFrame, catalogue: pd.DataFrame, setup: Setup) -> dict[str, float]:
    """Empty if there are no parallaxes, or if they were fitted."""
    check = against_parallax(result, catalogue, setup)
    if check is None or "parallax" in (setup.use or ()):
        return {}
    known = np.isfinite(check.normalised)
    z, fitted = check.normalised[known], check.estimate[known]
    variance = (np.hypot(check.sd, check.truth_error)[known] / fitted) ** 2
    w = 1 / (variance + _EVENING**2)
    # The fitted distance over the true one, less 1. In this form, noise does not bias it.
    y = np.clip(check.truth[known] / fitted - 1, -OUTLIER / np.sqrt(w), OUTLIER / np.sqrt(w))
    terms = {f"z{power}": z[np.abs(z) <= OUTLIER] ** power for power in range(5)}
    terms |= {f"wy{power}": w * y**power for power in range(2)}
    terms |= {f"wwy{power}": w * w * y**power for power in range(3)}
    terms["wv"] = w * variance
    for name, values in properties(result, catalogue).items():
        x = np.clip(values[known], *_TRENDS[name][0]) / _TRENDS[name][1]
        terms |= {f"{name}.wx": w * x, f"{name}.wxx": w * x * x, f"{name}.wxy": w * x * y}
    # A histogram of the stars with good parallaxes, for the median's sake.
    good = known & (check.truth_error < _GOOD_PARALLAX * check.estimate)
    ratio = np.clip(result["distance_p50"].to_numpy()[good] * check.truth[good] / 1000, 0, 4)
    bins, counts = np.unique(np.round(ratio / _BIN).astype(int), return_counts=True)
    terms |= {f"ratio.{k}": count for k, count in zip(bins, counts, strict=True)}
    return {name: float(each.sum()) for name, each in terms.items()}


def faults(sums: Mapping[str, float]) -> list[str]:
    """A clause for each way in which the distances disagree beyond chance."""
    if sums.get("z0", 0) < _FEWEST:
        return []
    weight, found = sums["wy0"], []
    offset = sums["wy1"] / weight
    # The stars' own scatter gives the errors, so that too wide a one does not pass for an offset.
    noise = np.sqrt(max(sums["wwy2"] - 2 * offset * sums["wwy1"] + offset**2 * sums["wwy0"], 0))
    noise *= 1 + 10 / sums["z0"]  # a few stars can by chance agree too well
    if abs(offset) > max(_SIGMAS * noise / weight, _LEAST_OFFSET):
        found.append(f"are {abs(_typical(sums, offset)):.1%} too {'far' if offset > 0 else 'near'}")
    found += _width(sums)
    for name, (_, _, step) in _TRENDS.items():
        centre = sums.get(f"{name}.wx", 0) / weight
        spread = sums.get(f"{name}.wxx", 0) / weight - centre**2
        if spread > 1e-8:
            slope = (sums[f"{name}.wxy"] / weight - centre * offset) / spread
            change = abs(slope) * np.sqrt(spread)
            if change > max(_SIGMAS * noise / weight, _LEAST_DRIFT / 2):
                found.append(f"drift by {slope:+.1%} for each {step}".replace("-", "−"))
    return found


def warning(sums: Mapping[str, float]) -> str:
    """A sentence, or nothing if the distances agree."""
    if not (found := faults(sums)):
        return ""
    listed = found[0] if len(found) == 1 else f"{'; '.join(found[:-1])}; and {found[-1]}"
    return f"These distances disagree with the parallaxes: they {listed}."


def _typical(sums: Mapping[str, float], mean: float) -> float:
    """The median offset, if it bears the mean out. That leans towards the most precise stars."""
    counts = sorted((int(key[6:]), n) for key, n in sums.items() if key.startswith("ratio."))
    total = np.cumsum([n for _, n in counts])
    if not counts or total[-1] < sums["z0"] / 2:
        return mean
    median = _BIN * counts[int(np.searchsorted(total, total[-1] / 2))][0] - 1
    return median if median * np.sign(mean) > _LEAST_OFFSET else mean


def _width(sums: Mapping[str, float]) -> list[str]:
    count = sums["z0"]
    mean, second, third, fourth = (sums[f"z{power}"] / count for power in range(1, 5))
    variance = max(second - mean**2, 0)
    fourth += -4 * mean * third + 6 * mean**2 * second - 3 * mean**4
    error = np.sqrt(max(fourth - variance**2, 2) / count)
    dispersion, (low, high) = np.sqrt(variance), _SOUND_DISPERSIONS
    if low < dispersion < high or abs(variance - 1) < _SIGMAS * error:
        return []
    stated = np.sqrt(sums["wv"] / sums["wy0"])
    return [f"scatter by {dispersion * stated:.1%} where their errors say {stated:.1%}"]
