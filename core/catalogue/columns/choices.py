"""What a user says about a file."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pyarrow as pa

from starfathom.core.catalogue.columns.angles import sexagesimal
from starfathom.core.formats.numbers import parse
from starfathom.core.support.errors import InputError

BY_POSITION = "position"
LARGEST_RADIUS = 3600.0  # arcsec
_POSITION = "A position is an RA from 0 to 360 and a Dec from -90 to 90, in degrees."


@dataclass(frozen=True)
class Join:
    """A second table, whose columns the stars gain."""

    other: Any  # a path, a Source, or a table in memory
    on: str | None = None  # NAME, FIRST=SECOND or BY_POSITION; unset, it is found out
    radius: float | None = None  # arcsec
    table: str | None = None

    def __post_init__(self) -> None:
        if self.radius is not None and not 0 < self.radius <= LARGEST_RADIUS:
            raise InputError(
                f"The radius of a join is in arcseconds, above 0 and at most {LARGEST_RADIUS:g}."
            )
        if self.radius is not None and self.on not in (None, BY_POSITION):
            raise InputError("A join is on a column or within a radius. Give one, and not both.")


@dataclass(frozen=True)
class Choices:
    columns: Mapping[str, str | None] = field(default_factory=dict)  # None leaves ours out
    units: Mapping[str, str] = field(default_factory=dict)
    position: tuple[float, float] | None = None  # RA and Dec of every star
    table: str | None = None  # a name, or a number from 1
    join: Join | None = None

    def __post_init__(self) -> None:
        place = self.position
        if place and (len(place) != 2 or not (0 <= place[0] <= 360 and -90 <= place[1] <= 90)):
            raise InputError(_POSITION)

    @classmethod
    def of(
        cls,
        columns: Mapping[str, str | None] | None = None,
        units: Mapping[str, Any] | None = None,
        position: Any = None,
        table: str | int | None = None,
        join: Any = None,
        join_on: str | Sequence[str] | None = None,
        join_radius: Any = None,
    ) -> Self:
        """From the arguments of a public function, which may be astropy's units and angles."""
        if join is None and (join_on is not None or join_radius is not None):
            raise InputError("There is nothing to join: name the second table with --join FILE.")
        on = join_on if join_on is None or isinstance(join_on, str) else "=".join(join_on)
        radius = None if join_radius is None else _angle(join_radius, "arcsec")
        return cls(
            {ours: None if x is None else str(x) for ours, x in dict(columns or {}).items()},
            {ours: str(unit) for ours, unit in dict(units or {}).items()},
            None if position is None else _place(position),
            None if table is None else str(table),
            None if join is None else Join(join, on, radius),
        )

    def answered(self, options: Sequence[str]) -> Self:
        """A copy with more of the command line's `--column` and `--unit`."""
        columns, units = dict(self.columns), dict(self.units)
        for option, pair in zip(options[::2], options[1::2], strict=True):
            ours, _, theirs = pair.partition("=")
            if option == "--unit":
                units[ours] = theirs
            else:
                columns[ours] = None if theirs == "none" else theirs
        return replace(self, columns=columns, units=units)

    def recorded(self, joined: str | None = None) -> dict[str, Any]:
        """As a result keeps them, under the options' names. `joined` names the second file."""
        options: dict[str, Any] = {
            "column": [f"{ours}={theirs or 'none'}" for ours, theirs in self.columns.items()],
            "unit": [f"{ours}={unit}" for ours, unit in self.units.items()],
            "position": self.position and list(self.position),
            "table": self.table,
        }
        if self.join and joined:
            options["join"] = f"{joined}#{self.join.table}" if self.join.table else joined
            options |= {"join_on": self.join.on, "join_radius": self.join.radius}
        return {name: value for name, value in options.items() if value}


def _angle(value: Any, unit: str) -> float:
    try:
        return float(value.to_value(unit) if hasattr(value, "to_value") else value)
    except (TypeError, ValueError):
        raise InputError(f"{value!r:.40} is not an angle.") from None


def _place(position: Any) -> tuple[float, float]:
    """From two angles, a SkyCoord, or text in degrees or sexagesimal."""
    if hasattr(position, "transform_to"):
        position = position.icrs.ra, position.icrs.dec
    elif isinstance(position, str):
        words = re.split(r"[\s,;]+", position.strip())
        position = " ".join(words[: len(words) // 2]), " ".join(words[len(words) // 2 :])
    if not np.iterable(position) or len(position := list(position)) != 2:
        raise InputError(_POSITION)
    ra, dec = (
        _typed_angle(x, in_hours) if isinstance(x, str) else _angle(x, "deg")
        for x, in_hours in zip(position, (True, False), strict=True)
    )
    return ra, dec


def _typed_angle(text: str, in_hours: bool) -> float:
    cells = pa.array([text])
    (value,), (letter,) = sexagesimal(cells)
    if math.isnan(value):
        return float(parse(cells)[0])
    return float(15 * value if letter == "h" or (in_hours and letter not in "d°") else value)
