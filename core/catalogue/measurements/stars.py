"""Stars as the integrators see them: positions, and Gaussian measurements."""

from dataclasses import dataclass

import numpy as np

from starfathom.core.support.arrays import Array
from starfathom.core.values.observables import EXTRAS, MOTIONS, is_band


@dataclass(frozen=True, eq=False)
class Stars:
    """One entry per star in every array. NaN marks what a star lacks."""

    l: Array
    b: Array
    values: dict[str, Array]  # the observables in use; temperature is `logteff`
    errors: dict[str, Array]
    parallax_error: Array  # whether or not the parallax is fitted: a cut on its quality needs it

    def __len__(self) -> int:
        return len(self.l)

    def take(self, rows: Array | slice | list[int]) -> "Stars":
        return Stars(
            self.l[rows],
            self.b[rows],
            {name: column[rows] for name, column in self.values.items()},
            {name: column[rows] for name, column in self.errors.items()},
            self.parallax_error[rows],
        )

    @property
    def usable(self) -> Array:
        """Whether a star has a position, and something that sets its distance."""
        scale = np.zeros(len(self), bool)
        for name, column in self.values.items():
            if is_band(name) or name == "parallax":
                scale |= np.isfinite(column)
        return scale & np.isfinite(self.l) & np.isfinite(self.b)

    @property
    def modelled(self) -> dict[str, Array]:
        """The values that a model at a distance predicts: not motions, nor a star's own A_V."""
        return {name: column for name, column in self.values.items() if name not in EXTRAS}

    @property
    def has_motions(self) -> bool:
        return any(name in self.values for name in MOTIONS)

    @property
    def n_observables(self) -> Array:
        """Those that count in χ². The evolutionary state only rules models out."""
        return np.sum([np.isfinite(x) for name, x in self.modelled.items() if name != "clump"], 0)

    def parallax_moduli(self) -> tuple[Array, Array]:
        """The range of modulus that a fitted parallax allows, at 5σ. It spans at most 20 mag."""
        if "parallax" not in self.values:
            return np.full(len(self), np.nan), np.full(len(self), np.nan)
        parallax, error = self.values["parallax"], self.errors["parallax"]
        largest = np.maximum(parallax, 0) + 5 * error
        smallest = np.maximum(parallax - 5 * error, 1e-4 * largest)
        return 10 - 5 * np.log10(largest), 10 - 5 * np.log10(smallest)
