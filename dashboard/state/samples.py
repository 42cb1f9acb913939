"""The page's states for the bundled samples."""

from dataclasses import replace
from functools import cache

from starfathom.core.catalogue.bundled import SAMPLES, sample_setup, sample_stars
from starfathom.dashboard.state.mystery import mystery_catalogue, seed_of
from starfathom.dashboard.state.state import Catalogue, Scene, State


def bundled_catalogue(name: str) -> Catalogue | None:
    seed = seed_of(name)
    return _sample(name) if seed is None else mystery_catalogue(seed)


@cache
def _sample(name: str) -> Catalogue | None:
    stars = sample_stars(name)
    return None if stars is None else Catalogue(SAMPLES[name].title, stars, name)


def opening_state(name: str = "rave") -> State:
    setup = sample_setup(name)
    return State(Scene(setup, setup, bundled_catalogue(name)), setup).with_options(sample=name)


def with_stars_of(state: State, fresh: State) -> State:
    """A new sample and its setups, with the display options of the old."""
    return replace(fresh, options=state.with_options(**dict(fresh.options)).options)
