"""A fitted sample as columns to plot, and any one of them against any other."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from starfathom.core.catalogue.columns.kept import free_names
from starfathom.core.formats.numbers import as_numbers
from starfathom.core.integrate.layout import MOMENTS
from starfathom.core.setup import Setup
from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import unknown
from starfathom.core.values import observables
from starfathom.core.values.column_names import is_value
from starfathom.core.values.result_names import SIZES, written_names
from starfathom.dashboard.plots.chart import Axis, Chart, Curve, Window
from starfathom.dashboard.plots.charts.cloud import (
    MOST_POINTS,
    Colouring,
    framed,
    running_median,
    spread_of,
    with_stars,
)
from starfathom.dashboard.plots.charts.marks import steps
from starfathom.dashboard.plots.scales import (
    BRUSH,
    INK,
    SERIES,
    axis_label,
    component_colours,
    series_colours,
)

COMPONENT = "component"  # a column that is worked out: the one that each star likeliest belongs to
_MOST_GROUPS = len(SERIES)  # of a column of text; the rarer values are one group
_BINS = 40
_FITTED = f"({'|'.join((*MOMENTS, *SIZES, 'age', 'av'))})"
_LABELS = {
    "l": "Galactic longitude (deg)",
    "b": "Galactic latitude (deg)",
    "ra": "RA (deg)",
    "dec": "Dec (deg)",
    "chi2_min": "χ² of the best model",
    **{f"galactic_{axis}": f"Galactocentric {axis} (pc)" for axis in "xyz"},
}
_OF_A_PDF = {"mean": "", "sd": "σ of ", "p16": "16% of ", "p50": "", "p84": "84% of "}


@dataclass(frozen=True)
class Plotted:
    """A column's numbers. Those of text count its `groups`."""

    values: Array
    label: str
    groups: Sequence[str] = ()

    def axis(self, log: bool = False) -> Axis:
        if not self.groups:
            return Axis(self.label, log=log)
        span = (-0.6, len(self.groups) - 0.4)
        return Axis(self.label, span, ticks={k: x[:14] for k, x in enumerate(self.groups)})


@dataclass(frozen=True, eq=False)
class FittedStars:
    """Results, and the catalogue that they are of if it is apart from them."""

    result: pd.DataFrame
    catalogue: pd.DataFrame | None = None
    setup: Setup | None = None
    brushed: Array | None = None

    def __len__(self) -> int:
        return len(self.result)

    @property
    def inputs(self) -> pd.DataFrame:
        return self.result if self.catalogue is None else self.catalogue

    @property
    def ids(self) -> Any:
        return self.result["id"].array if "id" in self.result else None

    @cached_property
    def _homes(self) -> dict[str, tuple[pd.DataFrame, int]]:
        homes = {str(name): (self.result, place) for place, name in enumerate(self.result)}
        if self.catalogue is not None:
            places = {str(x): k for k, x in enumerate(self.catalogue) if x not in ("id", "l", "b")}
            for name, free in free_names(places, homes).items():
                homes[free] = self.catalogue, places[name]
        return homes

    @property
    def names(self) -> list[str]:
        """Those of the results, and then those of the catalogue."""
        names = [name for name in self._homes if name != "id"]
        return names if COMPONENT in names or not self._shares else [*names, COMPONENT]

    @property
    def _shares(self) -> list[str]:
        listed = [name for name in self._homes if name.startswith("p_") and name != "p_binary"]
        if self.setup is None:
            return listed
        return [x for c in self.setup.prior.active if (x := f"p_{c.name}") in listed]

    def __contains__(self, name: str) -> bool:
        return name in self._homes or name in self._ours

    @cached_property
    def _ours(self) -> dict[str, str]:
        return written_names(map(str, self.result))

    def __getitem__(self, name: str) -> Array:
        return self.ours(name).values

    def ours(self, name: str) -> Plotted:
        """A column of the results, even if in a file it stepped aside for one that was kept."""
        return replace(self.column(self._ours.get(name, name)), label=column_label(name))

    def column(self, name: str) -> Plotted:
        if name not in self._homes:
            if name in self._ours:
                return self.ours(name)
            if name in self.names:
                return self._component()
            raise unknown("column", name, self.names)
        table, place = self._homes[name]
        cells, label = table.iloc[:, place], column_label(name)
        if pd.api.types.is_bool_dtype(cells) or not pd.api.types.is_numeric_dtype(cells):
            return _grouped(cells, label, "no flag" if name == "flag" else "blank")
        values = as_numbers(cells, sentinels=is_value(name) and name not in _LABELS)
        return Plotted(np.where(np.isfinite(values), values, np.nan), label)

    def colouring(self, name: str | None, log: bool | None = None) -> Colouring | None:
        """With no name, stars are coloured by component while they are few enough to be points."""
        if name is None and len(self) <= MOST_POINTS and COMPONENT in self.names:
            name = COMPONENT if len(self.column(COMPONENT).groups) > 1 else ""
        if not name:
            return None
        found = self.column(name)
        if not found.groups:
            log = suits_log(name) if log is None else log
            return Colouring.by_value(found.values, found.label, log)
        colours = series_colours(found.groups)
        if name in (COMPONENT, "true_component") and self.setup:
            known = component_colours(self.setup)
            colours = known if set(found.groups) <= set(known) else colours
        return Colouring.by_group(found.values, {x: colours[x] for x in found.groups}, found.label)

    def _component(self) -> Plotted:
        shares = np.column_stack([self[name] for name in self._shares])
        fitted, likeliest = np.isfinite(shares[:, 0]), np.nan_to_num(shares).argmax(axis=1)
        present = np.flatnonzero(np.bincount(likeliest[fitted]))
        codes = np.where(fitted, np.searchsorted(present, likeliest), np.nan)
        return Plotted(codes, "Likeliest component", [self._shares[k][2:] for k in present])


def column_label(name: str) -> str:
    """One of ours gets its meaning and unit. Any other keeps its name."""
    if name in _LABELS:
        return _LABELS[name]
    if found := re.fullmatch(rf"{_FITTED}_(mean|sd|p16|p50|p84)", name):
        start, label = _OF_A_PDF[found[2]], axis_label(found[1])
        return f"{start}{_within_a_sentence(label)}" if start else label
    if found := re.fullmatch(rf"true_{_FITTED}", name):
        return f"True {_within_a_sentence(axis_label(found[1]))}"
    measured = name.removesuffix("_err")
    if observables.is_observable(measured) or measured in observables.EXTRAS:
        start = "Measured" if measured == name else "Error of"
        return f"{start} {_within_a_sentence(axis_label(measured))}"
    return name[:60]


def suits_log(name: str) -> bool:
    return bool(re.fullmatch(r"(true_)?(distance|luminosity|radius)(_mean|_p\d\d)?", name))


def scatter_chart(
    stars: FittedStars,
    x: str,
    y: str,
    colouring: Colouring | None = None,
    logs: tuple[bool, bool] = (False, False),
    median: bool = False,
    zoom: Window | None = None,
) -> Chart:
    across, up = stars.column(x), stars.column(y)
    axes = across.axis(logs[0]), up.axis(logs[1])
    on_show = np.isfinite(axes[0].even(across.values) + axes[1].even(up.values))
    layers = running_median(across.values[on_show], up.values[on_show]) if median else []
    title = f"{on_show.sum():,} stars" if on_show.any() else "No star has both"
    if 0 < on_show.sum() < len(stars):
        title = f"{on_show.sum():,} of {len(stars):,} stars"
    return with_stars(
        Chart(title, *axes, layers),
        across.values,
        up.values,
        colouring=colouring,
        ids=stars.ids,
        brushed=stars.brushed,
        zoom=zoom,
    )


def distribution_chart(
    stars: FittedStars,
    column: Plotted,
    colouring: Colouring | None = None,
    log: bool = False,
    zoom: Window | None = None,
) -> Chart:
    """The number of stars in bins, and of each group if the colouring has groups."""
    values, axis = column.values, column.axis(log)
    if column.groups:
        edges = np.arange(len(column.groups) + 1) - 0.5
    else:
        axis = framed(axis, values, margin=0.01)
        if axis.span and axis.span[0] < 0 and not (values < 0).any():  # no bin of negative ages
            axis = replace(axis, span=(0.0, axis.span[1]))
        bins = int(np.clip(2 * np.sqrt(len(values)), 8, _BINS))
        low, high = axis.even(zoom[0] if zoom else axis.span)
        edges = np.linspace(low, high, bins + 1)
    places = axis.even(values)

    def outline(rows: Array | slice, **style: Any) -> Curve:
        counts = np.histogram(places[rows], len(edges) - 1, (edges[0], edges[-1]))[0]
        return steps(axis.uneven(edges), counts, **style)

    key = colouring.key if colouring else ()
    layers = [outline(slice(None), colour=INK if key else SERIES[0], fill=0.2)]
    for code, entry in enumerate(key):
        assert colouring is not None
        layers.append(outline(colouring.values == code, label=entry.label, colour=entry.colour))
    if stars.brushed is not None and stars.brushed.any():
        label = f"{stars.brushed.sum():,} brushed"
        layers.append(outline(stars.brushed, label=label, colour=BRUSH, dash="dotted"))
    count = np.count_nonzero(np.isfinite(places))
    summary = f"{count:,} stars: {spread_of(values)}"
    if column.groups:
        sizes = np.bincount(values[np.isfinite(values)].astype(int))
        summary = "; ".join(f"{x}: {n:,}" for x, n in zip(column.groups, sizes, strict=True))
    title = f"{count:,} stars" if count == len(stars) else f"{count:,} of {len(stars):,} stars"
    return Chart(title, axis, Axis("Stars", from_zero=True), layers, summary=summary)


def _within_a_sentence(label: str) -> str:
    """Words lose their capital, and symbols such as Teff and Hp keep it."""
    return label[0].lower() + label[1:] if re.match(r"(?!Teff)[A-Z][a-z]{2}", label) else label


def _grouped(cells: pd.Series, label: str, blank: str) -> Plotted:
    codes, words = pd.factorize(cells.astype("string").fillna(""))
    commonest = np.argsort(-np.bincount(codes), kind="stable")
    kept = commonest if len(words) <= _MOST_GROUPS else commonest[: _MOST_GROUPS - 1]
    kept = np.array(sorted(kept, key=lambda code: words[code]))
    renumbered = np.full(len(words), len(kept))
    renumbered[kept] = np.arange(len(kept))
    groups = [words[code][:30] or blank for code in kept]
    if len(kept) < len(words):
        groups.append(f"{len(words) - len(kept):,} others")
    # Two long values may begin alike.
    groups = [x if groups.count(x) == 1 else f"{x} ({k + 1})" for k, x in enumerate(groups)]
    return Plotted(renumbered[codes].astype(float), label, groups)
