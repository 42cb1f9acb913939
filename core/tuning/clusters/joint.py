"""The joint fit of a cluster's stars."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from starfathom.core.catalogue.measurements.observations import as_table
from starfathom.core.prior.age import GaussianAge
from starfathom.core.prior.density import Cluster
from starfathom.core.prior.galaxy import Component
from starfathom.core.prior.metallicity import GaussianMetallicity
from starfathom.core.prior.uncertain import without
from starfathom.core.setup import Setup, as_setup
from starfathom.core.support.drawing import drawn
from starfathom.core.support.errors import InputError
from starfathom.core.tuning.clusters import verdict
from starfathom.core.tuning.clusters.isochrone import MH_SPREAD, age_sigma, interpolable
from starfathom.core.tuning.clusters.likelihood import ClusterLikelihood
from starfathom.core.tuning.clusters.model import (
    NAME,
    USUAL_BINARIES,
    Widths,
)
from starfathom.core.tuning.clusters.sample import observables_of, sample_of
from starfathom.core.tuning.clusters.search import Search
from starfathom.core.tuning.tuner import Tuning

MOST_STARS = 300  # beyond this the shared errors rule, and more stars only take longer
_NARROW = Component(
    name=NAME,
    density=Cluster(),
    age=GaussianAge(mean=4, sigma=age_sigma(4)),
    mh=GaussianMetallicity(sigma=MH_SPREAD),
)


@dataclass(frozen=True, eq=False, repr=False)
class ClusterFit(Tuning):
    """Made by `starfathom.cluster`. It has a `Tuning`'s attributes, and no `residuals`.

    Attributes
    ----------
    members : Series
        Each star's probability of belonging, by the catalogue's index; NaN if no model fits it.
    catalogue : DataFrame
        The stars.

    Examples
    --------
    >>> found = cluster(mock(100, "cluster"), "cluster")  # doctest: +SKIP
    >>> members = found.catalogue[found.members > 0.5]  # doctest: +SKIP
    """

    members: pd.Series
    catalogue: pd.DataFrame

    @property
    def marginalised(self) -> Setup:
        """The fitted setup, with the cluster's errors and correlations as uncertain parameters."""
        of_the_setup = self.table[self.table["parameter"] != verdict.NON_MEMBERS]
        return Tuning(self.setup, of_the_setup, self.correlations, None, 0, [], []).marginalised

    def plot(self) -> Any:
        """The colour-magnitude diagram, under the fitted isochrone, as a HoloViews object.

        Examples
        --------
        >>> cluster(mock(100, "cluster"), "cluster").plot()  # doctest: +SKIP
        """
        return drawn("cluster", self)


def cluster(
    catalogue: Any,
    setup: Setup | str | Path = "field",
    *,
    threads: int | None = None,
    progress: Callable[[str], object] | None = None,
) -> ClusterFit:
    """The distance, age, metallicity and extinction that a cluster's stars share.

    It needs no start. Parallaxes are fitted if they have errors, unless the setup's `use` leaves
    them out. Stars that share only a distance are fitted as a galaxy, with wide laws.

    Parameters
    ----------
    catalogue : DataFrame or astropy Table
        Stars towards one cluster, one to a row. Some may be field stars.
    setup : Setup, str or Path
        Its prior describes the field. If it has a component named `cluster` with wide laws, their
        widths are kept.
    threads : int, optional
        By default, all cores.
    progress : callable, optional
        Called often with a line of text. It may raise to stop the work.

    Returns
    -------
    ClusterFit
        Its `setup` has the component `cluster`, so that `fit` gives `p_cluster`.

    Examples
    --------
    >>> found = cluster(mock(4))  # these are field stars, from all over the sky
    >>> found.warnings[0].startswith("This sample may be no cluster")
    True
    """
    start, widths = _without_cluster(as_setup(setup))
    table, say = as_table(catalogue, start), progress or (lambda _: None)
    used, notes = observables_of(table, start)
    start = start.replace(use=used)
    field = start.replace(uncertain=(), models=start.models.each[0])
    if len(start.models.each) > 1:
        notes.append("The cluster is fitted with the first family of models alone.")
    interpolable(field.models)

    # A field without binaries would lose its stars above the main sequence to the cluster's.
    paired = field.set("binaries.fraction", field.binaries.fraction or USUAL_BINARIES)
    whole, good, more = sample_of(table, paired, threads, lambda: say("Fitting the field"))
    sample = whole.take(np.flatnonzero(good)).thinned(MOST_STARS)
    best, rivals = Search(field, sample, threads, say).solutions(widths)

    everyone = ClusterLikelihood(best.likelihood.model, whole, (), lambda: say("Finding members"))
    mixed = everyone.mixed(best.point)
    members = np.full(len(table), np.nan)
    members[whole.rows] = mixed.members
    found, correlations = verdict.tables(best, rivals, mixed.members)
    return ClusterFit(
        verdict.fitted_setup(start, best, mixed.log_fraction),
        found,
        correlations,
        None,
        len(sample),
        [*more, *notes, *verdict.about_the_rest(best)],
        verdict.doubts(best, found, rivals),
        pd.Series(members, table.index, name=f"p_{NAME}"),
        table,
    )


def with_a_cluster(setup: Setup) -> Setup:
    """The setup, with a component whose paths can be set: its own, or one with narrow laws."""
    components = setup.prior.components
    if any(component.name == NAME for component in components):
        return setup
    return setup.set("components", (*components, _NARROW))


def _without_cluster(setup: Setup) -> tuple[Setup, Widths | None]:
    """The field's setup, and the widths of the cluster's laws if it asks for wide ones."""
    given = with_a_cluster(setup).get(NAME)
    age, mh = given.age, given.mh
    if not isinstance(age, GaussianAge) or not isinstance(mh, GaussianMetallicity):
        raise InputError(f"{NAME}.age and {NAME}.mh must be of the kind gaussian, to be fitted.")
    others = tuple(component for component in setup.prior.components if component.name != NAME)
    if not any(component.enabled and component.fraction for component in others):
        raise InputError(f"The prior needs a field population beside {NAME}, for the non-members.")
    own = [entry.path for entry in setup.uncertain if entry.path.startswith(f"{NAME}.")]
    field = setup.replace(uncertain=without(setup.uncertain, own)).set("components", others)
    wide_age, wide_mh = age.sigma > 10 * age_sigma(age.mean), mh.sigma > 5 * MH_SPREAD
    if not wide_age and not wide_mh:
        return field, None
    return field, Widths(age.sigma if wide_age else Widths.age, mh.sigma if wide_mh else None)
