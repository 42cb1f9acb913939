"""The table of results: its columns and its flags."""

import numpy as np
import pandas as pd
from scipy.special import chdtri

from starfathom.core.catalogue.measurements.observations import Observations
from starfathom.core.catalogue.measurements.stars import Stars
from starfathom.core.fitting.dust_flags import dust_flags
from starfathom.core.integrate import layout as at
from starfathom.core.integrate.sightline import extinction_of, motion_misfits
from starfathom.core.models.grid import Grid
from starfathom.core.models.isochrones import HELD_WIDTH
from starfathom.core.setup import Setup
from starfathom.core.support.arrays import Array
from starfathom.core.values.observables import MOTIONS, modulus_of
from starfathom.core.values.result_names import AFTER_FLAG, GALACTIC

POOR_FIT_P = 0.001
NO_MODEL_CHI2 = 100.0
FLAGS = {
    "poor_fit": "Even the best model fits badly (p < 0.001).",
    "grid_edge": "The star lies at or beyond the edge of the models.",
    "near_plane": "Dust dims the star within 5° of the Galactic plane, where the map is poor.",
    "heavy_dust": "One optical band alone faces heavy dust, so the distance hangs on the map.",
    "outside_dust_map": "The star is beyond the 3-D dust map's sky or reliable distances.",
    "dropped_": "This observable had no usable value or error, and was left out.",
    "high_ruwe": "Gaia's RUWE is large: the parallax may be wrong, and the star a binary.",
    "no_zero_point": "The star is outside the range of Gaia's zero point, which is not taken off.",
    "uncalibrated": "The star is unlike those that taught the calibration, which may not suit it.",
    "no_match": "The second table has no row for this star.",
    "several_matches": "The second table has several rows for it. The nearest or first is used.",
    "no_model": "No model fits (χ² > 100), or the prior allows none that does.",
    "no_data": "The star has no position, or nothing that sets its distance.",
}
# A posterior is at the edge if its mean is within this of it, and within 1.5 σ.
_EDGE = {"mh": 0.125, "logage": 0.1, "mass": 0.02}


def result_table(rows: Array, observed: Observations, setup: Setup, grid: Grid) -> pd.DataFrame:
    """Name the integrators' columns, and flag what a user should doubt.

    The rows of stars with no fit are blanked in place: a million rows take 400 MB to copy.
    """
    stars, prior = observed.stars, setup.prior
    chi2 = rows[:, at.CHI2_MIN]
    no_model = stars.usable & ~((chi2 <= NO_MODEL_CHI2) & np.isfinite(rows[:, at.LOG_TOTAL]))
    rows[no_model | ~stars.usable] = np.nan
    names = [f"{quantity}_{moment}" for quantity in at.MOMENTS for moment in ("mean", "sd")]
    names += [f"distance_p{round(100 * level)}" for level in at.PERCENTILES]
    columns = {
        "id": observed.ids,
        **dict(zip(names, rows.T[at.FIRST_MOMENT : at.N_MODES], strict=True)),
    }

    shares = dict(zip(prior.active, rows.T[at.FIRST_SHARE :], strict=True))
    for component in prior.components:
        columns[f"p_{component.name}"] = shares.get(component, 0 * rows[:, at.N_MODES])
    if setup.binaries.fraction:
        columns["p_binary"] = rows[:, at.P_BINARY]
    of_dust = {}
    if dust := extinction_of(stars, setup):
        columns["av_mean"], columns["av_sd"] = rows[:, at.AV_MEAN], rows[:, at.AV_SD]
        is_guessed = ~dust.is_own & np.isfinite(columns["distance_p50"])
        if setup.dust.map:
            is_guessed &= ~dust.in_map(modulus_of(columns["distance_p50"]))
        of_dust = dust_flags(stars, setup, columns["av_mean"], is_guessed)
    columns["n_modes"] = pd.array(rows[:, at.N_MODES], dtype="Int64")
    for mode in range(at.MOST_MODES):
        for k, name in enumerate(("weight", "distance_mean", "distance_sd")):
            columns[f"mode{mode + 1}_{name}"] = rows[:, at.FIRST_MODE + 3 * mode + k]
    columns["chi2_min"], columns["log_evidence"] = rows[:, at.CHI2_MIN], rows[:, at.LOG_TOTAL]

    freedom = np.maximum(stars.n_observables - 1, 1)
    limits = chdtri(np.arange(1, freedom.max() + 1), POOR_FIT_P)
    flags = {
        "no_data": ~stars.usable,
        "no_model": no_model,
        "poor_fit": (rows[:, at.CHI2_MIN] > limits[freedom - 1]) | _runaway(columns, stars, setup),
        "grid_edge": _at_edge(columns, stars, grid),
        **of_dust,
        **{f"dropped_{name}": mask & stars.usable for name, mask in observed.dropped.items()},
        # That a star had no match is often why it has no data.
        **{x: y & (stars.usable | (x == "no_match")) for x, y in observed.flags.items()},
    }
    columns["flag"] = _joined(flags)
    columns["l"], columns["b"] = stars.l, stars.b
    columns |= _sizes_ages_and_stages(rows)
    place = prior.sun.galactocentric(stars.l, stars.b, columns["distance_p50"])
    columns |= dict(zip(GALACTIC, place, strict=True))
    return pd.DataFrame(columns)


def _sizes_ages_and_stages(rows: Array) -> dict[str, Array]:
    names = [name for name in AFTER_FLAG if name not in ("l", "b", *GALACTIC)]
    values = rows.T[at.FIRST_SIZE : at.FIRST_SHARE].copy()
    ages = slice(at.FIRST_AGE_PERCENTILE - at.FIRST_SIZE, at.FIRST_MASS_PERCENTILE - at.FIRST_SIZE)
    values[ages] = 10 ** (values[ages] - 9)
    return dict(zip(names, values, strict=True))


def _runaway(columns: dict[str, Array], stars: Stars, setup: Setup) -> Array:
    """The motions suit no component, at any of the distance's three percentiles."""
    if not stars.has_motions:
        return np.zeros(len(stars), bool)
    distances = np.column_stack([columns[f"distance_p{level}"] for level in (16, 50, 84)])
    chi2 = motion_misfits(stars, setup, modulus_of(distances))[0].min(axis=(0, 2))
    count = np.sum([np.isfinite(stars.values[x]) for x in MOTIONS if x in stars.values], axis=0)
    return chi2 > chdtri(np.arange(1, 4), POOR_FIT_P)[count - 1]


def _at_edge(columns: dict[str, Array], stars: Stars, grid: Grid) -> Array:
    """The posterior piles up against a limit of the grid, or a measurement lies beyond one."""
    edge = np.zeros(len(stars), bool)
    for name, reach in _EDGE.items():
        mean, sd = columns[f"{name}_mean"], columns[f"{name}_sd"]
        low, high = grid.limits[name]
        if name != "mass" and high - low < 1.01 * HELD_WIDTH:
            continue  # the isochrones have one value, and a warning has said so
        # No star is older than the grid's last age, so a pile-up there is not the grid's doing.
        gap = mean - low if name == "logage" else np.minimum(mean - low, high - mean)
        edge |= gap < np.minimum(1.5 * sd, reach)
        if name in stars.values:
            edge |= ((stars.values[name] < low) | (stars.values[name] > high)) & (gap < 2 * reach)
    for name in ("mh", "logteff", "logg"):
        if name in stars.values:
            low, high = grid.limits[name]
            beyond = np.maximum(low - stars.values[name], stars.values[name] - high)
            edge |= beyond > 2 * stars.errors[name]
    return edge & np.isfinite(columns["distance_mean"])


def _joined(flags: dict[str, Array]) -> Array:
    words = np.full(len(flags["no_data"]), "", dtype=object)
    for name, raised in flags.items():
        words[raised] += np.where(words[raised] == "", name, f"|{name}").astype(object)
    return words
