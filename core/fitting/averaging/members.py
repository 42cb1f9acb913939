"""The definite setups that stand for one with uncertain parameters."""

from contextlib import suppress
from functools import lru_cache
from itertools import product

import numpy as np
from scipy.special import ndtr, ndtri

from starfathom.core.prior.uncertain import correlation_matrix, without
from starfathom.core.setup import Setup, changed, parameter_of
from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError

_NODES = {1: 9, 2: 5, 3: 3}  # along each axis of a Gauss-Hermite grid
_PAIRS = 16  # of opposite points, for more parameters than that


@lru_cache(8)
def priors_of(setup: Setup) -> tuple[tuple[Setup, float], ...]:
    """Setups with no uncertain parameter, and the probability that each stands for."""
    entries = without(setup.uncertain, {entry.path for entry in setup.uncertain if not entry.sd})
    definite = setup.replace(uncertain=())
    if not entries:
        return ((definite, 1.0),)
    paths = [entry.path for entry in entries]
    root = np.linalg.cholesky(correlation_matrix(entries) + 1e-8 * np.eye(len(entries)))
    root *= np.array([[entry.sd] for entry in entries])
    points, weights = _unit_gaussian(len(entries))
    values = np.empty_like(points)
    # Each parameter in turn, given the earlier ones, is squeezed into its bounds.
    for k, path in enumerate(paths):
        low, high = parameter_of(setup, path).declaration.bounds
        centre = setup.get(path) + points[:, :k] @ root[k, :k]
        below, above = (ndtr((end - centre) / root[k, k]) for end in (low, high))
        share = below + (above - below) * ndtr(points[:, k])
        points[:, k], weights = ndtri(np.clip(share, 1e-12, 1 - 1e-12)), weights * (above - below)
        values[:, k] = np.clip(centre + root[k, k] * points[:, k], low or 1e-12, high)
    members = []
    for row, weight in zip(values[weights > 0], weights[weights > 0], strict=True):
        with suppress(InputError):  # such as a minimum above its maximum
            members.append((changed(definite, dict(zip(paths, row, strict=True))), weight))
    if not members:
        raise InputError(f"The spreads of {', '.join(paths)} are too wide to give a valid prior.")
    total = sum(weight for _, weight in members)
    return tuple((member, float(weight / total)) for member, weight in members)


def _unit_gaussian(size: int) -> tuple[Array, Array]:
    """Points and weights with a unit Gaussian's mean and covariance."""
    if size in _NODES:
        nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES[size])
        points = np.array(list(product(nodes, repeat=size)))
        return points, np.prod(list(product(weights, repeat=size)), axis=1)
    half = np.random.default_rng(0).standard_normal((_PAIRS, size))
    half = np.linalg.qr(half)[0] * np.sqrt(_PAIRS)
    return np.concatenate([half, -half]), np.ones(2 * _PAIRS)


def families_of(setup: Setup) -> list[Setup]:
    """The setup with each of its families of models, alone."""
    return [setup.replace(models=models) for models in setup.models.each]
