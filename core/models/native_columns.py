"""What the makers of isochrones call their columns."""

import re
from collections.abc import Mapping

# Ours, then theirs in order of preference: CMD 3.x, CMD 2.x, MIST, Dartmouth, BaSTI-IAC.
_QUANTITIES = {
    "initial_mass": ("Mini", "M_ini", "initial_mass", "M/Mo", "M/Mo(ini)"),
    "mass": ("Mass", "M_act", "star_mass", "M/Mo(fin)"),
    "logteff": ("logTe", "log_Teff", "LogTeff"),
    "logg": ("logg", "logG", "log_g", "LogG"),
    "logl": ("logL", "logL/Lo", "log_L", "LogL/Lo", "log(L/Lo)"),
    "logage": ("logAge", "log(age/yr)", "log10_isochrone_age_yr"),
    "age": ("Age", "isochrone_age_yr"),
    "mh": ("MH",),
    "feh": ("[Fe/H]_init",),
    "z": ("Zini", "Z"),  # beside Zini, Z is the surface's
    "eep": ("EEP",),
    "label": ("label",),
    "core_mass": ("M_hec",),  # is 0 until the thermal pulses
}
_BANDS = {
    **{band: (f"Bessell_{band}", band) for band in "UBVRI"},
    "J": ("2MASS_J", "J"),
    "H": ("2MASS_H", "H"),
    "K": ("2MASS_Ks", "Ks", "K"),
    "Hp": ("Hipparcos_Hp", "Hp"),
    "BT": ("Tycho_B", "B_T"),
    "VT": ("Tycho_V", "V_T"),
    "G": ("Gaia_G_EDR3", "Gaia_G_DR2Rev", "Gaia_G", "G"),
    "BP": ("Gaia_BP_EDR3", "Gaia_BP_DR2Rev", "Gaia_BP", "G_BP"),
    "RP": ("Gaia_RP_EDR3", "Gaia_RP_DR2Rev", "Gaia_RP", "G_RP"),
    "GRVS": ("G_RVS",),
    "Kp": ("Kepler_Kp", "Kepler", "Kp"),
    "D51": ("Kepler_D51", "D51"),
    "TESS": ("TESS",),
    "W1": ("WISE_W1", "W1"),
    "W2": ("WISE_W2", "W2"),
    **{band: (f"SDSS_{band}", f"sdss_{band}") for band in "ugriz"},
    **{f"{band}P1": (f"PS_{band}", f"{band}P1") for band in "grizy"},
    **{f"{band}SM": (f"SkyMapper_{band}",) for band in "uvgriz"},
    "NUV": ("GALEX_NUV", "NUV"),
    **{f"{band}S": (f"Stromgren_{band}",) for band in "uvby"},
}
# Many systems have a `u` or a `g`, so a bare letter counts only where the header names the system.
_LETTERS = {
    r"sdss|sloan": {band: band for band in "ugriz"},
    r"str.{1,6}mgren": {f"{band}S": band for band in "uvby"},
}
# These give way to the systems above, where a header names both.
_MORE_LETTERS = {
    r"pan-?starrs": {f"{band}P1": band for band in "grizy"},
    r"skymapper": {f"{band}SM": band for band in "uvgriz"},
}


def quantities(names: list[str]) -> dict[str, int]:
    """The place of each quantity among a table's columns."""
    return _places(_QUANTITIES, names)


def is_heading(names: list[str]) -> bool:
    return all(set(_QUANTITIES[needed]) & set(names) for needed in ("initial_mass", "logteff"))


def bands(names: list[str], system: str, stated: Mapping[str, str]) -> dict[str, int]:
    """The place of each band, given the header's photometric system and the user's own headings."""
    names = [name.removesuffix("mag") for name in names]
    found = _places(_BANDS, names)
    named = _named(_LETTERS, system) or _named(_MORE_LETTERS, system)
    if len(named) == 1:
        found |= _places({ours: (theirs,) for ours, theirs in named[0].items()}, names)
    own = _places({ours: (x.removesuffix("mag"),) for ours, x in stated.items()}, names)
    return {band: place for band, place in found.items() if place not in own.values()} | own


def _named(systems: dict[str, dict[str, str]], system: str) -> list[dict[str, str]]:
    return [letters for word, letters in systems.items() if re.search(word, system, re.I)]


def _places(spellings: dict[str, tuple[str, ...]], names: list[str]) -> dict[str, int]:
    present = {ours: [x for x in theirs if x in names] for ours, theirs in spellings.items()}
    return {ours: names.index(theirs[0]) for ours, theirs in present.items() if theirs}
