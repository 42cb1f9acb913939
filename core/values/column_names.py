"""What a column's name says that it holds."""

import re
from functools import cache, lru_cache
from typing import NamedTuple

from starfathom.core.values.observables import (
    BANDS,
    INDICES,
    LATER_BANDS,
    SEISMIC,
    SLOAN,
    is_band,
    is_colour,
    is_own_band,
)
from starfathom.core.values.units import split_unit
from starfathom.core.values.vocabulary import key, vocabulary, words

# Columns in which the reader leaves a remark on each star: that its metallicity is not [Fe/H], and
# how many rows of a second table it matched. Being columns, they survive being saved and read.
ALPHA_INCLUDED, JOIN_MATCHES = REMARKS = ("alpha_included", "join_matches")
LOOSE = 99  # the rank of a name that is only built on one of ours, such as Teff_spec
_SPELLINGS = {band.lower(): band for band in (*BANDS, *LATER_BANDS, "GRVS") if band not in SLOAN}
_SPELLINGS["ks"] = "K"
_SYSTEMS = {"sloan_words": "", "panstarrs_words": "P1", "skymapper_words": "SM"}
# VizieR's prefixes: error, flag, limit, note, number, quality, reference, bounds and so on.
_PREFIXED = re.compile(r"[eEflnoqrubBswxd]_.")


class Meaning(NamedTuple):
    ours: str
    rank: int  # the lowest is the plain match
    bare: bool = False  # a band by its letter alone, which may be a radius or a velocity


class Marked(NamedTuple):
    """A reading of a name as the uncertainty of another."""

    role: str  # error or spread; below or above (offsets); lower or upper (offsets or bounds)
    of: str


@cache
def _listed() -> dict[str, Meaning]:
    found: dict[str, Meaning] = {}
    for ours, entry in vocabulary()["quantities"].items():
        for rank, names in reversed(list(enumerate(entry.get("names", ())))):
            found |= {key(name): Meaning(ours, rank) for name in names}
    for ours, names in vocabulary()["photometry"]["names"].items():
        found |= {key(name): Meaning(ours, 1) for name in names}
    return found


@lru_cache(maxsize=4096)
def meaning(name: str) -> Meaning | None:
    """The quantity that a name, without its unit, stands for."""
    if re.fullmatch(r"e_?\W?B.?V\W?|R_V|[A-Z]_?\(.*\)", name) and name not in ("E(B-V)", "A(V)"):
        return _listed()["ebv"] if key(name) == "ebv" and name[0] == "E" else None
    if is_own_band(name):
        return Meaning(name, 0, bare=True)
    if colour := _colour(name):
        return Meaning(colour, 0 if name == colour else 1)
    listed = _listed().get(key(name))
    if listed and (listed.ours not in INDICES or name.islower() or "-" in name):
        return listed
    if found := _band(name) or _loose(name):
        return found
    return Meaning(name, 0, bare=True) if is_band(name) or is_colour(name) else None


def includes_alpha(name: str) -> bool:
    """Whether a metallicity's name says that it is of all metals. Our own `mh` does not."""
    listed = map(key, vocabulary()["other"]["total_metallicities"])
    return bool(re.search(r"(?i)(?<![a-z])me?t?\s*/\s*h|__M_H_", name)) or key(name) in listed


def is_about_another(name: str) -> bool:
    """Whether a name has a word or a prefix that makes it a flag, a template's value or such."""
    others = set(vocabulary()["other"]["words"])
    return bool(_PREFIXED.match(name)) or any(word in others for word in _parts(name))


def qualifier(name: str) -> tuple[str, ...]:
    """The words that a name adds to its quantity's, such as the spec of Teff_spec."""
    found = meaning(name)
    stems = vocabulary()["quantities"].get(found.ours, {}).get("stems", ()) if found else ()
    rests = (_without(stem, _parts(name)) for stem in stems)
    return next((tuple(rest) for rest in rests if rest is not None), ())


def _parts(name: str) -> list[str]:
    return [part.lower() for part in re.findall(r"\d+|[^\W\d]+", " ".join(words(name)))]


def _colour(name: str) -> str | None:
    found = re.fullmatch(r"\(?(\w+) ?[-−–] ?(\w+)\)?(?:[ _](?:colou?r|index))?", name)
    if not found:
        return None
    bands = [x if x in SLOAN else _SPELLINGS.get(x.lower(), "") for x in found.groups()]
    if key(name) == "grp":
        return "G-RP"
    # In u-b or v-i, the small letters may be Strömgren's, Johnson's or Sloan's.
    mixed = (bands[0] in SLOAN) != (bands[1] in SLOAN) and tuple(bands) != found.groups()
    return colour if is_colour(colour := "-".join(bands)) and not mixed else None


def system_in(text: str) -> str | None:
    """The ending of our names for the one system of griz that a text names: "" for Sloan's."""
    table = vocabulary()["photometry"]
    said = {word.lower() for word in words(re.sub(r"(?i)pan.starrs", "panstarrs", text))}
    found = {ending for kind, ending in _SYSTEMS.items() if said & set(table[kind])}
    if said & {"apass", "apassdr9"} or re.fullmatch(r"psfMag_\w|[gri]p_?mag|[ugriz]'.*", text):
        found.add("")
    return found.pop() if len(found) == 1 else None


def _surveys_own(name: str) -> str | None:
    """gMeanPSFMag is Pan-STARRS's spelling, and g_psf SkyMapper's."""
    if re.fullmatch(r"[grizy]meanpsfmag", key(name)) or re.fullmatch(r"[grizy]PSFMag", name):
        return f"{name[0].lower()}P1"
    return f"{name[0]}SM" if re.fullmatch(r"[uvgriz](_psf|PSF)", name) else None


def _band(name: str) -> Meaning | None:
    table = vocabulary()["photometry"]
    if name == "g_rp":
        return Meaning("G-RP", 1)
    if own := _surveys_own(name):
        return Meaning(own, 1)
    name = re.sub(r"(?i)^(g_?(?=[br]p))?(\w{1,4}?)(mag(nitude)?)(?![a-z])", r"\2 \3", name)
    name = re.sub(r"(?i)(?<=[_ ])(\w{1,2})(mag)$", r"\1 \2", name)
    name = re.sub(
        r"^(mag)([A-Za-z]{1,2})$|^([jhkJHK][sS]?)_([mM])(?![a-zA-Z])", r"\1 \2 \3 mag ", name
    )
    name = re.sub(r"^K_[sS]\b", "Ks", re.sub(r"^G_?([BR]P)\b", r"\1 mag", name))
    parts = words(name)
    lowered = {part.lower() for part in parts}
    around = {word for kind, listed in table.items() if kind.endswith("_words") for word in listed}
    letters = [part for part in parts if part.lower() not in around]
    if len(letters) != 1:
        return None
    letter, bare = letters[0], not lowered & set(table["magnitude_words"])
    gaia = bool(lowered & set(table["gaia_words"])) or {"phot", "mean"} <= lowered
    band = _SPELLINGS.get(letter.lower())
    is_apass = bool(lowered & {"apass", "apassdr9"})
    systems = [ending for kind, ending in _SYSTEMS.items() if lowered & set(table[kind])]
    if re.fullmatch(r"(?i)[ugriz]p", letter) and (is_apass or (letter[0] in "giGI" and not bare)):
        band, bare = letter[0].lower(), False  # p is for a prime
    elif systems:
        band, bare = letter.lower() + systems[0], False
        band = band if band in LATER_BANDS else None
    elif "psf" in lowered or (letter in SLOAN and not (gaia and letter == "g")):
        band = letter.lower() if letter.lower() in SLOAN else None
    elif letter == "Z":
        band = None if bare else "z"
    if band is None or (bare and letter == "b"):
        return None
    if bare and len(parts) == 1:
        # Vt is a microturbulence and Rp a planet's radius, far more often than they are bands.
        exact = letter in (band, band.upper()) or len(band) == 1 or letter in ("bp", "rp")
        if band[1:] in ("P1", "SM"):  # ISM and RP1 are other things
            return Meaning(band, 0) if letter == band else None
        return Meaning(band, 0, bare=True) if exact and name[0] != "_" else None
    sourced = lowered - {letter.lower(), *table["magnitude_words"]}
    return Meaning(band, 2 if sourced else 1, bare=bare)


def _loose(name: str) -> Meaning | None:
    stems = (x for entry in vocabulary()["quantities"].values() for x in entry.get("stems", ()))
    if not any(map(key(name).__contains__, stems)):
        return None
    if _PREFIXED.match(name) or marks(name) or re.search(r"[A-Za-z]\w*-(?:[Tt]eff|logg)", name):
        return None
    parts, others = _parts(name), set(vocabulary()["other"]["words"])
    for ours in ("logteff", "teff", "logg", "mh", "alpha", "parallax", "pmra", "pmdec", *SEISMIC):
        for stem in vocabulary()["quantities"][ours]["stems"]:
            if (rest := _without(stem, parts)) is not None:
                # Teff_temp is a template's; in rv_template_teff, it is another word that says so.
                foreign = any(word in others or word[:3] in ("err", "src", "lim") for word in rest)
                foreign |= ours == "dnu" and any(map(str.isdigit, rest))  # δν02 is the small one
                return None if foreign else Meaning(ours, LOOSE)
    return None


def _without(stem: str, parts: list[str]) -> list[str] | None:
    """The other words of a name, if the stem starts at one of its words."""
    for start in range(len(parts)):
        for end in range(start + 1, min(start + 3, len(parts)) + 1):
            joined = "".join(parts[start:end])
            if joined == stem or (len(stem) > 2 and joined.startswith(stem)):
                return [*parts[:start], *filter(None, [joined[len(stem) :]]), *parts[end:]]
    return None


@cache
def _marks() -> list[tuple[str, re.Pattern[str]]]:
    table = vocabulary()["errors"]
    error, spread, lower, upper = (
        "|".join(table[kind]) for kind in ("plain", "spread", "lower", "upper")
    )
    long = "|".join(word for word in table["plain"] if len(word) > 1)
    gap, start, end = r"[\s_.]*", r"(?:^|[\s_.(]+)", r"(?:[\s_.)]+|$)"

    def offset(side: str, short: str) -> str:
        either = f"(?:{error}|{spread})"
        return (
            rf"(?:{long}){gap}(?:{side}|{short})$|{start}{either}{gap}(?:{side}|{short}){end}"
            rf"|{start}(?:{side}|{short}){gap}(?:{long}){end}"
        )

    patterns = {
        "below": offset(lower, "2|m|l|-"),
        "above": offset(upper, r"1|p|u|\+"),
        "error": rf"{start}(?:{error}){end}|(?:{long})$|^(?:{long})|^e(?=[^(])",
        "spread": rf"{start}(?:{spread}){end}|^(?:sigma|sig)",
        "lower": rf"{start}(?:{lower}){end}|^(?-i:b)_",
        "upper": rf"{start}(?:{upper}){end}|^(?-i:B)_",
    }
    return [(role, re.compile(pattern, re.IGNORECASE)) for role, pattern in patterns.items()]


def _is_excess(name: str) -> bool:
    """EJK and EB-V are reddenings, and ETEFF is an error."""
    found = meaning(name[1:]) if re.match(r"E[A-Z]", name) else None
    return found is not None and is_colour(found.ours)


@lru_cache(maxsize=4096)
def marks(name: str) -> tuple[Marked, ...]:
    """Every way in which a name may be that of an error, or of one side of an interval."""
    name = name.replace("σ", " sigma ").replace("±", " err ").replace("+/-", " err ").strip()
    if re.fullmatch(r"E_?\(.*\)|ebv|ebprp", name) or _is_excess(name):
        return ()
    found = []
    for role, pattern in _marks():
        for mark in pattern.finditer(name):
            rest = f"{name[: mark.start()]}_{name[mark.end() :]}".strip("_ ")
            if mark[0] not in "eE" or rest[:1].isupper() or not rest[:1].isalpha() or meaning(rest):
                found.append(Marked(role, rest))
    return tuple(found)


@cache
def _other_keys() -> set[str]:
    table = vocabulary()
    pairs = [name for pairs in table["positions"].values() for pair in pairs for name in pair]
    return {key(name) for names in (*table["identifiers"].values(), pairs) for name in names}


@lru_cache(maxsize=4096)
def is_familiar(cell: str) -> bool:
    """Whether a cell looks like the name of a column that we read."""
    if not 0 < len(cell := cell.strip()) <= 60 or not re.search(r"[^\W\d]", cell):
        return False
    name = split_unit(cell)[0]
    if key(name) in _other_keys() or any(meaning(mark.of) for mark in marks(name)):
        return True
    found = meaning(name)
    return found is not None and (found.rank < LOOSE or len(words(name)) <= 3)


def is_value(ours: str) -> bool:
    """Whether it is one of our names for something that is measured, with an error."""
    named = ours in vocabulary()["quantities"] and ours not in ("band", "colour")
    return named or is_band(ours) or is_colour(ours)


def is_ours(name: str) -> bool:
    return name in ("id", "l", "b", "ra", "dec") or is_value(name.removesuffix("_err"))
