"""Which stars of a catalogue can be tuned on, and what is known of their distances."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from starfathom.core.catalogue.measurements.observations import observations
from starfathom.core.catalogue.measurements.stars import Stars
from starfathom.core.fitting.diagnostics import (
    Scatter,
    against_parallax,
    against_truth,
    scatter,
    truth_of,
)
from starfathom.core.fitting.fit import fit
from starfathom.core.formats.numbers import as_numbers
from starfathom.core.setup import Setup
from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError, unknown
from starfathom.core.survey.cuts import ParallaxQualityCut, QuantityCut, SkyCut
from starfathom.core.values.observables import value_of

AGAINST = ("parallax", "truth")
TRUTH_ERROR = 0.03  # true distances are tuned against as parallaxes that are this precise


class Chosen(NamedTuple):
    stars: Stars
    table: pd.DataFrame  # their rows
    misfits: bool  # whether any star was left out for how it fits
    notes: list[str]


def with_known_distances(table: pd.DataFrame, against: str) -> pd.DataFrame:
    """The table, with the parallaxes to tune against: its own, or else made from the truth."""
    if against not in AGAINST:
        raise unknown("thing to tune against", against, AGAINST)
    if against == "parallax" and "parallax" in table:
        return table
    truth = truth_of(table, "parallax")
    if truth is None:
        wanted = "parallax column, nor the" if against == "parallax" else "column"
        raise InputError(f"The catalogue has no {wanted} true_distance of pseudodata.")
    noise = np.random.default_rng(0).standard_normal(len(table))
    return table.assign(
        parallax=truth * (1 + TRUTH_ERROR * noise), parallax_err=truth * TRUTH_ERROR
    )


def within_cuts(stars: Stars, table: pd.DataFrame, setup: Setup) -> Array:
    """False for a star whose own measurements show that the cuts would never have kept it."""
    within = np.ones(len(stars), bool)
    for cut in (cut for cut in setup.cuts if cut.enabled):
        if isinstance(cut, SkyCut):
            within &= cut.covers(stars.l, stars.b)
        elif isinstance(cut, ParallaxQualityCut) and {"parallax", "parallax_err"} <= set(table):
            parallax, error = as_numbers(table["parallax"]), as_numbers(table["parallax_err"])
            within &= np.isnan(parallax + error) | (cut.passes(parallax, error) > 0)
        elif isinstance(cut, QuantityCut) and not cut.on_truth:
            x = value_of(cut.quantity, stars.values)
            if x is None and cut.quantity in table:
                x = as_numbers(table[cut.quantity])
            if x is not None:
                within &= np.isnan(x) | (cut.passes(x) > 0)
    return within


def held_back(count: int, share: float) -> Array:
    """A random part of the rows, which is the same each time."""
    if isinstance(share, bool) or not isinstance(share, int | float) or not 0 <= share < 1:
        raise InputError(f"The share to hold back must be from 0 to below 1, not {share!r:.20}.")
    return np.random.default_rng(0).permutation(count) < round(share * count)


def residuals(table: pd.DataFrame, setups: dict[str, Setup], threads: int | None) -> pd.DataFrame:
    """Normalised residuals under each setup, against true distances or else parallaxes."""
    quantity = "distance" if "true_distance" in table else "parallax"
    rows: dict[str, Scatter] = {}
    for name, setup in setups.items():
        result = fit(table, setup, threads=threads, check=False)
        comparison = against_truth(result, table, "distance")
        if comparison := comparison or against_parallax(result, table, setup):
            rows[name] = scatter(comparison.normalised)
    found = pd.DataFrame([vars(row) for row in rows.values()], list(rows))
    return found.assign(quantity=quantity)


def stars_to_tune_on(
    table: pd.DataFrame, setup: Setup, threads: int | None, progress: Callable[[int], object]
) -> Chosen:
    """The stars that the model can describe, and a note on each kind that was left out."""
    observed = observations(table, setup)
    result = fit(table, setup, threads=threads, progress=progress, check=False)
    outside = ~within_cuts(observed.stars, table, setup) & observed.stars.usable
    misfit = (result["log_evidence"].isna() | result["flag"].str.contains("poor_fit")).to_numpy()
    reasons = {"lie outside the cuts": outside, "have no fit or a poor one": misfit & ~outside}
    notes = [
        f"Left out {mask.sum():,} of {len(table):,} stars, which {reason}."
        for reason, mask in reasons.items()
        if mask.any()
    ]
    rows, misfits = np.flatnonzero(~outside & ~misfit), bool((misfit & observed.stars.usable).any())
    return Chosen(observed.stars.take(rows), table.iloc[rows], misfits, [*observed.notes, *notes])
