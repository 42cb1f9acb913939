"""Plots in Python: HoloViews objects, for a notebook or a script."""

from pathlib import Path
from typing import Any

import pandas as pd

from starfathom.core.catalogue.output.read_back import read_results
from starfathom.core.support.markup import in_notebook
from starfathom.dashboard.plots.chart import Drawing
from starfathom.dashboard.plots.charts.columns import FittedStars
from starfathom.dashboard.plots.charts.of_results import DRAWINGS, results_drawing


def plot(
    results: pd.DataFrame | str | Path,
    kind: str | None = None,
    x: str | None = None,
    y: str | None = None,
    colour: str | None = None,
) -> Any:
    """A plot of a table of results, as a HoloViews object for Bokeh or Matplotlib.

    Over 10,000 stars are drawn as an image of their density.

    Parameters
    ----------
    results : DataFrame, astropy Table, str or Path
        From `fit`, with any other columns beside them; or a file that `starfathom fit` wrote.
    kind : str, optional
        galaxy, above, side, sky, cmd, age-metallicity, distributions, uncertainties, shoe, flags,
        scatter or histogram. By default: scatter for two columns, histogram for one, and galaxy.
    x, y : str, optional
        Columns.
    colour : str, optional
        A column of numbers or of text, or `component` for each star's likeliest.

    Returns
    -------
    holoviews.Overlay or holoviews.Layout
        A Layout for galaxy and distributions.

    Examples
    --------
    >>> results = fit(mock(50), "rave")
    >>> both = plot(results, "sky") + plot(results, x="distance_p50", y="mh_mean")
    >>> len(both)
    2
    """
    table, setup = read_results(results)
    return _shown(results_drawing(FittedStars(table, setup=setup), kind, x, y, colour))


def painted(kind: str, *subjects: Any) -> Any:
    return _shown(DRAWINGS[kind](*subjects))


def _shown(drawing: Drawing) -> Any:
    """A notebook is made ready to show it, unless its user has already chosen how."""
    import holoviews as hv

    from starfathom.dashboard.plots.elements import holoviews_of
    from starfathom.dashboard.plots.offline import embed_style_sheets

    if in_notebook():
        embed_style_sheets()
    if not getattr(hv.extension, "_loaded", False):
        if in_notebook():
            hv.extension("bokeh", inline=True, logo=False)  # inline: no other host is asked
        elif not hv.Store.renderers:
            hv.extension("bokeh")
    backend = hv.Store.current_backend
    made = holoviews_of(drawing)
    hv.Store.set_current_backend(backend)
    return made
