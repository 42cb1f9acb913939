"""One pseudostar, drawn again by its id."""

import numpy as np
import pandas as pd

from starfathom.core.pseudodata.observing import as_table
from starfathom.core.pseudodata.sampler import BATCH, Draws, batches
from starfathom.core.setup import Setup
from starfathom.core.support.cache import Recent

_drawn: Recent[Draws] = Recent(6)


def draw_number(star_id: str) -> int:
    return int(star_id.removeprefix("star"))


def drawn_again(number: int, setup: Setup, seed: int) -> pd.DataFrame:
    """A draw's row, whether or not the cuts keep it. Other error laws rescale the same scatter."""
    batch, place = divmod(number, BATCH)
    draws = _drawn.get((setup, seed, batch), lambda: batches(setup, seed)(batch))
    table = as_table(draws.observed, setup, draws.proposals.component, np.arange(BATCH) == place)
    table.insert(0, "id", f"star{number}")
    return table
