"""Pseudodata with each effect of the real sky, fitted with it and without it.

python benchmarks/effects.py [--stars 5000] [--only TEXT]
"""

import argparse
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from surveys import (
    BINARIES,
    CORRELATED,
    DUST,
    EVERYTHING,
    MOTIONS,
    PHOTOMETRY,
    SPECTRUM,
    TAILS,
    survey,
    with_parallax,
)

from starfathom import Setup, fit, mock
from starfathom.core.fitting.diagnostics import against_truth
from starfathom.core.setup import changed

_BLUE = SPECTRUM | {"V": 0.04, "B-V": 0.03}
_LOW_RESOLUTION = {"logteff": 0.02, "logg": 0.4, "mh": 0.2, "J": 0.03}


class Trial(NamedTuple):
    stars: pd.DataFrame
    right: Setup
    ignoring: Setup


class Residuals(NamedTuple):
    """Of (estimate − truth)/σ, within 6σ."""

    mean: float
    dispersion: float
    beyond: float  # the share beyond 6σ, or with no answer
    sd: float  # the median σ; relative, for distance

    def __str__(self) -> str:
        return f"{self.mean:+.2f} / {self.dispersion:.2f} | {self.beyond:.1%} | {self.sd:.3f}"


def residuals(stars: pd.DataFrame, setup: Setup, quantity: str = "distance") -> Residuals:
    result = fit(stars, setup)
    found = against_truth(result, stars, quantity)
    assert found is not None
    inside = np.abs(found.normalised) <= 6
    sd = result[f"{quantity}_sd"] / (result["distance_mean"] if quantity == "distance" else 1)
    kept = found.normalised[inside]
    return Residuals(kept.mean(), kept.std(), 1 - inside.mean(), sd.median())


def _switched(errors: dict[str, float], changes: dict[str, float]) -> Callable[[int], Trial]:
    right = changed(survey(errors), changes)
    return lambda n: Trial(mock(n, right), right, survey(errors))


def _measured(errors: dict[str, float], extra: dict[str, float]) -> Callable[[int], Trial]:
    right = survey(errors | extra)
    return lambda n: Trial(mock(n, right), right, survey(errors))


def _own_dust(n: int) -> Trial:
    right = changed(survey(_BLUE | {"av": 0.02}), DUST)
    return Trial(mock(n, right), right, survey(_BLUE))


def _two_per_cent(n: int) -> Trial:
    setup = Setup.load("rave")
    return Trial(*with_parallax((mock(n, setup), setup), 0.02), setup)


def _zero_point(n: int) -> Trial:
    ignoring = survey(_LOW_RESOLUTION | {"parallax": 0.04})
    right = ignoring.set("errors.parallax.zero_point", -0.05)
    return Trial(mock(n, right), right, ignoring)


# Each trial, and the quantity that it tells on most.
TRIALS: dict[str, tuple[Callable[[int], Trial], str]] = {
    "dust from the map": (_switched(_BLUE, DUST), "distance"),
    "a star's own dust": (_own_dust, "distance"),
    "2% parallaxes": (_two_per_cent, "distance"),
    "a parallax zero point": (_zero_point, "distance"),
    "binaries": (_switched(SPECTRUM | {"J": 0.03}, BINARIES), "distance"),
    "alpha": (_measured(SPECTRUM | {"mh": 0.06, "J": 0.03}, {"alpha": 0.04}), "mh"),
    "motions": (_measured(_LOW_RESOLUTION, MOTIONS), "distance"),
    "correlated errors": (_switched(SPECTRUM | {"J": 0.03}, CORRELATED), "distance"),
    "heavy tails": (_switched(SPECTRUM | {"J": 0.03}, TAILS), "distance"),
    "everything": (
        lambda n: Trial(mock(n, EVERYTHING), EVERYTHING, survey(SPECTRUM | PHOTOMETRY)),
        "distance",
    ),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stars", type=int, default=5000)
    parser.add_argument("--only", default="", help="the effects whose names hold this text")
    options = parser.parse_args()
    columns = "mean / dispersion | beyond 6σ | median σ"
    print(
        f"| Effect | Quantity | With it: {columns} | Ignoring it: {columns} |\n" + "|---" * 8 + "|"
    )
    for name, (make, telling) in TRIALS.items():
        if options.only in name:
            stars, *setups = make(options.stars)
            for quantity in dict.fromkeys(["distance", telling]):
                found = " | ".join(str(residuals(stars, setup, quantity)) for setup in setups)
                print(f"| {name} | {quantity} | {found} |", flush=True)
