"""Random stars from one star's weighed patches, with the correlations inside each patch."""

import numpy as np

from starfathom.core.integrate import layout as at
from starfathom.core.integrate.compiled.kernel import Weighed
from starfathom.core.models.grid import Grid
from starfathom.core.support.arrays import Array
from starfathom.core.support.jit.lanes import WIDTH

_AV, _MODULUS = 3, 4  # their places after the three of u


def draws_of(weighed: Weighed, grid: Grid, n: int, random: np.random.Generator) -> dict[str, Array]:
    """As `Mixture.draws` gives them. The kernel must have been asked for the `joint` moments."""
    weight = weighed.found[:, at.LOG_WEIGHT].ravel().astype(float)
    blob, which = np.unique(
        random.choice(len(weight), n, p=weight / weight.sum()), return_inverse=True
    )
    entry, lane = np.divmod(blob, WIDTH)
    found, origin = weighed.found[entry, :, lane], weighed.origin[entry]
    mean, covariance = _gaussians(weighed.joint[entry, :, :, lane], found)
    variances, axes = np.linalg.eigh(covariance)
    root = axes * np.sqrt(np.maximum(variances, 0))[:, None]
    x = mean[which] + np.einsum("nij,nj->ni", root[which], random.standard_normal((n, 5)))

    patches = grid.where(origin[:, at.FROM_PACKET] * WIDTH + lane)
    draws = {"modulus": x[:, _MODULUS], "av": np.abs(x[:, _AV])}
    for name in (*at.STELLAR, *at.LOG_SIZES):
        value, *changes = patches.terms(name)[:, which]
        draws[name] = value + (changes * x[:, :_AV].T).sum(axis=0)
    return draws | {
        "component": origin[which, at.FROM_COMPONENT],
        "clump": patches.in_clump[which],
        "binary": random.random(n) < found[which, at.BINARY],
    }


def _gaussians(joint: Array, found: Array) -> tuple[Array, Array]:
    """Each blob's mean and covariance in u, A_V and modulus, from the moments of sums of two."""
    mean, covariance = np.zeros((len(joint), 5)), np.zeros((len(joint), 5, 5))
    of_pair = dict(zip(at.PAIRS, joint.astype(float).transpose(1, 2, 0), strict=True))
    for i in range(_MODULUS):
        doubled, variance, with_modulus = of_pair[i, i]
        mean[:, i], covariance[:, i, i] = doubled / 2, variance / 4
        covariance[:, i, _MODULUS] = covariance[:, _MODULUS, i] = with_modulus / 2
        for j in range(i):
            shared = of_pair[j, i][1] - covariance[:, i, i] - covariance[:, j, j]
            covariance[:, i, j] = covariance[:, j, i] = shared / 2
    mean[:, _MODULUS] = found[:, at.MODULUS]
    covariance[:, _MODULUS, _MODULUS] = found[:, at.VAR_MODULUS]
    return mean, covariance
