"""How quantities are named and scaled on the page, and the colours that they are drawn in."""

from collections.abc import Iterable

import numpy as np

from starfathom.core.setup import Setup
from starfathom.core.values import observables
from starfathom.core.values.observables import is_band

# Okabe and Ito's palette, which people with the common kinds of colour blindness can tell apart.
SERIES = ("#0072B2", "#E69F00", "#CC79A7", "#009E73", "#56B4E9", "#8C6D31", "#999933", "#882255")
TRUTH, GHOST, BRUSH, GOLD = "#D55E00", "#8a8a8a", "#009E73", "#F0E442"
INK, CHALK = "#1b1b1b", "#f2f2f2"  # what is drawn in ink turns to chalk in the dark theme
# Viridis (van der Walt and Smith, CC0), without the darkest end, which a dark theme would hide.
_VIRIDIS = """
#453681 #424085 #3e4989 #3a528b #365a8c #32628d #2f6a8d #2c728e #287a8e
#26818e #23898d #20908c #1e988a #1e9f88 #21a784 #28ae7f #32b57a #3ebc73
#4dc26b #5ec961 #70ce56 #83d34b #97d83e #addc30 #c2df22 #d7e219 #ece41a
"""
VIRIDIS = tuple(_VIRIDIS.split())
_PAPER_ORDER = ("thin", "thick", "halo")

_SPANS = {
    "teff": (3000, 10_000),
    "logteff": (3.5, 4.0),
    "logg": (0, 5.5),
    "mh": (-2.5, 0.5),
    "parallax": (0, 20),
    "distance": (0, 5000),
    "modulus": (0, 16),
    "logage": (7, 10.2),
    "av": (0, 3),
    "alpha": (-0.2, 0.6),
    "pmra": (-95, 95),  # a slider must stop short of -99, which means "missing"
    "pmdec": (-95, 95),
    "rv": (-300, 300),
    "mass": (0.1, 4),
    "numax": (1, 300),
    "dnu": (0.5, 20),
    "lognumax": (0, 3.6),
    "logdnu": (-0.6, 2.3),
    "clump": (0, 1.5),
    "l": (0, 360),
    "b": (-90, 90),
}
_ERRORS = {
    "teff": 100,
    "logteff": 0.02,
    "logg": 0.3,
    "mh": 0.15,
    "parallax": 0.3,
    "av": 0.05,
    "alpha": 0.05,
    "pmra": 1,
    "pmdec": 1,
    "rv": 2,
    "numax": 1,
    "dnu": 0.05,
    "lognumax": 0.01,
    "logdnu": 0.005,
}
_AXES = {
    "av": "Extinction in V (mag)",
    "logage": "log age (yr)",
    "logg": "log g (cgs)",
    "logteff": "log Teff (K)",
    "mass": "Initial mass (M☉)",
    "present_mass": "Present mass (M☉)",
    "age": "Age (Gyr)",
    "radius": "Radius (R☉)",
    "luminosity": "Luminosity (L☉)",
    "clump": "In the clump",
}
IN_DEX = ("mh", "logage", "logg")  # a difference in these is already a ratio


def span_of(quantity: str) -> tuple[float, float]:
    """The range that most stars lie in."""
    return _SPANS.get(quantity, (2, 16) if is_band(quantity) else (-0.3, 2))


def typical_error(observable: str) -> float:
    return _ERRORS.get(observable, 0.03)


def axis_label(quantity: str) -> str:
    return _AXES.get(quantity) or f"{observables.label(quantity)} ({observables.unit(quantity)})"


def spoken(quantity: str) -> str:
    """A quantity's name as it stands in the middle of a sentence."""
    label = observables.label(quantity)
    return label.lower() if quantity in ("distance", "parallax", "modulus", "mass") else label


def component_colours(*setups: Setup) -> dict[str, str]:
    """One colour for each name. The paper's three keep theirs whatever else there is."""
    names = [c.name for setup in setups for c in setup.prior.components]
    return series_colours([*_PAPER_ORDER, *names])


def series_colours(names: Iterable[str]) -> dict[str, str]:
    return {name: SERIES[k % len(SERIES)] for k, name in enumerate(dict.fromkeys(names))}


def written(value: float, digits: int = 4) -> str:
    """A number in at most so many digits, with no exponent unless it is huge or tiny."""
    return f"{float(f'{value:.{digits}g}') + 0:,.10g}".replace("-", "−")


def round_ticks(low: float, high: float, log: bool = False) -> dict[float, str]:
    """About five round numbers in a span, each with its text."""
    decades = np.log10(high / low) if log else 0
    if decades < 0.75:
        unit = 10 ** np.floor(np.log10((high - low) / 5))
        step = unit * next(k for k in (1, 2, 5, 10) if k * unit >= (high - low) / 5.01)
        ticks = step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)
    else:
        powers = np.arange(np.floor(np.log10(low)), np.log10(high) + 1, np.ceil(decades / 7))
        factors = [1] if decades > 3.2 else [1, 3] if decades > 1.7 else [1, 2, 5]
        ticks = np.outer(10**powers, factors).ravel()
    return {float(tick): written(tick, 9) for tick in ticks if low <= tick <= high}


def residual_titles(name: str, known: str, in_dex: bool) -> tuple[str, str]:
    """The title and axis of a histogram of residuals that are not divided by σ."""
    if in_dex:
        return f"Raw residuals in {name}", f"estimate − {known} (dex)"
    return f"Fractional residuals in {name}", f"estimate / {known} − 1"
