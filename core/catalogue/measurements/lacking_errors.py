"""What becomes of a column that has no errors at all."""

from collections.abc import Sequence

import pandas as pd

from starfathom.core.catalogue.measurements.dust_alpha_motions import has_errors
from starfathom.core.catalogue.measurements.floors import floors_of
from starfathom.core.catalogue.measurements.later import later_parts
from starfathom.core.setup import Setup
from starfathom.core.support.errors import InputError
from starfathom.core.values.observables import (
    band_terms,
    canonical,
    combination,
    is_band,
    is_colour,
)

_GAIA = {"G", "BP", "RP"}
_EXAMPLE_ERROR = {
    "teff": 100,
    "logteff": 0.01,
    "logg": 0.2,
    "mh": 0.1,
    "parallax": 0.1,
    "av": 0.1,
    "rv": 1,
    "numax": 1,
    "dnu": 0.05,
}
_EXAMPLE_OTHER_ERROR = 0.02


class MissingErrors(InputError):
    """`errors` holds an example for each column that needs one."""

    errors: dict[str, float]


def missing_errors(table: pd.DataFrame, columns: Sequence[str]) -> MissingErrors:
    hints, names = table.attrs.get("hints", {}), [f"{column}_err" for column in columns]
    listed = ", ".join(f"{name} ({hints[name]})" if name in hints else name for name in names)
    error = MissingErrors(
        f"The catalogue has no column {listed}. Give errors for all stars, as in "
        f"{error_options(columns)}, or name a column with --column {names[0]}=NAME."
    )
    error.errors = {name: _EXAMPLE_ERROR.get(name, _EXAMPLE_OTHER_ERROR) for name in columns}
    return error


def error_options(columns: Sequence[str]) -> str:
    return " ".join(f"--error {x}={_EXAMPLE_ERROR.get(x, _EXAMPLE_OTHER_ERROR)}" for x in columns)


def takes_the_floor(setup: Setup, name: str) -> bool:
    """Gaia's photometry is so much better than the models' that its own errors hardly count."""
    terms = set(band_terms(name))
    return bool(terms) and terms <= _GAIA and floors_of(setup, name)[0] > 0


def worth_fitting(table: pd.DataFrame, setup: Setup, columns: list[str]) -> list[str]:
    """Without those that lack errors and can be spared. The others are asked about."""
    ready = [
        name
        for name in columns
        if name == "clump" or has_errors(table, setup, name) or takes_the_floor(setup, name)
    ]
    bands = [name for name in ready if is_band(name)]
    if not bands:
        return columns
    # A lone colour stands in for the temperature, and a distance cannot do without that.
    photometry = [name for name in ready if band_terms(name)]
    has_temperature = "logteff" in map(canonical, columns) or len(photometry) > 1

    def is_spare(name: str) -> bool:
        if later_parts(setup, name) or is_band(name):
            return True
        return is_colour(name) and has_temperature and combination(name, bands) is None

    return [name for name in columns if name in ready or not is_spare(name)]
