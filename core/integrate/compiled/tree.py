"""The tree over packets: every node has eight children, and levels are stored leaves first."""

import math
from collections.abc import Callable

import numpy as np

from starfathom.core.integrate.layout import NOTHING
from starfathom.core.support.arrays import Array
from starfathom.core.support.jit.lanes import WIDTH


def in_packets(values: Array, fill: float | None = None) -> Array:
    """[..., n] as [..., packet, lane], padded with `fill`, or else with the last value."""
    padding = [(0, 0)] * (values.ndim - 1) + [(0, -values.shape[-1] % WIDTH)]
    if fill is None:
        padded = np.pad(values, padding, mode="edge")
    else:
        padded = np.pad(values, padding, constant_values=fill)
    return padded.reshape(*values.shape[:-1], -1, WIDTH)


def shape(n_packets: int) -> tuple[Array, Array, int]:
    """Each node's first child and number of children, and the number of leaves."""
    firsts, counts = [], []
    below, start, next_start = n_packets, 0, 0
    while True:
        first = np.arange(0, below, WIDTH)
        firsts.append(start + first)
        counts.append(np.minimum(below - first, WIDTH))
        start, next_start, below = next_start, next_start + len(first), len(first)
        if below == 1:
            return np.concatenate(firsts), np.concatenate(counts), len(firsts[0])


def folded(
    values: Array, combine: Callable[[Array, Array], Array], fill: float | None = None
) -> Array:
    """[node, lane]: for each child, the combination of the values of all the blobs under it."""
    level = in_packets(values, fill)
    levels: list[Array] = []
    while not levels or len(level) > 1:
        half = combine(level[:, :4], level[:, 4:])
        quarter = combine(half[:, :2], half[:, 2:])
        level = in_packets(combine(quarter[:, 0], quarter[:, 1]), fill)
        levels.append(level)
    return np.concatenate(levels)


def log_of(weights: Array) -> Array:
    logs = np.full(weights.shape, NOTHING)
    return np.log(weights, out=logs, where=weights > 0).astype(np.float32)


def aligned(shape: tuple[int, ...]) -> Array:
    """An empty array whose packets do not straddle the processor's cache lines."""
    size = math.prod(shape)
    memory = np.empty(size + 16, np.float32)
    start = -memory.ctypes.data % 64 // 4
    return memory[start : start + size].reshape(shape)


def stacked(arrays: list[Array], axis: int = 0) -> Array:
    """`np.stack`, into aligned memory."""
    shape = list(arrays[0].shape)
    shape.insert(axis, len(arrays))
    return np.stack(arrays, axis, out=aligned(tuple(shape)))
