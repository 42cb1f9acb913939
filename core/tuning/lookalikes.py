"""Weighted pseudostars to lay over a catalogue, which may borrow its positions and its errors.

Every draw is kept, with its chance of selection as a weight, so that their histograms are smooth
and move smoothly with the prior.
"""

from dataclasses import dataclass

import numpy as np

from starfathom.core.catalogue.measurements.stars import Stars
from starfathom.core.fitting.averaging.selected import as_survey, has_selection
from starfathom.core.pseudodata.observing import Observed, stream
from starfathom.core.pseudodata.sampler import Draws, batches
from starfathom.core.setup import Setup, errors_of
from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError
from starfathom.core.survey.calibration import Calibration
from starfathom.core.survey.cuts import Cut, RangeCut, SkyCut
from starfathom.core.values.observables import is_band

_BATCHES = 2
_SEED = 1008  # far from the seeds that people type, so that a target is not compared with itself
_NEIGHBOURS = 0.05  # a pseudostar takes the errors of one of this share of stars, the most alike


@dataclass(frozen=True)
class Lookalikes:
    values: dict[str, Array]  # the observables, `l` and `b`
    weight: Array  # adds up to 1
    borrowed: frozenset[str]  # distributions that match because they were made to


def lookalikes(stars: Stars, setup: Setup, sky: bool = False, errors: bool = False) -> Lookalikes:
    """With no selection function, they take the stars' positions and magnitudes in any case."""
    band = next(filter(is_band, stars.values), None)
    wanted = {"l": stars.l, "b": stars.b} if sky or not has_selection(setup) else {}
    cuts = [cut for cut in setup.cuts if not (wanted and isinstance(cut, SkyCut))]
    if wanted:
        cuts.append(_around(stars))
    if band and not has_selection(setup):
        wanted[band] = stars.values[band]
        low, high = np.nanmin(wanted[band]) - 0.1, np.nanmax(wanted[band]) + 0.1
        cuts.append(RangeCut(name="_magnitudes", quantity=band, min=low, max=high))
    # The stars' values are already corrected for zero points, their trends and for [α/Fe].
    laws = [entry.replace(zero_point=0) for entry in setup.errors if entry.name != "alpha"]
    sound = setup.replace(cuts=cuts, errors=laws, calibration=Calibration(), uncertain=())
    survey = as_survey(sound, stars, borrowing=True)
    lent = [name for name in stars.values if errors or errors_of(setup, name).law is None]

    batch, parts, weights = batches(survey, _SEED), [], []
    for number in range(_BATCHES):
        draws = batch(number)
        seen = _with_errors_of(stars, lent, band, draws, number)
        parts.append({"l": seen.truth.l, "b": seen.truth.b, **seen.values})
        weights.append(seen.selected(survey.cuts) / draws.proposals.excess)
    values = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    weight = _raked(np.concatenate(weights), values, wanted)
    if not weight.sum() > 0:
        raise InputError("No pseudostar passes the cuts.")
    return Lookalikes(values, weight / weight.sum(), frozenset(wanted))


def _around(stars: Stars) -> Cut:
    """The smallest box on the sky that holds the stars, so that few draws are wasted."""
    l, both = np.sort(stars.l % 360), bool(stars.b.min() < 0 < stars.b.max())
    b = np.abs(stars.b) if both else stars.b
    gaps = np.diff(l, append=l[0] + 360)
    widest = int(gaps.argmax())
    ends = ((l[(widest + 1) % len(l)] - 0.1) % 360, (l[widest] + 0.1) % 360)
    first, last = ends if gaps[widest] > 30 else (0, 360)
    return SkyCut(
        name="_positions",
        both_hemispheres=both,
        from_longitude=first,
        to_longitude=last,
        min_latitude=max(b.min() - 0.1, -90),
        max_latitude=min(b.max() + 0.1, 90),
    )


def _with_errors_of(
    stars: Stars, names: list[str], band: str | None, draws: Draws, number: int
) -> Observed:
    """The draws, measured again with the errors of real stars of about the same magnitude."""
    seen, count = draws.observed, len(draws.stars)
    magnitudes = stars.values[band] if band else np.zeros(len(stars))
    order = np.argsort(magnitudes, kind="stable")
    jitter = stream(_SEED, number, "lender").random(count)
    rank = jitter
    if band:
        rank = np.searchsorted(magnitudes[order], seen.truth[band]) / len(stars)
        rank = rank * (1 - _NEIGHBOURS) + _NEIGHBOURS * jitter
    lender = order[(rank * len(stars)).astype(int)]
    values, errors = dict(seen.values), dict(seen.errors)
    for name in names:
        if name in values:
            error = np.nan_to_num(stars.errors[name], nan=np.nanmedian(stars.errors[name]))[lender]
            true = seen.truth[name]
            values[name], errors[name] = true + (values[name] - true) * error / errors[name], error
    return Observed(seen.truth, values, errors)


def _raked(weight: Array, values: dict[str, Array], wanted: dict[str, Array]) -> Array:
    """Weights that give some quantities the wanted distributions, by scaling each in turn."""
    cells = {}
    for name, column in wanted.items():
        column = column[np.isfinite(column)] % 360 if name == "l" else column[np.isfinite(column)]
        edges = np.linspace(column.min(), column.max(), 37)[1:-1]
        counts = np.bincount(np.searchsorted(edges, column), minlength=len(edges) + 1)
        cells[name] = np.searchsorted(edges, values[name]), counts
    for cell, counts in [*cells.values()] * 3:
        totals = np.bincount(cell, weight, len(counts))
        weight = (
            weight * np.divide(counts, totals, out=np.zeros(len(counts)), where=totals > 0)[cell]
        )
    return weight
