"""One pseudostar, drawn again by its id."""

import numpy as np
import pandas as pd

from starfathom.core.catalogue.catalogue_file import as_read
from starfathom.core.pseudodata.observing import observed_table
from starfathom.core.pseudodata.sampler import DRAWS_PER_BATCH, Draws, batches
from starfathom.core.setup import Setup
from starfathom.core.support.cache import Recent

_drawn: Recent[Draws] = Recent(6)


def draw_number(star_id: str) -> int:
    return int(star_id.removeprefix("star"))


def drawn_again(number: int, setup: Setup, seed: int) -> pd.DataFrame:
    """A draw's row, whether or not the cuts keep it. Other error laws rescale the same scatter."""
    batch, place = divmod(number, DRAWS_PER_BATCH)
    draws = _drawn.get((setup, seed, batch), lambda: batches(setup, seed)(batch))
    table = observed_table(
        draws.observed, setup, draws.proposals.component, np.arange(DRAWS_PER_BATCH) == place
    )
    table.insert(0, "id", f"star{number}")
    return as_read(table)
