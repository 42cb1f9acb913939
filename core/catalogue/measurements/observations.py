"""From a table with our column names to the stars that a setup fits."""

from dataclasses import dataclass, field
from typing import Any

import erfa
import numpy as np
import pandas as pd

from starfathom.core.catalogue.columns.choices import Choices
from starfathom.core.catalogue.held import read_held
from starfathom.core.catalogue.measurements.dust_alpha_motions import (
    apply_extras,
    has_errors,
    possible,
    switched_on,
    with_av,
)
from starfathom.core.catalogue.measurements.floors import (
    about_the_floors,
    saturated,
    with_model_error,
)
from starfathom.core.catalogue.measurements.lacking_errors import (
    error_options,
    missing_errors,
    takes_the_floor,
    worth_fitting,
)
from starfathom.core.catalogue.measurements.later import is_known_to
from starfathom.core.catalogue.measurements.oscillations import about_the_gravity, clump_states
from starfathom.core.catalogue.measurements.parallaxes import (
    about_the_parallaxes,
    measured_parallax,
    parallax_flags,
)
from starfathom.core.catalogue.measurements.stars import Stars
from starfathom.core.catalogue.measurements.trends import about_the_trends
from starfathom.core.formats.numbers import as_numbers
from starfathom.core.models.own import bands_of, has, lacking, own_set
from starfathom.core.models.tabulated import coarseness
from starfathom.core.setup import Setup, errors_of
from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError
from starfathom.core.survey.calibration import Calibration, Taught
from starfathom.core.survey.selection import phi
from starfathom.core.values.column_names import JOIN_MATCHES
from starfathom.core.values.observables import (
    ATMOSPHERE,
    BANDS,
    CLUMP_ERROR,
    EXTRAS,
    LATER,
    LN10,
    LOGGED,
    OTHER_BANDS,
    SEISMIC,
    band_terms,
    canonical,
    combination,
    is_band,
    is_colour,
    is_own_band,
)

# Errors below these are raised to them: no model is nearly so good, nor is single precision.
_SMALLEST_ERROR = {"logteff": 1e-4, "parallax": 1e-5}
_SMALLEST_OTHER_ERROR = 5e-4


@dataclass(frozen=True)
class Observations:
    ids: pd.Series
    stars: Stars
    dropped: dict[str, Array]  # by column name: the stars that lack a usable value or error
    notes: list[str]
    flags: dict[str, Array] = field(default_factory=dict)  # what the file gives cause to doubt


def as_table(catalogue: Any, setup: Setup | None = None) -> pd.DataFrame:
    """Any table, or one star's values, read as a file is. A setup says which doubts matter."""
    return read_held(catalogue, Choices(), setup.use if setup else None)


def observations(table: pd.DataFrame, setup: Setup) -> Observations:
    if table.columns.has_duplicates:
        raise InputError(f"Two columns are named {table.columns[table.columns.duplicated()][0]!r}.")
    if not len(table):
        raise InputError("The catalogue has no rows.")
    notes: list[str] = []
    table = table.copy(deep=False)  # pandas copies all of a frame's attrs for each column taken
    table.attrs = {name: x for name, x in table.attrs.items() if name in ("filled", "hints")}
    l, b = _positions(table)
    table = _with_derived_colours(with_av(table), setup, notes)
    columns = used_columns(table, setup)
    measured = {
        canonical(name): _values(table, name)
        for name in dict.fromkeys([*available_columns(table), *columns])
        if name in columns or _needed_by_a_law(name, setup)
    }
    if setup.calibration != Calibration():
        measured = measured_spectrum(table) | measured
    detrended = setup.calibration.detrended(measured)
    values, errors, dropped = {}, {}, {}
    for column in _with_errors(table, [x for x in columns if x != "clump"], setup, measured, notes):
        name = canonical(column)
        error = _errors(table, column, setup, measured, notes)
        dropped[column] = np.isnan(measured[name] + error)
        values[name] = np.where(dropped[column], np.nan, detrended[name])
        errors[name] = np.where(dropped[column], np.nan, error)
        if name == "parallax":
            values[name] = np.where(dropped[column], np.nan, measured_parallax(table, setup))
        elif (entry := errors_of(setup, column)).zero_point:
            values[name] = entry.shifted(values[name], -1)
    for band, too_bright in saturated(values, setup).items():
        values[band][too_bright] = errors[band][too_bright] = np.nan
        dropped[band] |= too_bright
        if too_bright.any():
            notes.append(f"{band} is left out for the stars that are bright enough to saturate it.")
    if "clump" in columns:  # an unknown state is usual, and raises no flag
        values["clump"] = clump_states(measured["clump"])
        errors["clump"] = CLUMP_ERROR + 0 * values["clump"]
    apply_extras(table, values, errors, notes)
    notes += [
        f"{name} has no errors, so it is not used. To use it: --error {name}=0.05"
        for name in switched_on(table, setup, columns)
        if has_values(table, name)
    ]
    _leave_out_dependent_colours(values, errors, notes)
    notes += _about_the_models(table, setup, errors)
    notes += _about_the_spare(table, setup, columns)
    notes += about_the_floors(setup, dropped)
    notes += about_the_trends(setup, values)
    notes += about_the_parallaxes(table, setup)
    if {"logg", "lognumax"} <= set(values):
        quoted = as_numbers(table["logg_err"]) if "logg_err" in table else errors["logg"]
        notes += about_the_gravity(measured, quoted, setup)

    parallax_error = np.full(len(table), np.nan)
    if phi(setup.cuts, setup.errors, values).parallax_quality:
        measured.setdefault("parallax", np.zeros(len(table)))
        parallax_error = _errors(table, "parallax", setup, measured, notes)
        dropped["parallax_err"] = np.isnan(parallax_error)
    ids = table["id"] if "id" in table else pd.Series(np.arange(1, len(table) + 1))
    ids = ids.astype("string").fillna("").astype(str).reset_index(drop=True)
    stars = Stars(l, b, values, errors, parallax_error)
    flags = parallax_flags(table, setup)
    if setup.calibration.taught != Taught():
        flags["uncalibrated"] = np.zeros(len(table), bool) | setup.calibration.is_beyond(measured)
    if JOIN_MATCHES in table:
        matches = as_numbers(table[JOIN_MATCHES])
        flags |= {"no_match": matches == 0, "several_matches": matches > 1}
    return Observations(ids, stars, dropped, notes, flags)


def measured_spectrum(table: pd.DataFrame) -> dict[str, Array]:
    """Whichever of logteff, logg and mh the table has, with nothing corrected."""
    columns = [name for name in available_columns(table) if canonical(name) in ATMOSPHERE]
    return {canonical(name): _values(table, name) for name in columns}


def available_columns(table: pd.DataFrame) -> list[str]:
    """The observables that a table has, in a fixed order."""
    names = [name for name in table.columns if isinstance(name, str)]
    order = dict.fromkeys(("teff", *ATMOSPHERE, *BANDS, *OTHER_BANDS, *LATER))
    known = [name for name in order if name in names] + sorted(filter(is_own_band, names))
    if "teff" in known and "logteff" in known:
        known.remove("teff" if "logteff_err" in names and "teff_err" not in names else "logteff")
    others = [name for name in ("parallax", *EXTRAS) if name in names]
    return [*known, *sorted(filter(is_colour, names)), *others]


def used_columns(table: pd.DataFrame, setup: Setup) -> list[str]:
    """The columns that a setup fits."""
    available, bands = available_columns(table), bands_of(setup.models)
    if setup.use is None:
        columns = [name for name in available if name not in ("parallax", *EXTRAS)]
        columns = [name for name in columns if _is_modelled(setup, name)]
        columns = [name for name in columns if is_known_to(setup, name) and has_values(table, name)]
        columns = worth_fitting(table, setup, columns)
    else:
        wanted = [canonical(name) for name in setup.use]
        columns = [name for name in available if canonical(name) in wanted]
        for name in setup.use:
            if not has(bands, name):
                raise lacking(bands, name)
            if not _is_modelled(setup, name):
                raise InputError(
                    "The Dartmouth models have no clump. Choose others, or drop clump."
                )
            if canonical(name) not in map(canonical, columns):
                raise InputError(
                    f"The setup fits {name}, and the catalogue has no such column. It has: "
                    f"{', '.join(available) or 'no observables'}. Name the column with "
                    f"--column {name}=NAME, or choose others with --use."
                )
    if not any(is_band(name) or name == "parallax" for name in columns):
        if later := [name for name in available if is_band(name) and has(bands, name)]:
            raise InputError(
                "A distance needs an apparent magnitude, and none is in use. The catalogue has "
                f"{', '.join(later)}: name them in --use, or fit a parallax with --use."
            )
        raise InputError(
            f"A distance needs an apparent magnitude, and none is in use. The models have "
            f"{', '.join(bands)}: name one with --column {'V' if 'V' in bands else bands[0]}=NAME, "
            "take one from a second table with --join FILE, or fit a parallax with --use."
        )
    inputs = [name for name in switched_on(table, setup, columns) if has_values(table, name)]
    return columns + [name for name in inputs if has_errors(table, setup, name)]


def _is_modelled(setup: Setup, name: str) -> bool:
    if name == "clump":
        return setup.models.files is not None or setup.models.family != "dartmouth"
    return has(bands_of(setup.models), name)


def _about_the_spare(table: pd.DataFrame, setup: Setup, columns: list[str]) -> list[str]:
    """Why any that the file has were not fitted."""
    if setup.use is not None:
        return []
    spare = [x for x in available_columns(table) if x not in (*columns, "parallax", *EXTRAS)]
    spare = [name for name in spare if _is_modelled(setup, name) and has_values(table, name)]
    notes = []
    if unnamed := [name for name in spare if not is_known_to(setup, name)]:
        notes.append(
            f"Ignored, because this setup does not name them: {', '.join(unnamed)}. The setup "
            "field fits them, and so does --use."
        )
    if bare := [name for name in spare if name not in unnamed]:
        options = error_options(bare)
        notes.append(f"Left out, for lack of errors: {', '.join(bare)}. To use them: {options}")
    return notes


def has_values(table: pd.DataFrame, name: str) -> bool:
    """Whether any star has one: in the whole file, if the table is a chunk of it."""
    return name in table.attrs.get("filled", ()) or bool(table[name].notna().any())


def _with_errors(
    table: pd.DataFrame,
    columns: list[str],
    setup: Setup,
    measured: dict[str, Array],
    notes: list[str],
) -> list[str]:
    """The columns to fit. Each must have errors, unless it is a colour that adds nothing."""
    kept: list[str] = []
    bare: list[str] = []
    for column in columns:
        entry = errors_of(setup, column)
        given = f"{column}_err" in table or entry.fallback is not None
        if given or entry.by_law(measured, measured[canonical(column)]) is not None:
            kept.append(column)
        elif is_colour(column) and combination(column, [*kept, *bare]) is not None:
            notes.append(f"{column} is left out: it follows from other photometry in use.")
        elif takes_the_floor(setup, column):
            kept.append(column)
        else:
            bare.append(column)
    if bare:
        raise missing_errors(table, bare)
    return kept


def _about_the_models(table: pd.DataFrame, setup: Setup, errors: dict[str, Array]) -> list[str]:
    notes = []
    if ignored := [name for name in available_columns(table) if not _is_modelled(setup, name)]:
        notes.append(f"Ignored, because the models lack them: {', '.join(ignored)}.")
    if setup.models.files is not None:
        own = own_set(setup.models.files, setup.models.bands)
        notes.append(f"The models are {own.describe()}")
        notes += [
            f"The catalogue has no column {band.name}. Name it with --column {band.name}=NAME."
            for band in setup.models.bands
            if band.name not in table
        ]
        if warning := coarseness(own, errors):
            notes.append(f"Warning: {warning}")
    return notes


def _positions(table: pd.DataFrame) -> tuple[Array, Array]:
    """Galactic coordinates. 99.99 is a real longitude, so only negative sentinels count here."""
    pairs = [pair for pair in (("l", "b"), ("ra", "dec")) if set(pair) <= set(table.columns)]
    if not pairs:
        raise InputError(
            "The catalogue has no position: it needs columns l and b, or ra and dec, in degrees. "
            "Name them with --column ra=NAME --column dec=NAME, or take them from a second table "
            "with --join FILE. To give all stars one position, use --position RA DEC."
        )
    l, b = np.full((2, len(table)), np.nan)
    for pair in pairs:
        longitude, latitude = as_numbers(table[pair[0]], False), as_numbers(table[pair[1]])
        sentinel = (longitude < 0) & np.isnan(as_numbers(table[pair[0]]))
        wanted = np.isnan(l) & (np.abs(longitude) <= 360) & (np.abs(latitude) <= 90) & ~sentinel
        longitude, latitude = longitude[wanted], latitude[wanted]
        if pair[0] == "ra":
            longitude, latitude = np.degrees(erfa.icrs2g(*np.radians([longitude, latitude])))
        l[wanted], b[wanted] = longitude, latitude
    return l, b


def _with_derived_colours(table: pd.DataFrame, setup: Setup, notes: list[str]) -> pd.DataFrame:
    """A colour that is asked for by name can come from its two bands."""
    for name in setup.use or ():
        bands = list(band_terms(name))
        if len(bands) == 2 and name not in table and set(bands) <= set(table.columns):
            derived = {name: as_numbers(table[bands[0]]) - as_numbers(table[bands[1]])}
            if {f"{band}_err" for band in bands} <= set(table.columns):
                derived[f"{name}_err"] = np.hypot(*(_positive(table[f"{x}_err"]) for x in bands))
            table = table.assign(**derived)
            notes.append(f"{name} is the difference of the columns {' and '.join(bands)}.")
    return table


def _needed_by_a_law(name: str, setup: Setup) -> bool:
    arguments = [entry.law.argument for entry in setup.errors if entry.law and entry.law.argument]
    return any(canonical(name) in (canonical(x), *band_terms(x)) for x in arguments)


def _positive(column: pd.Series) -> Array:
    values = as_numbers(column)
    return np.where(values > 0, values, np.nan)


def _values(table: pd.DataFrame, column: str) -> Array:
    if column in SEISMIC:
        return np.log10(_positive(table[column]))
    if canonical(column) != "logteff":
        return possible(column, as_numbers(table[column]))
    values = _positive(table[column])
    present = values[np.isfinite(values)]
    if len(present) and (present < 10).all() and column == "teff":
        raise InputError("The teff column holds logarithms, not kelvin. Use --column logteff=NAME.")
    if len(present) and (present > 10).all() and column == "logteff":
        raise InputError("The logteff column holds kelvin, not logarithms. Use --column teff=NAME.")
    return np.log10(values) if column == "teff" else np.where(values < 10, values, np.nan)


def _errors(
    table: pd.DataFrame, column: str, setup: Setup, measured: dict[str, Array], notes: list[str]
) -> Array:
    """The catalogue's own errors; else the setup's fallback; else, for a whole column, its law."""
    name, entry = canonical(column), errors_of(setup, column)
    own = measured[name]
    if f"{column}_err" in table:
        scale = entry.scale * setup.calibration.factors(name, measured)[0]
        error = scale * _positive(table[f"{column}_err"])
        if column in LOGGED:
            error = error / (LN10 * 10**own)
    elif entry.fallback is not None:
        error = np.full(len(table), np.nan)
    elif (by_law := entry.by_law(measured, own)) is not None:
        error = by_law
        notes.append(f"The errors of {column} come from the setup's law.")
    elif takes_the_floor(setup, column):
        error = np.zeros(len(table))
        notes.append(
            f"{column} has no errors. Gaia's are far below the model error, which is used."
        )
    else:
        raise missing_errors(table, [column])
    if entry.fallback is not None:
        error = np.where(
            np.isnan(error), entry.in_fitted_unit(np.array(entry.fallback), own), error
        )
    error = with_model_error(error, column, setup, measured)
    return np.maximum(error, _SMALLEST_ERROR.get(name, _SMALLEST_OTHER_ERROR))


def _leave_out_dependent_colours(
    values: dict[str, Array], errors: dict[str, Array], notes: list[str]
) -> None:
    """A colour that follows from a star's other photometry would count that photometry twice."""
    photometry = [name for name in values if band_terms(name)]
    for position, colour in enumerate(photometry):
        earlier = photometry[:position]
        if not is_colour(colour) or combination(colour, earlier) is None:
            continue
        present = np.column_stack([np.isfinite(values[name]) for name in earlier])
        patterns, which = np.unique(present, axis=0, return_inverse=True)
        follows = [combination(colour, np.array(earlier)[p]) is not None for p in patterns]
        left_out = np.array(follows)[which.ravel()] & np.isfinite(values[colour])
        values[colour][left_out] = errors[colour][left_out] = np.nan
        if left_out.any():
            notes.append(f"{colour} is left out wherever it follows from other photometry in use.")
