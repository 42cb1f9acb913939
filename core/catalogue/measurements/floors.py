"""The models' own error, which a setup may add to a catalogue's."""

from collections.abc import Iterable, Mapping

import numpy as np

from starfathom.core.setup import Setup, errors_of
from starfathom.core.support.arrays import Array
from starfathom.core.values.observables import LN10, band_terms, canonical, is_band, is_colour

# Model atmospheres lack molecular opacity, and so go wrong as a star cools through this range.
_COOL = (3000.0, 4500.0)  # K


def floors_of(setup: Setup, column: str) -> tuple[float, float]:
    """For every star, and more for the coolest. A colour with neither takes those of its bands."""
    own = errors_of(setup, column)
    if own.floor or own.cool_floor or not is_colour(column):
        return own.floor, own.cool_floor
    bands = [(k, errors_of(setup, band)) for band, k in band_terms(column).items()]
    floor, cool = np.linalg.norm([[k * x.floor, k * x.cool_floor] for k, x in bands], axis=0)
    return float(floor), float(cool)


def with_model_error(
    error: Array, column: str, setup: Setup, measured: Mapping[str, Array]
) -> Array:
    floor, cool = floors_of(setup, column)
    if relative := errors_of(setup, column).relative_floor:
        error = np.hypot(error, relative / LN10)
    if not floor and not cool:
        return error
    own = floor * setup.calibration.factors(canonical(column), measured)[1]
    teff = np.nan_to_num(10 ** measured.get("logteff", np.array(np.nan)), nan=_COOL[1])
    extra = np.hypot(own, np.interp(teff, _COOL, (cool, 0)))
    return np.hypot(
        error, errors_of(setup, column).in_fitted_unit(extra, measured[canonical(column)])
    )


def saturated(values: Mapping[str, Array], setup: Setup) -> dict[str, Array]:
    """By band, the stars that are too bright for it.

    A saturated magnitude can be far too faint, so the star's brightest in any band decides.
    """
    limits = {band: errors_of(setup, band).saturation for band in filter(is_band, values)}
    others = [values[band] for band, limit in limits.items() if limit is None]
    if not others or len(others) == len(limits):
        return {}
    brightest = np.fmin.reduce([values[band] for band in limits])
    has_another = np.isfinite(others).any(axis=0)
    return {band: has_another & (brightest < x) for band, x in limits.items() if x is not None}


def about_the_floors(setup: Setup, columns: Iterable[str]) -> list[str]:
    floors = {errors_of(setup, name).name: floors_of(setup, name) for name in columns}
    sizes = [f"{name} {floor:.3g}" for name, (floor, _) in floors.items() if floor]
    shares = {name: errors_of(setup, name).relative_floor for name in floors}
    sizes += [f"{name} {100 * share:.3g}%" for name, share in shares.items() if share]
    listed = ", ".join(sizes)
    more = f"; more below {_COOL[1]:g} K" if any(cool for _, cool in floors.values()) else ""
    if not (listed or more):
        return []
    return [f"Model errors, added in quadrature: {listed or 'none'}{more}."]
