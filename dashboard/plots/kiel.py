"""The Kiel diagram: a sample, and one star's measurement and posterior among isochrones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from bokeh.models import Range1d
from bokeh.transform import linear_cmap

from starfathom.core.fitting.star_view import ISOCHRONE_AGES, StarView
from starfathom.core.support.arrays import Array
from starfathom.dashboard.plots.base import SWATCHES, Entry, Plot
from starfathom.dashboard.plots.joint import contours
from starfathom.dashboard.plots.scales import BRUSH, GHOST, INK, SERIES, TRUTH, axis_label
from starfathom.dashboard.plots.theme import text

MOST_POINTS = 10_000  # more would only slow the browser
_GOLD = "#F0E442"
_LEGEND = (
    Entry("measured", swatch="★"),
    Entry("1σ error", swatch=SWATCHES["dashed"]),
    Entry("68, 95%"),
    Entry(f"{', '.join(map(str, ISOCHRONE_AGES))} Gyr", GHOST),
    Entry("truth", TRUTH, "✖"),
)


@dataclass(frozen=True)
class KielStar:
    """All that is drawn of the selected stars."""

    places: Sequence[tuple[float, float]]  # the first is the main star's
    ellipse: tuple[Array, Array]
    contours: Sequence[Array]
    isochrones: Mapping[float, tuple[Array, Array]]
    modes: pd.DataFrame
    truth: tuple[float, float] | None

    @classmethod
    def of(cls, views: Sequence[StarView]) -> "KielStar":
        view, angle = views[0], np.linspace(0, 2 * np.pi, 65)
        (teff, teff_error), (logg, logg_error) = (
            _measured(view, name) for name in ("logteff", "logg")
        )
        # What was not measured has no bounds, so the ellipse becomes a band.
        ellipse = 10 ** (teff + teff_error * np.cos(angle)), logg + logg_error * np.sin(angle)
        truth = view.record.reindex(columns=["true_teff", "true_logg"]).iloc[0]
        return cls(
            [(10 ** _measured(v, "logteff")[0], _measured(v, "logg")[0]) for v in views],
            ellipse,
            contours(view.posterior.joint_pdf("teff", "logg")),
            view.isochrones(),
            view.posterior.modes,
            (truth.iloc[0], truth.iloc[1]) if truth.notna().all() else None,
        )


def _measured(view: StarView, name: str) -> tuple[float, float]:
    stars, summary = view.measured, view.posterior.summary
    if name in stars.values and np.isfinite(stars.values[name][0]):
        return stars.values[name][0], stars.errors[name][0]
    return (summary["logg_mean"], 30.0) if name == "logg" else (np.log10(summary["teff_mean"]), 3.0)


class KielPlot(Plot):
    def __init__(self, name: str = "kiel") -> None:
        super().__init__(
            name,
            axis_label("teff"),
            axis_label("logg"),
            brush="lasso",
            x_range=Range1d(11_500, 3000),
            y_range=Range1d(5.8, -0.2),
            x_axis_type="log",
        )
        dot = {"marker": "square", "line_color": None}
        colour = linear_cmap("series", SERIES, -0.5, len(SERIES) - 0.5)
        self.add_points("stars", "series", size=3, fill_color=colour, fill_alpha=0.35, **dot)
        self.add_points("brushed", size=4, fill_color=BRUSH, **dot)
        self.add_lines("isochrones", line_color=GHOST, line_width=1.2)
        self.add_lines("posterior", line_color=INK, line_width=1.8)
        self.add_lines("ellipse", line_color=INK, line_dash="dashed", line_width=1.5)
        self.add_points("others", size=9, fill_color=None, line_color=INK, line_width=2)
        self.marker = self.add_points(
            "star", size=15, marker="star", fill_color=_GOLD, line_color=INK
        )
        self.add_points("truth", size=11, marker="x", line_color=TRUTH, line_width=3)
        self.add_labels("modes", x_offset=6, text_baseline="middle", **text("", 13, "bold"))

    def show_sample(self, teff: Array, logg: Array, series: Array, brushed: Array) -> None:
        """`series` numbers each star's colour."""
        shown = slice(None, None, -(-len(teff) // MOST_POINTS))
        self.put("stars", x=teff[shown], y=logg[shown], series=series[shown].astype(float))
        self.put("brushed", x=teff[brushed][:MOST_POINTS], y=logg[brushed][:MOST_POINTS])

    def show_star(self, star: KielStar | None) -> None:
        if star is None:
            for layer in set(self._sources) - {"stars", "brushed"}:
                self.put(layer)
            return
        x, y = np.array(star.places).T
        self.put("star", x=x[:1], y=y[:1])
        self.put("others", x=x[1:], y=y[1:])
        for layer, lines in (
            ("ellipse", [star.ellipse]),
            ("posterior", [line.T for line in star.contours]),
            ("isochrones", list(star.isochrones.values())),
        ):
            self.put(layer, xs=[line[0] for line in lines], ys=[line[1] for line in lines])
        self.put("truth", **({"x": [star.truth[0]], "y": [star.truth[1]]} if star.truth else {}))
        modes = star.modes.head(3 * (len(star.modes) > 1))
        modes = modes[~(modes["logg_mean"].diff().abs() < 0.3)]  # their names would overlap
        centres = modes[["teff_mean", "logg_mean"]].to_numpy()
        outline = np.concatenate([centres, *star.contours])
        coolest = [outline[np.abs(outline[:, 1] - logg) < 0.15, 0].min() for logg in centres[:, 1]]
        self.put("modes", x=coolest, y=centres[:, 1], text=list(modes["name"]))
        self.legend(_LEGEND if star.truth else _LEGEND[:-1])
