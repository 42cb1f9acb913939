"""What a pseudostar has besides a place on the grid: dust, a companion, [α/Fe] and a velocity."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from starfathom.core.prior.density import Cluster
from starfathom.core.prior.kinematics import Frame
from starfathom.core.pseudodata.observing import Noise, TrueStars
from starfathom.core.setup import Setup
from starfathom.core.support.arrays import Array
from starfathom.core.survey.likelihood import SPECTRUM, Likelihood
from starfathom.core.values.observables import MOTIONS

_AXES = ("velocity_r", "velocity_phi", "velocity_z")


def noises_needed(setup: Setup) -> list[str]:
    """The names of the Gaussian random numbers that `with_extras` and the likelihood ask for."""
    measured = {entry.name for entry in setup.errors if entry.law or entry.fallback}
    needs = {
        ("dust",): setup.dust.scale or setup.prior.dusty_clusters,
        ("binary", "mass_ratio"): setup.binaries.fraction,
        ("true_alpha",): "alpha" in measured,
        _AXES: measured & set(MOTIONS),
        (*SPECTRUM, "tails"): setup.likelihood != Likelihood(),
    }
    return [name for names, needed in needs.items() if needed for name in names]


def with_extras(stars: TrueStars, component: Array, setup: Setup, noise: Noise) -> TrueStars:
    """Each is drawn from its prior, given the star, so the cuts can follow by rejection."""
    needed, prior = noises_needed(setup), setup.prior
    extras: dict[str, Array] = {}
    if "dust" in needed:
        extras["av"] = _extinctions(stars, component, setup, noise("dust"))
    if "binary" in needed:
        extras["mass_ratio"] = setup.binaries.ratios(
            ndtr(noise("binary")), ndtr(noise("mass_ratio"))
        )
    if "true_alpha" in needed:
        extras["alpha"] = setup.alpha.drawn(stars["mh"], noise("true_alpha"))
    if _AXES[0] in needed:
        laws = np.array([(c.velocity.rotation, *c.velocity.sigmas) for c in prior.active])[
            component
        ]
        velocity = laws.T[1:] * [noise(axis) for axis in _AXES]
        velocity[1] += laws[:, 0]
        frame = Frame(prior.sun, prior.sun_velocity, stars.l, stars.b, stars.modulus)
        extras |= frame.seen(velocity)
    return replace(stars, extras=extras)


def _extinctions(stars: TrueStars, component: Array, setup: Setup, normal: Array) -> Array:
    av = setup.dust.median(setup.prior.sun, stars.l, stars.b, stars.modulus, normal)
    for number, law in enumerate(each.density for each in setup.prior.active):
        if isinstance(law, Cluster) and law.av is not None:  # a Gaussian, cut off at 0
            above = ndtr(-normal) * ndtr(law.av / law.av_spread)
            av = np.where(component == number, law.av - law.av_spread * ndtri(above), av)
    return av
