"""A cluster among field stars, as pseudodata."""

from starfathom.core.prior.age import GaussianAge
from starfathom.core.prior.density import Cluster
from starfathom.core.prior.galaxy import Component
from starfathom.core.prior.metallicity import GaussianMetallicity
from starfathom.core.pseudodata.sampler import draws
from starfathom.core.setup import Setup
from starfathom.core.tuning.clusters.isochrone import MH_SPREAD, age_sigma
from starfathom.core.tuning.clusters.model import NAME


def population(distance: float, age: float, mh: float, av: float | None) -> Component:
    """One population, with the distance in pc and the age in Gyr."""
    return Component(
        name=NAME,
        density=Cluster(distance=distance, depth=0.004 * distance, av=av, av_spread=0.02),
        age=GaussianAge(mean=age, sigma=age_sigma(age)),
        mh=GaussianMetallicity(mean=mh, sigma=MH_SPREAD),
    )


def among_the_field(survey: Setup, cluster: Component, field_share: float) -> Setup:
    """The survey with a cluster, whose fraction leaves this share of the selected to the field."""
    field, alone = (
        next(draws(setup, seed=0)).stars.mean()
        for setup in (survey, survey.set("components", (cluster,)))
    )
    fraction = cluster.fraction * field / alone * (1 - field_share) / field_share
    return survey.set("components", (*survey.prior.components, cluster.replace(fraction=fraction)))
