"""A user's isochrones as the source of a grid: interpolated if that is safe, else as they are."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from starfathom.core.models import repair
from starfathom.core.models.families import equal_stages, has_equal_stages
from starfathom.core.models.isochrones import HELD_WIDTH, LOGTEFF, IsochroneSet
from starfathom.core.models.native import Isochrone
from starfathom.core.models.own import OwnSet
from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError

# Between isochrones further apart than this, equal stages are too unlike each other to be mixed.
_WIDEST_MH_STEP, _WIDEST_LOGAGE_STEP = 0.65, 0.26
_OVERHANG = 0.125  # dex; the furthest that the outermost isochrones reach beyond their own values
_MOST_CELLS = 30_000


@dataclass(frozen=True, eq=False)
class Tabulated:
    """Each isochrone stands, unchanged, for the metallicities and ages that are nearest to it."""

    by_mh: dict[float, dict[float, Isochrone]]  # and then by log age; both in rising order

    def edges(self, mh_step: float, _: float) -> tuple[Array, Array]:
        # A measured [M/H] can be sharp, so a wide share is split into cells of the usual size.
        shares = _between(np.array(list(self.by_mh)))
        parts = [
            np.linspace(a, b, max(round((b - a) / mh_step), 1) + 1) for a, b in pairwise(shares)
        ]
        mh = np.unique(np.concatenate(parts))
        logage = _between(np.unique([age for ages in self.by_mh.values() for age in ages]))
        if len(mh) * len(logage) > _MOST_CELLS:
            raise InputError(
                f"The isochrones make {len(mh) - 1:,} metallicities by {len(logage) - 1:,} ages, "
                f"and the limit is {_MOST_CELLS:,} in all. Use fewer."
            )
        return mh, logage

    def within(self, mh: Array, logage: Array) -> IsochroneSet | None:
        ages = self.by_mh[min(self.by_mh, key=lambda node: abs(node - mh.mean()))]
        if logage[1] < min(ages) or logage[0] > max(ages):
            return None
        one = ages[min(ages, key=lambda node: abs(node - logage.mean()))]
        rows = repair.without_leaps(repair.with_rising_mass(one.rows[: one.early]))
        return IsochroneSet(np.array([one.mh]), np.array([one.logage]), rows[None, None], one.bands)


def source_of(own: OwnSet) -> IsochroneSet | Tabulated:
    by_mh = _arranged(own)
    if not is_interpolated(own):
        return Tabulated(by_mh)
    tables = [
        [np.column_stack([one.eep, one.rows])[: one.early] for one in ages.values()]
        for ages in by_mh.values()
    ]
    mh, logage = np.array(list(by_mh)), np.array(list(next(iter(by_mh.values()))))
    return IsochroneSet(
        mh, logage, equal_stages(own.isochrones[0].maker, logage, tables), own.bands
    )


def is_interpolated(own: OwnSet) -> bool:
    by_mh = _arranged(own)
    ages, *others = (list(by_age) for by_age in by_mh.values())
    return (
        all(other == ages for other in others)
        and all(has_equal_stages(one.maker, one.eep[: one.early]) for one in own.isochrones)
        and np.diff(list(by_mh)).max(initial=0) <= _WIDEST_MH_STEP
        and np.diff(ages).max(initial=0) <= _WIDEST_LOGAGE_STEP
    )


def coarseness(own: OwnSet, errors: dict[str, Array], which: str = "these errors") -> str | None:
    """A warning, if neighbouring isochrones differ by more than twice these stars' errors."""
    if is_interpolated(own):
        return None
    by_mh = _arranged(own)
    turn_offs = [
        [one.rows[: one.early, LOGTEFF].max() for one in ages.values()] for ages in by_mh.values()
    ]
    steps = {
        "mh": np.diff(list(by_mh)),
        "logteff": np.abs(np.concatenate([np.diff(hottest) for hottest in turn_offs])),
    }
    typical = {name: np.nanmedian(x) for name, x in errors.items() if np.isfinite(x).any()}
    typical.setdefault("logteff", 0.01)  # about what a good colour gives
    words = {"mh": "in [M/H]", "logteff": "in the turn-off's log Teff from one age to the next"}
    coarse = [
        f"{np.median(step):.2g} {words[name]}"
        for name, step in steps.items()
        if len(step) and np.median(step) > 2 * typical.get(name, np.inf)
    ]
    if not coarse:
        return None
    return (
        f"The isochrones are used as tabulated, and are coarse for {which}: they step by "
        f"{', and by '.join(coarse)}. Estimates will cling to them, with errors that are too small."
    )


def _arranged(own: OwnSet) -> dict[float, dict[float, Isochrone]]:
    by_mh: dict[float, dict[float, Isochrone]] = {}
    for one in own.isochrones:
        by_mh.setdefault(round(one.mh, 3), {})[round(one.logage, 3)] = one
    return by_mh


def _between(nodes: Array) -> Array:
    """Edges half-way between the nodes."""
    if len(nodes) == 1:
        return nodes[0] + HELD_WIDTH * np.array([-0.5, 0.5])
    first, last = np.minimum(np.diff(nodes)[[0, -1]] / 2, _OVERHANG)
    return np.concatenate([[nodes[0] - first], (nodes[1:] + nodes[:-1]) / 2, [nodes[-1] + last]])
