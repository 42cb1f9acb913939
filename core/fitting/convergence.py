"""The paper's check of a grid: refit some stars on a finer one, and see how far they move."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from starfathom.core.fitting.fit import fit
from starfathom.core.setup import Setup, parameter_of
from starfathom.core.support.errors import InputError
from starfathom.core.values.observables import label

SAMPLE = 200  # stars
FINER = 1.5
COMPARED = ("distance", "parallax", "mh", "logage", "mass")
# Converged: means move by less than this many σ, and each σ by this fraction, for 95% of stars.
TOLERANCE = 0.1


@dataclass(frozen=True, eq=False)
class Convergence:
    resolutions: tuple[float, float]
    shifts: pd.DataFrame  # of each star's means, in the finer fit's σ
    stretches: pd.DataFrame  # of each star's σ, as fractions

    @property
    def converged(self) -> bool:
        worst = max(table.quantile(0.95).max() for table in (self.shifts, self.stretches))
        return bool(worst <= TOLERANCE)

    @property
    def verdict(self) -> str:
        coarse, fine = self.resolutions
        advice = "converged" if self.converged else "not converged: raise models.resolution"
        return f"{len(self.shifts)} stars at resolution {fine:g} against {coarse:g}: {advice}."

    def table(self) -> list[list[str]]:
        rows = [["Shift in σ", "Median", "95%", "Most", "σ, 95%"]]
        for name in COMPARED:
            shifts = [f"{shift:.2f}" for shift in self.shifts[name].quantile([0.5, 0.95, 1])]
            rows.append([label(name), *shifts, f"{self.stretches[name].quantile(0.95):.0%}"])
        return rows

    def __str__(self) -> str:
        lines = [
            f"  {name:<11}" + "".join(f"{c:>8}" for c in cells) for name, *cells in self.table()
        ]
        return "\n".join([f"Convergence, from {self.verdict}", *lines])


def finer_setup(setup: Setup) -> Setup:
    finest = parameter_of(setup, "models.resolution").declaration.bounds[1]
    if setup.models.resolution >= finest:
        raise InputError(f"Convergence cannot be checked: {finest:g} is the finest resolution.")
    return setup.set("models.resolution", min(FINER * setup.models.resolution, finest))


def thinned(chunks: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Up to SAMPLE stars of each chunk, evenly spread through it."""
    return pd.concat(
        [
            chunk.iloc[np.unique(np.linspace(0, len(chunk) - 1, SAMPLE).astype(int))]
            for chunk in chunks
        ],
        ignore_index=True,
    )


def check_convergence(catalogue: pd.DataFrame, setup: Setup) -> Convergence:
    """From up to SAMPLE stars, evenly spread through the catalogue."""
    stars, finer = thinned([catalogue]), finer_setup(setup)
    coarse, fine = fit(stars, setup, check=False), fit(stars, finer, check=False)
    shifts, stretches = pd.DataFrame(), pd.DataFrame()
    for name in COMPARED:
        mean, sd = f"{name}_mean", f"{name}_sd"
        shifts[name] = (coarse[mean] - fine[mean]).abs() / fine[sd]
        stretches[name] = (coarse[sd] / fine[sd] - 1).abs()
    if shifts.dropna().empty:
        raise InputError("Convergence cannot be checked: none of the stars tried has a fit.")
    resolutions = setup.models.resolution, finer.models.resolution
    return Convergence(resolutions, shifts.dropna(), stretches.dropna())
