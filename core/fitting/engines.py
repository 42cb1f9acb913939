"""The integrator that suits a setup and its stars."""

from starfathom.core.catalogue.measurements.stars import Stars
from starfathom.core.fitting.averaging.integrator import Averaging, Integrator, is_mixture
from starfathom.core.integrate.compiled.integrator import FastIntegrator
from starfathom.core.integrate.reference import ReferenceIntegrator
from starfathom.core.models.grid import Grid, load_grid
from starfathom.core.setup import Setup
from starfathom.core.survey.selection import phi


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
