"""Calibrating a survey: learning its faults where parallaxes show them, and checking the result."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from starfathom.core.catalogue.measurements.observations import as_table
from starfathom.core.setup import Setup, as_setup, changed
from starfathom.core.support.arrays import Array
from starfathom.core.support.drawing import drawn
from starfathom.core.survey.calibration import Calibration
from starfathom.core.tuning.calibration import held_back, report
from starfathom.core.tuning.calibration.choice import Choice, best_choice, with_shared_errors
from starfathom.core.tuning.calibration.curves import curves
from starfathom.core.tuning.calibration.kiel import centre_of, range_of
from starfathom.core.tuning.calibration.score import ParallaxScore
from starfathom.core.tuning.calibration.search import Search
from starfathom.core.tuning.calibration.teachers import Teachers, teachers_in
from starfathom.core.tuning.calibration.terms import with_terms
from starfathom.core.tuning.tuner import Tuning


@dataclass(frozen=True, eq=False, repr=False)
class CalibrationResult(Tuning):
    """Made by `starfathom.calibrate`. It has all that a result of `tune` has.

    Attributes
    ----------
    residuals : DataFrame
        Of stars that had no part in the calibration that they were fitted with: `before` and
        `after`, and `far_before` and `far_after` for the farthest third, taught by the others.
    held_back : DataFrame
        Each star's measurements, with its `residual_` and `ratio_` of distances before and after.
    curves : DataFrame
        The zero points and their errors, against each measurement, for dwarfs and for giants.

    Examples
    --------
    >>> survey = Setup.load("rave").set("errors.parallax.fallback", 0.02)
    >>> list(calibrate(mock(50, survey), "rave").residuals.index)
    ['before', 'after', 'far_before', 'far_after']
    """

    residuals: pd.DataFrame
    held_back: pd.DataFrame
    curves: pd.DataFrame

    def plot(self) -> Any:
        """Held-back residuals before and after, and the zero points, as a HoloViews layout.

        Examples
        --------
        >>> survey = Setup.load("rave").set("errors.parallax.fallback", 0.02)
        >>> type(calibrate(mock(50, survey), "rave").plot()).__name__
        'Layout'
        """
        return drawn("calibration", self)

    def summary(self) -> str:
        """The report that the command prints."""
        return report.summary(self.table, self.residuals, self.stars, self.notes, self.warnings)


def calibrate(
    catalogue: Any,
    setup: Setup | str | Path = "field",
    *,
    group: str | None = None,
    threads: int | None = None,
    progress: Callable[[str], object] | None = None,
) -> CalibrationResult:
    """Learn a survey's zero points and true errors from its parallaxes, or from known distances.

    The terms are chosen by cross-validation, so a small or sound sample gets few or none.

    Parameters
    ----------
    catalogue : DataFrame or astropy Table
        With `parallax` ± `parallax_err`, or `known_distance` ± `known_distance_err` in pc, for at
        least some stars.
    setup : Setup, str or Path
        The one to start from: a setup, a preset's name, or the path of a setup or a result file.
    group : str, optional
        A column, such as a cluster's name. Stars that share a value are held back together.
    threads : int, optional
        By default, all cores.
    progress : callable, optional
        Called often with a line of text. It may raise to stop the work.

    Returns
    -------
    CalibrationResult

    Raises
    ------
    ValueError
        If the parallaxes are too few or too poor, or cannot be these stars'.

    Examples
    --------
    >>> survey = Setup.load("rave").set("errors.parallax.fallback", 0.02)
    >>> stars = mock(100, survey.set("errors.logg.zero_point", 0.6))
    >>> calibrate(stars, "rave").setup.get("errors.logg.zero_point") > 0.3
    True
    """
    start, stage = as_setup(setup), _Stage(progress)
    table = as_table(catalogue, start)
    if isinstance(catalogue, pd.DataFrame) and group in catalogue and group not in table:
        table = table.assign(**{str(group): catalogue[group].to_numpy()})  # the reader renamed it
    teachers, notes = teachers_in(table, start, group, threads, stage.tick)
    score, blocks = ParallaxScore(teachers, threads, stage.tick), held_back.blocks_of(teachers)
    everyone = np.ones(len(teachers), bool)
    base = _framed(teachers.setup, teachers, everyone)
    expansions = Search(score, base, blocks, stage).expansions()
    uncalibrated = score.log_probability(teachers.setup)

    def taught_by(rows: Array) -> Setup:
        choice = best_choice(expansions, uncalibrated, blocks, rows)
        return _applied(teachers.setup, choice, teachers, rows)

    stage("Checking on stars that are held back")
    stars, residuals = held_back.checked(teachers, blocks, taught_by, threads, stage.tick)

    choice, neighbours = best_choice(expansions, uncalibrated, blocks, everyone), []
    if choice and teachers.groups is not None:
        own = next(each for each in expansions if each.terms is choice.terms)
        choice = with_shared_errors(choice, own, teachers.groups)
    found = _applied(start, choice, teachers, everyone)
    if choice:
        steps = np.zeros((len(choice.kept), len(choice.point)))
        steps[:, choice.kept] = np.linalg.cholesky(choice.covariance).T
        neighbours = [with_terms(found, choice.terms, choice.point + step) for step in steps]
    values, correlations = report.tables(choice, start, found)
    return CalibrationResult(
        found,
        values,
        correlations,
        residuals,
        len(teachers),
        notes,
        report.warnings(teachers, found, values, residuals),
        stars,
        curves(found, teachers.telling(everyone), neighbours),
    )


def _framed(setup: Setup, teachers: Teachers, rows: Array) -> Setup:
    """With the centre and the range of the trends. An earlier calibration keeps its centre."""
    calibration = setup.calibration
    if calibration == Calibration():
        everyone = np.ones(len(teachers), bool)
        calibration = calibration.replace(centre=centre_of(teachers.telling(everyone)))
    taught = range_of(teachers.telling(rows))
    return setup.replace(calibration=calibration.replace(taught=taught, drawn=True))


def _applied(setup: Setup, choice: Choice | None, teachers: Teachers, rows: Array) -> Setup:
    if choice is None:
        return setup
    setup = with_terms(_framed(setup, teachers, rows), choice.terms, choice.point)
    paths = [path for k in choice.kept for path, _ in choice.terms[k].starts]
    return changed(setup, {path: float(f"{setup.get(path):.4g}") for path in paths})


class _Stage:
    """Tells the caller what is going on, and gives it the chance to stop the work."""

    def __init__(self, progress: Callable[[str], object] | None) -> None:
        self._progress, self._text = progress or (lambda _: None), "Looking at the stars"

    def __call__(self, text: str) -> None:
        self._text = text
        self.tick()

    def tick(self) -> None:
        self._progress(self._text)
