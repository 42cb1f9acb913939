"""Parameters of the prior that are known only roughly, and are integrated over."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np

from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError
from starfathom.core.values.parameters import Value, number, numbers, option

MOST_UNCERTAIN = 12


class Uncertain(Value):
    """A Gaussian about the setup's own value of a parameter, cut off at the parameter's bounds."""

    path: str = option("thin.density.scale_height", "The parameter")
    sd: float = number(0.0, "Its standard deviation", unit="=", bounds=(0, 1e6), label="σ")
    correlations: tuple[float, ...] = numbers(
        (), "With each of the uncertain parameters that are listed before it", bounds=(-1, 1)
    )


def require_consistent(entries: Sequence[Uncertain]) -> None:
    if len(entries) > MOST_UNCERTAIN:
        raise InputError(f"At most {MOST_UNCERTAIN} parameters can be uncertain.")
    for place, entry in enumerate(entries):
        if len(entry.correlations) not in (0, place):
            raise InputError(
                f"The uncertain {entry.path} has {len(entry.correlations)} correlations. It needs "
                f"none, or one for each of the {place} listed before it."
            )
    if entries and np.linalg.eigvalsh(correlation_matrix(entries))[0] < -1e-9:
        raise InputError("The correlations of the uncertain parameters contradict each other.")


def correlation_matrix(entries: Sequence[Uncertain]) -> Array:
    matrix = np.eye(len(entries))
    for place, entry in enumerate(entries):
        if entry.correlations:
            matrix[place, :place] = matrix[:place, place] = entry.correlations
    return matrix


def declared(paths: Iterable[str], sds: Iterable[float], matrix: Array) -> tuple[Uncertain, ...]:
    """The entries for parameters with this matrix of correlations."""
    rows = [np.clip(row[:place], -1, 1) for place, row in enumerate(matrix)]
    return tuple(
        Uncertain(path=path, sd=sd, correlations=tuple(row) if row.any() else ())
        for path, sd, row in zip(paths, sds, rows, strict=True)
    )


def without(entries: Sequence[Uncertain], paths: Collection[str]) -> tuple[Uncertain, ...]:
    """The other entries, with their correlations among themselves."""
    kept = [place for place, entry in enumerate(entries) if entry.path not in paths]
    matrix = correlation_matrix(entries)[np.ix_(kept, kept)]
    return declared([entries[k].path for k in kept], [entries[k].sd for k in kept], matrix)
