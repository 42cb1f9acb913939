"""The stars that teach a calibration, and what is known of their distances."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from starfathom.core.catalogue.measurements.dust_alpha_motions import has_errors
from starfathom.core.catalogue.measurements.observations import (
    has_values,
    measured_spectrum,
    observations,
    used_columns,
)
from starfathom.core.catalogue.measurements.parallaxes import parallax_flags
from starfathom.core.catalogue.measurements.stars import Stars
from starfathom.core.fitting.engines import integrator
from starfathom.core.fitting.results import NO_MODEL_CHI2
from starfathom.core.formats.numbers import as_numbers
from starfathom.core.integrate import layout as at
from starfathom.core.integrate.order import like_with_like
from starfathom.core.models.grid import load_grid
from starfathom.core.setup import Setup
from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError, unknown
from starfathom.core.support.threads import in_parallel
from starfathom.core.survey.cuts import ParallaxQualityCut
from starfathom.core.tuning.calibration.kiel import spread_evenly
from starfathom.core.tuning.calibration.parallax_cut import lowest_ratio
from starfathom.core.values.observables import is_band

MOST_TEACHERS, FEWEST_TEACHERS = 2000, 25
_GOOD = 0.2  # a parallax with this fractional error is worth half of a perfect one
_LEAST_WORTH = 15.0
_FEWEST_GROUPS = 4
_BEST_KNOWN = 1e-3  # the fractional error of a known distance is taken to be at least this
_TASK = 100  # stars; few, so that a small sample still keeps every core busy
_DOUBT = 0.3  # dex, added to log g's error for a first look that no fault in it can spoil


@dataclass(frozen=True, eq=False)
class Teachers:
    table: pd.DataFrame
    setup: Setup  # fits the parallaxes, if the table has any
    known: Array  # [2, star]: the parallax that a known distance gives and its error, or NaN
    guess: Array  # [2, star]: the parallax that the other data give, and its sd
    groups: Array | None
    cut: float | None  # the parallax / error at which the catalogue was evidently cut

    def __len__(self) -> int:
        return len(self.table)

    def take(self, rows: Array) -> "Teachers":
        return replace(
            self,
            table=self.table.iloc[rows],
            known=self.known[:, rows],
            guess=self.guess[:, rows],
            groups=None if self.groups is None else self.groups[rows],
        )

    def stars(self, setup: Setup) -> Stars:
        """As a setup reads them, each with the better of its parallax and its known distance."""
        stars = observations(self.table, setup).stars
        is_known, (value, error) = np.isfinite(self.known[0]), self.known
        value = np.where(is_known, value, stars.values.get("parallax", np.nan))
        error = np.where(is_known, error, stars.errors.get("parallax", np.nan))
        return replace(
            stars,
            values=stars.values | {"parallax": value},
            errors=stars.errors | {"parallax": error},
            parallax_error=np.where(is_known, np.nan, error),
        )

    @property
    def has_parallaxes(self) -> bool:
        return bool(np.isnan(self.known[0]).any())

    @property
    def by_gaia(self) -> bool:
        """Whether Gaia's own zero point is taken off the parallaxes."""
        return "no_zero_point" in parallax_flags(self.table, self.setup)

    @cached_property
    def first(self) -> Stars:
        return self.stars(self.setup)

    @cached_property
    def worth(self) -> Array:
        """From 1 for a perfect parallax to 0. It does not depend on the measured value."""
        return 1 / (1 + (self.first.errors["parallax"] / (_GOOD * self.guess[0])) ** 2)

    @cached_property
    def log_wild(self) -> Array:
        """ln probability of each parallax if it is a wrong one: a wide Cauchy about the guess."""
        centre, sd = self.guess
        width = np.sqrt((0.3 * centre) ** 2 + sd**2 + 9 * self.first.errors["parallax"] ** 2)
        return -np.log(
            np.pi * width * (1 + ((self.first.values["parallax"] - centre) / width) ** 2)
        )

    def telling(self, rows: Array) -> dict[str, Array]:
        """The measured Teff, log g and [M/H] of those rows whose parallaxes have much to say."""
        worth = self.worth[rows]
        least = min(0.1, np.sort(worth)[-min(FEWEST_TEACHERS, len(worth))])
        spectrum = measured_spectrum(self.table)
        return {name: x[rows][worth >= least] for name, x in spectrum.items()}


def unaided(stars: Stars) -> Stars:
    values, errors = (
        {name: x for name, x in part.items() if name != "parallax"}
        for part in (stars.values, stars.errors)
    )
    return replace(stars, values=values, errors=errors)


def fitted_rows(
    setup: Setup, stars: Stars, threads: int | None, on_stars: Callable[[], object]
) -> Array:
    engine, chunks = integrator(load_grid(setup.models), setup, stars), []
    order = like_with_like(stars)
    parts = (stars.take(order[k : k + _TASK]) for k in range(0, len(order), _TASK))
    for chunk in in_parallel(lambda x: np.concatenate([*engine.summaries(x, 1)]), parts, threads):
        chunks.append(chunk)
        on_stars()
    rows = np.full((len(stars), chunks[0].shape[1]), np.nan)
    rows[order] = np.concatenate(chunks)
    return rows


def teachers_in(
    table: pd.DataFrame,
    start: Setup,
    group: str | None,
    threads: int | None,
    on_stars: Callable[[], object],
) -> tuple[Teachers, list[str]]:
    """The stars that can teach, and notes on the rest. Too few of them is an InputError."""
    known, groups = _known_parallaxes(table), _groups(table, group)
    setup = _teaching_setup(table, start, bool(np.isfinite(known).any()))
    observed, lacking = observations(table, setup), np.full(len(table), np.nan)
    stars, notes = observed.stars, list(observed.notes)
    parallax, error = (part.get("parallax", lacking) for part in (stars.values, stars.errors))
    doubted = observed.flags.get("high_ruwe", np.zeros(len(table), bool)) & np.isfinite(parallax)
    known[:, (error < known[1]) & ~doubted] = np.nan
    is_known = np.isfinite(known[0])
    if count := (doubted & ~is_known).sum():
        notes.append(f"Left out {count:,} stars whose RUWE puts their parallaxes in doubt.")
    rows = np.flatnonzero(unaided(stars).usable & (is_known | (np.isfinite(parallax) & ~doubted)))
    _require_enough(len(rows), "have a parallax or a known distance, with its error")

    cut = None
    if not any(isinstance(each, ParallaxQualityCut) and each.enabled for each in setup.cuts):
        cut = _cut_on(table, np.where(is_known, np.nan, error))
    if len(rows) > MOST_TEACHERS:
        notes.append(
            f"Of {len(rows):,} stars that could teach, {MOST_TEACHERS:,} were taken, evenly over "
            "the Kiel diagram."
        )
        some, band = stars.take(rows), next(filter(is_band, stars.values))
        rows = rows[spread_evenly(some.values, some.values[band], MOST_TEACHERS)]

    guess, fits = _first_look(setup, stars.take(rows), threads, on_stars)
    if not fits.all():
        notes.append(f"Left out {(~fits).sum():,} stars that no model fits.")
    rows = rows[fits]
    _require_enough(len(rows), "can be fitted")
    if cut and cut > 0.5:
        kept_out = ParallaxQualityCut(name="_as_found", max_relative_error=max(1 / cut, 1e-3))
        setup = setup.replace(cuts=(*setup.cuts, kept_out))
    groups = None if groups is None else groups[rows]
    teachers = Teachers(table.iloc[rows], setup, known[:, rows], guess[:, fits], groups, cut)
    _require_useful(teachers, group)
    return teachers, notes


def _teaching_setup(table: pd.DataFrame, start: Setup, has_known: bool) -> Setup:
    used = [name for name in start.use or used_columns(table, start) if name != "parallax"]
    if not any(map(is_band, used)):
        raise InputError("Calibrating needs a magnitude among the data, to give a distance.")
    if "parallax" in table and has_values(table, "parallax"):
        if has_errors(table, start, "parallax") or not has_known:
            used.append("parallax")
    elif not has_known:
        raise InputError(
            "The catalogue has nothing to learn from. It needs parallax and parallax_err in mas, "
            "or known_distance and known_distance_err in pc. Name a column with "
            "--column parallax=NAME, or add one from another file with --join FILE."
        )
    return start.replace(use=used, uncertain=())


def _known_parallaxes(table: pd.DataFrame) -> Array:
    if "known_distance" not in table:
        return np.full((2, len(table)), np.nan)
    if "known_distance_err" not in table:
        raise InputError(
            "known_distance has no errors. Name their column with "
            "--column known_distance_err=NAME, or leave it out with --column known_distance=none."
        )
    distance, error = as_numbers(table["known_distance"]), as_numbers(table["known_distance_err"])
    distance = np.where((distance > 0) & (error >= 0) & (error < distance), distance, np.nan)
    return np.array([1000 / distance, 1000 / distance * np.maximum(error / distance, _BEST_KNOWN)])


def _groups(table: pd.DataFrame, column: str | None) -> Array | None:
    """A number for each star's group. A star with no label is a group of its own."""
    if column is None:
        return None
    if column not in table:
        raise unknown("column", column, map(str, table.columns))
    labels = table[column].astype("string").str.strip()
    codes = pd.factorize(labels.mask(labels == ""))[0]
    return np.where(codes >= 0, codes, len(table) + np.arange(len(table)))


def _cut_on(table: pd.DataFrame, error: Array) -> float | None:
    """A catalogue is cut on its own numbers, before any zero point of ours."""
    if "parallax_err" not in table or not np.isfinite(error).any():
        return None
    own = as_numbers(table["parallax_err"])
    own = np.where(np.isfinite(error) & (own > 0), own, np.nan)
    return lowest_ratio(as_numbers(table["parallax"]), own)


def _first_look(
    setup: Setup, stars: Stars, threads: int | None, on_stars: Callable[[], object]
) -> tuple[Array, Array]:
    """Each star's parallax and its sd from its other data, and whether any model fits those."""
    stars = unaided(stars)
    if "logg" in stars.errors:
        stars = replace(
            stars, errors=stars.errors | {"logg": np.hypot(stars.errors["logg"], _DOUBT)}
        )
    rows = fitted_rows(setup.set("likelihood.degrees_of_freedom", None), stars, threads, on_stars)
    column = at.FIRST_MOMENT + 2 * at.MOMENTS.index("parallax")
    guess = rows[:, column : column + 2].T
    return guess, (rows[:, at.CHI2_MIN] <= NO_MODEL_CHI2) & np.isfinite(guess[0])


def _require_enough(count: int, which: str) -> None:
    if count < FEWEST_TEACHERS:
        raise InputError(
            f"Calibrating needs at least {FEWEST_TEACHERS} stars, and only {count} {which}."
        )


def _require_useful(teachers: Teachers, group: str | None) -> None:
    guess, measured = teachers.guess[0], teachers.first.values["parallax"]
    error, worth = teachers.first.errors["parallax"], teachers.worth
    if worth.sum() < _LEAST_WORTH:
        raise InputError(
            f"The parallaxes are too poor to teach anything: their errors are typically "
            f"{np.median(error / guess):.0%} of what these stars should have. All together are "
            f"worth {worth.sum():.0f} good ones, and calibrating needs {_LEAST_WORTH:.0f}."
        )
    best = worth >= np.median(worth)
    guess, measured, error = guess[best], measured[best], error[best]
    if not 0.4 < (ratio := float(np.median(measured / guess))) < 2.5:
        raise InputError(
            f"The parallaxes are typically {ratio:.2g} times what the other data give, which is "
            "no fault of a spectrum's. Check their column and its unit (mas), and the magnitudes."
        )
    ranges = [np.subtract(*np.percentile(x, [84, 16])) for x in (guess, measured)]
    spread = min(ranges) > 0.8 * np.median(guess) and ranges[1] > 6 * np.median(error)
    if spread and pd.Series(guess).rank().corr(pd.Series(measured).rank()) < 0.3:
        raise InputError(
            "The parallaxes bear no relation to the other data. Were they matched to the right "
            "stars?"
        )
    if teachers.groups is not None and (count := len(np.unique(teachers.groups))) < _FEWEST_GROUPS:
        raise InputError(
            f"Holding back whole groups needs at least {_FEWEST_GROUPS}, and {group} has {count}."
        )
