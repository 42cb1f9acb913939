"""From true stars to what a survey would record of them, and whether it would keep them."""

import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from starfathom.core.integrate.layout import LOG_SIZES
from starfathom.core.models import extinction
from starfathom.core.models.companions import companions
from starfathom.core.models.grid import Grid
from starfathom.core.prior.alpha import enrichment
from starfathom.core.pseudodata.miscalibration import miscalibrated
from starfathom.core.setup import Setup
from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError
from starfathom.core.survey.cuts import Cut, ParallaxQualityCut, QuantityCut, SkyCut
from starfathom.core.survey.error_laws import ConstantError, Errors
from starfathom.core.values.observables import (
    CLUMP_ERROR,
    EXTRAS,
    LN10,
    LOGGED,
    SEISMIC,
    band_terms,
    canonical,
    distance_of,
    is_band,
    is_colour,
    plain_name,
    value_of,
)
from starfathom.core.values.result_names import SIZES

Noise = Callable[[str], Array]


def stream(seed: int, *purpose: object) -> np.random.Generator:
    """Random numbers for one purpose, which no other purpose's needs can shift."""
    return np.random.default_rng([seed, zlib.crc32(repr(purpose).encode())])


@dataclass(frozen=True, eq=False)
class TrueStars:
    grid: Grid
    patch: Array
    inside: Array  # [3, star]: where in the patch, in the coordinates of its three changes
    modulus: Array
    l: Array
    b: Array
    # Those of av, mass_ratio, alpha and the motions that the setup calls for.
    extras: Mapping[str, Array] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Array:
        """Any true quantity. Bands are apparent, and they and colours have dust and companions."""
        if name in EXTRAS:
            return self.extras.get(name, np.zeros(len(self.patch)))
        value = self.own(name)
        if band_terms(name) and "mass_ratio" in self.extras:
            ratio = self.extras["mass_ratio"]
            value = value + companions(self.grid).brightening([name], self.patch, ratio)[0]
        if band_terms(name) and "av" in self.extras:
            av = self.extras["av"]
            value = value + av * extinction.ratio(
                name, self.own("logteff"), av, self.grid.extinctions
            )
        return value

    def own(self, name: str) -> Array:
        """The same, for a single star in empty space."""
        if name in ("modulus", "distance", "parallax"):
            distance = distance_of(self.modulus)
            return {"modulus": self.modulus, "distance": distance, "parallax": 1000 / distance}[
                name
            ]
        if name in LOGGED:
            return 10 ** self[LOGGED[name]]
        if band_terms(name) and not is_band(name):
            return np.sum([k * self.own(band) for band, k in band_terms(name).items()], axis=0)
        if name not in self._absolute:  # gathering from all over the grid is slow
            terms = (
                self._patches.terms(name)
                if name in ("mh", "logage")
                else self.grid.terms(name).take(self.patch, axis=1)
            )
            self._absolute[name] = terms[0] + (terms[1:] * self.inside).sum(axis=0)
        return self._absolute[name] + (self.modulus if is_band(name) else 0)

    @cached_property
    def _absolute(self) -> dict[str, Array]:
        return {}

    @cached_property
    def _patches(self) -> Grid:
        nodes = {
            name: self.grid.patches[name][self.patch]
            for name in ("mh_node", "age_node", "mass_low")
        }
        return Grid(self.grid.mh_edges, self.grid.logage_edges, nodes)


def measured_by(setup: Setup) -> list[Errors]:
    """The setup's error laws, each after the one whose measurement it depends on."""
    waiting = [
        entry if entry.law else entry.replace(law=ConstantError().replace(value=entry.fallback))
        for entry in setup.errors
        if entry.law or entry.fallback
    ]
    if "clump" in (setup.use or ()) and all(entry.name != "clump" for entry in waiting):
        waiting.append(Errors(name="clump", law=ConstantError()))  # it is known exactly
    have = {canonical(entry.name) for entry in waiting}
    needed = list(setup.use or ())
    needed += [
        "parallax" for cut in setup.cuts if cut.enabled and isinstance(cut, ParallaxQualityCut)
    ]
    lacking = [name for name in needed if canonical(name) not in have]
    if lacking or not waiting:
        name = lacking[0] if lacking else "V"
        which = f" for {name}" if lacking else ""
        raise InputError(
            f"Pseudodata need an error law, and the setup has none{which}. "
            f"Give one, for example with --error {name}=0.1, or start from the setup rave."
        )
    ordered: list[Errors] = []
    while waiting:
        pending = {canonical(entry.name) for entry in waiting}
        free = (e for e in waiting if e.law and canonical(e.law.argument or "") not in pending)
        ordered.append(next(free, waiting[0]))
        waiting.remove(ordered[-1])
    return ordered


@dataclass(frozen=True, eq=False)
class Observed:
    truth: TrueStars
    values: dict[str, Array]
    errors: dict[str, Array]

    def chance(self, cut: Cut) -> Array:
        """The chance that each star passes a cut. What has no error law is measured exactly."""
        if isinstance(cut, SkyCut):
            return cut.covers(self.truth.l, self.truth.b).astype(float)
        if isinstance(cut, ParallaxQualityCut):
            return cut.passes(self.values["parallax"], self.errors["parallax"])
        assert isinstance(cut, QuantityCut)
        if cut.on_truth and is_colour(cut.quantity):
            return cut.passes(self.truth.own(cut.quantity))
        value = None if cut.on_truth else value_of(cut.quantity, self.values)
        return cut.passes(self.truth[cut.quantity] if value is None else value)

    def selected(self, cuts: tuple[Cut, ...]) -> Array:
        """The selection function."""
        everyone = np.ones(len(self.truth.patch))
        return np.prod([everyone, *(self.chance(cut) for cut in cuts if cut.enabled)], axis=0)


def observe(truth: TrueStars, laws: list[Errors], noise: Noise, setup: Setup) -> Observed:
    """Scatter true values by their errors. A law reads the *measured* value that it depends on."""
    values: dict[str, Array] = {}
    errors: dict[str, Array] = {}
    pulls: dict[str, Array] = {}
    for entry in laws:
        name, argument = canonical(entry.name), entry.law and entry.law.argument
        true = truth[name]
        if name == "clump":
            values[name], errors[name] = true, np.full(len(true), CLUMP_ERROR)
            continue
        if name == "mh" and "alpha" in truth.extras:  # the survey then gives [Fe/H]
            true = true - enrichment(truth["alpha"])
        if entry.zero_point:
            true = entry.shifted(true, 1)
        known: Mapping[str, Array] = values
        if argument and value_of(argument, values) is None:
            known = {argument: truth[argument]}
        error = entry.by_law(known, true)
        assert error is not None
        pulls[name] = noise(name)
        values[name], errors[name] = true + error * pulls[name], error
    return Observed(truth, miscalibrated(values, errors, pulls, setup), errors)


def observed_table(observed: Observed, setup: Setup, component: Array, kept: Array) -> pd.DataFrame:
    """The kept stars as a catalogue, without ids."""
    truth = observed.truth
    columns = {"l": truth.l, "b": truth.b}
    for entry in setup.errors:
        if (name := canonical(entry.name)) in observed.values and name != "clump":
            value, error = observed.values[name], observed.errors[name]
            column = plain_name(name) if plain_name(name) in SEISMIC else entry.name
            if column in LOGGED:
                value, error = 10**value, error * LN10 * 10**value
            columns |= {column: value, f"{column}_err": error}
    if "clump" in observed.values:
        columns["clump"] = observed.values["clump"]
    for name in ("distance", "mh", "logage", "mass", "logg", "teff"):
        columns[f"true_{name}"] = truth[name]
    for name in ("av", "mass_ratio", "alpha"):
        if name in truth.extras:
            columns[f"true_{name}"] = truth.extras[name]
    table = {name: column[kept] for name, column in columns.items()}
    names = pd.Series([c.name for c in setup.prior.active]).array
    table["true_component"] = names.take(component[kept])
    table["true_age"] = 10 ** (table["true_logage"] - 9)
    patches = truth.grid.where(truth.patch[kept])
    for name, logarithm in zip(SIZES, LOG_SIZES, strict=True):
        mean, *changes = patches.terms(logarithm)
        table[f"true_{name}"] = 10 ** (mean + (truth.inside[:, kept] * changes).sum(axis=0))
    return pd.DataFrame(table | {"true_clump": patches.in_clump.astype(float)})
