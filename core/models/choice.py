"""The part of a setup that chooses the stellar models."""

import os
from pathlib import Path
from typing import Self

from starfathom.core.models.seismology import Seismology
from starfathom.core.support.errors import InputError, unknown
from starfathom.core.values.observables import OTHER_BANDS, is_band, is_own_band
from starfathom.core.values.parameters import Value, number, option

FAMILIES = {"mist": "MIST", "parsec": "PARSEC", "basti": "BaSTI", "dartmouth": "Dartmouth"}
MOST_OWN_BANDS = 40


class OwnBand(Value):
    """A band of a user's isochrones that is not known by its column's name."""

    name: str = option("V", "One of our bands, or own_ and then letters and digits")
    column: str | None = option(None, "Its column in the isochrones. Unset: what follows own_")
    extinction: float | None = number(
        None, "A/A_V. Unset: the usual one of our band", bounds=(0, 10), usual=(0, 3), label="A/A_V"
    )

    def check(self) -> None:
        if not is_band(self.name):
            raise InputError(
                f"{self.name!r:.40} is not one of our bands. Name yours own_ and then up to 24 "
                "letters and digits, as in own_F606W."
            )
        if self.extinction is None and is_own_band(self.name):
            raise InputError(f"{self.name} needs its A/A_V, as in extinction = 0.92.")

    @property
    def heading(self) -> str:
        return self.column or self.name.removeprefix("own_")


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
    shortcuts: bool = option(
        False, "Integrate dust, companions and heavy tails by quicker forms, good to a few % of σ"
    )
    bands: tuple[OwnBand, ...] = option((), "More bands of the isochrones in files")
    seismology: Seismology = option(Seismology(), "The scaling relations for νmax and Δν")

    def check(self) -> None:
        # The families are known by their titles, such as MIST and BaSTI, too.
        names = [x.lower() if x.lower() in FAMILIES else x for x in (self.family, *self.also)]
        object.__setattr__(self, "family", names[0])
        object.__setattr__(self, "also", tuple(names[1:]))
        for family in names:
            if family not in FAMILIES:
                raise unknown("family of models", family, FAMILIES)
        if self.files is not None and (not self.files or "\0" in self.files):
            raise InputError("files must name a file or a folder.")
        if len({band.name for band in self.bands}) < len(self.bands):
            raise InputError("Two of the bands have the same name.")
        if len(self.bands) > MOST_OWN_BANDS:
            raise InputError(f"A setup can describe at most {MOST_OWN_BANDS} bands.")

    @property
    def extinctions(self) -> dict[str, float]:
        """The bands whose A/A_V is a constant, since their filters may not be the tables'."""
        if self.files is None:
            return {}
        return OTHER_BANDS | {x.name: x.extinction for x in self.bands if x.extinction is not None}

    @property
    def each(self) -> list[Self]:
        """The sets of isochrones that are averaged over, one at a time."""
        first = self.replace(also=())
        others = [first.replace(family=family, files=None) for family in self.also]
        return list(dict.fromkeys([first, *others]))

    def chosen(self, name: str) -> Self:
        """A copy with a family, or else with the isochrones at a path."""
        exists = os.path.exists(name)  # noqa: PTH110 (Path.exists raises on a name that is too long)
        if name in FAMILIES or (name.lower() in FAMILIES and not exists):
            return self.replace(family=name, files=None)
        if not exists:
            raise InputError(
                f"{unknown('family of models', name, FAMILIES)} Nor is there such a file or folder."
            )
        return self.replace(files=str(Path(name).resolve()))
