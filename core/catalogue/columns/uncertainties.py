"""Finding a value's error: one column, two sides, two bounds, or Gaia's flux errors."""

import math
from collections import defaultdict
from collections.abc import Callable, Container
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import pyarrow as pa

from starfathom.core.catalogue.columns.first_rows import FirstRows
from starfathom.core.catalogue.columns.recipes import (
    Doubt,
    Recipe,
    column_numbers,
    require_numbers,
    scale_of,
)
from starfathom.core.formats.numbers import attached_errors, is_among, parse
from starfathom.core.formats.raw import Column
from starfathom.core.support.arrays import Array
from starfathom.core.values.column_names import LOOSE, marks, meaning
from starfathom.core.values.ucds import declared, is_error_of, ucd_words
from starfathom.core.values.units import says_nothing, size_in
from starfathom.core.values.vocabulary import key, quantity, vocabulary, words

_UNTIED = 4
_MARKS = (8.888, 9.9, 9.99, 9.995, 9.996, 9.998, 9.999, 99, 99.9, 999, 9999)  # for "no error"
_LEAST_KELVIN = 0.2  # a temperature's error that is smaller is in dex, or is a fraction
_MAG_PER_FRACTION = 2.5 / math.log(10)


def error_recipe(
    ours: str, value: Column, sample: FirstRows, unit: str | None = None, taken: Container[str] = ()
) -> Recipe | None:
    """None if the file has no error for it. Raises Doubt if what it has cannot be used.

    The columns in `taken` have other roles.
    """
    roles = _by_role(ours, value, sample, taken)
    found = {role: [x.in_unit(unit) for x in xs] for role, xs in roles.items()}
    blank = [x.name for group in found.values() for x in group if sample.is_blank(x.name)]
    found = defaultdict(
        list, {r: [x for x in xs if x.name not in blank] for r, xs in found.items()}
    )
    plain = [column for column in found["error"] if column.stem == f"{value.stem}_err"]
    pair = {column.name[:2]: column for column in found["error"]}
    if len(found["error"]) == 2 and set(pair) == {"e_", "E_"}:
        return _two_sided(ours, value, pair["e_"], pair["E_"], sample, may_be_bounds=False)
    if single := plain or found["error"]:
        return given_error(ours, value, _only(single), sample)
    for low, high in (("below", "above"), ("lower", "upper")):
        if found[low] and found[high]:
            return _two_sided(
                ours, value, _only(found[low]), _only(found[high]), sample, low == "lower"
            )
    if found["spread"]:
        return given_error(ours, value, _only(found["spread"]), sample)
    if recipe := _from_fluxes(ours, sample) or _attached(ours, value, sample):
        return recipe
    if (error := _by_ucd(ours, value, sample)) and error.name not in taken:
        return given_error(ours, value, error.in_unit(unit), sample)
    if blank:
        raise Doubt(f"{blank[0]} is empty")
    if near := _near(value, sample):
        raise Doubt(f"it could be {' or '.join(near)}")
    return None


def given_error(ours: str, value: Column, error: Column, sample: FirstRows) -> Recipe:
    try:
        require_numbers(error, sample)
        read, how = _reader(ours, value, error, sample)
    except Doubt as doubt:
        raise Doubt(f"{error.name} {doubt}") from None
    values, errors = sample.numbers(value.name), sample.numbers(error.name)
    both = np.isfinite(values + errors)
    if len(set(values[both])) >= 3 and np.mean(values[both] == errors[both]) > 0.9:
        raise Doubt(f"{error.name} is a copy of {value.name}, and not its error")
    sizes = read(sample.cells)
    sizes = sizes[(sizes > 0) & ~is_among(sizes, _MARKS)]
    typical = np.median(sizes) if len(sizes) >= 3 else math.nan
    if typical > quantity(ours).largest_error or (ours == "teff" and typical < _LEAST_KELVIN):
        raise Doubt(f"{error.name} has values such as {typical:.3g}, in some other unit")
    return _recipe(ours, Recipe((error.name,), read, how, (value.name,)))


def _attached(ours: str, value: Column, sample: FirstRows) -> Recipe | None:
    """From cells such as `5553 ± 80`."""
    if np.isnan(attached_errors(sample.raw(value.name))).all():
        return None
    scale, comma = scale_of(value.unit, ours), sample.decimal_comma

    def read(cells: pa.Table) -> Array:
        return scale * attached_errors(cells[value.name].combine_chunks(), comma)

    return _recipe(ours, Recipe((value.name,), read, "after its ±"))


def _by_ucd(ours: str, value: Column, sample: FirstRows) -> Column | None:
    """One that is declared to be an error, of this quantity or of the column before it."""
    errors = [x for x in sample if ucd_words(x.ucd)[:1] == ["stat.error"]]
    # One whose name ties it to another column is that column's.
    stems = {key(column.stem) for column in sample} if errors else set()
    free = [x for x in errors if not any(key(of) in stems for _, of in marks(x.stem))]
    for before, column in pairwise(sample):
        is_next = before.name == value.name and column in free
        if is_next and (is_error_of(column.ucd, ours) or len(ucd_words(column.ucd)) == 1):
            return column
    rivals = [x for x in sample if declared(x.ucd) == declared(value.ucd)]
    found = [column for column in free if is_error_of(column.ucd, ours)]
    return found[0] if len(found) == 1 and len(rivals) == 1 else None


def _only(columns: list[Column]) -> Column:
    if len(columns) > 1:
        raise Doubt(f"it could be {' or '.join(column.name for column in columns)}")
    return columns[0]


def _by_role(
    ours: str, value: Column, sample: FirstRows, taken: Container[str] = ()
) -> dict[str, list[Column]]:
    """The columns whose names make them the value's uncertainty, by the closest tie there is."""
    ties: list[dict[str, list[Column]]] = [defaultdict(list) for _ in range(_UNTIED)]
    stems = {"".join(words(column.stem)) for column in sample if column.name != value.name}
    listed = {key(k): key(v) for k, v in vocabulary()["errors"]["names"].items()}
    own = meaning(value.stem)

    def tie(of: str, follows: bool) -> int:
        said = meaning(of)
        if "".join(words(of)) == "".join(words(value.stem)) or (not of and follows):
            return 0
        if "".join(words(of)) in stems or (own and said and said.ours != own.ours):
            return _UNTIED  # it is another column's, as e_gmag is beside Gmag
        if _central(of) == _central(value.stem):
            return 1
        if said and said.ours == ours and said.rank < LOOSE and own and own.rank < LOOSE:
            return 2
        return 3 if key(of) == key(ours) else _UNTIED

    for before, column in zip([None, *sample], sample, strict=False):
        if column.name == value.name or column.name in taken:
            continue
        if key(column.stem) == listed.get(key(value.stem)):
            ties[0]["error"].append(column)
            continue
        follows = before is not None and before.name == value.name
        # u_err is the error of u, before it is the upper error of whatever it follows.
        named_first = sorted(marks(column.stem), key=lambda mark: not mark.of)
        readings = [(tie(of, follows), role) for role, of in named_first]
        # ALPHA_M_ERR is the error of ALPHA_M, before it is the minus error of ALPHA.
        closest, role = min(readings, key=lambda reading: reading[0], default=(_UNTIED, ""))
        if closest < _UNTIED:
            ties[closest][role].append(column)
    return next(filter(None, ties), {})


def _central(name: str) -> str:
    dropped = {*vocabulary()["errors"]["central"], "m"}
    kept = [word for k, word in enumerate(words(name)) if not k or word.lower() not in dropped]
    return key("".join(kept))


def _near(value: Column, sample: FirstRows) -> list[str]:
    stem, taken = key(value.stem), {key(column.stem) for column in sample}
    return [
        column.name
        for column in sample
        if len(stem) > 2
        and any(key(of).startswith(stem) and key(of) not in taken for _, of in marks(column.stem))
    ]


def _reader(
    ours: str, value: Column, error: Column, sample: FirstRows
) -> tuple[Callable[[pa.Table], Array], str]:
    comma = sample.decimal_comma
    if not says_nothing(error.unit) and size_in(error.unit, "%") == 1:
        scale = scale_of(value.unit, ours) / 100
        return (
            lambda cells: (
                scale
                * column_numbers(cells, error.name, comma)
                * np.abs(column_numbers(cells, value.name, comma))
            )
        ), "converted from %"
    unit = value.unit if says_nothing(error.unit) else error.unit
    scale = scale_of(unit, ours)
    how = f"converted from {unit}" if scale != 1 else ""
    return (lambda cells: scale * column_numbers(cells, error.name, comma)), how


def _two_sided(
    ours: str, value: Column, low: Column, high: Column, sample: FirstRows, may_be_bounds: bool
) -> Recipe:
    (read_low, how), (read_high, _) = (_reader(ours, value, x, sample) for x in (low, high))
    centre, lows, highs = (sample.numbers(x.name) for x in (value, low, high))
    known = np.isfinite(centre + lows + highs)
    between = ((lows <= centre) & (centre <= highs))[known]
    bounds = may_be_bounds and 2 * between.sum() >= len(between)

    def read(cells: pa.Table) -> Array:
        lower, upper = read_low(cells), read_high(cells)
        if bounds:
            return (upper - lower) / 2
        # VizieR leaves the second side blank where the two are the same.
        sides = np.abs([lower, upper])
        return np.asarray((np.fmin(*sides) + np.fmax(*sides)) / 2)

    said = ", ".join(filter(None, ["half their span", how]))
    return _recipe(ours, Recipe((low.name, high.name), read, said, (value.name,)))


def _from_fluxes(ours: str, sample: FirstRows) -> Recipe | None:
    comma, spelled = sample.decimal_comma, vocabulary()["photometry"]["fluxes"].get(ours, {})

    def named(kind: str) -> list[Column]:
        names = spelled.get(kind, ())
        long = tuple(map(key, names[:1]))  # with or without a prefix, such as gaiadr3_
        return [x for x in sample if x.stem in names or key(x.stem).endswith(long)]

    def magnitudes(above: str, below: str, cells: pa.Table) -> Array:
        parts = np.array([parse(cells[x].combine_chunks(), comma) for x in (above, below) if x])
        parts[~((parts > 1e-30) & (parts < 1e30))] = np.nan
        return _MAG_PER_FRACTION * (parts[0] if above else 1) / parts[-1]

    for flux in named("flux"):
        for error in _by_role("flux", flux, sample).get("error", ()):
            read = partial(magnitudes, error.name, flux.name)
            return _recipe(ours, Recipe((error.name,), read, "in magnitudes", (flux.name,)))
    for ratio in named("ratio"):
        read = partial(magnitudes, "", ratio.name)
        return _recipe(ours, Recipe((ratio.name,), read, "in magnitudes"))
    return None


def colour_error(colour: str, errors: dict[str, Recipe], sample: FirstRows) -> Recipe | None:
    """For a colour with no error of its own: those of its two bands, in quadrature."""
    found = [errors.get(f"{x}_err") or _from_fluxes(x, sample) for x in colour.split("-")]
    if len(found) != 2 or not (first := found[0]) or not (second := found[1]):
        return None
    return Recipe(
        (),
        lambda cells: np.hypot(first.make(cells), second.make(cells)),
        "those of its bands",
        (*first.needs, *second.needs),
    )


def _recipe(ours: str, raw: Recipe) -> Recipe:
    largest = quantity(ours).largest_error

    def make(cells: pa.Table) -> Array:
        errors = raw.make(cells)
        return np.where(errors <= largest, errors, np.nan)

    return replace(raw, make=make)
