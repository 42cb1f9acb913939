"""Which photometric system a column is on, where its own name leaves that open.

Sloan, Pan-STARRS and SkyMapper share the letters griz, and APASS's r′ is spelled like Gaia's RP.
"""

import re
from collections.abc import Mapping

import numpy as np

from starfathom.core.catalogue.columns.first_rows import FirstRows
from starfathom.core.catalogue.columns.recipes import flag
from starfathom.core.formats.raw import Column
from starfathom.core.values.column_names import Meaning, system_in
from starfathom.core.values.observables import LATER_BANDS, PAN_STARRS, SKYMAPPER, SLOAN, band_terms
from starfathom.core.values.units import is_ab

_TITLES = {"P1": "Pan-STARRS's", "SM": "SkyMapper's"}
_FOREIGN = re.compile(
    r"\b(DES|DECam|DECaLS|DECaPS|VISTA|VVV|UKIDSS|UKIRT|IPHAS|VPHAS|KiDS|HSC|MegaCam|CFHT|ZTF|UVOT"
    r"|Str.{1,2}mgren)\b"
)
_REDDEST_I_Z = 1.5
_VEGA_BANDS = ("W1", "W2", "TESS")


def with_systems(meanings: Mapping[Column, Meaning], sample: FirstRows) -> dict[Column, Meaning]:
    """The meanings of a file's names, once its descriptions and its other columns have spoken."""
    meanings = {**meanings, **_in_capitals(meanings, sample)}
    found = dict(meanings)
    for column, said in meanings.items():
        if said.ours == "RP" and _is_primed(column, sample):
            found[column] = said._replace(ours="r")
        elif said.ours in SLOAN and (system := stated_system(column, sample)):
            if said.ours + system in LATER_BANDS:
                found[column] = said._replace(ours=said.ours + system)
            if system == "P1" and (y := _sibling(column, said.ours, "y", sample)):
                found.setdefault(y, said._replace(ours="yP1"))
    systems = {x.ours[1:] for x in found.values() if x.ours in (*SLOAN, *PAN_STARRS, *SKYMAPPER)}
    for column, said in meanings.items():
        letters = list(band_terms(said.ours))
        if len(letters) == 2 and set(letters) <= set(SLOAN):
            system = stated_system(column, sample) or (min(systems) if len(systems) == 1 else "")
            if all(letter + system in LATER_BANDS for letter in letters):
                found[column] = said._replace(ours="-".join(x + system for x in letters))
    return found


def stated_system(column: Column, sample: FirstRows) -> str | None:
    """What our name for the band ends in: "" for Sloan's. None if the file does not say."""
    title = "" if re.search(r"\.\w+$", sample.title) else sample.title  # a file's name says little
    for text in (column.stem, column.description, title):
        if (system := system_in(text)) is not None:
            return system
    # Of the three, only Pan-STARRS has a y, and it has no u.
    for letter in "griz":
        if all(_sibling(column, letter, other, sample) for other in "grizy"):
            return None if _sibling(column, letter, "u", sample) else "P1"
    return None


def foreign_system(column: Column, band: str, sample: FirstRows) -> str:
    """Why a column is on another system than the later band that it is named like; else empty."""
    if other := _FOREIGN.search(column.description):
        return f"is on the {other[1]} system"
    is_vega = re.search(r"(?i)\bvega", f"{column.unit} {column.description}")
    if is_vega and band not in _VEGA_BANDS and not is_ab(column.unit, column.description):
        return "is a Vega magnitude, and this band's are AB"
    if band == "TESS" and is_ab(column.unit, column.description):
        return "is an AB magnitude, and this band's are Vega"
    if band == "u" and all(_sibling(column, "u", letter, sample) for letter in "vby"):
        return "may be Strömgren's"
    if column.stem == "Zmag" and not _sibling(column, "Z", "R", sample):
        return "may be VISTA's or UKIDSS's Z, a Vega magnitude"
    return ""


def about_the_letters(bands: Mapping[str, Column], sample: FirstRows) -> list[str]:
    """A note, if any was taken for Sloan's only because nothing said otherwise."""
    guessed = {
        band: column.name
        for band, column in bands.items()
        if band in SLOAN and stated_system(column, sample) is None
    }
    if not guessed:
        return []
    note = f"Taken as Sloan's bands: {', '.join(guessed.values())}."
    for system, title in _TITLES.items():
        options = [
            flag(x + system, name) for x, name in guessed.items() if x + system in LATER_BANDS
        ]
        if options:
            note += f" For {title}, say {' '.join(options)}."
    return [note]


def _in_capitals(meanings: Mapping[Column, Meaning], sample: FirstRows) -> dict[Column, Meaning]:
    """G, R, I and Z together are griz, in a file with no other band of Gaia's or Johnson's."""
    named = {said.ours: column for column, said in meanings.items()}
    if "G" not in named or named.keys() & {"B", "V", "BP", "RP", "BP-RP", "g", "r", "i"}:
        return {}
    four = [x for letter in "GRIZ" if (x := _sibling(named["G"], "G", letter, sample))]
    if len(four) < 4 or any(re.search(r"(?i)gaia|cousins|johnson", x.description) for x in four):
        return {}
    gap = np.abs(sample.numbers(four[2].name) - sample.numbers(four[3].name))
    if not np.isfinite(gap).any() or np.nanmedian(gap) > _REDDEST_I_Z:  # Z may be a height
        return {}
    return {column: Meaning(band, 1) for column, band in zip(four, "griz", strict=True)}


def _is_primed(column: Column, sample: FirstRows) -> bool:
    if _sibling(column, "rp", "bp", sample):
        return False
    beside = any(_sibling(column, "rp", other, sample) for other in ("gp", "ip"))
    return beside or "APASS" in column.description


def _sibling(column: Column, letters: str, others: str, sample: FirstRows) -> Column | None:
    """The column whose name has other letters in the place of the band's."""
    for old, new in ((letters, others), (letters.upper(), others.upper())):
        stem, count = re.subn(rf"(?<![A-Za-z]){old}(?=mag|[^a-z]|$)", new, column.stem, count=1)
        if count:
            return next((other for other in sample if other.stem == stem), None)
    return None
