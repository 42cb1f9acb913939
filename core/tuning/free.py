"""The parameters that tuning may change, and the ranges that it searches."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from starfathom.core.setup import (
    Setup,
    continuous_paths,
    is_of_the_errors,
    parameter_of,
    short_path,
    steps_of,
)
from starfathom.core.support.errors import InputError

MOST_FREE = 12
# The plausible range of a zero point, a floor or a slope, in the observable's own unit.
_ERROR_SPANS = {"teff": 600.0, "logteff": 0.05, "logg": 1.0, "mh": 0.5}
_OTHER_ERROR_SPAN = 0.4
_NOT_LEARNED = ("calibration.centre.", "calibration.taught.")
_OFF_AT_ZERO = (".fraction", ".scale", "floor")
Wanted: TypeAlias = str | Iterable[str] | Mapping[str, tuple[float | None, float | None] | None]


@dataclass(frozen=True)
class Free:
    path: str
    start: float
    low: float
    high: float
    scale: float  # the width of the range of plausible values

    @property
    def floor(self) -> float:
        """The lowest value that is tried. At exactly 0, a part of the model would switch off."""
        return self.low or min(1e-5 * self.scale, self.high / 2)

    @property
    def first(self) -> float:
        """Where the search begins. A share of 0 is too steep a place, and a floor of 0 too flat."""
        is_off = self.start == 0 and self.path.endswith(_OFF_AT_ZERO)
        return min(max(0.2 * self.scale if is_off else self.start, self.floor), self.high)


def free_parameters(setup: Setup, wanted: Wanted) -> list[Free]:
    """Each named parameter, within its declared bounds unless narrower ones are given."""
    if not isinstance(wanted, Mapping):
        wanted = dict.fromkeys([wanted] if isinstance(wanted, str) else wanted)
    found = {short_path(str(path)): bounds for path, bounds in wanted.items()}
    if not 1 <= len(found) <= MOST_FREE:
        raise InputError(f"Tuning needs from 1 to {MOST_FREE} free parameters, not {len(found)}.")
    return [_free(setup, path, bounds) for path, bounds in found.items()]


def plausible_span(setup: Setup, path: str) -> float:
    declaration = parameter_of(setup, path).declaration
    if is_of_the_errors(path) and declaration.unit == "=":
        return _ERROR_SPANS.get(path.split(".")[1], _OTHER_ERROR_SPAN)
    low, high = declaration.usual or declaration.bounds
    return high - low


def with_values(setup: Setup, free: Sequence[Free], values: Iterable[float]) -> Setup:
    """Raises InputError for values that contradict each other."""
    waiting = list(zip(free, values, strict=True))
    # A minimum may rise past its maximum's old value, so what is refused gets a second turn.
    for last_turn in (False, True):
        refused = []
        for parameter, value in waiting:
            try:
                setup = setup.set(parameter.path, float(value))
            except InputError:
                if last_turn:
                    raise
                refused.append((parameter, value))
        waiting = refused
    return setup


def _free(setup: Setup, path: str, bounds: Sequence[float | None] | None) -> Free:
    start = setup.get(path)
    if is_of_the_errors(path):
        if not isinstance(start, float) or path.startswith(_NOT_LEARNED):
            raise InputError(f"{path} is not a number that can be tuned, or is unset.")
    elif path not in continuous_paths(setup):
        inside = [other for other in continuous_paths(setup) if other.startswith(f"{path}.")]
        hint = f" Choose from: {', '.join(inside)}." if inside else ""
        raise InputError(f"{path} is not a number of the prior, so it cannot be tuned.{hint}")
    steps = steps_of(path)
    if steps[:2] == ["prior", "components"]:
        component = setup.get(steps[2])
        if not component.enabled or not (component.fraction or steps[3] == "fraction"):
            raise InputError(f"{path} cannot be tuned, since {component.name} has no stars.")
    lowest, highest = parameter_of(setup, path).declaration.bounds
    try:
        low, high = (math.nan if end is None else float(end) for end in bounds or (None, None))
    except (TypeError, ValueError):
        raise InputError(f"{path}: bounds must be two numbers, not {bounds!r:.40}.") from None
    low, high = lowest if math.isnan(low) else low, highest if math.isnan(high) else high
    if not lowest <= low < high <= highest:
        raise InputError(
            f"{path}: the bounds {low:g} and {high:g} must be in rising order, and lie from "
            f"{lowest:g} to {highest:g}."
        )
    return Free(path, start, low, high, min(high - low, plausible_span(setup, path)))
