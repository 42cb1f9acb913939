"""Independent draws from prior × selection, by rejection from an envelope."""

from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from starfathom.core.catalogue.catalogue_file import as_read
from starfathom.core.models.grid import load_grid
from starfathom.core.pseudodata.chain import run_chain
from starfathom.core.pseudodata.envelope import Envelope, Proposals
from starfathom.core.pseudodata.observing import (
    Observed,
    measured_by,
    observe,
    observed_table,
    stream,
)
from starfathom.core.pseudodata.off_grid import with_extras
from starfathom.core.setup import Setup, as_setup
from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError, unknown
from starfathom.core.survey.cuts import Cut

DRAWS_PER_BATCH = 16_384
_RAREST = 2e-4  # a selection that keeps a smaller share of the draws is refused
METHODS = ("exact", "chain")


class Draws(NamedTuple):
    proposals: Proposals
    observed: Observed
    stars: Array  # how many selected stars each draw stands for, if it were the only one
    keep: Array


def mock(
    n: int, setup: Setup | str | Path = "rave", *, seed: int = 0, method: str = "exact"
) -> pd.DataFrame:
    """Draw `n` stars from a setup's prior and selection, and scatter them by its error laws.

    Parameters
    ----------
    n : int
        How many stars. A larger number only adds rows.
    setup : Setup, str or Path
        A setup, a preset's name, or the path of a setup file or a result file.
    seed : int
        The same seed gives the same table.
    method : {"exact", "chain"}
        Independent draws, or the paper's Metropolis-Hastings chain, which is slower and whose rows
        are not independent.

    Returns
    -------
    DataFrame
        A valid catalogue, with the truth in `true_*` columns.

    Examples
    --------
    >>> mock(5, "rave", seed=1).head(2).equals(mock(2, "rave", seed=1))
    True
    """
    setup = as_setup(setup)
    for name, value, least in (("The number of stars", n, 1), ("The seed", seed, 0)):
        if not isinstance(value, int | np.integer) or value < least:
            raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    if method == "chain":
        return as_read(run_chain(n, setup, seed))

    tables, kept = [], 0
    for number, batch in enumerate(draws(setup, seed)):
        chosen = np.flatnonzero(batch.keep)[: n - kept]
        table = observed_table(batch.observed, setup, batch.proposals.component, chosen)
        # A star is named after its draw, so it keeps its id when an edit lets another star in.
        table.insert(0, "id", [f"star{k}" for k in (number * DRAWS_PER_BATCH + chosen).tolist()])
        tables.append(table)
        kept += len(table)
        if kept >= n:
            break
        if number >= 3 and kept < _RAREST * DRAWS_PER_BATCH * (number + 1):
            raise InputError(_too_strict(batch.observed, setup.cuts))
    return as_read(pd.concat(tables, ignore_index=True))


def draws(setup: Setup, seed: int) -> Iterator[Draws]:
    """Batches of draws from the envelope, without end."""
    return map(batches(setup, seed), count())


def batches(setup: Setup, seed: int) -> Callable[[int], Draws]:
    """A function that gives any batch by its number."""
    laws = measured_by(setup)
    envelope = Envelope(load_grid(setup.models), setup)

    def batch(number: int) -> Draws:
        uniform = stream(seed, number).random((12, DRAWS_PER_BATCH))
        proposals = envelope.draw(uniform[:11])

        def noise(name: str) -> Array:
            return stream(seed, number, name).standard_normal(DRAWS_PER_BATCH)

        stars = with_extras(proposals.stars, proposals.component, setup, noise)
        proposals = proposals._replace(stars=stars)
        observed = observe(stars, laws, setup.likelihood.shaped(noise), setup)
        chance = observed.selected(setup.cuts) / proposals.excess
        return Draws(proposals, observed, chance * envelope.total, uniform[11] < chance)

    return batch


def passing_shares(setup: Setup) -> dict[str, float]:
    """For each cut that is on: the share that it passes of the stars that all the others pass."""

    def stars(cuts: tuple[Cut, ...]) -> float:
        return float(next(draws(setup.replace(cuts=cuts), seed=0)).stars.mean())

    selected = stars(setup.cuts)
    return {
        cut.name: min(selected / max(stars(tuple(c for c in setup.cuts if c != cut)), 1e-300), 1)
        for cut in setup.cuts
        if cut.enabled
    }


def _too_strict(observed: Observed, cuts: tuple[Cut, ...]) -> str:
    shares = {cut.name: observed.chance(cut).mean() for cut in cuts if cut.enabled}
    listed = ", ".join(
        f"{name} {shares[name]:.1%}" for name in sorted(shares, key=shares.__getitem__)
    )
    return f"Almost no star passes all the cuts. Of those tried, each cut alone passed: {listed}."
