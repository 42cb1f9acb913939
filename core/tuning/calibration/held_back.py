"""How distances compare with parallaxes that had no part in the calibration that gave them."""

from collections.abc import Callable
from dataclasses import asdict

import numpy as np
import pandas as pd

from starfathom.core.catalogue.measurements.observations import measured_spectrum
from starfathom.core.fitting.diagnostics import scatter
from starfathom.core.fitting.disagreement import against_distance
from starfathom.core.fitting.fit import fit
from starfathom.core.setup import Setup
from starfathom.core.support.arrays import Array
from starfathom.core.tuning.calibration.teachers import Teachers
from starfathom.core.values.observables import is_band

_FOLDS, _BLOCKS = 5, 20


def blocks_of(teachers: Teachers) -> Array:
    """The block of each star. Blocks are about equal, and a group is never divided."""
    groups = np.arange(len(teachers)) if teachers.groups is None else teachers.groups
    _, group, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    shuffled = np.random.default_rng(0).permutation(len(sizes))
    blocks, filled = np.zeros(len(sizes), int), np.zeros(_BLOCKS, int)
    for each in shuffled[np.argsort(-sizes[shuffled], kind="stable")]:
        blocks[each] = filled.argmin()
        filled[blocks[each]] += sizes[each]
    return blocks[group]


def checked(
    teachers: Teachers,
    blocks: Array,
    taught_by: Callable[[Array], Setup],
    threads: int | None,
    on_stars: Callable[[], object],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each star before and after, and the figures of all of them and of the farthest third.

    `taught_by` gives the setup that some rows would choose and learn by themselves.
    """
    before = _compared(teachers, teachers.setup, threads, on_stars)

    def without_teaching(held: Array) -> pd.DataFrame:
        rows, setup = np.flatnonzero(held), taught_by(~held)
        if setup == teachers.setup:
            return before.iloc[rows]
        return _compared(teachers.take(rows), setup, threads, on_stars).set_axis(rows)

    folds = blocks % _FOLDS
    after = pd.concat(without_teaching(folds == k) for k in np.unique(folds)).sort_index()
    # By the first guess: to split by the measured parallax would bias both parts.
    is_far = teachers.guess[0] < np.quantile(teachers.guess[0], 1 / 3)
    if teachers.groups is not None:
        is_far = pd.Series(is_far).groupby(teachers.groups).transform("mean").to_numpy() > 0.5
    parts = {"before": before, "after": after}
    if _has_depth(teachers, is_far) and len(np.unique(blocks[~is_far])) > 1:
        parts |= {"far_before": before[is_far], "far_after": without_teaching(is_far)}
    table = pd.DataFrame([figures(part) for part in parts.values()], list(parts))

    stars = _described(teachers).assign(distance=after["distance"], av=after["av"])
    for name in ("residual", "ratio"):
        stars[f"{name}_before"], stars[f"{name}_after"] = before[name], after[name]
    stars = stars.dropna(axis=1, how="all").set_axis(teachers.table.index)
    return stars, table.assign(quantity="parallax" if teachers.has_parallaxes else "distance")


def _has_depth(teachers: Teachers, is_far: Array) -> bool:
    """In one cluster, the stars that seem farthest are only those with the largest errors."""
    parallax = teachers.first.values["parallax"]
    if is_far.all() or not is_far.any():
        return False
    return bool(np.median(parallax[is_far]) < 0.85 * np.median(parallax[~is_far]))


def _compared(
    teachers: Teachers, setup: Setup, threads: int | None, on_stars: Callable[[], object]
) -> pd.DataFrame:
    """Each star's fit without its parallax, beside that. A residual above 0 is too near."""
    stars = teachers.stars(setup)
    blind = setup.replace(use=[name for name in setup.use or () if name != "parallax"])
    result = fit(teachers.table, blind, threads=threads, progress=lambda _: on_stars(), check=False)
    result = result.reset_index(drop=True)
    parallax, error = stars.values["parallax"], stars.errors["parallax"]
    by_parallax = (result["parallax_mean"] - parallax) / np.hypot(result["parallax_sd"], error)
    known, known_error = 1000 / teachers.known[0], 1000 * teachers.known[1] / teachers.known[0] ** 2
    by_distance = against_distance(result, known, known_error)[1]
    columns = {
        "distance": result["distance_p50"],
        "av": result.get("av_mean", np.nan),
        "ratio": result["distance_p50"] * parallax / 1000,
        "residual": by_parallax.where(np.isnan(known), by_distance),
        "poor_fit": result["flag"].str.contains("poor_fit|no_model"),
    }
    return pd.DataFrame(columns)


def _described(teachers: Teachers) -> pd.DataFrame:
    """What residuals may be plotted against: each star's measurements, as the file has them."""
    stars, spectrum = teachers.first, measured_spectrum(teachers.table)
    columns: dict[str, Array] = {x: spectrum[x] for x in ("logg", "mh") if x in spectrum}
    if "logteff" in spectrum:
        columns = {"teff": 10 ** spectrum["logteff"], **columns}
    band = next(filter(is_band, stars.values))
    columns |= {band: stars.values[band], "l": stars.l, "b": stars.b}
    return pd.DataFrame(columns)


def figures(compared: pd.DataFrame) -> dict[str, float]:
    """`offset` and `scatter` are the median and the robust σ of distance_p50 over its reference.

    `coverage` is the share within 1σ, which should be 0.68.
    """
    fitted = compared.dropna(subset="residual")
    logs = np.log(np.maximum(fitted["ratio"], 1e-3))
    width = 1.4826 * (logs - logs.median()).abs().median()
    return {
        **asdict(scatter(fitted["residual"].to_numpy())),
        "offset": fitted["ratio"].median() - 1,
        "offset_sd": 1.2533 * width / np.sqrt(max(len(fitted), 1)),
        "scatter": width,
        "coverage": (fitted["residual"].abs() < 1).mean(),
        "poor_fit": compared["poor_fit"].mean(),
    }
