"""Where the stars are: in the Galaxy from above and from the side, and on the sky."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from starfathom.core.fitting.star_view import StarView
from starfathom.core.prior.density import Sun
from starfathom.core.prior.galaxy import Prior
from starfathom.core.support.arrays import Array
from starfathom.core.values.observables import LN10, PER_MAG, modulus_of
from starfathom.dashboard.plots.chart import Area, Axis, Chart, Curve, Label, Layer, Points, Window
from starfathom.dashboard.plots.charts.cloud import Colouring, framed, thinned, with_stars
from starfathom.dashboard.plots.charts.columns import FittedStars
from starfathom.dashboard.plots.charts.marks import NOTHING, contour_lines, joined
from starfathom.dashboard.plots.scales import GHOST, GOLD, INK, TRUTH, written

VIEWS = {"above": "y", "side": "z"}  # each has Galactocentric x across, and this up
_TITLES = {"above": "From above", "side": "From the side"}
_WHOLE = {"above": ((-16, 16), (-16, 16)), "side": ((-16, 16), (-6, 6))}  # kpc
_REACHES_THE_CENTRE = 0.8  # kpc; a sample that is nearer would be a dot in a frame that held both
_STEPS = np.array([0.01, 0.02, 0.05, 0.1, 0.2, 0.5])  # dex between contours
_GRADIENTS = {"above": 0.17, "side": 1.0}  # dex per kpc, of an ordinary disc
_MOST_CONTOURS = 16
_RIBBON = 0.07  # of the frame: how far the pdf's peak stands out from the line of sight
_LINE = 0.06  # of the frame: the room that a line of text needs


@dataclass(frozen=True)
class Sightline:
    """One star's pdf along its line of sight."""

    name: str
    places: dict[str, Array]  # by axis, in kpc: the Sun, and then each distance of the pdf
    density: Array  # per dex
    modes: pd.DataFrame  # with x, y and z

    @classmethod
    def of(cls, view: StarView) -> "Sightline":
        posterior, pdf = view.posterior, view.marginal("distance")
        sun, l, b = posterior.setup.prior.sun, view.measured.l[0], view.measured.b[0]

        def at(distance: Array) -> dict[str, Array]:
            return dict(
                zip("xyz", np.array(sun.galactocentric(l, b, distance)) / 1000, strict=True)
            )

        modes = posterior.modes.assign(**at(posterior.modes["distance_mean"].to_numpy()))
        return cls(view.name, at(np.append(0, pdf.value)), pdf.density, modes)


def map_axes(view: str) -> Chart:
    """With no data, but the layers that they will fill."""
    chart = Chart(_TITLES[view], *_axes(view, ((-9, -7), (-1, 1))), equal=True)
    landmarks = _landmarks(Sun(), view, chart.window)
    chart = with_stars(
        chart.with_(layers=[joined([], layer="prior"), *landmarks]), NOTHING, NOTHING
    )
    return with_sightline(chart, view, None)


def map_places(stars: FittedStars, view: str) -> tuple[Array, Array]:
    return stars["galactic_x"] / 1000, stars[f"galactic_{VIEWS[view]}"] / 1000


def map_chart(
    stars: FittedStars,
    view: str,
    colouring: Colouring | None = None,
    whole: bool = False,
    zoom: Window | None = None,
) -> Chart:
    """Each star at its median distance, over contours of the prior if the setup is known."""
    sun = stars.setup.prior.sun if stars.setup else Sun()
    x, y = map_places(stars, view)
    window = _WHOLE[view] if whole else _around(x, y, sun, view)
    layers = _landmarks(sun, view, zoom or window)
    if stars.setup:
        layers.insert(0, _contours(stars.setup.prior, view, zoom or window))
    aside = f" (centre: {sun.radius / 1000:.1f} kpc →)" if (zoom or window)[0][1] <= 0 else ""
    chart = Chart(_TITLES[view] + aside, *_axes(view, window), layers, equal=True)
    return with_stars(
        chart, x, y, colouring=colouring, ids=stars.ids, brushed=stars.brushed, zoom=zoom
    )


def with_sightline(chart: Chart, view: str, line: Sightline | None) -> Chart:
    """The pdf is a ribbon about the line of sight, as wide as the star is likely to be there."""
    if line is None:
        blank = [Area(NOTHING, NOTHING, layer="pdf"), Curve(NOTHING, NOTHING, layer="sightline")]
        return chart.with_(layers=[*chart.layers, *blank])
    x, y = line.places["x"], line.places[VIEWS[view]]
    likely = np.append(True, line.density > 0.02 * line.density.max())
    spans = []
    for (low, high), places in zip(chart.window, (x[likely], y[likely]), strict=True):
        margin = 0.05 * (high - low)
        spans.append((min(low, places.min() - margin), max(high, places.max() + margin)))
    angle = np.arctan2(y[-1] - y[0], x[-1] - x[0])
    reach = _RIBBON * min(map(np.ptp, spans)) * line.density / line.density.max()
    outline = [
        np.append(places[1:] + reach * across, (places[1:] - reach * across)[::-1])
        for places, across in ((x, -np.sin(angle)), (y, np.cos(angle)))
    ]
    layers: list[Layer] = [
        Area(outline[0], outline[1], f"pdf of {line.name[:24]}", TRUTH, 0.75, "pdf"),
        Curve(
            np.append(x[0], outline[0]), np.append(y[0], outline[1]), width=1.2, layer="sightline"
        ),
    ]
    facts, last = [], -np.inf
    upward, apart = np.copysign(1, y[-1] - y[0]), _LINE * max(map(np.ptp, spans))
    for mode in line.modes.itertuples():
        text = f"{mode.name} {mode.weight:.0%}" if len(line.modes) > 1 else mode.name
        height = f"{written(1000 * abs(mode.z), 2)} pc {'above' if mode.z > 0 else 'below'}"
        facts.append(f"{text}, {height} the plane")
        if view == "side":
            last = max(upward * mode.z, last + apart)  # each name clears the nearer one's
            side, align = (1, "left") if mode.x < np.mean(spans[0]) else (-1, "right")
            layers.append(Label(mode.x + side * 1.2 * reach.max(), upward * last, text, align))
    return chart.zoomed((spans[0], spans[1])).with_(
        layers=[*chart.layers, *layers], summary=f"{chart.summary} {line.name}: {'; '.join(facts)}"
    )


def sky_places(stars: FittedStars) -> tuple[Array, Array]:
    """Longitudes run through 0 or through 180, whichever keeps the stars closer together."""
    l = stars["l"] % 360
    wrapped, known = (l + 180) % 360 - 180, np.isfinite(l)
    apart = known.any() and np.ptp(l[known]) + 30 < np.ptp(wrapped[known])
    return l if apart else wrapped, stars["b"]


def sky_chart(
    stars: FittedStars, colouring: Colouring | None = None, zoom: Window | None = None
) -> Chart:
    l, b = sky_places(stars)
    across = framed(Axis("Galactic longitude (deg)", flipped=True), l, tail=0)
    up = framed(Axis("Galactic latitude (deg)"), b, tail=0)
    assert across.span and up.span
    if np.ptp(across.span) > 360:
        across = replace(across, span=(0, 360) if across.span[1] > 270 else (-180, 180))
    up = replace(up, span=(max(up.span[0], -90), min(up.span[1], 90)))
    chart = Chart("On the sky", across, up)
    return with_stars(
        chart, l, b, colouring=colouring, ids=stars.ids, brushed=stars.brushed, zoom=zoom
    )


def _axes(view: str, window: Window) -> tuple[Axis, Axis]:
    return Axis("x (kpc)", window[0]), Axis(f"{VIEWS[view]} (kpc)", window[1])


def _around(x: Array, y: Array, sun: Sun, view: str) -> Window:
    """The Sun and the bulk of the stars. From above, the centre too unless they are all near."""
    here = -sun.radius / 1000, 0.0
    spans = []
    for places, own in zip((x, y), here, strict=True):
        span = framed(Axis(), places, tail=1 if view == "above" else 7).span
        assert span is not None
        low, high = span if np.isfinite(places).any() else (own - 1, own + 1)
        margin = 0.08 * (max(high, own) - min(low, own))
        spans.append((min(low, own - margin), max(high, own + margin)))
    reach = thinned(np.hypot(x - here[0], y))
    reach = reach[np.isfinite(reach)]
    if view == "above" and len(reach) and np.percentile(reach, 90) > _REACHES_THE_CENTRE:
        spans[0] = spans[0][0], max(spans[0][1], 0.6)
    return spans[0], spans[1]


def _landmarks(sun: Sun, view: str, window: Window) -> list[Layer]:
    height = sun.height / 1000 if view == "side" else 0.0
    origin, (left, right) = np.zeros(1), window[0]
    centre = "Galactic centre" if left < 0 < right else ""
    return [
        Points(origin, origin, centre, INK, 11, "cross", layer="centre"),
        Points(origin - sun.radius / 1000, origin + height, "Sun", GOLD, 13, "star", layer="sun"),
    ]


def _contours(prior: Prior, view: str, window: Window) -> Curve:
    """In the plane, or in the slice through the Sun and the centre.

    Their step follows the frame and not the prior, so that they move when it is edited.
    """
    size = max(map(np.ptp, window))
    step = _STEPS[np.abs(np.log(_STEPS * 8 / (size * _GRADIENTS[view]))).argmin()]
    # They reach well past the frame, which a wide screen or a far solution widens, and are finest
    # within it.
    offsets = 0.3 * size * np.sinh(np.linspace(-3.4, 3.4, 170))
    x, y = np.mean(window[0]) + offsets, np.union1d(np.mean(window[1]) + offsets, [0])
    towards, up = np.meshgrid(1000 * x + prior.sun.radius, 1000 * y)
    aside, above = (up, 0 * up) if view == "above" else (0 * up, up)
    above = above - prior.sun.height
    distance = np.maximum(np.sqrt(towards**2 + aside**2 + above**2), 1)
    l, b = np.degrees([np.arctan2(aside, towards), np.arcsin(above / distance)])
    modulus = modulus_of(distance)
    per_magnitude = logsumexp(prior.log_stars_per_magnitude(l, b, modulus), axis=0)
    density = np.maximum(
        (per_magnitude - 3 * PER_MAG * modulus - np.log(1000 * PER_MAG)) / LN10, -30
    )
    highest = np.floor(np.percentile(density[55:-55, 55:-55], 99.9) / step) + 2
    levels = step * (highest - np.arange(_MOST_CONTOURS + 2))
    lines = contour_lines(x, y, density, levels)
    label = f"prior density, every {step:g} dex"
    return joined(lines, label=label if lines else "", colour=GHOST, width=0.8, layer="prior")
