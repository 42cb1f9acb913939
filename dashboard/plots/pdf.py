"""One star's marginal pdf, with what it should be read against."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from starfathom.core.fitting.star_view import Marginal, on_axis
from starfathom.core.support.arrays import Array
from starfathom.dashboard.plots.lines import Curve, LinePlot, upright
from starfathom.dashboard.plots.scales import GHOST, INK, SERIES, TRUTH, axis_label, with_error
from starfathom.dashboard.plots.theme import text

LOGARITHMIC = ("distance", "parallax")
FACTORS = {
    "prior": ("prior", SERIES[3], "dashed"),
    "likelihood": ("likelihood", SERIES[5], "dotted"),
    "density": ("density", SERIES[3], "dashed"),
    "volume": ("s² volume", SERIES[4], "dashed"),
    "unaided": ("no parallax", SERIES[4], "solid"),
    "parallax": ("parallax", SERIES[6], "solid"),
}
_BAR = 0.3  # the height of the bar for mean ± σ, as a share of the peak
_OTHER_STARS = (*SERIES[3:], *SERIES[:3])


@dataclass(frozen=True)
class PdfData:
    marginal: Marginal
    colours: Mapping[str, str]  # of the components to draw
    factors: Mapping[str, tuple[Array, Array]]  # x, and y with a peak of 1
    others: Sequence[tuple[str, Marginal]] = ()
    ghost: Marginal | None = None
    modes: pd.DataFrame | None = None
    ghost_label: str = "pinned"


class PdfPlot(LinePlot):
    """A large plot has a legend, and labels on its modes; a small one only its curves."""

    legend_columns = 3

    def __init__(self, name: str, quantity: str, large: bool = False) -> None:
        self.quantity, self.large = quantity, large
        scale = "log" if quantity in LOGARITHMIC else "linear"
        y_label = "Probability per dex" if quantity in LOGARITHMIC else "Probability density"
        super().__init__(
            name,
            axis_label(quantity),
            y_label * large,
            x_axis_type=scale,
            headroom=22 if large else 0,
            brush="" if large else "pan",
        )
        self.figure.yaxis.visible = large
        self.add_points("mean", size=8, fill_color=INK, line_color=None)
        if large:
            style = text("", 14, "bold")
            self.add_labels("modes", "align", text_align="align", y_offset=4, **style)
        else:
            self.figure.xaxis.ticker.desired_num_ticks = 3

    def present(self, data: PdfData) -> None:
        pdf = data.marginal
        top = float(pdf.density.max())
        curves = self._modes(pdf, data.modes) if data.modes is not None else []
        curves += [*_densities(data, top), *self._marks(pdf, top)]
        self.show(curves if self.large else [replace(curve, label="") for curve in curves])
        if not self.large:
            self.title(with_error(pdf.mean, pdf.sd))

    def _marks(self, pdf: Marginal, top: float) -> list[Curve]:
        level, low = _BAR * top, pdf.mean - pdf.sd
        if self.quantity in LOGARITHMIC:
            low = max(low, pdf.value[0])
        at_median = float(np.interp(pdf.median, pdf.value, pdf.density))
        self.put("mean", x=[pdf.mean], y=[level])
        ends = np.array([low, pdf.mean + pdf.sd])
        marks = [
            Curve(ends, np.full(2, level), "mean ± σ", width=1, swatch="●"),
            upright(pdf.median, max(at_median, level / 2), label="median", dash="dotted"),
        ]
        if np.isfinite(pdf.truth):
            marks.append(upright(pdf.truth, top, label="truth", colour=TRUTH, width=2.5))
        return marks

    def _modes(self, pdf: Marginal, modes: pd.DataFrame) -> list[Curve]:
        """Shade each mode, and name it over its peak."""
        shades = []
        labels: dict[str, list[Any]] = {"x": [], "y": [], "text": [], "align": []}
        places = np.linspace(0, 1, len(pdf.value))
        last_place, last_height, line = -1.0, 0.0, 0.12 * pdf.density.max()
        for number, mode in enumerate(modes.itertuples()):
            ends = np.clip([mode.distance_from, mode.distance_to], 1e-9, 1e12)
            low, high = sorted(on_axis(self.quantity, ends))
            inside = np.flatnonzero((pdf.value >= low) & (pdf.value <= high))
            if not len(inside):
                continue
            fill = (0.18, 0.4)[number % 2]
            shades.append(Curve(pdf.value[inside], pdf.density[inside], width=0, fill=fill))
            peak = inside[pdf.density[inside].argmax()]
            place = places[peak]
            height = pdf.density[abs(places - place) < 0.08].max()
            if 0 < _BAR * pdf.density.max() - height < line:
                height = _BAR * pdf.density.max()
            if abs(place - last_place) < 0.22 and abs(height - last_height) < line:
                height = last_height + line * (1 if last_height < 7 * line else -1)
            last_place, last_height = place, height
            labels["x"].append(pdf.value[peak])
            labels["y"].append(height)
            labels["text"].append(f"{mode.name} {mode.weight:.0%}" if len(modes) > 1 else mode.name)
            labels["align"].append("left" if place < 0.2 else "right" if place > 0.8 else "center")
        self.put("modes", **labels)
        return shades


def _densities(data: PdfData, top: float) -> list[Curve]:
    pdf, ghost = data.marginal, data.ghost
    curves = [Curve(pdf.value, pdf.density, "posterior", fill=0.15 * (data.modes is None))]
    if ghost:
        curves.append(Curve(ghost.value, ghost.density, data.ghost_label, GHOST, 2, "dashed"))
    for name, part in pdf.parts.items():
        if name in data.colours and len(pdf.parts) > 1 and part.max() > 0.005 * top:
            curves.append(Curve(pdf.value, part, name[:12], data.colours[name], 1.5))
    for name, (x, y) in data.factors.items():
        label, colour, dash = FACTORS[name]
        curves.append(Curve(x, top * y, label, colour, 2, dash))
    for (name, other), colour in zip(data.others, _OTHER_STARS, strict=False):
        curves.append(Curve(other.value, other.density, name[-14:], colour))
    return curves
