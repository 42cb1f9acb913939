"""The part of a setup that chooses the stellar models."""

from starfathom.core.errors import unknown
from starfathom.core.parameters import Value, number, option

FAMILIES = {"mist": "MIST", "parsec": "PARSEC", "basti": "BaSTI", "dartmouth": "Dartmouth"}


class Models(Value):
    """Which isochrones, and how finely they are sampled."""

    family: str = option("mist", "The set of isochrones")
    resolution: float = number(
        1.0, "At 1, steps are 0.125 in [M/H], 0.025 in log age and 0.1 mag; at 2, half that",
        bounds=(0.25, 2),
    )  # fmt: skip

    def check(self) -> None:
        if self.family not in FAMILIES:
            raise unknown("family of models", self.family, FAMILIES)
