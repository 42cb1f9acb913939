"""Fitting a catalogue, or one star."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from starfathom.core.catalogue.measurements.observations import as_table, observations
from starfathom.core.catalogue.measurements.stars import Stars
from starfathom.core.fitting.averaging.integrator import Averaging, Integrator, is_mixture
from starfathom.core.fitting.posterior import Posterior
from starfathom.core.fitting.results import FLAGS, result_table
from starfathom.core.fitting.same_modes import with_modes_of_fit
from starfathom.core.integrate import layout as at
from starfathom.core.integrate.compiled.integrator import FastIntegrator
from starfathom.core.integrate.reference import ReferenceIntegrator
from starfathom.core.models.grid import Grid, load_grid
from starfathom.core.setup import Setup, as_setup
from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError
from starfathom.core.survey.selection import phi


def fit(
    catalogue: Any,
    setup: Setup | str | Path = "field",
    *,
    threads: int | None = None,
    reference: bool = False,
    progress: Callable[[int], object] | None = None,
) -> pd.DataFrame:
    """Distances, metallicities, ages and masses: one row for each row of the catalogue.

    Parameters
    ----------
    catalogue : DataFrame or astropy Table
        One star to a row.
    setup : Setup, str or Path
        A setup, a preset's name, or the path of a setup file or a result file.
    threads : int, optional
        By default, all cores.
    reference : bool
        Use the slow, literal integrator.
    progress : callable, optional
        Called with the number of stars done since its last call. It may raise to stop the fit.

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
    setup, table = as_setup(setup), as_table(catalogue)
    observed, grid = observations(table, setup), load_grid(setup.models)
    usable = np.flatnonzero(observed.stars.usable)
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
    result.attrs["notes"] = observed.notes
    result.attrs["setup"] = setup.to_toml()  # as text, which pandas can copy and store
    return result


def posterior(
    star: Any, setup: Setup | str | Path = "field", *, reference: bool = False
) -> Posterior:
    """The whole posterior of one star: a dict of column names, or one row of a catalogue.

    Parameters
    ----------
    star : dict, Series or table
        Its values, by Starfathom's column names.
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
    setup, table = as_setup(setup), as_table(star)
    if len(table) != 1:
        raise InputError(f"A posterior is of one star, and the table has {len(table)}.")
    observed, grid = observations(table, setup), load_grid(setup.models)
    if not observed.stars.usable[0]:
        raise InputError(FLAGS["no_data"])
    engine = integrator(grid, setup, observed.stars, reference)
    row, mixture = engine.mixture(observed.stars)
    if np.isfinite(row[at.LOG_TOTAL]) and not reference:
        row, mixture = with_modes_of_fit(engine, observed.stars, row, mixture)
    summary = result_table(row[None], observed, setup, grid).iloc[0]
    if "no_model" in summary["flag"]:
        raise InputError(FLAGS["no_model"])
    return Posterior(summary, setup, mixture, partial(_draws, observed.stars, setup, reference))


def _draws(
    star: Stars, setup: Setup, reference: bool, n: int, random: np.random.Generator
) -> dict[str, Array]:
    return integrator(load_grid(setup.models), setup, star, reference).draws(star, n, random)


def integrator(grid: Grid, setup: Setup, stars: Stars, reference: bool = False) -> Integrator:
    if is_mixture(setup):
        return Averaging(
            setup, lambda one: integrator(load_grid(one.models), one, stars, reference)
        )
    used = tuple(stars.values)
    kind = ReferenceIntegrator if reference else FastIntegrator
    dusty = setup.dust.scale or "av" in used or setup.prior.dusty_clusters
    recoloured = bool(dusty or setup.binaries.fraction)
    return kind(grid, setup, phi(setup.cuts, setup.errors, used, recoloured), used)
