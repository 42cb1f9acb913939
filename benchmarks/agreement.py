"""The measure by which two sets of posteriors agree. The tests use it too."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from starfathom.core.support.arrays import Array

QUANTITIES = ("distance", "parallax", "mh", "logage", "mass")


@dataclass(frozen=True)
class Agreement:
    """How one quantity differs between two results, star by star."""

    shift: Array  # of the mean, in the wanted σ
    stretch: Array  # of the σ, as a fraction

    @property
    def close(self) -> float:
        """The share of stars with the mean within 0.1σ and the σ within 10%."""
        return float(np.mean((self.shift <= 0.1) & (self.stretch <= 0.1)))

    @property
    def holds(self) -> bool:
        return self.close >= 0.95 and bool((self.shift <= 0.3).all())

    def __str__(self) -> str:
        return f"{self.close:.0%} close, worst mean {self.shift.max():.2f}σ"


def agreement(got: pd.DataFrame, wanted: pd.DataFrame, quantity: str) -> Agreement:
    """Over the stars that have a wanted answer. A star that lacks the other one disagrees."""
    columns = [f"{quantity}_mean", f"{quantity}_sd"]
    known = wanted[columns[0]].notna().to_numpy()
    (mean, sd), (wanted_mean, wanted_sd) = (t[columns].to_numpy()[known].T for t in (got, wanted))
    return Agreement(np.abs(mean - wanted_mean) / wanted_sd, np.abs(sd / wanted_sd - 1))


def disagreements(
    got: pd.DataFrame, wanted: pd.DataFrame, quantities: tuple[str, ...] = QUANTITIES
) -> dict[str, str]:
    """The quantities that fail the measure."""
    found = {quantity: agreement(got, wanted, quantity) for quantity in quantities}
    return {quantity: str(each) for quantity, each in found.items() if not each.holds}


def in_brief(got: pd.DataFrame, wanted: pd.DataFrame) -> str:
    """The worst of each figure over all the quantities."""
    found = [agreement(got, wanted, quantity) for quantity in QUANTITIES]
    close, shift = min(each.close for each in found), max(each.shift.max() for each in found)
    verdict = "agrees" if all(each.holds for each in found) else "differs"
    return f"{verdict}: {close:.0%} close, worst mean {shift:.2f}σ"


def check_values(folder: Path, setup: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Stars, and an independent integrator's posteriors for them, under `rave` or `gcs`."""
    if setup == "rave":
        stars = pd.read_csv(folder / "stars" / "check_values.csv")
    else:
        stars = pd.read_csv(folder / "stars" / "check_values_gcs.csv")
        stars = stars.merge(pd.read_csv(folder / "stars" / "gcs.csv"), on="id")
    wanted = stars.filter(like="want_")
    return stars.drop(columns=wanted.columns), wanted.rename(columns=lambda name: name[5:])
