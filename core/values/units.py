"""Units, as files declare them and as column names imply them."""

import math
import re
import unicodedata
from functools import cache, lru_cache

from starfathom.core.support.quiet import quietly
from starfathom.core.values.vocabulary import vocabulary

_LOGARITHM = re.compile(r"(?:log(?:10)?|dex)\((.+)\)|\[(.+)\]")
_BRACKETED = re.compile(r"(.+?)[\s_]*(?:\((.+)\)|\[(.+)\])")
_TRAILING = re.compile(r"(?i)(.+?)[\s_/]+(mas[/_]?yr|km[/_]?s|[mu]as|arcsec|mmag|dex)_?")
_ANGLE = re.compile(
    r"(?i)(_?(?:ra|decl|dec?)(?:_?j?2000|j)?|gl(?:on|at)|[lb])(?:[\s_/]*(rad|deg|degrees|hours?)|_(hr?))_?"
)


@cache
def _listed() -> dict[str, tuple[str, float]]:
    return {
        _plain(spelling): (kind, float(size))
        for kind, sizes in vocabulary()["units"].items()
        for size, spellings in sizes.items()
        for spelling in spellings
    }


def _plain(unit: str) -> str:
    unit = unicodedata.normalize("NFKC", unit).replace(" ", "").lower()
    unit = re.sub(r"^['\"(](.+)['\")]$", r"\1", unit)
    inside = _LOGARITHM.fullmatch(unit)
    return inside[1] or inside[2] if inside else unit


def is_listed(unit: str) -> bool:
    return _plain(unit) in _listed()


def says_nothing(unit: str) -> bool:
    return not unit.strip() or _listed().get(_plain(unit), ("",))[0] == "dex"


def is_ab(unit: str, description: str = "") -> bool:
    """Whether a column says that its magnitudes are on the AB scale."""
    in_words = re.search(r"\bAB[ -]?(mag|system|scale)|\(AB\)", description)
    return _plain(unit) in ("mag(ab)", "abmag", "ab", "magab", "mag_ab") or bool(in_words)


def is_logarithmic(unit: str) -> bool:
    return bool(_LOGARITHM.fullmatch(unit.strip())) or _plain(unit) in ("dex", "log")


@lru_cache(maxsize=1024)
def size_in(unit: str, ours: str) -> float | None:
    """How many of our unit make one of the file's. NaN for another kind; None if not understood."""
    if known := _listed().get(_plain(unit)):
        kind, size = _listed()[_plain(ours)]
        return float(f"{known[1] / size:.14g}") if known[0] == kind else math.nan
    if not unit.strip():  # a pure number, which needs no slow import to tell
        return math.nan
    if len(unit) > 40:
        return None
    import astropy.units

    with quietly():
        for style in ("cds", "generic"):
            try:
                parsed = astropy.units.Unit(unit.strip("[] "), format=style)
            except (ValueError, TypeError, ArithmeticError):
                continue
            same_kind = isinstance(parsed, astropy.units.UnitBase) and parsed.is_equivalent(ours)
            return float(parsed.to(ours)) if same_kind else math.nan
    return None


def split_unit(name: str) -> tuple[str, str]:
    """`Teff (K)`, `plx_arcsec` and `RAdeg` as a name and a unit. `log(g)` and `Fe_H` have none."""
    if found := _BRACKETED.fullmatch(name):
        stem, unit = found[1], found[2] or found[3]
        if is_listed(unit) and unit != "H" and stem not in ("A", "E", "M"):  # A(K) is no kelvin
            return split_unit(stem) if _plain(unit) in ("j2000", "icrs") else (stem, unit)
    elif found := _ANGLE.fullmatch(name):
        return found[1], found[2] or found[3]
    elif found := _TRAILING.fullmatch(name):
        return found[1], found[2].replace("_", "/")
    return name, ""
