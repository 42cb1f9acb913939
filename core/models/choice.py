"""The part of a setup that chooses the stellar models."""

import os
from pathlib import Path
from typing import Self

from starfathom.core.support.errors import InputError, unknown
from starfathom.core.values.parameters import Value, number, option

FAMILIES = {"mist": "MIST", "parsec": "PARSEC", "basti": "BaSTI", "dartmouth": "Dartmouth"}


class Models(Value):
    """Which isochrones, and how finely they are sampled."""

    family: str = option("mist", "The set of isochrones")
    files: str | None = option(None, "A file or folder of isochrones, used in place of the family")
    also: tuple[str, ...] = option(
        (), "Other families, which each star's posterior is averaged over", label="Average with"
    )
    resolution: float = number(
        1.0,
        "At 1, steps are 0.125 in [M/H], 0.025 in log age and 0.1 mag; at 2, half that",
        bounds=(0.25, 2),
    )

    def check(self) -> None:
        for family in (self.family, *self.also):
            if family not in FAMILIES:
                raise unknown("family of models", family, FAMILIES)
        if self.files is not None and (not self.files or "\0" in self.files):
            raise InputError("files must name a file or a folder.")

    @property
    def each(self) -> list[Self]:
        """The sets of isochrones that are averaged over, one at a time."""
        first = self.replace(also=())
        others = [first.replace(family=family, files=None) for family in self.also]
        return list(dict.fromkeys([first, *others]))

    def chosen(self, name: str) -> Self:
        """A copy with a family, or else with the isochrones at a path."""
        if name in FAMILIES:
            return self.replace(family=name, files=None)
        if not os.path.exists(name):  # noqa: PTH110 (Path.exists raises on a name that is too long)
            raise InputError(
                f"{unknown('family of models', name, FAMILIES)} Nor is there such a file or folder."
            )
        return self.replace(files=str(Path(name).resolve()))
