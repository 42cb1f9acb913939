"""A catalogue's stars, made ready for a joint fit, and how well the field explains each."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import chdtri

from starfathom.core.catalogue.measurements.dust_alpha_motions import has_errors
from starfathom.core.catalogue.measurements.floors import with_model_error
from starfathom.core.catalogue.measurements.observations import (
    has_values,
    observations,
    used_columns,
)
from starfathom.core.catalogue.measurements.stars import Stars
from starfathom.core.fitting.averaging.selected import magnitudes_only
from starfathom.core.fitting.fit import integrator
from starfathom.core.fitting.results import NO_MODEL_CHI2, POOR_FIT_P
from starfathom.core.integrate import layout as at
from starfathom.core.models.grid import load_grid
from starfathom.core.setup import Setup
from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError
from starfathom.core.values.observables import MOTIONS, band_terms, is_band

FEWEST_STARS = 3
_TEFF = at.FIRST_MOMENT + 2 * at.MOMENTS.index("teff")
_MOST_MISFITS = 0.2  # if more of the stars fit badly, it is the field's dust that is at fault


@dataclass(frozen=True, eq=False)
class Sample:
    stars: Stars
    rows: Array  # of the catalogue
    log_field: Array  # each star's evidence, as a field star
    log_field_seen: Array  # the same, of its position and first magnitude alone

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, chosen: Array) -> "Sample":
        arrays = (self.rows, self.log_field, self.log_field_seen)
        return Sample(self.stars.take(chosen), *(array[chosen] for array in arrays))

    @cached_property
    def magnitude(self) -> Array:
        """Each star's first."""
        values = magnitudes_only(self.stars).values
        return np.nansum([x for name, x in values.items() if is_band(name)], axis=0)

    def thinned(self, most: int) -> "Sample":
        """At most so many, with the bright stars favoured: they are few, and tell the age.

        The likelihood takes each star's magnitude as given, so this biases nothing.
        """
        if len(self) <= most:
            return self
        skipped = (len(self) - most) * np.linspace(0, 1, most) ** 2
        ranks = np.arange(most) + np.floor(skipped).astype(int)
        return self.take(np.argsort(self.magnitude, kind="stable")[ranks])

    @cached_property
    def angular_size(self) -> float:
        """The stars' σ on the sky along one axis, in radians, from their median offset."""
        l, b = np.radians([self.stars.l, self.stars.b])
        directions = np.array([np.cos(b) * np.cos(l), np.cos(b) * np.sin(l), np.sin(b)])
        centre = np.median(directions, axis=1)
        cosines = centre @ directions / max(float(np.linalg.norm(centre)), 1e-12)
        return float(np.median(np.arccos(np.clip(cosines, -1, 1))) / np.sqrt(2 * np.log(2)))


def observables_of(table: pd.DataFrame, setup: Setup) -> tuple[list[str], list[str]]:
    """What to fit, and notes on that. Parallaxes count unless `use` leaves them out."""
    used, notes = list(setup.use or used_columns(table, setup)), []
    if setup.use is None and "parallax" in table and has_values(table, "parallax"):
        if has_errors(table, setup, "parallax"):
            used.append("parallax")
            notes.append("The parallaxes are fitted. To leave them out, name the rest in --use.")
        else:
            notes.append("The parallaxes have no errors. To fit them: --error parallax=0.05")
    if motions := [name for name in used if name in MOTIONS]:
        notes.append(f"Left out {', '.join(motions)}: a cluster's own motion is not modelled.")
    if not any(map(is_band, used)):
        raise InputError("A cluster's fit needs an apparent magnitude among the data.")
    return [name for name in used if name not in MOTIONS], notes


def sample_of(
    table: pd.DataFrame, field: Setup, threads: int | None, on_stars: Callable[[], object]
) -> tuple[Sample, Array, list[str]]:
    """The stars that any model fits; which of those fit well enough to teach; and notes."""
    observed = observations(table, field)
    has_band = np.any([np.isfinite(x) for k, x in observed.stars.values.items() if is_band(k)], 0)
    rows = np.flatnonzero(observed.stars.usable & has_band)
    stars, notes = observed.stars.take(rows), list(observed.notes)
    _require_enough(len(rows))

    def fitted(some: Stars) -> Array:
        chunks = []
        for chunk in integrator(load_grid(field.models), field, stars).summaries(some, threads):
            chunks.append(chunk)
            on_stars()
        return np.concatenate(chunks)

    found = fitted(stars)
    stars, widened = _with_cool_floors(stars, found[:, _TEFF], field)
    if widened.any():
        found[widened] = fitted(stars.take(np.flatnonzero(widened)))
    whole = Sample(
        stars, rows, found[:, at.LOG_TOTAL], fitted(magnitudes_only(stars))[:, at.LOG_TOTAL]
    )
    chi2 = found[:, at.CHI2_MIN]
    modelled = np.isfinite(whole.log_field + whole.log_field_seen) & (chi2 <= NO_MODEL_CHI2)
    good = (chi2 <= chdtri(np.maximum(stars.n_observables - 1, 1), POOR_FIT_P))[modelled]
    _require_enough(len(good))
    if good.mean() < 1 - _MOST_MISFITS or good.sum() < FEWEST_STARS:
        good[:] = True
    if good.sum() < len(table):
        notes.append(
            f"Left out {len(table) - good.sum():,} of {len(table):,} stars, which have no fit or "
            "a poor one."
        )
    return whole.take(np.flatnonzero(modelled)), good, notes


def _require_enough(count: int) -> None:
    if count < FEWEST_STARS:
        raise InputError(
            f"A cluster needs at least {FEWEST_STARS} stars that have a position and a magnitude "
            f"and that some model fits. The catalogue has {count}."
        )


def _with_cool_floors(stars: Stars, teff: Array, setup: Setup) -> tuple[Stars, Array]:
    """The models' error for cool stars goes by a measured Teff. Lacking one, the fitted will do.

    Else a near cluster's M dwarfs, whose colours the models miss, would outvote its turn-off.
    """
    lacking = np.isnan(stars.values.get("logteff", np.full(len(stars), np.nan)))
    guessed = {"logteff": np.where(lacking, np.log10(teff), np.nan)}
    errors, widened = dict(stars.errors), np.zeros(len(stars), bool)
    for name in filter(band_terms, stars.values):
        own, none = {name: stars.values[name]}, np.zeros(len(stars))
        cool, warm = (with_model_error(none, name, setup, own | more) for more in (guessed, {}))
        extra = np.maximum(cool**2 - warm**2, 0)
        errors[name], widened = np.sqrt(errors[name] ** 2 + extra), widened | (extra > 0)
    return replace(stars, errors=errors), widened
