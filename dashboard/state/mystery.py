"""The page's state for a mystery Galaxy.

Its stars are a catalogue, and not pseudodata, so no editor or download holds its true setup.
"""

import re
from functools import lru_cache

from starfathom.core.setup import Setup
from starfathom.core.support.errors import InputError
from starfathom.core.tuning.mystery import mystery_stars
from starfathom.dashboard.state.state import Catalogue, Scene, State

MOST_SEEDS = 10_000


def seed_of(name: str) -> int | None:
    """The seed in a bundled catalogue's name, if it is a mystery Galaxy's."""
    found = re.fullmatch(r"mystery-([0-9]{1,4})", name)
    return int(found[1]) if found else None


def mystery_seed(state: State) -> int | None:
    return seed_of(state.scene.catalogue.bundled) if state.scene.catalogue else None


@lru_cache(32)
def mystery_catalogue(seed: int) -> Catalogue:
    return Catalogue(f"Mystery Galaxy {seed}", mystery_stars(seed), f"mystery-{seed}")


def mystery_state(seed: object = 1) -> State:
    """The Tune tab, by eye, with the paper's prior as the first guess."""
    if type(seed) is not int or not 0 <= seed < MOST_SEEDS:
        raise InputError(f"A mystery Galaxy's number is a whole one, from 0 to {MOST_SEEDS - 1}.")
    rave = Setup.load("rave")
    state = State(Scene(rave, rave, mystery_catalogue(seed)), rave)
    return state.with_options(tab="tune", tune="eye", panel="prior", reveal="")
