"""What each column of the results holds, in words and as a UCD of the IVOA's.

Descriptions are ASCII and short, since FITS allows no more.
"""

import re
from typing import NamedTuple

from starfathom.core.values.result_names import written_names


class Description(NamedTuple):
    text: str
    ucd: str


# `meta.modelled` tells other programs, and our own reader, that these are not measurements.
_QUANTITIES = {
    "distance": ("distance from the Sun", "pos.distance"),
    "parallax": ("parallax", "pos.parallax"),
    "modulus": ("distance modulus, free of extinction", "phot.mag.distMod"),
    "mh": ("metallicity [M/H]", "phys.abund.Z"),
    "logage": ("log10 of the age in years", "time.age"),
    "age": ("age", "time.age"),
    "mass": ("initial mass", "phys.mass"),
    "present_mass": ("present mass", "phys.mass"),
    "logg": ("log10 of the gravity in cm/s2", "phys.gravity"),
    "teff": ("effective temperature", "phys.temperature.effective"),
    "av": ("extinction in V", "phys.absorption"),
    "radius": ("radius", "phys.size.radius"),
    "luminosity": ("bolometric luminosity", "phys.luminosity"),
}
_OF_A_PDF = {
    "mean": ("Mean", "{};stat.mean;meta.modelled"),
    "sd": ("Standard deviation of the", "stat.stdev;{};meta.modelled"),
    "p16": ("16th percentile of the", "{};stat.min;meta.modelled"),
    "p50": ("Median", "{};stat.median;meta.modelled"),
    "p84": ("84th percentile of the", "{};stat.max;meta.modelled"),
}
_PROBABILITY = "stat.probability"
_COLUMNS = {
    "id": ("Name of the star, or its row in the catalogue", "meta.id;meta.main"),
    "l": ("Galactic longitude", "pos.galactic.lon"),
    "b": ("Galactic latitude", "pos.galactic.lat"),
    "n_modes": ("Number of separate solutions in distance", "meta.number"),
    "chi2_min": ("Chi-squared of the best model", "stat.fit.chi2"),
    "log_evidence": ("Natural logarithm of the evidence", "stat.likelihood"),
    "flag": ("Reasons for doubt, with | between them", "meta.code.qual"),
    "p_binary": ("Probability of an unresolved companion", _PROBABILITY),
    "stage_dwarf": ("Probability of being a dwarf", _PROBABILITY),
    "stage_subgiant": ("Probability of being a subgiant", _PROBABILITY),
    "stage_giant": ("Probability of being a giant outside the clump", _PROBABILITY),
    "stage_clump": ("Probability of being a clump or horizontal-branch star", _PROBABILITY),
    **{
        f"galactic_{axis}": (
            f"Galactocentric {axis} at the median distance; {sense}",
            f"pos.cartesian.{axis};pos.galactocentric",
        )
        for axis, sense in zip("xyz", ("Sun at x < 0", "along rotation", "north"), strict=True)
    },
}


def description_of(name: str) -> Description | None:
    """None for what is not a column of results."""
    name = next(iter(written_names([name])), name)
    if name in _COLUMNS:
        return Description(*_COLUMNS[name])
    if name.startswith("p_"):
        return Description(f"Probability of the component {name[2:]}", _PROBABILITY)
    if found := re.fullmatch(r"mode(\d)_(weight|distance_mean|distance_sd)", name):
        solution = f"solution {found[1]}, nearest first"
        if found[2] == "weight":
            return Description(f"Probability of {solution}", _PROBABILITY)
        start, ucd = _OF_A_PDF[found[2].removeprefix("distance_")]
        return Description(f"{start} distance of {solution}", ucd.format("pos.distance"))
    quantity, _, figure = name.rpartition("_")
    if quantity not in _QUANTITIES or figure not in _OF_A_PDF:
        return None
    (words, ucd), (start, pattern) = _QUANTITIES[quantity], _OF_A_PDF[figure]
    return Description(f"{start} {words}", pattern.format(ucd))
