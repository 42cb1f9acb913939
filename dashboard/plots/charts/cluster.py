"""A cluster's colour-magnitude diagram, and its members' distances alone and together."""

import math

import numpy as np
import pandas as pd

from starfathom.core.setup import Setup
from starfathom.core.tuning.clusters.diagram import Diagram
from starfathom.core.tuning.clusters.joint import ClusterFit
from starfathom.dashboard.plots.chart import Axis, Chart, Curve, Points
from starfathom.dashboard.plots.charts.cloud import Colouring, framed, with_stars
from starfathom.dashboard.plots.charts.marks import error_bars
from starfathom.dashboard.plots.scales import GHOST, INK, SERIES, axis_label

DIAGRAM_AXES = Chart("Colour-magnitude diagram", Axis("Colour"), Axis("Magnitude", flipped=True))
GAIN_AXES = Chart(
    "What each star gains", Axis("Mass (M☉)", log=True), Axis("Distance (pc)", log=True)
)
_MOST_BARS = 40
_MEMBERSHIP = {"field": GHOST, "members": SERIES[0]}


def cluster_chart(diagram: Diagram, own: Setup | None, found: ClusterFit | None) -> Chart:
    """The stars, under the isochrone of one's `own` setup and that of a joint fit."""
    (x, y), curves, said, colouring = diagram.places(), [], [], None
    if own is not None:
        curves.append(Curve(*diagram.isochrone(own), "yours", SERIES[1], 2.5, layer="yours"))
        said.append(f"Your isochrone: {_in_words(own)}.")
    if found is not None:
        curves.append(Curve(*diagram.isochrone(found.setup), "the machine's", INK, layer="machine"))
        said.append(f"The machine's: {_in_words(found.setup)}.")
        colouring = Colouring.by_group(found.members.to_numpy() > 0.5, _MEMBERSHIP, "Membership")
    # The frame is the stars', so that it stays put while a slider moves the isochrone.
    axes = (
        framed(Axis(axis_label(diagram.x_name), flipped=diagram.x_name == "teff"), x, margin=0.1),
        framed(Axis(axis_label(diagram.y_name), flipped=True), y, tail=0),
    )
    chart = Chart(DIAGRAM_AXES.title, *axes, curves, summary=" ".join(said))
    return with_stars(chart, x, y, colouring=colouring, ids=diagram.ids)


def gain_chart(alone: pd.DataFrame, together: pd.DataFrame) -> Chart:
    """The legend's errors are of all the stars, though only some are drawn."""
    mass, layers = together["mass_mean"].to_numpy(), []
    some = np.argsort(mass)[:: math.ceil(len(mass) / _MOST_BARS)]
    mass = mass[some]
    for name, result, colour in (("alone", alone, GHOST), ("together", together, SERIES[0])):
        distance, sd = result["distance_mean"].to_numpy(), result["distance_sd"].to_numpy()
        label = f"{name}: ±{np.nanmedian(sd / distance):.0%}"
        distance = distance[some]
        reach = np.minimum(sd[some], 0.9 * distance)  # the axis is logarithmic
        layers += [
            error_bars(mass, distance, reach, colour=colour, width=0.5, layer=f"{name}_errors"),
            Points(mass, distance, label, colour, ids=result["id"].iloc[some], layer=name),
        ]
    both = np.concatenate([alone["distance_mean"], together["distance_mean"]])
    x, y = framed(GAIN_AXES.x, mass), framed(GAIN_AXES.y, both, tail=1, margin=0.3)
    return GAIN_AXES.with_(x=x, y=y, layers=layers)


def of_a_fit(found: ClusterFit) -> Chart:
    return cluster_chart(Diagram.of(found.catalogue, found.setup), None, found)


def _in_words(setup: Setup) -> str:
    distance, age, mh = (
        setup.get(f"cluster.{x}") for x in ("density.distance", "age.mean", "mh.mean")
    )
    return f"{distance:,.0f} pc, {age:.2g} Gyr, [M/H] {mh:+.2f}"
