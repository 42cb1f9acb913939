"""The scaling relations: from a model star to the frequencies of its oscillations."""

import math

import numpy as np

from starfathom.core.models.structure import SUN_LOGG, SUN_LOGTEFF
from starfathom.core.support.arrays import Array
from starfathom.core.values.observables import SOLAR
from starfathom.core.values.parameters import Value, number, option
from starfathom.core.values.stages import DWARF_LOGG, GIANT_LOGG

_CALIBRATED_MH = (-1.0, 0.5)


class Seismology(Value):
    """νmax ∝ M R⁻² Teff^−½ and Δν ∝ (M/R³)^½, with the present mass."""

    numax_sun: float = number(
        SOLAR["numax"],
        "The Sun's frequency of greatest power, as the survey's pipeline measures it",
        unit="µHz",
        bounds=(2500, 3700),
        usual=(3000, 3200),
        label="The Sun's νmax",
    )
    dnu_sun: float = number(
        SOLAR["dnu"],
        "The Sun's large frequency separation, as the survey's pipeline measures it",
        unit="µHz",
        bounds=(110, 160),
        usual=(132, 138),
        label="The Sun's Δν",
    )
    corrected: bool = option(
        True,
        "Correct Δν on the giant branch (Guggenberger et al. 2016). Off, if the file's already is",
        label="Correct Δν of giants",
    )
    anchored: bool = option(
        False,
        "Divide that correction by its value at the Sun, which makes giants 9% lighter",
        label="Anchor it on the Sun",
    )

    def log_numax(self, logteff: Array, logg: Array) -> Array:
        return math.log10(self.numax_sun) + (logg - SUN_LOGG) - (logteff - SUN_LOGTEFF) / 2

    def log_dnu(
        self, mh: Array, logteff: Array, logg: Array, logradius: Array, burns_helium: Array
    ) -> Array:
        plain = math.log10(self.dnu_sun) + (logg - SUN_LOGG - logradius) / 2
        if not self.corrected:
            return plain
        # Dwarfs keep the plain relation, so the correction comes in across the subgiants.
        share = np.clip((DWARF_LOGG - logg) / (DWARF_LOGG - GIANT_LOGG), 0, 1) * ~burns_helium
        sun = reference_dnu(np.zeros(()), np.array(SUN_LOGTEFF)) if self.anchored else SOLAR["dnu"]
        return plain + share * np.log10(reference_dnu(mh, logteff) / float(sun))


def reference_dnu(mh: Array, logteff: Array) -> Array:
    """What stands in for the Sun's 135.1 µHz on the giant branch (Guggenberger et al. 2016)."""
    f, x = np.clip(mh, *_CALIBRATED_MH), np.minimum(10 ** (logteff - 4), 1)
    wave = np.exp((1.23 - 0.55 * f) * x) * np.cos(22.21 * x + 0.48 * f + 0.12)
    return (0.64 * f + 1.78) * wave + 0.66 * f + 134.92
