"""The samples that the page offers."""

from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import as_file, files

from starfathom.core.catalogue.read import read_catalogue
from starfathom.core.errors import unknown
from starfathom.core.setup import Setup
from starfathom.dashboard.state import Catalogue, Scene, State


@dataclass(frozen=True)
class Sample:
    title: str
    setup: str
    about: str
    file: str = ""  # in assets/stars; none for pseudodata


SAMPLES = {
    "rave": Sample(
        "RAVE-like pseudodata", "rave",
        "Dwarfs and giants away from the plane, with rough spectra and 2MASS photometry.",
    ),
    "gcs": Sample(
        "GCS-like pseudodata", "gcs",
        "Nearby F and G stars with no log g, as in the Geneva-Copenhagen survey.",
    ),
    "kepler": Sample(
        "Kepler stars (real)", "plain",
        "2,236 stars with asteroseismic log g and Gaia DR1 parallaxes (Huber et al. 2017).",
        "kepler_tgas.csv",
    ),
}  # fmt: skip


@cache
def bundled_catalogue(name: str) -> Catalogue | None:
    if name not in SAMPLES:
        raise unknown("sample", name, SAMPLES)
    sample = SAMPLES[name]
    if not sample.file:
        return None
    with as_file(files("starfathom.assets") / "stars" / sample.file) as path:
        return Catalogue(sample.title, read_catalogue(path), name)


def opening_state(name: str = "rave") -> State:
    catalogue = bundled_catalogue(name)
    setup = Setup.load(SAMPLES[name].setup)
    return State(Scene(setup, setup, catalogue), setup).with_options(sample=name)


def with_stars_of(state: State, fresh: State) -> State:
    """A new sample and its setups, with the display options of the old."""
    return replace(fresh, options=state.with_options(**dict(fresh.options)).options)
