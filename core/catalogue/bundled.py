"""The samples that come with Starfathom: surveys to draw pseudodata from, and real stars."""

from dataclasses import dataclass
from functools import cache
from importlib.resources import as_file, files

import pandas as pd

from starfathom.core.catalogue.read import read_catalogue
from starfathom.core.setup import Setup
from starfathom.core.support.errors import unknown

_STARS = files("starfathom.assets") / "stars"


@dataclass(frozen=True)
class BundledSample:
    title: str
    setup: str  # a preset, or a file in assets/stars
    about: str
    file: str = ""  # in assets/stars; none for pseudodata


SAMPLES = {
    "rave": BundledSample(
        "RAVE-like pseudodata",
        "rave",
        "Dwarfs and giants away from the plane, with rough spectra and 2MASS photometry.",
    ),
    "gcs": BundledSample(
        "GCS-like pseudodata",
        "gcs",
        "Nearby F and G stars with no log g, as in the Geneva-Copenhagen survey.",
    ),
    "kepler": BundledSample(
        "Kepler stars (real)",
        "plain",
        "2,236 stars with asteroseismic log g and Gaia DR1 parallaxes (Huber et al. 2017).",
        "kepler_tgas.csv",
    ),
    "hipparcos": BundledSample(
        "Hipparcos stars (real)",
        "hipparcos_fg.toml",
        "Bright F and G stars with one colour and a parallax (van Leeuwen 2007).",
        "hipparcos_fg.csv",
    ),
}


@cache
def sample_setup(name: str) -> Setup:
    source = _sample(name).setup
    if source.endswith(".toml"):
        return Setup.from_toml((_STARS / source).read_text(encoding="utf-8"))
    return Setup.load(source)


@cache
def sample_stars(name: str) -> pd.DataFrame | None:
    """A sample's real stars, which callers share and must not change; None for pseudodata."""
    if not _sample(name).file:
        return None
    with as_file(_STARS / _sample(name).file) as path:
        return read_catalogue(path)


def _sample(name: str) -> BundledSample:
    if name not in SAMPLES:
        raise unknown("sample", name, SAMPLES)
    return SAMPLES[name]
