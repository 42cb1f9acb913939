"""Letting the stars check how a catalogue was read, whatever its columns are called.

A sample is fitted. If many fit badly, it is fitted again without each column in turn, to find the
one that the rest contradict. If they fit well, their distances may still be absurd as a whole.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import chdtri

from starfathom.core.catalogue.columns.first_rows import ROWS
from starfathom.core.catalogue.columns.recipes import flag
from starfathom.core.catalogue.measurements.observations import Observations, observations
from starfathom.core.catalogue.measurements.stars import Stars
from starfathom.core.fitting.engines import integrator
from starfathom.core.fitting.results import POOR_FIT_P
from starfathom.core.formats.numbers import as_numbers
from starfathom.core.integrate import layout as at
from starfathom.core.models.grid import load_grid
from starfathom.core.setup import Setup
from starfathom.core.support.arrays import Array
from starfathom.core.survey.likelihood import Likelihood
from starfathom.core.values.observables import MOTIONS, band_terms, canonical, is_band, modulus_of

SAMPLE = 60  # stars
FEWEST = 4  # stars that must speak against a column
_MANY = 1 / 3  # of the stars that have a column
_MOST = 0.7  # of those that fit badly, which its going must cure
_TIE = 0.15  # between the shares that two columns cure
# A column is blamed only for what neither dust nor such errors explain.
_LEAST_ERROR = {"logteff": 0.006, "logg": 0.1, "mh": 0.1}
_LEAST_MAGNITUDE_ERROR = 0.03


@dataclass(frozen=True)
class _Sample:
    stars: Stars
    parallax: Array  # the catalogue's, where it is precise and is not fitted
    parallax_error: Array

    def without(self, name: str) -> Self:
        """A gap in every star, and not a column less, so that the models' index serves again."""
        gaps = {name: np.full(len(self.stars), np.nan)}
        values, errors = self.stars.values | gaps, self.stars.errors | gaps
        return replace(self, stars=replace(self.stars, values=values, errors=errors))

    def forgiven(self) -> Self:
        errors = {name: np.maximum(x, _least_error(name)) for name, x in self.stars.errors.items()}
        return replace(self, stars=replace(self.stars, errors=errors))


def _least_error(name: str) -> float:
    return _LEAST_MAGNITUDE_ERROR if band_terms(name) else _LEAST_ERROR.get(name, 0)


class _Trial:
    """A sample, fitted."""

    def __init__(self, sample: _Sample, setup: Setup, threads: int | None) -> None:
        stars, self.sample = sample.stars, sample
        self.usable = stars.usable
        chi2, self.modulus, self.spread = np.full((3, len(stars)), np.nan)
        if self.usable.any():
            engine = integrator(load_grid(setup.models), setup, stars)
            rows = np.vstack(list(engine.summaries(stars.take(self.usable), threads)))
            first = at.FIRST_MOMENT + 2 * at.MOMENTS.index("modulus")
            columns = rows[:, [at.CHI2_MIN, first, first + 1]].T
            chi2[self.usable], self.modulus[self.usable], self.spread[self.usable] = columns
        limit = chdtri(np.maximum(stars.n_observables - 1, 1), POOR_FIT_P)
        self.good = (chi2 <= limit) & np.isfinite(self.modulus)
        self.bad = self.usable & ~self.good

    def suspects(self) -> list[str]:
        """The observables of which many stars fit badly."""
        counts = {
            name: (np.sum(self.bad & np.isfinite(x)), np.sum(self.usable & np.isfinite(x)))
            for name, x in self.sample.stars.values.items()
            if name not in MOTIONS
        }
        return [name for name, (bad, had) in counts.items() if bad >= max(FEWEST, _MANY * had)]

    @property
    def distance(self) -> float:
        return float(10 ** (1 + np.median(self.modulus[self.good]) / 5))

    def absurdity(self) -> str:
        """What is wrong with the distances of the stars that fit, as a clause. Empty if nothing."""
        stars, good = self.sample.stars, self.good
        modulus, spread = self.modulus[good], self.spread[good]
        if len(np.unique(modulus.round(6))) <= FEWEST:
            return ""
        parallax, error = self.sample.parallax[good], self.sample.parallax_error[good]
        gap = modulus - modulus_of(1000 / parallax)
        sigmas = np.abs(gap) / np.hypot(spread, 2.17 * error / parallax)
        known = np.isfinite(gap)
        # A survey's own biases reach 30% in distance, and a magnitude is 58%.
        far_off = max(np.sum((side * gap > 1) & (sigmas > 2)) for side in (1, -1))
        disagrees = far_off > max(FEWEST, 0.6 * known.sum())
        if "parallax" in stars.values or (known.sum() >= len(known) / 2 and not disagrees):
            return ""
        if np.mean(np.abs(modulus) < 3 * spread + 0.1) > 0.85 and abs(np.median(modulus)) < 0.5:
            return "The stars all come out at about 10 pc, as absolute magnitudes would put them"
        # The real sky has eight stars hotter than 4,500 K within 5 pc.
        is_warm = stars.values.get("logteff", np.zeros(len(stars)))[good] > 3.65
        near = np.sum((modulus < modulus_of(np.array(5.0))) & is_warm)
        if near > max(FEWEST, 0.2 * len(modulus)):
            return f"{near} of {len(modulus)} stars tried come out within 5 pc of the Sun"
        if (far := np.sum(modulus > 26)) > max(FEWEST, 0.2 * len(modulus)):
            return f"{far} of {len(modulus)} stars tried come out beyond the Local Group"
        if disagrees:
            factor = 10 ** (np.median(np.abs(gap[known])) / 5)
            return f"The distances differ from the parallaxes' by a factor of {factor:.2g}"
        return ""


def contradictions(
    table: pd.DataFrame,
    setup: Setup,
    observed: Observations | None = None,
    threads: int | None = None,
) -> list[str]:
    """Warnings, each of which names a column and what to do about it. None for a sound table."""
    if len(table) < FEWEST:
        return []
    observed = observed or observations(table.iloc[:ROWS], setup)
    sample = _sample(table, observed.stars)
    # One family, one prior and Gaussian errors are quick, and tell as much.
    plain = setup.replace(models=setup.models.each[0], uncertain=(), likelihood=Likelihood())
    whole, names = _Trial(sample, plain, threads), _Names(table, observed, setup)
    if whole.suspects():
        plain = plain if plain.dust.scale else plain.set("dust.scale", 1)
        whole = _Trial(sample.forgiven(), plain, threads)
    if suspects := whole.suspects():
        trials = {name: _Trial(whole.sample.without(name), plain, threads) for name in suspects}
        if warning := _blame(whole, trials, names) or _hopeless(whole, names):
            return [warning]
    if absurdity := whole.absurdity():
        bands = [name for name in sample.stars.values if is_band(name)]
        also = ", and the parallax's unit" if "parallaxes" in absurdity else ""
        return [
            f"{absurdity}. The distances rest on {names.listed(bands)}: check that this is an "
            f"apparent magnitude in that band{also}. To take another column, say --column "
            f"{bands[0]}=NAME."
        ]
    return []


def _sample(table: pd.DataFrame, stars: Stars) -> _Sample:
    """From the rows that decide a file's mapping, so that a file and its frame are judged alike."""
    usable = np.flatnonzero(stars.take(slice(ROWS)).usable)
    rows = usable[np.linspace(0, len(usable) - 1, min(len(usable), SAMPLE)).astype(int)]
    parallax, error = (
        as_numbers(table[name].iloc[rows]) if name in table else np.full(len(rows), np.nan)
        for name in ("parallax", "parallax_err")
    )
    error = np.where(error > 0, error, 0.1)
    return _Sample(stars.take(rows), np.where(parallax > 5 * error, parallax, np.nan), error)


class _Names:
    """Observables as a user knows them."""

    def __init__(self, table: pd.DataFrame, observed: Observations, setup: Setup) -> None:
        self._columns = {canonical(name): name for name in observed.dropped}
        self._sources, self._use = table.attrs.get("sources", {}), setup.use

    def of(self, name: str) -> str:
        ours = self._columns.get(name, name)
        theirs = self._sources.get(ours, ours)
        return ours if theirs == ours else f"{theirs} (read as {ours})"

    def listed(self, names: Iterable[str], word: str = "and") -> str:
        *first, last = map(self.of, names)
        return f"{', '.join(first)} {word} {last}" if first else last

    def option(self, name: str) -> str:
        """The one that leaves it out."""
        if self._use is None:
            return flag(self._columns.get(name, name), "none")
        return " ".join(["--use", *(x for x in self._use if canonical(x) != name)])


def _blame(whole: _Trial, trials: dict[str, _Trial], names: _Names) -> str:
    ailing = {x: whole.bad & np.isfinite(whole.sample.stars.values[x]) for x in trials}
    cured = {name: int(np.sum(ailing[name] & trial.good)) for name, trial in trials.items()}
    shares = {name: count / ailing[name].sum() for name, count in cured.items()}
    curing = sorted((x for x in shares if shares[x] >= _MOST), key=lambda x: -shares[x])
    # Of two bands that disagree, either may go; but the wrong one, left alone, gives itself away.
    curing = [name for name in curing if not trials[name].absurdity()] or curing
    if not curing:
        return ""
    best, *rivals = [name for name in curing if shares[name] > shares[curing[0]] - _TIE]
    had = np.sum(whole.usable & np.isfinite(whole.sample.stars.values[best]))
    said = f"{ailing[best].sum()} of {had} stars tried fit badly or not at all"
    if rivals:
        effects = "; ".join(
            f"{names.option(x)} mends {cured[x]}, with a median distance of {_pc(trials[x])}"
            for x in (best, *rivals)
        )
        return (
            f"The columns {names.listed([best, *rivals])} contradict each other, and one may not "
            f"be what its name says: {said}. To leave one out: {effects}."
        )
    return (
        f"The other columns contradict {names.of(best)}, which may not be what its name says: "
        f"{said}. Without it {cured[best]} of those fit well, and the median distance is "
        f"{_pc(trials[best])}. To leave it out, say {names.option(best)}."
    )


def _hopeless(whole: _Trial, names: _Names) -> str:
    if whole.bad.sum() < 0.8 * whole.usable.sum():
        return ""
    return (
        f"{whole.bad.sum()} of {whole.usable.sum()} stars tried fit badly or not at all, and no "
        f"one column is to blame. Check the meaning, the unit and the errors of "
        f"{names.listed(whole.suspects())}, or fit fewer of them with --use."
    )


def _pc(trial: _Trial) -> str:
    return f"{float(f'{trial.distance:.3g}'):,.10g} pc"
