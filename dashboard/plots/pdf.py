"""One star's marginal pdf, with what it should be read against."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from bokeh.models import LabelSet

from starfathom.core.arrays import Array
from starfathom.core.observables import modulus_of
from starfathom.core.star_view import Marginal
from starfathom.dashboard.plots.lines import Curve, LinePlot, upright
from starfathom.dashboard.scales import GHOST, INK, SERIES, TRUTH, axis_label, rounded

LOGARITHMIC = ("distance", "parallax")
FACTORS = {
    "prior": ("prior: density × s²", SERIES[3], "dashed"),
    "likelihood": ("likelihood", SERIES[5], "dotted"),
    "density": ("density", SERIES[3], "dashed"),
    "volume": ("s² volume", SERIES[4], "dashed"),
    "parallax": ("measured parallax", TRUTH, "solid"),
}
_OTHER_STARS = (*SERIES[3:], *SERIES[:3])


@dataclass(frozen=True)
class PdfData:
    marginal: Marginal
    colours: Mapping[str, str]  # of the components to draw
    factors: Mapping[str, Array]
    others: Sequence[tuple[str, Marginal]] = ()
    ghost: Marginal | None = None
    modes: pd.DataFrame | None = None


class PdfPlot(LinePlot):
    """A large plot has a legend, and labels on its modes; a small one only its curves."""

    def __init__(self, name: str, quantity: str, large: bool = False) -> None:
        self.quantity, self.large = quantity, large
        scale = "log" if quantity in LOGARITHMIC else "linear"
        y_label = "Probability per dex" if quantity in LOGARITHMIC else "Probability density"
        super().__init__(
            name,
            axis_label(quantity),
            y_label if large else "",
            0.32 if large else 0.08,
            x_axis_type=scale,
        )
        self.figure.yaxis.visible = large
        if not large:
            self.figure.xaxis.ticker.desired_num_ticks = 3
        self.figure.add_layout(LabelSet(
            x="x", y="y", text="text", text_align="align", source=self.source("modes", "x", "y", "text", "align"),
            text_color=INK, text_font_size="14px", text_font_style="bold", y_offset=4,
        ))  # fmt: skip
        self.figure.scatter("x", "y", source=self.source("mean", "x", "y"), size=8, color=INK)

    def present(self, data: PdfData) -> None:
        pdf, large = data.marginal, self.large
        top = float(pdf.density.max())
        curves = self._modes(pdf, data.modes) if data.modes is not None else []
        if data.ghost:
            curves.append(
                Curve(data.ghost.value, data.ghost.density, "pinned" * large, GHOST, 2, "dashed")
            )
        curves.append(
            Curve(pdf.value, pdf.density, "posterior" * large, fill=0.15 * (data.modes is None))
        )
        for name, part in pdf.parts.items():
            if name in data.colours and len(pdf.parts) > 1 and part.max() > 0.005 * top:
                curves.append(Curve(pdf.value, part, "", data.colours[name], 1.5))
        for name, curve in data.factors.items():
            label, colour, dash = FACTORS[name]
            curves.append(Curve(pdf.value, top * curve, label * large, colour, 2, dash))
        for (name, other), colour in zip(data.others, _OTHER_STARS, strict=False):
            curves.append(Curve(other.value, other.density, name * large, colour))

        level = 0.3 * top
        low = (
            max(pdf.mean - pdf.sd, pdf.value[0])
            if self.quantity in LOGARITHMIC
            else pdf.mean - pdf.sd
        )
        curves.append(
            Curve(
                np.array([low, pdf.mean + pdf.sd]),
                np.full(2, level),
                "● mean ± σ" * large,
                width=1.2,
            )
        )
        at_median = float(np.interp(pdf.median, pdf.value, pdf.density))
        curves.append(
            upright(pdf.median, max(at_median, level / 2), label="median" * large, dash="dotted")
        )
        if np.isfinite(pdf.truth):
            curves.append(upright(pdf.truth, top, label="truth" * large, colour=TRUTH, width=2.5))
        self.show(curves)
        self.put("mean", x=[pdf.mean], y=[level])
        if self._legend and large:
            self._legend.update(orientation="horizontal", ncols=4)
        if not large:
            self.title(f"{rounded(pdf.mean, pdf.sd)} ± {rounded(pdf.sd, pdf.sd)}")

    def _modes(self, pdf: Marginal, modes: pd.DataFrame) -> list[Curve]:
        """Shade each mode, and name it over its peak."""
        convert = {"distance": lambda s: s, "parallax": lambda s: 1000 / s, "modulus": modulus_of}
        shades, labels = [], {"x": [], "y": [], "text": [], "align": []}  # type: ignore[var-annotated]
        last_place, last_height, top = -1.0, 0.0, pdf.density.max()
        for number, mode in enumerate(modes.itertuples()):
            ends = convert[self.quantity](
                np.clip([mode.distance_from, mode.distance_to], 1e-9, 1e12)
            )
            inside = np.flatnonzero((pdf.value >= ends.min()) & (pdf.value <= ends.max()))
            if not len(inside):
                continue
            shades.append(
                Curve(pdf.value[inside], pdf.density[inside], width=0, fill=(0.18, 0.4)[number % 2])
            )
            peak = inside[pdf.density[inside].argmax()]
            place = peak / len(pdf.value)
            height = pdf.density[
                abs(np.arange(len(pdf.value)) - peak) < 0.08 * len(pdf.value)
            ].max()
            if abs(place - last_place) < 0.25 and abs(height - last_height) < 0.14 * top:
                height = last_height + 0.14 * top
            last_place, last_height = place, height
            labels["x"].append(pdf.value[peak])
            labels["y"].append(height)
            labels["text"].append(f"{mode.name} {mode.weight:.0%}" if len(modes) > 1 else mode.name)
            labels["align"].append(
                "left" if place < 0.08 else "right" if place > 0.92 else "center"
            )
        self.put("modes", **labels)
        return shades
