"""The reference integrator's growing list of weighted points."""

import numpy as np

from starfathom.core.support.arrays import Array

_DEPTH = 20.0  # a point is dropped this far below the heaviest, in ln weight


class WeightedPoints:
    """If there are too many to hold, light points are thinned at random, which adds no bias."""

    def __init__(self, most: int) -> None:
        self._most = most
        self.floor = -np.inf
        self._parts: list[dict[str, Array]] = []
        self._count = 0
        self._lightest = -np.inf  # lighter points stand in for each other, at this log weight
        self._random = np.random.default_rng(0)

    def add(self, log_weight: Array, **columns: Array | float) -> None:
        """`log_weight` is [component, point], and each column has a value for each point."""
        self.floor = max(self.floor, log_weight.max() - _DEPTH)
        component, k = np.nonzero(log_weight > self.floor)
        part = {name: np.broadcast_to(x, log_weight.shape[1])[k] for name, x in columns.items()}
        part |= {"log_weight": log_weight[component, k], "component": component}
        self._parts.append(self._thinned(part))
        self._count += len(self._parts[-1]["component"])
        if self._count > self._most:
            self._lightest = self._log_total() - np.log(self._most / 4)
            self._parts = [self._thinned(part) for part in self._parts]
            self._count = sum(len(part["component"]) for part in self._parts)

    def gathered(self) -> tuple[float, dict[str, Array]]:
        """ln of the whole weight, NaN if there is none, and the columns with a `weight`."""
        found = {name: np.concatenate([p[name] for p in self._parts]) for name in self._parts[0]}
        log_total = self._log_total()
        return log_total, found | {"weight": np.exp(found["log_weight"] - log_total)}

    def _log_total(self) -> float:
        total = sum(np.exp(part["log_weight"] - self.floor).sum() for part in self._parts)
        return self.floor + np.log(total) if total else np.nan

    def _thinned(self, part: dict[str, Array]) -> dict[str, Array]:
        if self._lightest == -np.inf:
            return part
        shortfall = self._lightest - part["log_weight"]
        kept = self._random.standard_exponential(len(shortfall)) > shortfall
        part = {name: column[kept] for name, column in part.items()}
        return part | {"log_weight": np.maximum(part["log_weight"], self._lightest)}
