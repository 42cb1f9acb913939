"""The columns of results that follow `flag`, and what they are called beside a file's own."""

from collections.abc import Iterable

from starfathom.core.values.stages import STAGES

SIZES = ("radius", "luminosity", "present_mass")  # in solar units
WITH_PERCENTILES = ("age", "mass")
GALACTIC = ("galactic_x", "galactic_y", "galactic_z")
AFTER_FLAG = (
    "l",
    "b",
    *(f"{name}_{moment}" for name in SIZES for moment in ("mean", "sd")),
    *(f"{name}_p{level}" for name in WITH_PERCENTILES for level in (16, 50, 84)),
    *(f"stage_{name}" for name in STAGES),
    *GALACTIC,
)
_ASIDE = "fit_"


def stepping_aside(ours: Iterable[str], kept: Iterable[str]) -> dict[str, str]:
    """Each of our names, with `fit_` before it if it is of `AFTER_FLAG` and a kept column has it.

    Case is ignored, since FITS and most databases do not tell the band B from the latitude b.
    """
    names, taken = {name: name for name in ours}, {name.lower() for name in kept}
    for name in names.keys() & set(AFTER_FLAG):
        while names[name] in taken:
            names[name] = _ASIDE + names[name]
    return names


def written_names(columns: Iterable[str]) -> dict[str, str]:
    """For a file of results: the column that holds each of `AFTER_FLAG`, if it has one.

    Ours stand before the kept ones, so the first that answers to a name is ours.
    """
    found: dict[str, str] = {}
    for column in columns:
        name = column
        while name.startswith(_ASIDE):
            name = name.removeprefix(_ASIDE)
        if name in AFTER_FLAG:
            found.setdefault(name, column)
    return found
