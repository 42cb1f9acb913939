"""What a column's UCD says that it holds.

A Unified Content Descriptor is the IVOA's: words joined by semicolons, of which the first names the
quantity and the rest qualify it.
"""

import re

from starfathom.core.values.observables import canonical, is_band, is_colour

_QUANTITIES = {
    "phys.temperature.effective": "teff",
    "phys.gravity": "logg",
    "phys.abund.fe": "mh",
    "phys.abund.z": "mh",
    "pos.parallax": "parallax",
    "pos.parallax.trig": "parallax",
    "pos.pm;pos.eq.ra": "pmra",
    "pos.pm;pos.eq.dec": "pmdec",
    "spect.dopplerveloc.opt": "rv",
    "phys.veloc;pos.heliocentric": "rv",
    # These name ranges of wavelength: Gaia's BP is em.opt.B, too.
    **{f"phot.mag;em.opt.{band.lower()}": band for band in "UBVRI"},
    **{f"phot.mag;em.ir.{band.lower()}": band for band in "JHK"},
}
_NEUTRAL = ("meta.main", "stat.mean", "stat.median", "em.opt", "em.ir", "spect")
# What a magnitude is surely not. Archives label carelessly, so no other word overrules a name.
_NO_MAGNITUDES = ("phys.", "pos.", "spect.", "time.", "src.", "phot.color", "stat.error")


def ucd_words(ucd: str) -> list[str]:
    """In lower case, with those of the first version, such as POS_EQ_RA_MAIN, spelled anew."""
    if re.fullmatch(r"(POS_EQ_(RA|DEC)|ID)_MAIN", ucd):
        ucd = ucd.replace("_MAIN", ";meta.main").replace("_", ".").replace("ID", "meta.id")
    return [word.strip() for word in ucd.lower().split(";") if word.strip()]


def is_main(ucd: str) -> bool:
    return "meta.main" in ucd_words(ucd)


def declared(ucd: str) -> str | None:
    """Our name for the quantity, if it is one of ours."""
    return _QUANTITIES.get(";".join(x for x in ucd_words(ucd) if x not in _NEUTRAL))


def is_error_of(ucd: str, ours: str) -> bool:
    first, *rest = ucd_words(ucd) or [""]
    return first == "stat.error" and canonical(declared(";".join(rest)) or "") == canonical(ours)


def rules_out(ucd: str, ours: str) -> bool:
    """Whether a column that is named like this quantity is declared to be something else."""
    if not (words := ucd_words(ucd)):
        return False
    if is_band(ours):
        return words[0].startswith(_NO_MAGNITUDES)
    if words[0] == "stat.error" or words[0] in ("pos.parallax.spect", "pos.parallax.phot"):
        return True
    other = declared(ucd)
    if other is None or is_colour(ours) or ours not in (*_QUANTITIES.values(), "logteff"):
        return False
    return canonical(other) != canonical(ours)
