"""A calibration's zero points as curves through the stars that it was made for."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from starfathom.core.catalogue.measurements.trends import zero_points
from starfathom.core.setup import Setup
from starfathom.core.support.arrays import Array
from starfathom.core.values.observables import canonical, plain_name
from starfathom.core.values.stages import GIANT_LOGG

_POINTS = 25
_FEWEST = 10  # stars of a kind, for it to have a curve
COLUMNS = ["of", "against", "stars", "x", "value", "sd"]


def curves(
    setup: Setup, measured: Mapping[str, Array], neighbours: Sequence[Setup] = ()
) -> pd.DataFrame:
    """The zero point `of` each measurement `against` each, with the other two at their medians.

    `neighbours` lie 1σ away along each of the independent directions of the errors.
    """
    parts = []
    for stars, against, track in _tracks(measured):
        x = 10 ** track[against] if against == "logteff" else track[against]
        for name in (*map(plain_name, track), "bands"):
            value = zero_points(name, track, setup)
            moves = [zero_points(name, track, other) - value for other in neighbours]
            sd = np.sqrt(np.sum(np.square(moves), axis=0))
            row = name, plain_name(against), stars, x, value, sd
            parts.append(pd.DataFrame(dict(zip(COLUMNS, row, strict=True))))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=COLUMNS)


def _tracks(measured: Mapping[str, Array]) -> Iterator[tuple[str, str, dict[str, Array]]]:
    count = len(next(iter(measured.values()), ()))
    is_giant = measured.get("logg", np.full(count, np.nan)) < GIANT_LOGG
    for stars, own in (("dwarfs", ~is_giant), ("giants", is_giant)):
        values = {canonical(name): x[own & np.isfinite(x)] for name, x in measured.items()}
        values = {name: x for name, x in values.items() if len(x) >= _FEWEST}
        typical = {name: np.full(_POINTS, np.median(x)) for name, x in values.items()}
        for against, x in values.items():
            low, high = np.percentile(x, [1, 99])
            yield stars, against, typical | {against: np.linspace(low, high, _POINTS)}
