"""One star's marginal pdf, with what it should be read against."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from starfathom.core.fitting.star_view import Marginal, on_axis
from starfathom.core.integrate.mixture import EXPONENTIAL
from starfathom.core.support.arrays import Array
from starfathom.core.support.markup import rounded, with_error
from starfathom.core.values import observables
from starfathom.dashboard.plots.chart import Axis, Chart, Curve, Label, Layer, Points
from starfathom.dashboard.plots.charts.marks import NOTHING, upright
from starfathom.dashboard.plots.scales import GHOST, SERIES, TRUTH, axis_label

FACTORS = {
    "prior": ("prior", SERIES[3], "dashed"),
    "likelihood": ("likelihood", SERIES[5], "solid"),
    "density": ("density", SERIES[3], "dashed"),
    "volume": ("s² volume", SERIES[4], "dashed"),
    "unaided": ("no parallax", SERIES[4], "solid"),
    "parallax": ("parallax", SERIES[6], "solid"),
}
_UNITS = {"age": "Gyr", "radius": "R☉", "luminosity": "L☉", "present_mass": "M☉"}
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
    name: str = ""  # of the star


def pdf_axes(quantity: str, large: bool = True) -> Chart:
    """With no data, but the layers that they will fill."""
    log = quantity in EXPONENTIAL
    y = "Probability per dex" if log else "Probability density"
    layers: list[Layer] = [
        Curve(np.ones(1), np.zeros(1), fill=0.1),
        Points(NOTHING, NOTHING, layer="mean"),
    ]
    if large:
        layers.append(Label(1, 0, "", above=True, layer="modes"))
    return Chart(
        "", Axis(axis_label(quantity), log=log), Axis(y, from_zero=True, hidden=not large), layers
    )


def pdf_chart(quantity: str, data: PdfData, large: bool = True) -> Chart:
    """A large one has a legend, and labels on its modes; a small one only its curves."""
    pdf = data.marginal
    top = float(pdf.density.max())
    shades, labels = _modes(quantity, pdf, data.modes) if data.modes is not None else ([], [])
    curves = [*shades, *_densities(data, top), *_marks(quantity, pdf, top)]
    mean = Points(np.array([pdf.mean]), np.array([_BAR * top]), size=8, layer="mean")
    figures, unit = with_error(pdf.mean, pdf.sd), _UNITS.get(quantity) or observables.unit(quantity)
    facts = [f"Mean {figures} {unit}", f"median {rounded(pdf.median, pdf.sd)}"]
    if np.isfinite(pdf.truth):
        facts.append(f"truth {rounded(pdf.truth, pdf.sd)}")
    facts += [f"{label.text} at {rounded(label.x, pdf.sd)}" for label in labels]
    whole = pdf_axes(quantity).with_(
        title=f"{data.name[:40]}: {figures} {unit}",
        layers=[*curves, mean, *labels],
        summary="; ".join(facts),
    )
    if large:
        return whole
    return pdf_axes(quantity, large).with_(
        title=figures,
        layers=[*(replace(curve, label="") for curve in curves), mean],
        summary=whole.summary,
        stands_for=whole,
    )


def _marks(quantity: str, pdf: Marginal, top: float) -> list[Curve]:
    level, low = _BAR * top, pdf.mean - pdf.sd
    if quantity in EXPONENTIAL:
        low = max(low, pdf.value[0])
    at_median = float(np.interp(pdf.median, pdf.value, pdf.density))
    ends = np.array([low, pdf.mean + pdf.sd])
    marks = [
        Curve(ends, np.full(2, level), "mean ± σ", width=1, swatch="circle"),
        upright(pdf.median, max(at_median, level / 2), label="median", dash="dotted"),
    ]
    if np.isfinite(pdf.truth):
        marks.append(upright(pdf.truth, top, label="truth", colour=TRUTH, width=2.5))
    return marks


def _modes(quantity: str, pdf: Marginal, modes: pd.DataFrame) -> tuple[list[Curve], list[Label]]:
    """Shade each mode, and name it over its peak."""
    shades, labels = [], []
    places = np.linspace(0, 1, len(pdf.value))
    last_place, last_height, line = -1.0, 0.0, 0.12 * pdf.density.max()
    columns = (modes[x].tolist() for x in ("name", "weight", "distance_from", "distance_to"))
    for number, (name, weight, *ends) in enumerate(zip(*columns, strict=True)):
        low, high = sorted(on_axis(quantity, np.clip(ends, 1e-9, 1e12)))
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
        text = f"{name} {weight:.0%}" if len(modes) > 1 else name
        align = "left" if place < 0.2 else "right" if place > 0.8 else "center"
        labels.append(Label(pdf.value[peak], height, text, align, above=True, layer="modes"))
    return shades, labels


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
