"""Fitting a catalogue, or one star."""

import logging
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from starfathom.core.catalogue.columns.first_rows import NoRows
from starfathom.core.catalogue.measurements.observations import Observations, as_table, observations
from starfathom.core.catalogue.measurements.stars import Stars
from starfathom.core.fitting.contradictions import contradictions
from starfathom.core.fitting.engines import integrator
from starfathom.core.fitting.posterior import Posterior
from starfathom.core.fitting.results import FLAGS, result_table
from starfathom.core.fitting.same_modes import with_modes_of_fit
from starfathom.core.integrate import layout as at
from starfathom.core.integrate.order import like_with_like
from starfathom.core.models.grid import load_grid
from starfathom.core.setup import Setup, as_setup
from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError

log = logging.getLogger("starfathom")


def fit(
    catalogue: Any,
    setup: Setup | str | Path = "field",
    *,
    threads: int | None = None,
    reference: bool = False,
    progress: Callable[[int], object] | None = None,
    check: bool = True,
) -> pd.DataFrame:
    """Distances, metallicities, ages and masses: one row for each row of the catalogue.

    Parameters
    ----------
    catalogue : table
        One star to a row, in a table of pandas, astropy, polars or Arrow. It is read as a file is.
    setup : Setup, str or Path
        A setup, a preset's name, or the path of a setup file or a result file.
    threads : int, optional
        By default, all cores.
    reference : bool
        Use the slow, literal integrator.
    progress : callable, optional
        Called with the number of stars done since its last call. It may raise to stop the fit.
    check : bool
        First fit a sample, and warn of a column that the others contradict.

    Returns
    -------
    DataFrame
        With the catalogue's index. A star that cannot be fitted has NaN, and the reason in `flag`.
        `attrs["notes"]` says how the catalogue was interpreted, and `attrs["setup"]` is the TOML
        of the setup.

    Examples
    --------
    >>> result = fit(mock(3), "rave")
    >>> (result["distance_sd"] > 0).tolist()
    [True, True, True]
    """
    setup = as_setup(setup)
    try:
        table = as_table(catalogue, setup)
    except NoRows:
        return _no_results(setup)
    observed, grid = observations(table, setup), load_grid(setup.models)
    warnings = contradictions(table, setup, observed, threads) if check and not reference else []
    for warning in warnings:
        log.warning("%s", warning)
    usable = like_with_like(observed.stars)
    rows = np.full((len(table), at.FIRST_SHARE + len(setup.prior.active)), np.nan)
    report = progress or (lambda _: None)
    done = 0
    engine = integrator(grid, setup, observed.stars, reference)
    for chunk in engine.summaries(observed.stars.take(usable), threads):
        rows[usable[done : done + len(chunk)]] = chunk
        done += len(chunk)
        report(len(chunk))
    report(len(table) - done)
    result = result_table(rows, observed, setup, grid).set_axis(table.index)
    notes = [*table.attrs.get("notes", ()), *observed.notes]
    result.attrs["notes"] = [*notes, *(f"Warning: {warning}" for warning in warnings)]
    result.attrs["setup"] = setup.to_toml()  # as text, which pandas can copy and store
    return result


def _no_results(setup: Setup) -> pd.DataFrame:
    """The usual columns, with no rows."""
    blank = np.full(1, np.nan)
    stars = Stars(blank, blank, {"logg": blank}, {"logg": blank}, blank)
    rows = np.full((1, at.FIRST_SHARE + len(setup.prior.active)), np.nan)
    observed = Observations(pd.Series([""]), stars, {}, [])
    result = result_table(rows, observed, setup, load_grid(setup.models)).iloc[:0]
    result.attrs["notes"] = ["The catalogue has no rows."]
    return result


def posterior(
    star: Any, setup: Setup | str | Path = "field", *, reference: bool = False
) -> Posterior:
    """The whole posterior of one star: a dict of column names, or one row of a catalogue.

    Parameters
    ----------
    star : dict, Series or table
        Its values by name, which are read as a file's are. They may be Quantities.
    setup : Setup, str or Path
        A setup, a preset's name, or the path of a setup file or a result file.
    reference : bool
        Use the slow, literal integrator.

    Returns
    -------
    Posterior

    Raises
    ------
    ValueError
        For a star that `fit` would flag `no_model` or `no_data`.

    Examples
    --------
    >>> star = {"l": 40, "b": -60, "teff": 4500, "teff_err": 100, "J": 9.0, "J_err": 0.02}
    >>> posterior(star, "plain").modes["name"][0]
    'dwarf'
    """
    setup = as_setup(setup)
    table = as_table(star, setup)
    if len(table) != 1:
        raise InputError(f"A posterior is of one star, and the table has {len(table)}.")
    observed, grid = observations(table, setup), load_grid(setup.models)
    if not observed.stars.usable[0]:
        raise InputError(FLAGS["no_data"])
    engine = integrator(grid, setup, observed.stars, reference)
    row, mixture = engine.mixture(observed.stars)
    if np.isfinite(row[at.LOG_TOTAL]) and not reference:
        row, mixture = with_modes_of_fit(engine, observed.stars, row, mixture)
    summary = result_table(np.array([row]), observed, setup, grid).iloc[0]
    if "no_model" in summary["flag"]:
        raise InputError(FLAGS["no_model"])
    draw = partial(_draws, observed.stars, setup, reference)
    return Posterior(summary, setup, mixture, observed.stars, draw)


def _draws(
    star: Stars, setup: Setup, reference: bool, n: int, random: np.random.Generator
) -> dict[str, Array]:
    return integrator(load_grid(setup.models), setup, star, reference).draws(star, n, random)
