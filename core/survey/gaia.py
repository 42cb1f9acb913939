"""What is known of the faults of Gaia DR3's parallaxes."""

from functools import cache
from typing import Any

import numpy as np

from starfathom.core.support.arrays import Array
from starfathom.core.values.parameters import Value, number, option

_FIVE_PARAMETERS, _SIX_PARAMETERS = 31, 95  # values of astrometric_params_solved


class Gaia(Value):
    """It acts on a catalogue that has Gaia's columns, and on no other."""

    zero_point: bool = option(
        False,
        "Take Gaia DR3's zero point off each parallax, if the file has the five columns for it",
        label="Gaia's zero point",
    )
    residual: float = number(
        0.0,
        "Measured less true parallax of the stars that are so corrected, on average",
        unit="mas",
        bounds=(-1000, 1000),
        usual=(-0.05, 0.05),
        label="Left after Gaia's",
    )
    largest_ruwe: float | None = number(
        None,
        "A star with a larger RUWE is flagged: its parallax may be wrong. Unset: none is",
        bounds=(0.5, 100),
        usual=(1, 3),
        label="Largest RUWE",
    )


def gaia_zero_point(
    g: Array, nu_eff: Array, pseudocolour: Array, ecl_lat: Array, solved: Array
) -> Array:
    """Measured less true parallax in mas, by Lindegren et al. (2021); NaN outside their range."""
    # Gaia gives each kind of solution only its own colour, which tells the kind if that is blank.
    kind = np.where(np.isfinite(nu_eff), _FIVE_PARAMETERS, _SIX_PARAMETERS)
    solved = np.where(np.isnan(solved) & (np.isnan(nu_eff) != np.isnan(pseudocolour)), kind, solved)
    colour = np.where(solved == _FIVE_PARAMETERS, nu_eff, pseudocolour)
    # One row with another kind of solution would make the package refuse them all.
    known = np.isin(solved, (_FIVE_PARAMETERS, _SIX_PARAMETERS))
    known &= np.isfinite(g + colour) & (np.abs(ecl_lat) <= 90)
    zero_point = np.full(len(g), np.nan)
    if known.any():
        columns = (x[known] for x in (g, colour, colour, ecl_lat, solved))
        zero_point[known] = _package().get_zpt(*columns, _warnings=False)
    return zero_point


@cache
def _package() -> Any:
    from zero_point import zpt

    zpt.load_tables()
    return zpt
