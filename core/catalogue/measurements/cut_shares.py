"""The share of a real catalogue that each cut passes."""

import numpy as np
import pandas as pd

from starfathom.core.catalogue.measurements.observations import available_columns, observations
from starfathom.core.formats.numbers import as_numbers
from starfathom.core.setup import Setup
from starfathom.core.survey.cuts import ParallaxQualityCut, QuantityCut, SkyCut
from starfathom.core.values.observables import LOGGED, value_of


def catalogue_shares(catalogue: pd.DataFrame, setup: Setup) -> dict[str, float]:
    """Cuts on true values, or on what the catalogue lacks, are left out."""
    stars = observations(catalogue, setup).stars
    values = {name: as_numbers(catalogue[name]) for name in available_columns(catalogue)}
    for name in set(LOGGED) & set(values):
        values[LOGGED[name]] = np.log10(np.where(values[name] > 0, values[name], np.nan))
    shares = {}
    for cut in setup.cuts:
        if isinstance(cut, SkyCut):
            x, chance = stars.l, cut.covers(stars.l, stars.b)
        elif isinstance(cut, ParallaxQualityCut) and {"parallax", "parallax_err"} <= set(catalogue):
            x = values["parallax"]
            chance = cut.passes(x, as_numbers(catalogue["parallax_err"]))
        elif isinstance(cut, QuantityCut) and not cut.on_truth:
            if (measured := value_of(cut.quantity, values)) is None:
                continue
            x, chance = measured, cut.passes(measured)
        else:
            continue
        if np.isfinite(x).any():
            shares[cut.name] = float(chance[np.isfinite(x)].mean())
    return shares
