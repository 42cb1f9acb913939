"""The page's first state for someone at their own machine, who names files and uploads nothing."""

from pathlib import Path

import pandas as pd

from starfathom.core.models.own import Upload, own_set
from starfathom.core.setup import Setup
from starfathom.core.support.files import read_bytes
from starfathom.dashboard.state.state import Catalogue, Scene, State


def local_state(setup: Setup, stars: pd.DataFrame | None = None, title: str = "") -> State:
    """With no `stars`, the page draws pseudodata."""
    setup = _with_isochrones_in_memory(setup)
    name = Path(title).name  # it goes into the address, which has no need of the folder
    catalogue = None if stars is None else Catalogue(name, stars.reset_index(drop=True))
    return State(Scene(setup, setup, catalogue), setup)


def _with_isochrones_in_memory(setup: Setup) -> Setup:
    """A page's setup never names a file, so they are read now, as if they had been uploaded."""
    models = setup.models
    if models.files is None or isinstance(models.files, Upload):
        return setup
    own_set(models.files, models.bands)  # it says what is wrong with the path or its files
    path = Path(models.files)
    paths = sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else [path]
    upload = Upload.of([(each.name, read_bytes(each)) for each in paths], models.bands)
    return setup.set("models.files", upload)
