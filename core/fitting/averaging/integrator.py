"""An integrator that runs another for each member of a mixture, and mixes what they find."""

from collections.abc import Callable, Iterator
from dataclasses import fields
from functools import lru_cache
from typing import Any, Protocol

import numpy as np

from starfathom.core.catalogue.measurements.stars import Stars
from starfathom.core.fitting.averaging.members import families_of, priors_of
from starfathom.core.fitting.averaging.rows import mixed, shares_of
from starfathom.core.fitting.averaging.selected import (
    as_survey,
    has_selection,
    log_selected,
    magnitudes_only,
)
from starfathom.core.integrate import layout as at
from starfathom.core.integrate.mixture import Mixture
from starfathom.core.setup import Setup
from starfathom.core.support.arrays import Array

# Stars that go through all members together. Turning to another prior is slow, and to another
# family is not.
_BLOCK_OF_PRIORS, _BLOCK_OF_FAMILIES = 8192, 2048


class Integrator(Protocol):
    def summaries(self, stars: Stars, threads: int | None = None) -> Iterator[Array]: ...

    def mixture(self, star: Stars) -> tuple[Array, Mixture]: ...

    def draws(self, star: Stars, n: int, random: np.random.Generator) -> dict[str, Array]: ...


def is_mixture(setup: Setup) -> bool:
    return any(entry.sd for entry in setup.uncertain) or len(setup.models.each) > 1


class Averaging:
    """A member weighs as its probability × the star's evidence / the chance of selection."""

    def __init__(self, setup: Setup, integrator_of: Callable[[Setup], Integrator]) -> None:
        self._integrator_of = lru_cache(len(setup.models.each))(integrator_of)
        self._centre = families_of(setup.replace(uncertain=()))[0]
        self._priors = priors_of(setup)
        self._members = [each for prior, _ in self._priors for each in families_of(prior)]

    def summaries(self, stars: Stars, threads: int | None = None) -> Iterator[Array]:
        size = _BLOCK_OF_PRIORS if len(self._priors) > 1 else _BLOCK_OF_FAMILIES
        for start in range(0, len(stars), size):
            block, rows = stars.take(slice(start, start + size)), []
            for member in self._members:
                rows.append(self._rows(member, block, threads))
                yield rows[0][:0]  # nothing is finished yet, but the caller may want to stop
            yield mixed(np.array(rows), self._log_factors(block, threads))

    def mixture(self, star: Stars) -> tuple[Array, Mixture]:
        rows, parts = zip(
            *(self._integrator_of(m).mixture(star) for m in self._members), strict=True
        )
        stacked, factors = np.array(rows)[:, None], self._log_factors(star, 1)
        row, shares = mixed(stacked, factors)[0], shares_of(stacked, factors)[0][:, 0]
        if not np.isfinite(row[at.LOG_TOTAL]):
            return row, parts[0]
        whole = _joined([(part, w) for part, w in zip(parts, shares, strict=True) if w > 1e-7])
        from_pdf = np.r_[at.FIRST_PERCENTILE : at.AV_MEAN, at.FIRST_AGE_PERCENTILE : at.FIRST_STAGE]
        row[from_pdf] = whole.summary(len(self._centre.prior.active))[from_pdf]
        return row, whole

    def draws(self, star: Stars, n: int, random: np.random.Generator) -> dict[str, Array]:
        rows = np.array([self._rows(member, star, 1) for member in self._members])
        counts = random.multinomial(n, shares_of(rows, self._log_factors(star, 1))[0][:, 0])
        parts = [
            self._integrator_of(member).draws(star, count, random)
            for member, count in zip(self._members, counts, strict=True)
            if count
        ]
        order = random.permutation(n)
        return {name: np.concatenate([part[name] for part in parts])[order] for name in parts[0]}

    def _rows(self, member: Setup, stars: Stars, threads: int | None) -> Array:
        return np.concatenate(list(self._integrator_of(member).summaries(stars, threads)))

    def _log_factors(self, stars: Stars, threads: int | None) -> Array:
        """[member, star or 1]. The chance of selection is relative to the central prior's."""
        families = len(self._members) // len(self._priors)
        factors = np.log([[weight / families] for _, weight in self._priors])
        if len(self._priors) > 1:
            setups = [self._centre, *self._members[::families]]
            chances = np.array([self._log_chance(setup, stars, threads) for setup in setups])
            factors = factors + np.nan_to_num(chances[0] - chances[1:])
        return np.repeat(factors, families, axis=0)

    def _log_chance(self, setup: Setup, stars: Stars, threads: int | None) -> Array:
        if has_selection(setup):
            return np.array([log_selected(as_survey(setup, stars))])
        return self._rows(setup, magnitudes_only(stars), threads)[:, at.LOG_TOTAL]


def _joined(parts: list[tuple[Mixture, float]]) -> Mixture:
    def join(values: list[Any]) -> Any:
        if isinstance(values[0], dict):
            return {name: join([each[name] for each in values]) for name in values[0]}
        return np.concatenate(values) if isinstance(values[0], np.ndarray) else values[0]

    joined = {f.name: join([getattr(part, f.name) for part, _ in parts]) for f in fields(Mixture)}
    joined["weight"] = join([part.weight * (share / part.weight.sum()) for part, share in parts])
    return Mixture(**joined)
