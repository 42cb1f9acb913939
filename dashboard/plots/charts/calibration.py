"""A survey's residuals against its stars' properties, and the corrections that cure them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from starfathom.core.support.arrays import Array
from starfathom.core.tuning.calibration.calibrator import CalibrationResult
from starfathom.core.values import observables
from starfathom.core.values.observables import is_band
from starfathom.dashboard.plots.chart import Axis, Chart, Curve, Layer, Sheet
from starfathom.dashboard.plots.charts.cloud import framed, running_median, spread_of, with_stars
from starfathom.dashboard.plots.charts.marks import band
from starfathom.dashboard.plots.scales import (
    GHOST,
    INK,
    SERIES,
    TRUTH,
    axis_label,
    typical_error,
    written,
)

TREND_AXES = Chart(x=Axis(), y=Axis())
CORRECTION_AXES = Chart(x=Axis(), y=Axis())
_LABELS = {"l": "Longitude (deg)", "b": "Latitude (deg)", "distance": "log₁₀ distance (pc)"}
_KINDS = {"dwarfs": SERIES[0], "giants": SERIES[1]}


class Misses(NamedTuple):
    """One fit of a sample: each star's place, and how it compares with its reference."""

    label: str
    x: Array
    ratio: Array  # of distances
    residual: Array  # in σ, above 0 if the star is too near

    def heights(self, in_sigma: bool) -> Array:
        """Above 0 is too far, in either unit."""
        return -self.residual if in_sigma else 100 * (self.ratio - 1)


def placed(name: str, values: Array) -> Array:
    return np.log10(values) if name == "distance" else values


def trend_chart(
    name: str,
    now: Misses,
    before: Misses | None = None,
    machine: Misses | None = None,
    in_sigma: bool = False,
    ids: object = None,
) -> Chart:
    """The stars of one fit, under the running median of each, and bands that hold two thirds."""
    fits = [(x, colour) for x, colour in ((before, GHOST), (now, INK), (machine, TRUTH)) if x]
    label = "Too far by (σ)" if in_sigma else "Too far by (%)"
    x = framed(Axis(_LABELS.get(name) or axis_label(name)), now.x, 0.5)
    # The frame holds the uncalibrated stars too, so that it stays put while a slider cures them.
    sizes = np.abs((before or now).heights(in_sigma))
    reach = np.nanpercentile(sizes, 96) if np.isfinite(sizes).any() else 1.0
    reach = 2.0 ** (np.ceil(2 * np.log2(max(1.2 * reach, 3))) / 2)
    layers: list[Layer] = [Curve(np.array(x.span), np.zeros(2), colour=GHOST, width=1)]
    for each, colour in fits:
        area, median = running_median(each.x, each.heights(in_sigma), each.label, colour)
        dash = "dashed" if each is before else "solid"
        layers += [area, replace(median, dash=dash)] if isinstance(median, Curve) else []
    said = (f"{each.label}: {spread_of(each.heights(in_sigma))}." for each, _ in fits)
    chart = Chart(
        "Distances against their references",
        x,
        Axis(label, (-reach, reach)),
        layers,
        summary=" ".join(said),
    )
    return with_stars(chart, now.x, now.heights(in_sigma), ids=ids)


def correction_chart(
    of: str, against: str, learned: pd.DataFrame | None, own: pd.DataFrame | None = None
) -> Chart:
    """Zero points that were `learned`, with their errors, and a setup's `own`."""
    layers: list[Layer] = []
    said, reach = [], [0.3 * typical_error(of)]
    for curves, whose in ((learned, "learned"), (own, "in use")):
        if curves is None:
            continue
        chosen = curves[(curves["of"] == of) & (curves["against"] == against)]
        for stars, part in chosen.groupby("stars"):
            x, y, sd = (part[name].to_numpy(float) for name in ("x", "value", "sd"))
            colour, label = _KINDS[str(stars)], f"{stars}, {whose}"
            if curves is learned:
                layers.append(band(x, y - sd, y + sd, colour=colour))
            layers.append(
                Curve(x, y, label, colour, dash="solid" if curves is learned else "dashed")
            )
            said.append(f"{label}: from {written(y[0], 2)} to {written(y[-1], 2)}.")
            reach.append(1.3 * np.max(np.abs(y) + sd))
    return Chart(
        f"Zero point of {observables.label(of)}",
        Axis(axis_label(against)),
        Axis(f"Measured − true ({observables.unit(of)})", (-max(reach), max(reach))),
        layers,
        summary=" ".join(said),
    )


def held_back_misses(found: CalibrationResult, name: str, when: str, label: str) -> Misses:
    stars = found.held_back
    columns = (stars[x].to_numpy(float) for x in (f"ratio_{when}", f"residual_{when}"))
    return Misses(label, placed(name, stars[name].to_numpy(float)), *columns)


def calibration_sheet(found: CalibrationResult) -> Sheet:
    """Held-back residuals before and after, above each zero point that was changed."""
    names: Sequence[str] = [x for x in ("teff", "logg", "mh") if x in found.held_back]
    shown = names or ["distance", *filter(is_band, found.held_back)]
    charts = [
        trend_chart(
            x,
            held_back_misses(found, x, "after", "after"),
            held_back_misses(found, x, "before", "before"),
        )
        for x in shown
    ]
    changed = found.curves.loc[found.curves["value"].abs() > 1e-9, "of"].unique()
    charts += [correction_chart(of, x, found.curves) for of in changed for x in names]
    return Sheet(f"Calibrated on {found.stars:,} stars", charts, len(shown))
