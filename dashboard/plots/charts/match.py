"""Charts for tuning: a catalogue over pseudodata, and a ranking of the prior's parameters."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter, zoom

from starfathom.core.fitting.posterior import credible_levels
from starfathom.core.support.arrays import Array
from starfathom.core.tuning.comparison import Match
from starfathom.dashboard.plots.chart import Axis, Bars, Cells, Chart, Curve, Entry, Layer, Shades
from starfathom.dashboard.plots.charts.marks import contour_lines, joined, steps
from starfathom.dashboard.plots.scales import GHOST, INK, SERIES, TRUTH

MODEL = SERIES[0]
# The residual strip lies under the histogram: its centre, its height per σ, and its most σ.
STRIP, PER_SIGMA, CLIPPED = -0.36, 0.055, 5.0
_HEIGHTS = (STRIP - CLIPPED * PER_SIGMA - 0.02, 1.3)
_RANKED = 12
# The page says this once, above all of its panels. A figure must say it for itself.
_KEY = (Entry("sample"), Entry("pseudodata", MODEL))
MATCH_AXES = Chart("", Axis(span=(0, 1)), Axis("Stars", _HEIGHTS, ticks={}))
_OPACITIES = [f"{round(200 * k / 8):02x}" for k in range(9)]  # clear at zero, to suit both themes
KIEL_MATCH_AXES = Chart(
    "",
    Axis("log Teff (K)", (0, 1), flipped=True),
    Axis("log g (cgs)", (0, 1), flipped=True),
    shades=Shades(
        "",
        (-CLIPPED, CLIPPED),
        [MODEL + x for x in _OPACITIES[:0:-1]] + [TRUTH + x for x in _OPACITIES],
        ticks={-3: "−3σ", 0: "0", 3: "+3σ"},
    ),
)
RANKING_AXES = Chart(
    "",
    Axis("Change in mean distance (%)", (-1, 1)),
    Axis("", (-1.6, _RANKED - 0.4), flipped=True, ticks={}),
)


def verdict(match: Match) -> str:
    return "borrowed" if match.borrowed else f"χ²/dof {match.chi2 / match.freedom:.1f}"


def match_chart(match: Match, name: str, x_label: str) -> Chart:
    """Heights are in units of the catalogue's fullest bin, so the frame stays still."""
    (edges,), peak = match.edges, max(match.target.max(), 1)
    ends, pull = edges[[0, -1]], np.clip(np.nan_to_num(match.residual), -CLIPPED, CLIPPED)
    layers: list[Layer] = [
        steps(edges, match.model / peak, colour=MODEL, width=1.5, fill=0.3),
        steps(edges, match.target / peak),
    ]
    for k, dash in ((-3, "dotted"), (0, "solid"), (3, "dotted")):
        level = np.full(2, STRIP + k * PER_SIGMA)
        layers.append(Curve(ends, level, colour=GHOST, width=1, dash=dash))
    for which, colour in ((np.abs(pull) <= 3, GHOST), (np.abs(pull) > 3, TRUTH)):
        top = STRIP + PER_SIGMA * pull[which]
        sides = edges[:-1][which], edges[1:][which], np.full(len(top), STRIP), top
        layers.append(Bars(*sides, colour=colour, layer="residuals"))
    ticks = {STRIP - 3 * PER_SIGMA: "−3σ", STRIP + 3 * PER_SIGMA: "+3σ", 0: "0", 1: f"{peak:,.0f}"}
    far = np.count_nonzero(np.abs(pull) > 3)
    chart = Chart(
        f"{name}: {verdict(match)}",
        Axis(x_label, (ends[0], ends[1])),
        Axis("Stars", _HEIGHTS, ticks=ticks),
        layers,
        summary=f"The sample and the pseudodata differ by over 3σ in {far} of {len(pull)} bins",
        numbers={
            f"{x_label}, from": edges[:-1],
            f"{x_label}, to": edges[1:],
            "sample": match.target,
            "pseudodata": match.model,
            "residual (σ)": match.residual,
        },
    )
    return chart.with_(stands_for=chart.with_(key=_KEY))


def kiel_match_chart(match: Match) -> Chart:
    """Contours that hold 50% and 90% of each sample, over the residual of each cell."""
    x, y = match.edges
    spans, total = ((x[0], x[-1]), (y[0], y[-1])), match.target.sum()
    lines = [
        joined(_contours(counts, x, y, total), colour=colour, width=1.8, layer="contours")
        for counts, colour in ((match.model, MODEL), (match.target, INK))
    ]
    far = np.count_nonzero(np.abs(match.residual) > 3)
    chart = KIEL_MATCH_AXES.zoomed(spans).with_(
        title=f"Kiel: {verdict(match)}",
        layers=[Cells(match.residual.T, *spans, layer="residuals"), *lines],
        summary=f"The sample and the pseudodata differ by over 3σ in {far} cells",
    )
    return chart.with_(stands_for=chart.with_(key=_KEY))


def _contours(counts: Array, x: Array, y: Array, total: float) -> list[Array]:
    if counts.sum() < 0.01 * total:
        return []
    fine = zoom(gaussian_filter(counts, 0.5), 4, order=3, mode="nearest", grid_mode=True).clip(0)
    across, up = (
        np.linspace(e[0], e[-1], 2 * n + 1)[1::2] for e, n in zip((x, y), fine.shape, strict=True)
    )
    return contour_lines(across, up, fine.T, credible_levels(fine, (0.5, 0.9)))


def ranking_chart(table: pd.DataFrame, label_of: Callable[[str], str]) -> Chart:
    """How far each parameter moves a star's distance, with the largest at the top."""
    table = table.head(_RANKED)
    place, zero = np.arange(len(table)), np.zeros(len(table))
    lower, higher = (100 * np.nan_to_num(table[name].to_numpy()) for name in ("lower", "higher"))
    labels = [
        f"{label_of(row.parameter)} ± {row.sd:g}{' ●' if row.stated else ''}"
        for row in table.itertuples()
    ]
    reach = 1.1 * np.abs([0.01, *lower, *higher]).max()
    facts = [f"{x}: {a:+.1f}% to {b:+.1f}%" for x, a, b in zip(labels, lower, higher, strict=True)]
    return Chart(
        "What moves this star's distance",
        Axis(RANKING_AXES.x.label, (-reach, reach)),
        Axis("", RANKING_AXES.y.span, flipped=True, ticks=dict(enumerate(labels))),
        [
            Bars(zero, lower, place - 0.36, place, "1σ lower", SERIES[0]),
            Bars(zero, higher, place, place + 0.36, "1σ higher", SERIES[1]),
        ],
        summary="; ".join(facts[:3]),
        numbers={
            "parameter": table["parameter"],
            "sd": table["sd"],
            "1σ lower (%)": lower,
            "1σ higher (%)": higher,
        },
    )
