"""A star of the visitor's own: a copy of another's measurements, which they can then change."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from starfathom.core.catalogue.catalogue_file import as_read
from starfathom.core.catalogue.measurements.dust_alpha_motions import with_av
from starfathom.core.catalogue.measurements.observations import available_columns
from starfathom.core.fitting.star_view import StarView
from starfathom.core.formats.numbers import as_numbers
from starfathom.core.setup import Setup
from starfathom.core.support.errors import InputError
from starfathom.core.values import observables
from starfathom.core.values.column_names import is_ours
from starfathom.core.values.observables import LN10, band_terms, canonical
from starfathom.dashboard.state.state import Pick, State

OWN_STAR = "your star"
_NOT_COPIED = ("id", "l", "b", "ra", "dec", "ebv")


def as_own_star(state: State, view: StarView) -> State:
    """The catalogue's own numbers are copied, unrounded.

    What was fitted has the setup's floors and corrections in it, and the copy's fit adds them too.
    """
    row = with_av(view.record)
    spare = {"teff", "logteff"} - set(available_columns(row))
    values = {"l": float(view.measured.l[0]), "b": float(view.measured.b[0])}
    for name in filter(is_ours, map(str, row)):
        if name.removesuffix("_err") not in (*_NOT_COPIED, *spare):
            values[name] = float(as_numbers(row[name])[0])
    if "logteff" in values:
        values = dict(_in_kelvin(name, values) for name in values)
    known = tuple((name, value) for name, value in values.items() if np.isfinite(value))
    blanks = tuple(name for name, value in values.items() if not np.isfinite(value))
    return replace(state, picks=(Pick(values=known, blanks=blanks),)).with_options(panel="stars")


def _in_kelvin(name: str, values: dict[str, float]) -> tuple[str, float]:
    teff = 10 ** values["logteff"] if values["logteff"] < 10 else np.nan
    if name == "logteff_err":
        return "teff_err", values[name] * LN10 * teff
    return ("teff", teff) if name == "logteff" else (name, values[name])


def with_own_value(state: State, name: str, value: Any) -> State:
    if not isinstance(value, int | float) or (name.endswith("_err") and value <= 0):
        wanted = "a number above 0" if name.endswith("_err") else "a number"
        label = observables.label(name.removesuffix("_err"))
        said = f"The error of {label}" if name.endswith("_err") else label
        raise InputError(f"{said} must be {wanted}.")
    if not state.picks:
        return state
    pick, *others = state.picks
    if name not in (*dict(pick.values), *(pick.blanks or ())):
        return state
    values = tuple((dict(pick.values) | {name: float(value)}).items())
    blanks = pick.blanks and tuple(other for other in pick.blanks if other != name)
    return replace(state, picks=(Pick(values=values, blanks=blanks), *others))


def own_record(pick: Pick, setup: Setup) -> pd.DataFrame:
    """Its row. An observable that was ticked after the star was made is one that it lacks."""
    row = dict.fromkeys(pick.blanks or (), np.nan) | dict(pick.values)
    if pick.blanks is None:
        lacking = [name for name in setup.use or () if name != "logteff"]
    else:  # where a copy's catalogue had no column, the setup's law or two bands stand in for it
        lacking = [name for name in setup.use or () if not _follows(name, row)]
    empty = {f"{name}{end}": np.nan for name in lacking for end in ("", "_err")}
    # The names are ours already, and a typed value must not make the reader doubt its column.
    return as_read(pd.DataFrame([{"id": OWN_STAR, **empty, **row}]), [], {})


def _follows(name: str, columns: Iterable[str]) -> bool:
    has, bands = set(map(canonical, columns)), set(band_terms(name))
    return canonical(name) in has or (len(bands) == 2 and bands <= has)
