"""A cluster's colour-magnitude diagram, and what its stars gain from being fitted as members."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from starfathom.core.catalogue.measurements.observations import observations
from starfathom.core.catalogue.measurements.stars import Stars
from starfathom.core.fitting.fit import fit
from starfathom.core.models.grid import load_grid
from starfathom.core.prior.age import GaussianAge
from starfathom.core.prior.density import Cluster
from starfathom.core.prior.metallicity import GaussianMetallicity
from starfathom.core.setup import Setup, errors_of
from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError
from starfathom.core.tuning.clusters.isochrone import as_seen, one_isochrone
from starfathom.core.tuning.clusters.joint import ClusterFit
from starfathom.core.tuning.clusters.model import NAME
from starfathom.core.values.observables import band_terms, is_band, is_colour, value_of

_MOST_COMPARED = 300  # stars


def has_isochrone(setup: Setup) -> bool:
    """Whether the prior has a cluster with one distance, age and metallicity."""
    return any(
        component.name == NAME
        and isinstance(component.density, Cluster)
        and isinstance(component.age, GaussianAge)
        and isinstance(component.mh, GaussianMetallicity)
        for component in setup.prior.components
    )


@dataclass(frozen=True, eq=False)
class Diagram:
    """The stars as a setup reads them: a magnitude against a colour, or failing that Teff."""

    setup: Setup
    stars: Stars
    ids: pd.Series
    x_name: str
    y_name: str

    @classmethod
    def of(cls, catalogue: pd.DataFrame, setup: Setup) -> "Diagram":
        observed = observations(catalogue, setup)
        counts = {name: np.isfinite(x).sum() for name, x in observed.stars.values.items()}
        common = [name for name, count in counts.items() if 2 * count > max(counts.values())]
        bands, across = list(filter(is_band, common)), list(filter(is_colour, common))
        if len(bands) > 1 and is_colour(widest := f"{bands[0]}-{bands[-1]}"):
            across.append(widest)
        if "logteff" in common:
            across.append("teff")
        if not bands or not across:
            raise InputError("The diagram needs a magnitude, and a colour or a temperature.")
        return cls(setup, observed.stars, observed.ids, across[0], bands[0])

    def places(self, values: dict[str, Array] | None = None) -> tuple[Array, Array]:
        x, y = (value_of(name, values or self.stars.values) for name in (self.x_name, self.y_name))
        assert x is not None and y is not None
        return x, y

    def isochrone(self, setup: Setup) -> tuple[Array, Array]:
        """The single stars of a setup's cluster, with that setup's zero points."""
        cluster, limits = setup.get(NAME), load_grid(setup.models).limits
        age = float(np.clip(cluster.age.mean, *10 ** (np.array(limits["logage"]) - 9)))
        grid = one_isochrone(setup.models, float(np.clip(cluster.mh.mean, *limits["mh"])), age)
        law, av = cluster.density, cluster.density.av
        if av is None:
            some = self.stars.take(np.flatnonzero(self.stars.usable)[:_MOST_COMPARED])
            moduli = np.full(len(some), law.modulus)
            av = float(np.median(setup.dust.median(setup.prior.sun, some.l, some.b, moduli)))
        values = {}
        for name in (x for x in self.stars.values if band_terms(x) or x == "logteff"):
            measured = errors_of(setup, name).shifted(as_seen(grid, name, law.modulus, av), 1)
            values[name] = errors_of(self.setup, name).shifted(measured, -1)
        return self.places(values)


def gains(found: ClusterFit) -> tuple[pd.DataFrame, pd.DataFrame] | None:
    """Some of the likely members, fitted as field stars and then with the cluster.

    The second's errors include those of what the members share, which its setup takes as known.
    """
    members = found.catalogue[found.members.to_numpy() > 0.5].head(_MOST_COMPARED)
    if members.empty:
        return None
    setups = found.setup.set(f"{NAME}.enabled", False), found.setup
    alone, together = (fit(members, setup, check=False) for setup in setups)
    rows = found.table.set_index("parameter")
    age = rows.loc[f"{NAME}.age.mean"]
    shared = {
        "distance_sd": rows["sd"][f"{NAME}.density.distance"],
        "logage_sd": age["sd"] / age["value"] / np.log(10),
        "mh_sd": rows["sd"][f"{NAME}.mh.mean"],
    }
    return alone, together.assign(**{x: np.hypot(together[x], sd) for x, sd in shared.items()})
