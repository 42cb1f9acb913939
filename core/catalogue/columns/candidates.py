"""The columns that could be each of ours, by what they declare and by their names."""

import re
from collections.abc import Container, Mapping
from typing import NamedTuple

import numpy as np

from starfathom.core.catalogue.columns.bands import not_a_band
from starfathom.core.catalogue.columns.first_rows import FirstRows
from starfathom.core.catalogue.columns.parallaxes import is_estimate
from starfathom.core.catalogue.columns.recipes import declares_logarithm
from starfathom.core.catalogue.columns.systems import with_systems
from starfathom.core.formats.raw import Column
from starfathom.core.values.column_names import LOOSE, Meaning, is_about_another, marks, meaning
from starfathom.core.values.observables import INDICES, canonical, is_band
from starfathom.core.values.ucds import declared, is_main, rules_out
from starfathom.core.values.vocabulary import key

DECLARED = LOOSE - 1  # the rank of a column that only its UCD says is ours
_BRIGHTEST_GAIA = 1.7  # mag


class Candidate(NamedTuple):
    column: Column
    meaning: Meaning
    objection: str = ""  # a clause that says why it is not taken


def candidates_in(sample: FirstRows, taken: Container[str]) -> list[Candidate]:
    """Those of one table, or of one piece of a joined table."""
    meanings = {x: found for x in sample if x.name not in taken and (found := meaning(x.stem))}
    meanings = {x: y for x, y in with_systems(meanings, sample).items() if x.name not in taken}
    meanings = {x: _band_or_colour(x, found, sample) for x, found in meanings.items()}
    ruled_out = {x: found for x, found in meanings.items() if rules_out(x.ucd, found.ours)}
    meanings = {x: found for x, found in meanings.items() if x not in ruled_out}
    meanings |= _declared([x for x in sample if x.name not in taken], meanings, sample)
    keys, named = {key(x.stem) for x in sample}, {found.ours for found in meanings.values()}
    listed = [Candidate(x, y, f"is declared to be {x.ucd:.60}") for x, y in ruled_out.items()]
    for column, found in meanings.items():
        if is_result(sample) and column.name.endswith("_mean"):
            continue
        is_lone_index = found.ours in ("m1", "c1") and len(named & set(INDICES)) < 2
        if is_lone_index and f"{found.ours}err" not in keys:
            continue
        if found.ours == "ebv" and "B-V" in named and _is_an_upper_error(column, sample):
            continue
        if found.ours == "teff" and declares_logarithm(column, sample):
            found = found._replace(ours="logteff")
        objection = not_a_band(column, meanings, sample) if is_band(found.ours) else ""
        if found.ours == "parallax" and is_estimate(column, meanings, sample):
            objection = "is an estimate from the star's light, and not a measurement"
        listed.append(Candidate(column, found, objection))
    return listed


def is_result(sample: FirstRows) -> bool:
    return "log_evidence" in sample.columns and "distance_mean" in sample.columns


def _is_an_upper_error(column: Column, sample: FirstRows) -> bool:
    """E_B-V may be one. E_B-V_ is what some programs make of the brackets of E(B-V)."""
    others = sum(x.stem[:2] == "E_" for x in sample) > 1
    return others and column.stem[:2] == "E_" and not column.stem.endswith("_")


def _band_or_colour(column: Column, found: Meaning, sample: FirstRows) -> Meaning:
    """G_RP is Gaia's red band in some files, and G − RP in others. The values tell which."""
    spelled = re.fullmatch(r"(?i)(?:\w+_)?g_([br]p)", column.stem)
    if not spelled or not len(values := sample.present(column.name)):
        return found
    band = spelled[1].upper()
    return Meaning(f"G-{band}" if np.median(values) < _BRIGHTEST_GAIA else band, found.rank)


def _declared(
    columns: list[Column], meanings: Mapping[Column, Meaning], sample: FirstRows
) -> dict[Column, Meaning]:
    """Where no name is plain, or is borne out by a UCD, the UCDs of other columns are believed."""
    settled = {
        canonical(found.ours)
        for column, found in meanings.items()
        if found.rank < LOOSE or declared(column.ucd) == found.ours
    }
    has_bands = any(is_band(found.ours) for found in meanings.values())
    found: dict[str, list[Column]] = {}
    for column in columns:
        ours = declared(column.ucd)
        if not ours or column in meanings or canonical(ours) in settled:
            continue
        if marks(column.stem) or is_about_another(column.stem):
            continue
        if ours == "mh" and not _may_be_metallicity(column, sample):
            continue
        # An optical UCD is a range of wavelength, in which a name such as F555W or Bj says more.
        says_nothing = re.fullmatch(r"(?i)(mag|m|col|c)?[_ ]?\d*", column.stem)
        is_standard = re.search(r"Johnson|Cousins|Bessell", column.description)
        if ours in list("UBVRI") and has_bands and not (says_nothing or is_standard):
            continue
        found.setdefault(ours, []).append(column)
    return {
        column: Meaning(ours, DECLARED)
        for ours, rivals in found.items()
        for column in [x for x in rivals if is_main(x.ucd)] or rivals
    }


def _may_be_metallicity(column: Column, sample: FirstRows) -> bool:
    """The same UCDs are given to other elements' ratios to iron, and to the mass fraction Z."""
    values = sample.present(column.name)
    is_fraction = len(values) > 0 and values.min() > 0 and values.max() < 0.07
    return not is_fraction and not re.search(r"(?i)\w[/_]?fe(?![a-z])", column.stem)
