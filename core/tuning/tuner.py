"""Tuning parameters of the prior by maximum likelihood."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from starfathom.core.catalogue.measurements.observations import as_table, used_columns
from starfathom.core.fitting.averaging.selected import has_selection
from starfathom.core.prior.uncertain import declared, without
from starfathom.core.setup import Setup, as_setup, is_of_the_errors
from starfathom.core.support.arrays import Array
from starfathom.core.support.drawing import drawn
from starfathom.core.support.errors import InputError
from starfathom.core.support.markup import html_table
from starfathom.core.tuning import targets
from starfathom.core.tuning.climb import CLOSE, Summit, climb
from starfathom.core.tuning.free import Free, Wanted, free_parameters, with_values
from starfathom.core.tuning.likelihood import CatalogueLikelihood, told_of_every_cut
from starfathom.core.values.observables import is_band

_STARS_PER_PARAMETER = 10
_SCOUTS = 2000  # stars that find the way first, if the catalogue has over 4 times as many
_UNCONSTRAINED = 12**-0.5  # of the plausible range: the σ of knowing nothing


@dataclass(frozen=True, eq=False)
class Tuning:
    """Made by `starfathom.tune`.

    Attributes
    ----------
    setup, marginalised : Setup
        The tuned setup, without and with its errors.
    table, correlations : DataFrame
        Each parameter's start, value, sd and flag; and their correlations.
    residuals : DataFrame or None
        Of the held-back stars, `before` and `after`.
    stars : int
        How many were tuned on.
    notes, warnings : list of str
        Which stars were left out, and what to doubt.

    Examples
    --------
    >>> found = tune(mock(30), ["thin.mh.mean"], "rave")
    >>> [entry.path for entry in found.marginalised.uncertain]
    ['thin.mh.mean']
    """

    setup: Setup  # the starting setup, with the tuned values
    table: pd.DataFrame  # parameter, start, value, sd, flag
    correlations: pd.DataFrame
    residuals: pd.DataFrame | None  # of the held-back stars, `before` and `after`
    stars: int  # how many were tuned on
    notes: list[str]
    warnings: list[str]

    @property
    def marginalised(self) -> Setup:
        """The tuned setup, with its errors and correlations as uncertain parameters.

        Only those of the prior can be.
        """
        known = self.table[~self.table["flag"].str.contains("unconstrained")]
        known = known.loc[[not is_of_the_errors(path) for path in known["parameter"]]]
        paths = list(known["parameter"])
        entries = declared(paths, known["sd"], self.correlations.loc[paths, paths].to_numpy())
        return self.setup.replace(uncertain=(*entries, *_independent(self.setup, len(entries))))

    def plot(self) -> Any:
        """How far each parameter moved, in units of its error, as a HoloViews object.

        Examples
        --------
        >>> type(tune(mock(30), ["thin.mh.mean"], "rave").plot()).__name__
        'Overlay'
        """
        return drawn("tuning", self)

    def __repr__(self) -> str:
        return self.table.to_string(index=False)

    def _repr_html_(self) -> str:
        rows = [
            [f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in row]
            for row in self.table.itertuples(index=False)
        ]
        title = f"{type(self).__name__} on {self.stars:,} stars"
        return html_table(title, rows, list(self.table), self.warnings)


def tune(
    catalogue: Any,
    free: Wanted,
    setup: Setup | str | Path = "field",
    *,
    against: str | None = None,
    hold_back: float | None = None,
    threads: int | None = None,
    progress: Callable[[str], object] | None = None,
) -> Tuning:
    """The values of some parameters, of the prior or the errors, that make a catalogue likeliest.

    The likelihood is corrected for the setup's cuts.

    Parameters
    ----------
    catalogue : DataFrame or astropy Table
        One star to a row.
    free : str, list of str or mapping
        The parameters' paths, or each path with its (low, high) bounds.
    setup : Setup, str or Path
        A setup, a preset's name, or the path of a setup file or a result file.
    against : {"parallax", "truth"}, optional
        "parallax" also counts the measured parallaxes, or the true distances of pseudodata that
        have none. "truth" always takes those.
    hold_back : float, optional
        The share of stars kept for residuals: by default half with `against`, and otherwise none.
    threads : int, optional
        By default, all cores.
    progress : callable, optional
        Called often with a line of text. It may raise to stop the work.

    Returns
    -------
    Tuning

    Examples
    --------
    >>> found = tune(mock(30), ["thin.mh.mean"], "rave")
    >>> abs(found.setup.get("thin.mh.mean")) < 0.3
    True
    """
    start, table = as_setup(setup), as_table(catalogue)
    parameters = free_parameters(start, free)
    used = list(start.use or used_columns(table, start))
    apart = targets.held_back(
        len(table), (0.5 if against else 0.0) if hold_back is None else hold_back
    )
    report = _Report(parameters, progress)

    working, training = start.replace(uncertain=(), use=used), table
    unaided = working.replace(use=[name for name in used if name != "parallax"] or used)
    if against:
        if not any(map(is_band, used)):
            raise InputError("Tuning against known distances needs a magnitude among the data.")
        training = targets.with_known_distances(table, against)
        working = working.replace(use=[*(unaided.use or ()), "parallax"])
        if training is not table:  # parallaxes made from the truth need no correcting
            working = working.replace(errors=[e for e in working.errors if e.name != "parallax"])
    summit, chosen = _search(training[~apart], working, parameters, bool(against), threads, report)

    found, correlations = _tables(parameters, summit)
    kept = without(start.uncertain, {parameter.path for parameter in parameters})
    tuned = with_values(start.replace(uncertain=kept), parameters, found["value"])
    warnings = _warnings(found, summit, start, bool(against))
    residuals = None
    if apart.any() and any(map(is_band, used)):
        setups = {"before": unaided, "after": with_values(unaided, parameters, found["value"])}
        residuals = targets.residuals(table[apart], setups, threads)
    if apart.any() and (residuals is None or residuals.empty):
        residuals = None
        warnings.append("The held-back stars have no independent distances to be compared with.")
    return Tuning(tuned, found, correlations, residuals, len(chosen.stars), chosen.notes, warnings)


class _Report:
    def __init__(self, free: Sequence[Free], progress: Callable[[str], object] | None) -> None:
        self._free, self._progress = free, progress or (lambda _: None)
        self._steps, self._text = 0, "Fitting with the starting values"

    def step(self, values: Array) -> None:
        self._steps += 1
        pairs = (f"{p.path} = {value:.4g}" for p, value in zip(self._free, values, strict=True))
        self._text = f"Step {self._steps}: {', '.join(pairs)}"
        self()

    def __call__(self, *_: object) -> None:
        self._progress(self._text)


def _search(
    table: pd.DataFrame,
    setup: Setup,
    free: Sequence[Free],
    against: bool,
    threads: int | None,
    report: _Report,
) -> tuple[Summit, targets.Chosen]:
    def choose(values: Array) -> targets.Chosen:
        there = told_of_every_cut(with_values(setup, free, values))
        return targets.stars_to_tune_on(table, there, threads, report)

    def climbed(some: targets.Chosen, values: Array, close: float = CLOSE) -> Summit:
        stars, rows = some.stars, some.table
        likelihood = CatalogueLikelihood(stars, setup, free, against, threads, report, rows)
        return climb(likelihood, free, values, report.step, close)

    values = np.array([parameter.first for parameter in free])
    chosen = choose(values)
    count = len(chosen.stars)
    if count < _STARS_PER_PARAMETER * len(free):
        raise InputError(
            f"Tuning needs at least {_STARS_PER_PARAMETER} stars for each free parameter, and has "
            f"{count}. {' '.join(chosen.notes)}".strip()
        )
    if count > 4 * _SCOUTS:
        scouts = np.random.default_rng(0).choice(count, _SCOUTS, replace=False)
        few = chosen._replace(stars=chosen.stars.take(scouts), table=chosen.table.iloc[scouts])
        values = climbed(few, values, close=2).values
    summit = climbed(chosen, values)
    # Stars that only the starting values could not fit, such as the dustiest, must not stay out.
    if chosen.misfits and len((again := choose(summit.values)).stars) > count:
        return climbed(again, summit.values), again
    return summit, chosen


def _independent(setup: Setup, after: int) -> list[Any]:
    """A setup's uncertain parameters, renumbered to follow so many others."""
    return [
        entry.replace(correlations=(0.0,) * after + entry.correlations)
        if entry.correlations
        else entry
        for entry in setup.uncertain
    ]


def _tables(free: Sequence[Free], summit: Summit) -> tuple[pd.DataFrame, ...]:
    sds = np.sqrt(np.diag(summit.covariance))
    rows = []
    for parameter, value, sd in zip(free, summit.values, sds, strict=True):
        ends = {parameter.floor: parameter.low, parameter.high: parameter.high}
        reached = [end for near, end in ends.items() if abs(value - near) < 1e-9 * parameter.scale]
        flags = ["unconstrained"] if sd > _UNCONSTRAINED * parameter.scale else []
        if reached:
            flags.append("at_bound")
        value = reached[0] if reached else float(f"{value:.6g}")
        sd = float(f"{sd:.4g}") if sd < 30 * parameter.scale else np.inf
        rows.append((parameter.path, parameter.start, value, sd, "|".join(flags)))
    table = pd.DataFrame(rows, columns=["parameter", "start", "value", "sd", "flag"])
    paths = list(table["parameter"])
    return table, pd.DataFrame(summit.covariance / np.outer(sds, sds), paths, paths)


def _warnings(table: pd.DataFrame, summit: Summit, setup: Setup, against: bool) -> list[str]:
    warnings = []
    if not has_selection(setup):
        warnings.append(
            "The setup has no selection function to correct by. "
            + (
                "Only the match to the known distances was tuned, which needs none."
                if against
                else "Each star was taken as typical of its position and magnitude, so any other "
                "selection, such as by colour or gravity, biases the result."
            )
        )
    for path, value, flag in table[["parameter", "value", "flag"]].itertuples(index=False):
        if "unconstrained" in flag:
            warnings.append(f"{path} is unconstrained: these stars say little or nothing of it.")
        if "at_bound" in flag:
            warnings.append(f"{path} is at its bound of {value:g}, so its sd is only a guide.")
    fractions = {f"{c.name}.fraction" for c in setup.prior.active}
    if fractions <= set(table["parameter"]):
        warnings.append("Only the ratios of the fractions matter. Leave one of them fixed.")
    if not summit.converged:
        warnings.append("The search did not settle. Free fewer parameters, or narrow their bounds.")
    return warnings
