"""The names of things that can be measured, and how they relate to each other."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError

BANDS = ("U", "B", "V", "R", "I", "J", "H", "K", "Hp", "BT", "VT", "G", "BP", "RP")
SLOAN = ("u", "g", "r", "i", "z")
PAN_STARRS = ("gP1", "rP1", "iP1", "zP1", "yP1")
SKYMAPPER = ("uSM", "vSM", "gSM", "rSM", "iSM", "zSM")
LATER_BANDS = (*SLOAN, *PAN_STARRS, *SKYMAPPER, "W1", "W2", "TESS", "Kp", "NUV")
SEISMIC = ("numax", "dnu")
# What a setup with no `use` fits only if its `also_use` names it. Every new observable goes here.
LATER = (*LATER_BANDS, *SEISMIC, "clump")
STROMGREN = ("uS", "vS", "bS", "yS")
INDICES = {
    "b-y": {"bS": 1.0, "yS": -1.0},
    "m1": {"vS": 1.0, "bS": -2.0, "yS": 1.0},
    "c1": {"uS": 1.0, "vS": -2.0, "bS": 1.0},
}
# Bands with a constant A/A_V. Strömgren's give E(b−y) = 0.74 E(B−V), E(m1) = −0.33 E(b−y) and
# E(c1) = 0.19 E(b−y). The rest are for a user's own isochrones, and follow the law of Cardelli et
# al. (1989) at the band's mean wavelength.
OTHER_BANDS = {
    "uS": 1.604,
    "vS": 1.399,
    "bS": 1.239,
    "yS": 1.0,
    "u": 1.58,
    "g": 1.19,
    "r": 0.87,
    "i": 0.66,
    "z": 0.47,
    "Kp": 0.84,
    "D51": 1.09,
    "TESS": 0.61,
    "GRVS": 0.52,
    "W1": 0.058,
    "W2": 0.035,
}
ATMOSPHERE = ("logteff", "logg", "mh")
# Each pair is one observable, Gaussian in the logarithm.
LOGGED = {"teff": "logteff", "numax": "lognumax", "dnu": "logdnu"}
SOLAR = {"teff": 5772.0, "numax": 3090.0, "dnu": 135.1}
# What a model star predicts, and neither distance, dust nor a companion changes.
INTERIOR = ("lognumax", "logdnu", "clump")
# The state is fitted as a datum with this error: a model in the other one has χ² = 400, and so
# no weight. Unlike other data, it has no Gaussian's height in the evidence.
CLUMP_ERROR = 0.05
CLUMP_LOG_HEIGHT = -float(np.log(CLUMP_ERROR * np.sqrt(2 * np.pi)))
# With G, these give Gaia's zero point. They, the state and RUWE are columns without errors.
ASTROMETRY = ("nu_eff_used_in_astrometry", "pseudocolour", "ecl_lat", "astrometric_params_solved")
ERRORLESS = ("clump", "ruwe", *ASTROMETRY)
MOTIONS = ("pmra", "pmdec", "rv")
# What can be measured and used, though no model star predicts it.
EXTRAS = ("av", "alpha", *MOTIONS)
# What a model star has, and no survey measures.
HIDDEN = ("distance", "modulus", "logage", "mass")

UNITS = {
    "teff": "K",
    "logteff": "dex",
    "logg": "dex",
    "mh": "dex",
    "parallax": "mas",
    "distance": "pc",
    "modulus": "mag",
    "logage": "dex",
    "mass": "M☉",
    "alpha": "dex",
    "pmra": "mas/yr",
    "pmdec": "mas/yr",
    "rv": "km/s",
    "numax": "µHz",
    "dnu": "µHz",
    "lognumax": "dex",
    "logdnu": "dex",
    "clump": "",
}
LABELS = {
    "teff": "Teff",
    "logteff": "log Teff",
    "logg": "log g",
    "mh": "[M/H]",
    "parallax": "Parallax",
    "distance": "Distance",
    "modulus": "Distance modulus",
    "logage": "log age",
    "mass": "Mass",
    "av": "A_V",
    "alpha": "[α/Fe]",
    "pmra": "μ in RA",
    "pmdec": "μ in Dec",
    "rv": "Radial velocity",
    "numax": "νmax",
    "dnu": "Δν",
    "lognumax": "log νmax",
    "logdnu": "log Δν",
    "clump": "In the clump",
}

LN10 = float(np.log(10))
# d ln(distance) / d(modulus)
PER_MAG = LN10 / 5


def distance_of(modulus: Array) -> Array:
    """Parsecs, from a distance modulus."""
    return 10 * np.exp(PER_MAG * modulus)


def modulus_of(distance: Array) -> Array:
    return 5 * np.log10(distance) - 5


def canonical(name: str) -> str:
    """`teff` and `logteff` are one observable, Gaussian in the logarithm."""
    return LOGGED.get(name, name)


def plain_name(name: str) -> str:
    """`teff` for `logteff`, and so on."""
    return next((plain for plain, logged in LOGGED.items() if logged == name), name)


def is_own_band(name: str) -> bool:
    """Whether it names a band that only a user's isochrones can have, as `own_F606W` does."""
    return name.startswith("own_") and bool(re.fullmatch(r"own_[A-Za-z0-9]{1,24}", name))


def is_band(name: str) -> bool:
    return name in BANDS or name in LATER_BANDS or name in OTHER_BANDS or is_own_band(name)


def is_colour(name: str) -> bool:
    first, _, second = name.partition("-")
    return name in INDICES or (is_band(first) and is_band(second) and first != second)


def is_observable(name: str) -> bool:
    return (
        canonical(name) in (*ATMOSPHERE, *INTERIOR, "parallax") or is_band(name) or is_colour(name)
    )


def require_observable(name: str, also: Iterable[str] = ()) -> None:
    also = tuple(also)
    if not is_observable(name) and name not in also:
        others = ", ".join(("teff", *ATMOSPHERE, "parallax", *SEISMIC, "clump", *also))
        raise InputError(
            f"{name!r:.40} is not a quantity of the models. They have {others}; "
            f"the bands {', '.join((*BANDS, *LATER_BANDS))}; colours such as J-K; and "
            f"{', '.join(INDICES)}."
        )


def band_terms(name: str) -> dict[str, float]:
    """A band or colour as a sum of bands. Anything else has no terms."""
    if name in INDICES:
        return dict(INDICES[name])
    if is_colour(name):
        return dict(zip(name.split("-"), (1.0, -1.0), strict=True))
    return {name: 1.0} if is_band(name) else {}


def combination(name: str, known: Iterable[str]) -> dict[str, float] | None:
    """The multiples of known observables that add up to `name`, or None if there are none."""
    known = [canonical(other) for other in known]
    if canonical(name) in known:
        return {canonical(name): 1.0}
    photometry = [other for other in known if band_terms(other)]
    if not band_terms(name) or not photometry:
        return None
    terms = [band_terms(other) for other in (name, *photometry)]
    bands = sorted({band for term in terms for band in term})
    target, *given = np.array([[term.get(band, 0.0) for band in bands] for term in terms])
    multiples = np.linalg.lstsq(np.transpose(given), target, rcond=None)[0].round(9)
    if not np.allclose(multiples @ given, target):
        return None
    return {other: float(k) for other, k in zip(photometry, multiples, strict=True) if k}


def value_of(name: str, values: Mapping[str, Array]) -> Array | None:
    """A quantity computed from others, or None if it does not follow from them."""
    if name in values:
        return values[name]
    if name in LOGGED and LOGGED[name] in values:
        return 10 ** values[LOGGED[name]]
    multiples = combination(name, values)
    if multiples is None:
        return None
    return np.sum([k * values[other] for other, k in multiples.items()], axis=0)


def unit(name: str) -> str:
    return UNITS.get(name, "mag")


def label(name: str) -> str:
    return LABELS.get(name, name.replace("-", "−"))


def require_name(name: str) -> None:
    """Names of components and cuts become parts of paths and of column names."""
    if not re.fullmatch(r"[^\W\d]\w{0,31}", name):
        raise InputError(
            f"The name {name!r:.40} must start with a letter, and hold at most 32 letters, "
            "digits and underscores."
        )
