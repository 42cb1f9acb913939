"""Joint pdfs of one star: any pair of quantities, and the corner plot."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from starfathom.core.fitting.posterior import Posterior, credible_levels
from starfathom.core.fitting.star_view import Marginal
from starfathom.core.integrate.mixture import EXPONENTIAL
from starfathom.core.support.arrays import Array
from starfathom.core.support.markup import with_error
from starfathom.dashboard.plots.chart import Axis, Cells, Chart, Curve, Layer, Points, Shades, Sheet
from starfathom.dashboard.plots.charts.marks import NOTHING, contour_lines, joined
from starfathom.dashboard.plots.scales import GHOST, SERIES, TRUTH, axis_label, written

CREDIBLE = (0.68, 0.95)
CORNER = ("distance", "mh", "logage", "mass")
_SHORT = {"distance": "s (pc)", "mh": "[M/H]", "logage": "log age", "mass": "M (M☉)"}
_WIDTH = 0.92  # of a panel of the corner plot; the rest is the gap
# It darkens as the root of the probability, so that a faint solution shows.
_PALETTE = [f"{SERIES[0]}{round(252 * (k / 127) ** 0.5):02x}" for k in range(128)]
_SHADES = Shades("probability / its peak", (0, 1), _PALETTE, bar=False)
JOINT_AXES = Chart("", Axis(span=(1, 10), log=True), Axis(span=(0, 1)), shades=_SHADES)


def contours(joint: pd.DataFrame, shares: tuple[float, ...] = CREDIBLE) -> list[Array]:
    """[point, 2] lines around the credible regions of a joint pdf."""
    cells, x, y = joint.to_numpy(), joint.columns.to_numpy(), joint.index.to_numpy()
    return contour_lines(x, y, cells, credible_levels(cells, shares))


def truth_at(x: float, y: float, size: float = 12) -> Points:
    if not np.isfinite([x, y]).all():
        return Points(NOTHING, NOTHING, "", TRUTH, size, "cross", layer="truth")
    return Points(np.array([x]), np.array([y]), "truth", TRUTH, size, "cross", layer="truth")


def joint_chart(posterior: Posterior, x: str, y: str, truth: tuple[float, float]) -> Chart:
    joint, axes = posterior.joint_pdf(x, y, 100), []
    for quantity, centres in ((x, joint.columns), (y, joint.index)):
        axis = Axis(axis_label(quantity), log=quantity in EXPONENTIAL)
        first, second, *_, last = axis.even(centres)
        half = (second - first) / 2
        axes.append(replace(axis, span=tuple(axis.uneven([first - half, last + half]))))
    assert axes[0].span and axes[1].span
    cells, summary = joint.to_numpy(), posterior.summary
    layers: list[Layer] = [
        Cells(cells / cells.max(), axes[0].span, axes[1].span),
        joined(contours(joint), label="68, 95%", width=1.5, layer="contours"),
        truth_at(*truth),
    ]
    facts = [
        f"{axis.label} {with_error(summary[f'{name}_mean'], summary[f'{name}_sd'])}"
        for name, axis in zip((x, y), axes, strict=True)
    ]
    return Chart(
        f"Joint pdf of {str(summary['id'])[:30]}",
        axes[0],
        axes[1],
        layers,
        _SHADES,
        summary="; ".join(facts),
    )


def corner_sheet(posterior: Posterior, marginals: Mapping[str, Marginal]) -> Sheet:
    axes = {
        name: Axis(
            _SHORT.get(name) or axis_label(name),
            (pdf.value[0], pdf.value[-1]),
            name in EXPONENTIAL,
            ticks=_ticks(pdf.value),
        )
        for name, pdf in marginals.items()
    }
    panels: list[Chart | None] = []
    for row, (up, above) in enumerate(marginals.items()):
        for column, (across, pdf) in enumerate(marginals.items()):
            if column > row:
                panels.append(None)
            elif column == row:
                curve = Curve(pdf.value, pdf.density, colour=SERIES[0], width=1.3)
                height = Axis("", (0, pdf.density.max() / 0.95), hidden=True)
                panels.append(Chart(with_error(pdf.mean, pdf.sd), axes[up], height, [curve]))
            else:
                lines = contours(posterior.joint_pdf(across, up, 60))
                truth = replace(truth_at(pdf.truth, above.truth, 9), label="")
                panels.append(Chart("", axes[across], axes[up], [joined(lines, width=1.3), truth]))
    return Sheet("Corner plot", panels, len(marginals), shared=True)


def in_one_frame(corner: Sheet) -> Chart:
    """All the panels on one pair of axes: ten figures would be too slow to follow a slider.

    Each panel starts at a whole number.
    """
    box = _WIDTH * np.array([[0, 1, 1, 0, 0], [0, 0, 1, 1, 0]])
    lines: list[Layer] = []
    truths, facts = [], []
    across: dict[float, str] = {}
    up: dict[float, str] = {}
    for number, panel in enumerate(corner.charts):
        if panel is None:
            continue
        row, left = divmod(number, corner.columns)
        bottom = corner.columns - 1 - row
        lines.append(Curve(left + box[0], bottom + box[1], colour=GHOST, width=1.3, layer="lines"))
        for layer in panel.layers:
            assert isinstance(layer, Curve | Points)
            x, y = _share(panel.x, layer.x), _share(panel.y, layer.y)
            if isinstance(layer, Curve):
                x, y = left + x.clip(0, _WIDTH), bottom + y.clip(0, _WIDTH)
                lines.append(replace(layer, x=x, y=y, layer="lines"))
            elif len(x) and 0 < min(x[0], y[0]) <= max(x[0], y[0]) < _WIDTH:
                truths.append((left + x[0], bottom + y[0]))
        if row == left:
            facts.append(f"{panel.x.label} {panel.title}")
            across |= _placed(panel.x, left) | {left + _WIDTH / 2: f" \n{panel.x.label}"}
        elif left == 0:
            up |= _placed(panel.y, bottom) | {bottom + _WIDTH / 2: panel.y.label + "\u2002" * 5}
    x, y = np.reshape(truths, (-1, 2)).T
    whole = (0, corner.columns - 1 + _WIDTH)
    return Chart(
        corner.title,
        Axis("", whole, ticks=across),
        Axis("", whole, ticks=up),
        [*lines, Points(x, y, "", TRUTH, 9, "cross", layer="truth")],
        summary="; ".join(facts),
        stands_for=corner,
    )


def _share(axis: Axis, values: Array | float) -> Array:
    low, high = axis.even(axis.span)
    return _WIDTH * (axis.even(values) - low) / (high - low)


def _placed(axis: Axis, start: int) -> dict[float, str]:
    return {start + float(_share(axis, tick)): text for tick, text in (axis.ticks or {}).items()}


def _ticks(axis: Array) -> dict[float, str]:
    """Two round values, about a quarter of the way in from each end."""
    rough = axis[[len(axis) // 4, 3 * len(axis) // 4]]
    nearest_end = np.minimum(rough - axis[0], axis[-1] - rough)
    unit = 10 ** np.floor(np.log10(0.8 * nearest_end))
    return {float(tick): written(tick, 9) for tick in np.round(rough / unit) * unit}
