"""Charts that judge a fit with no truth: measurements against their fitted values, and flags."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from starfathom.core.fitting.readings import Reading
from starfathom.core.support.arrays import Array
from starfathom.core.support.markup import rounded
from starfathom.core.values import observables
from starfathom.dashboard.plots.chart import Axis, Bars, Chart, Curve, Label, Points
from starfathom.dashboard.plots.charts.cloud import framed, with_stars
from starfathom.dashboard.plots.charts.marks import NOTHING, error_bars
from starfathom.dashboard.plots.scales import GHOST, INK, SERIES, TRUTH, axis_label

FAR = 3.0  # σ; a pull beyond this is marked
_MOST_FLAGS = 7
_ROWS = Axis("", (0, 1), flipped=True, ticks={})
FLAG_AXES = Chart("", Axis("Stars", (0, 1)), _ROWS, [Label(0, 0, "", bold=False)])
PULL_AXES = Chart("", Axis("(measured − fitted) / error", (-1, 1)), _ROWS)
MAGNITUDE_AXES = Chart(
    "", Axis("Band", (0, 1), ticks={}), Axis("Apparent magnitude", (0, 1), flipped=True)
)
READING_AXES = with_stars(Chart(layers=[Curve(NOTHING, NOTHING)]), NOTHING, NOTHING)


def flags_chart(flags: pd.Series) -> Chart:
    counts: Counter[str] = Counter()
    for words, count in flags.fillna("").value_counts().items():
        counts.update(dict.fromkeys(words.split("|"), count))
    clean = counts.pop("", 0)
    listed = dict([("no flag", clean), *counts.most_common(_MOST_FLAGS)])
    place, stars = np.arange(len(listed)), np.array([*listed.values()], float)
    bars = [
        Bars(0 * stars[rows], stars[rows], place[rows] - 0.35, place[rows] + 0.35, colour=colour)
        for rows, colour in ((slice(1), SERIES[0]), (slice(1, None), TRUTH))
    ]
    labels = [Label(n, k, f" {n:,}", bold=False) for k, n in enumerate(listed.values())]
    flagged = len(flags) - clean
    return Chart(
        f"{flagged:,} of {len(flags):,} stars flagged" if flagged else "No star is flagged",
        Axis("Stars", (0, 1.35 * stars.max())),
        _rows([*listed]),
        [*bars, *labels],
        summary="; ".join(f"{flag}: {count:,}" for flag, count in listed.items()),
        numbers={"flag": ["no flag", *counts], "stars": [clean, *counts.values()]},
    )


def judged(readings: Mapping[str, Reading]) -> list[str]:
    """The observables that can misfit. A lone magnitude cannot: the distance takes it up."""
    names = [name for name, reading in readings.items() if np.isfinite(reading.pull).any()]
    bands = [name for name in names if observables.is_band(name)]
    return [name for name in names if bands != [name]] or names


def reading_places(name: str, reading: Reading) -> tuple[Array, Array]:
    """Magnitudes agree too closely for a diagonal to show anything, so they give the difference."""
    if observables.is_band(name):
        return reading.fitted, reading.measured - reading.fitted
    return reading.fitted, reading.measured


def reading_chart(
    name: str,
    reading: Reading,
    ids: object = None,
    brushed: Array | None = None,
) -> Chart:
    x, y = reading_places(name, reading)
    across = framed(Axis(f"Fitted {axis_label(name)}"), x)
    ends = np.array(across.span)
    if observables.is_band(name):
        up, agreement = Axis("Measured − fitted (mag)"), Curve(ends, 0 * ends, width=1)
        up = framed(up, np.append(y, [-0.01, 0.01]))
    else:
        up, agreement = Axis(f"Measured {observables.label(name)}"), Curve(ends, ends, width=1)
    pulls = reading.pull[np.isfinite(reading.pull)]
    low, middle, high = np.percentile(pulls, [16, 50, 84]) if len(pulls) else np.zeros(3)
    pull = f"{round(middle, 1) + 0:+.1f} ± {(high - low) / 2:.1f}".replace("-", "−")
    chart = Chart(f"{observables.label(name)}: pull {pull}", across, up, [agreement])
    return with_stars(chart, x, y, ids=ids, brushed=brushed)


def pulls_chart(readings: Mapping[str, Reading]) -> Chart:
    """One star's."""
    pulls = {observables.label(x): r.pull[0] for x, r in readings.items() if np.isfinite(r.pull[0])}
    place, pull = np.arange(len(pulls)), np.array([*pulls.values()])
    far, reach = np.abs(pull) > FAR, 1.1 * np.abs([FAR, *pull]).max()
    up = _rows([*pulls])
    ends = np.array(up.span)
    guides = [
        Curve(np.full(2, at), ends, colour=GHOST, width=1, dash="dotted" if at else "solid")
        for at in (-FAR, -1, 0, 1, FAR)
    ]
    bars = [
        Bars(0 * pull[rows], pull[rows], place[rows] - 0.3, place[rows] + 0.3, colour=colour)
        for rows, colour in ((~far, SERIES[0]), (far, TRUTH))
    ]
    return Chart(
        "Pull of each measurement",
        Axis(PULL_AXES.x.label, (-reach, reach)),
        up,
        [*guides, *bars],
        summary="; ".join(f"{name} {value:+.1f}σ" for name, value in pulls.items()),
        numbers={"observable": [*pulls], "pull": pull},
    )


def magnitudes_chart(readings: Mapping[str, Reading], bands: Sequence[str]) -> Chart:
    """One star's magnitudes over the model's. One that follows from a colour has no error bar."""
    place = np.arange(len(bands), dtype=float)
    known = {name: r.measured for name, r in readings.items() if np.isfinite(r.measured[0])}
    found = [observables.value_of(band, known) for band in bands]
    measured = np.array([np.nan if value is None else value[0] for value in found])
    error, model = (
        np.array([getattr(readings[x], k)[0] for x in bands]) for k in ("error", "fitted")
    )
    seen = np.isfinite(measured)
    facts = [
        f"{band} {rounded(measured[k], 0.1)}, model {rounded(model[k], 0.1)}"
        for k, band in enumerate(bands)
        if seen[k]
    ]
    return Chart(
        "Magnitudes, against the model's",
        Axis("Band", (-0.5, len(bands) - 0.5), ticks=dict(enumerate(bands))),
        framed(MAGNITUDE_AXES.y, np.concatenate([measured - 0.05, model + 0.05]), margin=0.15),
        [
            Curve(place, model, colour=SERIES[0], width=1),
            error_bars(place[seen], measured[seen], error[seen], width=1.5),
            Points(place, model, "model", SERIES[0], 12, "ring", layer="model"),
            Points(place[seen], measured[seen], "measured", INK, 6, layer="measured"),
        ],
        summary="; ".join(facts),
        numbers={"band": bands, "measured": measured, "error": error, "model": model},
    )


def _rows(names: Sequence[str]) -> Axis:
    """One row for each name, with room enough that a single bar is not a slab."""
    return Axis("", (-0.7, max(len(names), 4) - 0.3), flipped=True, ticks=dict(enumerate(names)))
