"""The drawings that Python and the command line offer: of a table of results, and of a result."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from starfathom.core.fitting.posterior import Posterior
from starfathom.core.fitting.star_view import marginal_of
from starfathom.core.support.errors import InputError
from starfathom.core.support.markup import with_error
from starfathom.core.tuning.tuner import Tuning
from starfathom.dashboard.plots.chart import Axis, Chart, Curve, Drawing, Label, Points, Sheet
from starfathom.dashboard.plots.charts import maps, populations
from starfathom.dashboard.plots.charts.calibration import calibration_sheet
from starfathom.dashboard.plots.charts.cloud import Colouring
from starfathom.dashboard.plots.charts.cluster import of_a_fit
from starfathom.dashboard.plots.charts.columns import (
    FittedStars,
    Plotted,
    distribution_chart,
    scatter_chart,
    suits_log,
)
from starfathom.dashboard.plots.charts.joint import CORNER, corner_sheet
from starfathom.dashboard.plots.charts.marks import error_bars
from starfathom.dashboard.plots.charts.pdf import PdfData, pdf_chart
from starfathom.dashboard.plots.charts.readings import flags_chart
from starfathom.dashboard.plots.charts.survey import shoe_chart
from starfathom.dashboard.plots.scales import GHOST, SERIES, component_colours, written

_Maker = Callable[[FittedStars, Colouring | None], Drawing]


def _galaxy(stars: FittedStars, colouring: Colouring | None) -> Sheet:
    return Sheet("The Galaxy", [maps.map_chart(stars, x, colouring) for x in maps.VIEWS], 2)


def _diagram(stars: FittedStars, colouring: Colouring | None) -> Chart:
    return populations.diagram_chart(stars, populations.diagram_of(stars), colouring)


def _distributions(stars: FittedStars, _: object) -> Sheet:
    charts = [populations.fitted_distribution(stars, name) for name in populations.DISTRIBUTIONS]
    return Sheet("Distances, ages and masses", charts, 3)


def _uncertainties(stars: FittedStars, colouring: Colouring | None) -> Chart:
    share = Plotted(stars["distance_sd"] / stars["distance_mean"], "σ / distance")
    return distribution_chart(stars, share, colouring)


def _map(view: str, stars: FittedStars, colouring: Colouring | None) -> Chart:
    return maps.map_chart(stars, view, colouring)


_PLACES = ("galactic_x", "galactic_y", "galactic_z")
_MOMENTS = ("distance_mean", "distance_sd")
# Each kind, with the columns that it needs.
_KINDS: dict[str, tuple[_Maker, tuple[str, ...]]] = {
    "galaxy": (_galaxy, _PLACES),
    "above": (partial(_map, "above"), _PLACES),
    "side": (partial(_map, "side"), _PLACES),
    "sky": (maps.sky_chart, ("l", "b")),
    "cmd": (_diagram, ("teff_mean", "mh_mean", "modulus_mean")),
    "age-metallicity": (populations.age_metallicity_chart, ("logage_mean", "mh_mean")),
    "distributions": (_distributions, ("distance_mean", "logage_mean", "mass_mean")),
    "uncertainties": (_uncertainties, _MOMENTS),
    "shoe": (
        lambda stars, _: shoe_chart(stars.result, "Fractional uncertainties"),
        (*_MOMENTS, "parallax_mean", "parallax_sd"),
    ),
    "flags": (lambda stars, _: flags_chart(stars.result["flag"].astype("string")), ("flag",)),
}
KINDS = (*_KINDS, "scatter", "histogram")


def results_drawing(
    stars: FittedStars,
    kind: str | None = None,
    x: str | None = None,
    y: str | None = None,
    colour: str | None = None,
    logs: dict[str, bool] | None = None,
    median: bool = False,
) -> Drawing:
    """`logs` says which of x, y and colour are logarithmic. By default, distances and sizes are."""
    named = [name for name in (x, y) if name is not None]
    kind = kind or ("galaxy", "histogram", "scatter")[len(named)]
    if kind not in KINDS:
        raise InputError(f"There is no plot of kind {kind!r:.40}. The kinds: {', '.join(KINDS)}.")
    if not len(stars):
        raise InputError("The results have no rows.")
    wanted = {"scatter": 2, "histogram": 1}.get(kind, 0)
    if len(named) != wanted:
        takes = ("takes no x or y", "takes one column, as x", "needs both x and y")[wanted]
        raise InputError(f"A plot of kind {kind} {takes}.")

    def is_log(side: str, name: str) -> bool:
        return suits_log(name) if logs is None else logs.get(side, False)

    colouring = stars.colouring(colour, is_log("colour", colour or ""))
    if kind == "scatter":
        scales = is_log("x", named[0]), is_log("y", named[1])
        return scatter_chart(stars, named[0], named[1], colouring, scales, median)
    if kind == "histogram":
        split = colouring if colour else None
        return distribution_chart(stars, stars.column(named[0]), split, is_log("x", named[0]))
    make, needed = _KINDS[kind]
    if lacking := [name for name in needed if name not in stars]:
        raise InputError(
            f"A plot of kind {kind} needs {', '.join(lacking)}, which this table lacks. Give the "
            "results of a fit; if they are from an older Starfathom, fit the catalogue again."
        )
    return make(stars, colouring)


def pdf(posterior: Posterior, quantity: str) -> Chart:
    along_the_line = quantity in ("distance", "parallax", "modulus")
    data = PdfData(
        marginal_of(posterior, quantity),
        component_colours(posterior.setup),
        {},
        modes=posterior.modes if along_the_line else None,
        name=str(posterior.summary["id"]),
    )
    return pdf_chart(quantity, data)


def corner(posterior: Posterior) -> Sheet:
    return corner_sheet(posterior, {name: marginal_of(posterior, name) for name in CORNER})


def tuning(found: Tuning) -> Chart:
    """How far each parameter moved from its start, in units of its own error."""
    table = found.table
    moved = ((table["value"] - table["start"]) / table["sd"].where(table["sd"] > 0)).to_numpy()
    place, reach = np.arange(len(table), dtype=float), np.nanmax(np.abs([2, *moved])) + 1.5
    ends = np.array([-0.8, len(table) - 0.5])
    texts = [f"{written(x.start)} → {with_error(x.value, x.sd)}" for x in table.itertuples()]
    labels = [
        Label(0, k - 0.12, text, "center", above=True, bold=False) for k, text in enumerate(texts)
    ]
    return Chart(
        f"Tuned on {found.stars:,} stars",
        Axis("(tuned − start) / its error", (-reach, reach)),
        Axis("", (ends[0], ends[1]), flipped=True, ticks=dict(enumerate(table["parameter"]))),
        [
            Curve(np.zeros(2), ends, colour=GHOST, width=1, dash="dotted"),
            error_bars(moved, place, np.ones(len(table)), across=True, colour=SERIES[0]),
            Points(moved, place, colour=SERIES[0], size=8),
            *labels,
        ],
        summary="; ".join(map(": ".join, zip(table["parameter"], texts, strict=True))),
        numbers={name: table[name] for name in table},
    )


# What `core.support.drawing.drawn` can ask for.
DRAWINGS: dict[str, Callable[..., Any]] = {
    "pdf": pdf,
    "corner": corner,
    "tuning": tuning,
    "calibration": calibration_sheet,
    "cluster": of_a_fit,
}
