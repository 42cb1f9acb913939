"""Cutting isochrones into the patches of a grid.

A patch is a cell of ([M/H], log age, initial mass). Each quantity is linear across it, and is
kept as four numbers: its mean, its change over the cell's width in [M/H], the same in log age,
and its change over one standard deviation of the stars' spread along the isochrone.
"""

import numpy as np

from starfathom.core.models.helium import burns_helium
from starfathom.core.models.isochrones import (
    LOG_MASS,
    LOGTEFF,
    IsochroneSet,
    arc_steps,
    rows_at,
    running_total,
)
from starfathom.core.support.arrays import Array

COLUMNS = ("mass", "logteff", "logg", "mbol")
COOLEST = 3.4  # log Teff at which the bolometric corrections end
_GOLDEN = (5**0.5 - 1) / 2
# Stars linger in the clump while hardly moving, so a patch also ends after this share of rows.
_LINGER = 0.03


def cut_isochrone(
    isochrones: IsochroneSet, mh: Array, logage: Array, step: float, serial: int
) -> dict[str, Array]:
    """The patches between a pair of [M/H] edges and a pair of age edges, `step` mag long.

    `serial` staggers the cuts: main sequences of all ages lie on top of each other, and cuts at
    the same places would show as ripples.
    """
    middle = isochrones.at(mh.mean(), logage.mean())
    names = (*COLUMNS, *isochrones.bands)
    poor, rich = (_linear(isochrones.at(edge, logage.mean())) for edge in mh)
    young, old = (_linear(isochrones.at(mh.mean(), edge)) for edge in logage)
    rows = np.arange(len(middle))
    length = running_total(np.hypot(arc_steps(middle), 0.1 / (_LINGER * len(rows))))
    cuts = np.arange(step * (serial * _GOLDEN % 1), length[-1], step)

    # Between two marks everything is linear, so sums over these pieces are exact.
    marks = np.union1d(length, cuts)
    table = np.hstack([_linear(middle), rich - poor, old - young])
    values = rows_at(table, np.interp(marks, length, rows))
    starts = np.union1d(0, np.searchsorted(marks, cuts))
    mass = np.maximum.accumulate(values[:, LOG_MASS])
    weight = np.diff(mass)
    # Tabulated masses are single precision: a smaller step than this is rounding in our own sums.
    weight[weight < 1e-12] = 0
    total = np.add.reduceat(weight, starts)

    def mean(of: Array) -> Array:
        return np.add.reduceat(weight[:, None] * of, starts) / np.maximum(total, 1e-300)[:, None]

    patch = np.searchsorted(starts, np.arange(len(weight)), side="right") - 1
    centres, changes = (values[1:] + values[:-1]) / 2, np.diff(values[:, : len(names)], axis=0)
    along, extent = (marks[1:] + marks[:-1])[:, None] / 2, np.diff(marks)[:, None]
    place = mean(along)[:, 0]
    along = along - place[patch, None]
    spread = np.sqrt(mean(along**2 + extent**2 / 12))
    means = mean(centres)
    covariance = mean(along * (centres - means[patch])[:, : len(names)] + extent * changes / 12)
    terms = np.hstack([means, covariance / np.maximum(spread, 1e-12)])

    burning = np.interp(place, length, burns_helium(middle))
    kept = (total > 0) & (means[:, LOGTEFF] > COOLEST)
    terms = terms[kept].T.reshape(4, len(names), kept.sum()).astype(np.float32)
    return {
        "mass_low": mass[starts][kept],
        "mass_high": (mass[starts] + total)[kept],
        "burns_helium": burning[kept] > 0.5,
        **{name: terms[:, column] for column, name in enumerate(names)},
    }


def _linear(isochrone: Array) -> Array:
    """The same columns, with mass in place of its logarithm."""
    return np.column_stack([np.exp(isochrone[:, LOG_MASS]), isochrone[:, 1:]])
