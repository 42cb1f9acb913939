"""A catalogue's likelihood for the parameters of the prior or of the errors, star by star.

A star's term is ln I₀(θ) − ln P(selected | θ), where I₀ is its evidence. With no selection
function, the evidence of what the star is taken to have been chosen by stands in for P.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from starfathom.core.catalogue.measurements.observations import measured_spectrum, observations
from starfathom.core.catalogue.measurements.stars import Stars
from starfathom.core.catalogue.measurements.trends import log_stretch
from starfathom.core.fitting.averaging.selected import as_survey, has_selection, magnitudes_only
from starfathom.core.fitting.fit import integrator
from starfathom.core.integrate import layout as at
from starfathom.core.models.grid import load_grid
from starfathom.core.setup import Setup, is_of_the_errors
from starfathom.core.support.arrays import Array
from starfathom.core.tuning.census import Census
from starfathom.core.tuning.free import Free, with_values

_DRAWS_PER_STAR = 50
_IMPOSSIBLE = 30.0  # how far ln I₀ is taken to fall for a star that a prior rules out


def told_of_every_cut(setup: Setup) -> Setup:
    """I₀ and P must describe the same sample, so no cut is ignored while tuning."""
    return setup.replace(cuts=[cut.replace(ignore_in_fit=False) for cut in setup.cuts])


class CatalogueLikelihood:
    """`on_stars` is called as stars are fitted, and may raise to stop the work.

    `table` holds the stars' rows. It is needed if parameters of the errors are free, since those
    change how the rows are read.
    """

    def __init__(
        self,
        stars: Stars,
        setup: Setup,
        free: Sequence[Free],
        against_parallax: bool = False,
        threads: int | None = None,
        on_stars: Callable[[], object] = lambda: None,
        table: pd.DataFrame | None = None,
    ) -> None:
        self._stars, self._setup, self._free = stars, told_of_every_cut(setup), free
        self._threads, self._on_stars = threads, on_stars
        self._table = table if any(is_of_the_errors(p.path) for p in free) else None
        self._given: Callable[[Stars], Stars] | None = None
        if not has_selection(setup):
            self._given = _without_parallax if against_parallax else magnitudes_only
        self._census: Census | None = None
        self._evidences: dict[Setup, Array] = {}
        self._first: Array | None = None

    def centre_on(self, values: Array) -> None:
        """Call before comparing points near these values: it may shift all terms by a constant."""
        setup = with_values(self._setup, self._free, values)
        self._evidences = {key: known for key, known in self._evidences.items() if key == setup}
        if self._given is None and not (self._census and self._census.serves(setup)):
            survey = as_survey(setup, self._stars, borrowing=True)
            size = _DRAWS_PER_STAR * len(self._stars)
            self._census = Census(survey, self._free, size, self._threads)

    def terms(self, values: Array) -> Array:
        """Each star's log likelihood. Raises InputError for values that contradict each other."""
        setup = with_values(self._setup, self._free, values)
        if setup not in self._evidences:
            stars = self._stars if self._table is None else observations(self._table, setup).stars
            found = self._log_evidence(setup, stars)
            if self._given is not None:
                found -= self._log_evidence(setup, self._given(stars))
            if self._first is None:
                self._first = found
            found = np.fmax(found, self._first - _IMPOSSIBLE)
            self._evidences[setup] = np.where(np.isfinite(self._first), found, 0)
        return self._evidences[setup] - (self._census.log_count(setup) if self._census else 0)

    def gradient_noise(self, values: Array, nudges: Array) -> Array:
        """The covariance that the finite census gives to the whole likelihood's gradient."""
        if self._census is None:
            return np.zeros((len(values), len(values)))
        points = (values, *(values + np.diag(nudges)))
        here, *near = (with_values(self._setup, self._free, point) for point in points)
        return len(self._stars) ** 2 * self._census.noise(here, near) / np.outer(nudges, nudges)

    def _log_evidence(self, setup: Setup, stars: Stars) -> Array:
        chunks = []
        engine = integrator(load_grid(setup.models), setup, self._stars)
        for chunk in engine.summaries(stars, self._threads):
            chunks.append(chunk[:, at.LOG_TOTAL])
            self._on_stars()
        if self._table is None:
            return np.concatenate(chunks)
        stretch = log_stretch(measured_spectrum(self._table), setup, stars.values)
        return np.concatenate(chunks) + stretch


def _without_parallax(stars: Stars) -> Stars:
    blank = {"parallax": np.full(len(stars), np.nan)}
    return replace(stars, values=stars.values | blank, errors=stars.errors | blank)
