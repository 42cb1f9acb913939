"""One star's posterior, as users see it."""

import numpy as np
import pandas as pd

from starfathom.core.errors import unknown
from starfathom.core.integrate.mixture import EXPONENTIAL, Mixture
from starfathom.core.setup import Setup

QUANTITIES = (
    "distance",
    "parallax",
    "modulus",
    "mh",
    "logage",
    "age",
    "mass",
    "logg",
    "teff",
    "logteff",
)


class Posterior:
    """Made by `starfathom.posterior`. `summary` is the star's row of results."""

    def __init__(self, summary: pd.Series, setup: Setup, mixture: Mixture) -> None:
        self.summary = summary
        self.setup = setup
        self._mixture = mixture

    def pdf(self, quantity: str = "distance", points: int = 400) -> pd.DataFrame:
        """A marginal pdf: `value` in rising order, `density`, and `p_<component>`, each one's part.

        The density is per unit of the quantity. Distance, parallax, age (Gyr) and temperature
        are sampled evenly in their logarithms.
        """
        if quantity not in QUANTITIES:
            raise unknown("quantity", quantity, QUANTITIES)
        base, rate, scale = EXPONENTIAL.get(quantity, (quantity, 0.0, 1.0))
        names = [f"p_{component.name}" for component in self.setup.prior.active]
        low, high = self._mixture.span(base)
        value, step = np.linspace(low, high, points, retstep=True)
        parts = self._mixture.histogram(base, low, high, points, len(names)) / step
        if rate:
            value = scale * np.exp(rate * value)
            parts = parts / (abs(rate) * value)
        table = {
            "value": value,
            "density": parts.sum(axis=0),
            **dict(zip(names, parts, strict=True)),
        }
        return pd.DataFrame(table).sort_values("value", ignore_index=True)

    def __repr__(self) -> str:
        mean, sd = self.summary["distance_mean"], self.summary["distance_sd"]
        return f"<Posterior of {self.summary['id']}: {mean:.4g} ± {sd:.2g} pc>"


def mixture_of(posterior: Posterior) -> Mixture:
    """The weighted model stars behind a posterior, for the rest of the package."""
    return posterior._mixture
