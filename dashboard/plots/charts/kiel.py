"""The Kiel diagram: a sample, and one star's measurement and posterior among isochrones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from starfathom.core.fitting.star_view import ISOCHRONE_AGES, StarView
from starfathom.core.support.arrays import Array
from starfathom.dashboard.plots.chart import Axis, Chart, Curve, Label, Layer, Points
from starfathom.dashboard.plots.charts.cloud import MOST_POINTS, Colouring, spread_of, thinned
from starfathom.dashboard.plots.charts.joint import contours, truth_at
from starfathom.dashboard.plots.charts.marks import NOTHING, joined
from starfathom.dashboard.plots.scales import BRUSH, GHOST, GOLD, INK, axis_label

_TEFF = Axis(axis_label("teff"), (3000, 11_500), log=True, flipped=True)
_LOGG = Axis(axis_label("logg"), (-0.2, 5.8), flipped=True)


@dataclass(frozen=True)
class KielSample:
    teff: Array
    logg: Array
    colouring: Colouring
    brushed: Array
    measured: tuple[bool, bool] = (True, True)  # whether Teff and log g are, or are only fitted
    ids: Any = None


def kiel_chart(sample: KielSample | None, star: Sequence[Layer] = ()) -> Chart:
    """`star` is from `star_layers`, or from `measured_at`."""
    if sample is None:
        return Chart("", _TEFF, _LOGG, star, Colouring.by_group(NOTHING, {}).shades)
    teff, logg, values = sample.teff, sample.logg, sample.colouring.values
    shown = [thinned(each, MOST_POINTS) for each in (teff, logg, values)]
    marked = tuple(thinned(each[sample.brushed], MOST_POINTS) for each in (teff, logg))
    ids = None if sample.ids is None else thinned(sample.ids, MOST_POINTS)
    stars = [
        Points(shown[0], shown[1], "", INK, 3, "square", 0.35, shown[2], ids, layer="stars"),
        Points(
            marked[0],
            marked[1],
            "brushed" if len(marked[0]) else "",
            BRUSH,
            4,
            "square",
            layer="brushed",
        ),
    ]
    x, y = (
        axis if measured else replace(axis, label=f"Fitted {axis.label}")
        for axis, measured in zip((_TEFF, _LOGG), sample.measured, strict=True)
    )
    return Chart(
        f"{len(teff):,} stars",
        x,
        y,
        [*stars, *star],
        sample.colouring.shades,
        sample.colouring.key,
        summary=f"Teff: {spread_of(shown[0])}. log g: {spread_of(shown[1])}",
        hint="click one",
    )


def kiel_axes() -> Chart:
    """With no data, but the layers that they will fill."""
    nobody = Colouring.by_group(NOTHING, {})
    sample = KielSample(NOTHING, NOTHING, nobody, np.empty(0, bool))
    lines = [Curve(NOTHING, NOTHING, layer=x) for x in ("isochrones", "posterior", "ellipse")]
    points = [Points(NOTHING, NOTHING, layer=name) for name in ("others", "star", "truth")]
    return kiel_chart(sample, [*lines, *points, Label(1, 0, "", layer="modes")])


def measured_at(teff: float, logg: float) -> Points:
    if not np.isfinite([teff, logg]).all():
        return Points(NOTHING, NOTHING, "", GOLD, 15, "star", layer="star")
    return Points(np.array([teff]), np.array([logg]), "measured", GOLD, 15, "star", layer="star")


def star_layers(views: Sequence[StarView]) -> list[Layer]:
    """All that is drawn of the selected stars, of which the first is the main one."""
    view = views[0]
    (logteff, _), (logg, _) = (_measured(view, name) for name in ("logteff", "logg"))
    outlines = contours(view.posterior.joint_pdf("teff", "logg"))
    truth = view.record.reindex(columns=["true_teff", "true_logg"]).iloc[0].astype(float)
    others = np.reshape([_place(other) for other in views[1:]], (-1, 2)).T
    ages = f"{', '.join(map(str, ISOCHRONE_AGES))} Gyr"
    isochrones = (np.column_stack(line) for line in view.isochrones().values())
    return [
        joined(isochrones, label=ages, colour=GHOST, width=1.2, layer="isochrones"),
        joined(outlines, label="68, 95%", width=1.8, layer="posterior"),
        _error_outline(view),
        Points(others[0], others[1], size=9, marker="ring", layer="others"),
        measured_at(10**logteff, logg),
        truth_at(truth["true_teff"], truth["true_logg"], size=11),
        *_mode_names(view.modes, outlines),
    ]


def _measured(view: StarView, name: str) -> tuple[float, float]:
    stars = view.measured
    if name not in stars.values:
        return np.nan, np.nan
    return stars.values[name][0], stars.errors[name][0]


def _place(view: StarView) -> Array:
    """As measured, or failing that as fitted."""
    place = np.array([10 ** _measured(view, "logteff")[0], _measured(view, "logg")[0]])
    fitted = view.posterior.summary[["teff_mean", "logg_mean"]].to_numpy(float)
    return np.where(np.isnan(place), fitted, place)


def _error_outline(view: StarView) -> Curve:
    """An ellipse; or a band, if only one of the two was measured; or nothing."""
    (x, dx), (y, dy) = (_measured(view, name) for name in ("logteff", "logg"))
    lines = []
    if np.isfinite([x, y]).all():
        angle = np.linspace(0, 2 * np.pi, 65)
        lines = [np.column_stack([10 ** (x + dx * np.cos(angle)), y + dy * np.sin(angle)])]
    elif np.isfinite(x):
        lines = [np.array([[10**at, -2], [10**at, 8]]) for at in (x - dx, x + dx)]
    elif np.isfinite(y):
        lines = [np.array([[1000, at], [100_000, at]]) for at in (y - dy, y + dy)]
    label = "1σ error" if lines else ""
    return joined(lines, label=label, width=1.5, dash="dashed", layer="ellipse")


def _mode_names(modes: pd.DataFrame, outlines: Sequence[Array]) -> list[Label]:
    if len(modes) == 1:
        return []
    centres = np.column_stack([modes["teff_mean"], modes["logg_mean"]])
    apart = np.abs(np.diff(centres[:, 1], prepend=np.inf)) >= 0.3  # or their names would overlap
    names, centres = modes["name"].str.replace("or ", "or\n").to_numpy()[apart], centres[apart]
    edge = np.concatenate([centres, *outlines])
    return [
        Label(0.985 * edge[np.abs(edge[:, 1] - logg) < 0.15, 0].min(), logg, name, layer="modes")
        for name, logg in zip(names, centres[:, 1], strict=True)
    ]
