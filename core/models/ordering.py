"""An order in which neighbours in a list are neighbours in space."""

import numpy as np

from starfathom.core.support.arrays import Array


def kd_order(points: Array, leaf: int = 8) -> Array:
    """Sort [dimension, point] so that each aligned run of leaf × 2^k points is a compact box.

    A seed's pseudostars depend on this order, so it must be the same on every processor. That of
    `argpartition`, or of ties in NumPy's default sort, is not.
    """
    points = np.array(points, dtype=np.float32)
    count = points.shape[1]
    order = np.arange(count)
    size = leaf << max(count // leaf, 1).bit_length()
    while size > leaf:
        whole = count - count % size
        for start, end, run in ((0, whole, size), (whole, count, count - whole)):
            if run > size // 2 and end > start:
                runs = points[:, start:end].reshape(len(points), -1, run)
                widest = runs.var(axis=2).argmax(axis=0)
                halves = np.argsort(runs[widest, np.arange(len(widest))], axis=1, kind="stable")
                moved = (halves + np.arange(start, end, run)[:, None]).ravel()
                points[:, start:end] = points[:, moved]
                order[start:end] = order[moved]
        size //= 2
    return order
