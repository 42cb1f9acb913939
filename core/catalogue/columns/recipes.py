"""How one of our columns is made from a file's. A row's values never depend on another row."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from starfathom.core.catalogue.columns.first_rows import FirstRows
from starfathom.core.catalogue.columns.limits import limits_of
from starfathom.core.formats import numbers
from starfathom.core.formats.raw import Column
from starfathom.core.support.arrays import Array
from starfathom.core.values.observables import LATER_BANDS, SEISMIC
from starfathom.core.values.units import is_ab, is_logarithmic, says_nothing, size_in
from starfathom.core.values.vocabulary import quantity

# For these, no range of values can show that a unit was misunderstood.
_NEEDS_A_KNOWN_UNIT = ("parallax", "pmra", "pmdec", "rv", *SEISMIC)
ACCOUNTANTS = r"\([\d.,]+\)|[\d.,]+-"  # their negative numbers
_AB_LESS_VEGA = {"W1": 2.699, "W2": 3.339}  # WISE's own


class Doubt(Exception):
    """A column may not be what its name says. The message is a clause about that column."""

    def __init__(self, message: str, answer: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.answer = list(answer)  # the options that most likely settle it, as a command's words


@dataclass(frozen=True)
class Recipe:
    sources: tuple[str, ...]
    make: Callable[[pa.Table], Any]
    how: str = ""  # what is done to them, if anything
    also: tuple[str, ...] = ()  # other columns that it reads, which a report need not name

    @property
    def needs(self) -> tuple[str, ...]:
        return (*self.sources, *self.also)

    def __str__(self) -> str:
        listed = " & ".join(self.sources)
        return f"{listed} ({self.how})" if listed and self.how else listed or f"({self.how})"


def column_numbers(cells: pa.Table, name: str, decimal_comma: bool) -> Array:
    return numbers.cleaned(numbers.parse(cells[name].combine_chunks(), decimal_comma))


def plain_recipe(name: str, sample: FirstRows) -> Recipe:
    """A column's numbers, as they stand."""
    comma = sample.decimal_comma
    return Recipe((name,), lambda cells: column_numbers(cells, name, comma))


def constant(value: float, how: str) -> Recipe:
    return Recipe((), lambda cells: np.full(len(cells), float(value)), f"{value:g}, {how}")


def require_numbers(column: Column, sample: FirstRows) -> None:
    odd = sample.unreadable(column.name)
    # To take only an accountant's negative numbers for missing would bias what is left.
    signed = [cell for cell in odd if re.fullmatch(ACCOUNTANTS, cell)]
    if signed or len(odd) > len(sample.present(column.name)):
        raise Doubt(f"holds text such as {(signed or odd)[0]!r:.40}, which is not a plain number")


def scale_of(unit: str, ours: str) -> float:
    """What turns a value in the file's unit, or its error, into ours."""
    wanted = quantity(ours).unit
    if says_nothing(unit) or (ours in LATER_BANDS and is_ab(unit)):
        return 1.0
    if wanted == "dex":
        logarithm_of = {"logg": "cm/s2", "logteff": "K"}.get(ours, "%")
        size = size_in(unit, logarithm_of)
        if size is None or (ours in ("logg", "logteff") and not math.isnan(size)):
            return 1.0
    elif (size := size_in(unit, wanted)) is None:
        if ours in _NEEDS_A_KNOWN_UNIT:
            raise Doubt(f"is in {unit!r:.30}, a unit that is not known; say --unit {ours}={wanted}")
        return 1.0
    elif not math.isnan(size):
        return size
    raise Doubt(f"is in {unit:.30}, where {wanted} is expected")


def value_recipe(ours: str, column: Column, sample: FirstRows) -> Recipe:
    """Raises Doubt if the column's unit or values are not those of the quantity."""
    if ours == "clump" and _is_switch(sample.raw(column.name)).any():
        return Recipe((column.name,), lambda x: _as_switch(x[column.name].combine_chunks()))
    about, comma, unit = quantity(ours), sample.decimal_comma, column.unit
    scale, shift, steps = scale_of(unit, ours), 0.0, []
    require_numbers(column, sample)
    if scale != 1:
        steps.append(f"converted from {unit}")
    if ours == "logg" and size_in(unit, "cm/s2") == 100:
        shift = 2.0
        steps.append("converted from m/s²")
    if ours in _AB_LESS_VEGA and is_ab(unit, column.description):
        shift = -_AB_LESS_VEGA[ours]
        steps.append("converted from AB to Vega")
    # SWEET-Cat writes -1, and no star in Gaia's catalogues is that bright.
    marks = [*about.missing, *([-1] if ours in ("G", "BP", "RP") else [])]
    limits = limits_of(ours, column, sample)
    if marking := dict.fromkeys(x.name for x in limits if x.rows(sample.cells).any()):
        steps.append(f"without the limits that {' and '.join(marking)} marks")

    def make(cells: pa.Table) -> Array:
        values = column_numbers(cells, column.name, comma)
        absent = numbers.is_among(values, marks)
        for limit in limits:
            absent |= limit.rows(cells)
        values = scale * values + shift
        return np.where(
            absent | (values < about.valid[0]) | (values > about.valid[1]), np.nan, values
        )

    values = scale * sample.present(column.name) + shift
    values = values[~numbers.is_among(values, [*marks, 0, 99, 99.9, 9.99, 9.999, 99999, -9.999])]
    outside = (values < about.usual[0]) | (values > about.usual[1])
    # In a program's table under our own name, one wild value is that star's, and is flagged.
    is_trusted = sample.in_memory and column.name == ours
    if outside.sum() > max(len(values) / 2, is_trusted):
        raise _out_of_range(ours, column, float(np.median(values[outside])))
    return Recipe((column.name,), make, ", ".join(steps), tuple(limit.name for limit in limits))


def _is_switch(cells: pa.Array) -> Array:
    return numbers.matches(numbers.as_text(cells), r"(?i)^\s*(true|false)\s*$")


def _as_switch(cells: pa.Array) -> Array:
    is_true = numbers.matches(numbers.as_text(cells), "(?i)true")
    return np.where(_is_switch(cells), is_true, numbers.parse(cells))


def _out_of_range(ours: str, column: Column, typical: float) -> Doubt:
    said = f"has values such as {typical:.4g}, which cannot be {ours} in {quantity(ours).unit}"
    if (ours == "teff" and 3 < typical < 5.5) or (ours == "logteff" and typical > 1000):
        other, kind = ("logteff", "logarithms") if ours == "teff" else ("teff", "kelvin")
        advice = f"if they are {kind}, say {flag(other, column.name)}"
        return Doubt(f"{said}; {advice}", ["--column", f"{other}={column.name}"])
    if ours == "mh" and 4 < typical < 9:
        return Doubt(f"{said}; an absolute abundance needs the Sun's taken from it")
    return Doubt(f"{said}; if they are in another unit, say --unit {ours}=UNIT")


def declares_logarithm(column: Column, sample: FirstRows) -> bool:
    """CDS writes [K] for log K, and others write it for plain K: the values tell which."""
    values = sample.present(column.name)
    return is_logarithmic(column.unit) and len(values) > 0 and np.median(values) < 10


def flag(ours: str, theirs: str) -> str:
    """The option that makes this choice, ready to be typed."""
    pair = f"{ours}={theirs}"
    return f"--column {pair}" if re.fullmatch(r"[\w=.-]+", pair) else f'--column "{pair}"'
