"""Whether a column that is named like a band is one."""

import re
from collections.abc import Mapping

import numpy as np

from starfathom.core.catalogue.columns.first_rows import FirstRows
from starfathom.core.catalogue.columns.systems import foreign_system
from starfathom.core.formats.raw import Column
from starfathom.core.values.column_names import Meaning, marks
from starfathom.core.values.observables import BANDS, LATER_BANDS, SLOAN
from starfathom.core.values.ucds import declared
from starfathom.core.values.units import says_nothing
from starfathom.core.values.vocabulary import key, vocabulary

_OTHER_SYSTEMS = re.compile(r"\b(SDSS|Sloan|Pan-?STARRS|PS1|SkyMapper|Gunn|Str.{1,2}mgren|AB)\b")
_DEREDDENED = re.compile(
    r"(?i)(?<!not )(de-?reddened|(?<!un)(extinction|reddening).corrected"
    r"|(?<!un)corrected for (\w+ )?(extinction|reddening))"
)
_SLACK = 1.5  # mag, beyond the bluest and reddest colours
_WILDEST = 4.0  # mag; no colour scatters so much
_ENOUGH_ROWS = 20  # to see whether two columns rise together


def is_dereddened(column: Column) -> bool:
    return bool(_DEREDDENED.search(column.description))


def not_a_band(column: Column, meanings: Mapping[Column, Meaning], sample: FirstRows) -> str:
    """Why the column is not, or may not be, the band that its name suggests. Empty if it is."""
    band, _, bare = meanings[column]
    named = {_letter(found.ours) for found in meanings.values()}
    if "absolute" in column.description.lower() or _is_absolute(column, sample):
        return "is an absolute magnitude"
    if band in LATER_BANDS:
        return _not_a_later_band(column, meanings, sample)
    system = "Gaia" not in column.description and _OTHER_SYSTEMS.search(column.description)
    if system and band in ("U", "B", "V", "G", "R", "I"):
        return f"is on the {system[1]} system"
    if column.stem in ("vmag", "bmag") and {"ymag", "umag"} <= {key(x.stem) for x in sample}:
        return "may be Strömgren's"
    if band in ("U", "G", "R", "I") and not bare and _may_be_sloan(column, band, named, sample):
        return "may be Sloan's"
    if not bare or not says_nothing(column.unit) or declared(column.ucd) == band:
        return ""
    if band in ("U", "V") and (reason := _a_velocity(column, meanings, sample)):
        return reason
    if band == "R" and _is_a_radius(column, meanings, sample):
        return "is a radius, beside a mass"
    if column.stem in ("bp", "rp") and not {"BP", "RP"} <= named:
        return "is not marked as a magnitude"
    return "" if _looks_like(band, column, meanings, sample) else "does not look like a magnitude"


def _a_velocity(column: Column, meanings: Mapping[Column, Meaning], sample: FirstRows) -> str:
    others = {
        x: y.ours for x, y in meanings.items() if y.ours in BANDS and y.ours not in ("U", "V")
    }
    scatters = {band: _scatter(column, other, sample) for other, band in others.items()}
    if {"u", "v", "w"} <= {key(other.stem) for other in sample}:
        blue = [sample.numbers(x.name) for x, band in others.items() if band == "B"]
        colours = np.abs(blue[0] - sample.numbers(column.name)) if blue else np.array([np.nan])
        if not (np.isfinite(colours).any() and np.nanmax(colours) < 3):
            return "is a velocity, beside U and W"
    is_wild = scatters and all(scatter > _WILDEST for scatter in scatters.values())
    return "scatters like a velocity" if is_wild else ""


def _is_a_radius(column: Column, meanings: Mapping[Column, Meaning], sample: FirstRows) -> bool:
    """A giant's radius, in the Sun's, is about as large a number as its magnitudes."""
    mass = next((x for x in sample if key(x.stem) in ("m", "mass", "mstar")), None)
    if mass is None:
        return False
    if gravity := next((x for x, found in meanings.items() if found.ours == "logg"), None):
        radius, weight = (sample.numbers(x.name) for x in (column, mass))
        known = (radius > 0) & (weight > 0) & np.isfinite(logg := sample.numbers(gravity.name))
        misfit = 4.44 + np.log10(weight[known] / radius[known] ** 2) - logg[known]
        if known.any():
            return bool(np.median(np.abs(misfit)) < 0.25)
    bands = [x for x, found in meanings.items() if found.ours in BANDS and x != column]
    return bool(bands) and all(_scatter(column, other, sample) > 1 for other in bands)


def _scatter(column: Column, other: Column, sample: FirstRows) -> float:
    """Of their difference, which is under a magnitude or two for any colour. NaN for few stars."""
    colours = sample.numbers(column.name) - sample.numbers(other.name)
    colours = colours[np.isfinite(colours)]
    if len(colours) < 3:
        return np.nan
    return float(1.48 * np.median(np.abs(colours - np.median(colours))))


def _letter(band: str) -> str:
    """A band without its system, if it is one of several that share a letter."""
    return band[0] if band[1:] in ("P1", "SM") else band


def _not_a_later_band(column: Column, meanings: Mapping[Column, Meaning], sample: FirstRows) -> str:
    band, _, bare = meanings[column]
    if reason := foreign_system(column, band, sample):
        return reason
    earlier = [other for other, found in meanings.items() if found.ours in BANDS]
    if earlier and is_dereddened(column) != all(map(is_dereddened, earlier)):
        return "differs from the other magnitudes in being corrected for dust"
    if not bare or not says_nothing(column.unit):
        return ""
    # z is more often a redshift or a height, i an inclination, and r a radius.
    with_errors = {of for x in sample for _, of in marks(x.stem)}
    if _letter(band) in (*SLOAN, "y") and not {"g", "r"} <= with_errors:
        keys, present = {key(other.stem) for other in sample}, sample.present(column.name)
        is_vector = {"x", "y", band} <= keys or {"v", "w", band} <= keys
        is_bright = len(present) > 0 and np.median(present) < 3
        if column.stem not in with_errors or is_vector or is_bright:
            return "is not marked as a magnitude"
        if not all(_rise_together(column, other, sample) for other in earlier[:1]):
            return "does not look like a magnitude"
    return "" if _looks_like(band, column, meanings, sample) else "does not look like a magnitude"


def _rise_together(column: Column, other: Column, sample: FirstRows) -> bool:
    """Magnitudes do, in a sample with a range of distances. True if the sample cannot tell."""
    pair = np.array([sample.numbers(x.name) for x in (column, other)])
    pair = pair[:, np.isfinite(pair).all(axis=0)]
    if pair.shape[1] < _ENOUGH_ROWS or pair[1].std() < 0.5:
        return True
    return bool(pair[0].std() > 0 and np.corrcoef(pair)[0, 1] > 0.1)


def _is_absolute(column: Column, sample: FirstRows) -> bool:
    """VizieR writes Vmag for an apparent magnitude, and VMag or VMAG for an absolute one."""
    capital = re.fullmatch(r"[A-Za-z]{1,2}(Mag|MAG)", column.stem)
    return bool(capital) and any(re.fullmatch(r"[A-Z][A-Za-z]?mag", x.stem) for x in sample)


def _may_be_sloan(column: Column, band: str, named: set[str], sample: FirstRows) -> bool:
    """Case tells gmag from Gmag, unless the file gives every name a capital."""
    if re.search(r"(?i)gaia|phot|johnson|cousins", column.stem + column.description):
        return False
    if named & set(SLOAN[:4]) or (band == "G" and named & {"BP", "RP", "BP-RP"}):
        return False
    if "z" in named and {"R", "I"} <= named:
        return True
    if not column.stem.isupper():
        return False
    return band == "G" or "V" not in named or ("G" in named and not named & {"BP", "RP"})


def _looks_like(
    band: str, column: Column, meanings: Mapping[Column, Meaning], sample: FirstRows
) -> bool:
    """Whether it gives possible colours with the magnitudes that are less open to doubt."""
    reddest, values = vocabulary()["photometry"]["reddest"], sample.numbers(column.name)
    keys = {key(other.stem) for other in sample}
    suspects = {"R", "VT", *(["K"] if keys & {"p", "per", "period", "ecc"} else [])}
    verdicts, is_later, band = [], band in LATER_BANDS, _letter(band)
    for other, found in meanings.items():
        surer = not found.bare or (band in suspects and found.ours not in suspects)
        # A later band answers to every other, and never unseats an earlier one.
        surer = is_later or (surer and found.ours not in LATER_BANDS)
        if other == column or not {_letter(found.ours), band} <= set(reddest) or not surer:
            continue
        theirs = sample.numbers(other.name)
        colours = np.where(theirs * values == 0, np.nan, theirs - values)  # 0 is often for none
        if np.isfinite(colours).any() and not _is_absolute(other, sample):
            span = reddest[band] - reddest[_letter(found.ours)]
            low, high = sorted((-0.25 * span, span))
            verdicts.append(low - _SLACK < np.nanmedian(colours) < high + _SLACK)
    if band in suspects and len(present := sample.present(column.name)):
        sizes = keys & {"m", "mass", "l", "lum"} and band == "R" and not verdicts
        if sizes or (np.median(present) < 3 and not any(verdicts)):
            return False
    return 2 * sum(verdicts) >= len(verdicts)
