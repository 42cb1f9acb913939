"""A Galaxy for a class to discover: the paper's, with a few values that a seed hides."""

import pandas as pd

from starfathom.core.pseudodata.observing import stream
from starfathom.core.pseudodata.sampler import mock
from starfathom.core.setup import Setup, changed

MYSTERY_STARS = 5000
# Each lies from so near to so far from the paper's value, on either side; then its decimals.
SECRETS = {
    "thin.mh.mean": (0.08, 0.25, 2),
    "thin.density.scale_height": (50, 130, -1),
    "thick.fraction": (0.06, 0.12, 2),
}


def mystery_setup(seed: int) -> Setup:
    rave, random = Setup.load("rave"), stream(seed, "mystery")
    values = {
        path: round(rave.get(path) + random.choice([-1, 1]) * random.uniform(near, far), decimals)
        for path, (near, far, decimals) in SECRETS.items()
    }
    return changed(rave, values)


def mystery_stars(seed: int) -> pd.DataFrame:
    """What a survey would record of it, and nothing of the truth."""
    return mock(MYSTERY_STARS, mystery_setup(seed), seed=seed).filter(regex="^(?!true_)")
