"""Fits of a scene, and of its selected stars. They are values, so visitors can share them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from starfathom.core.fitting.diagnostics import Comparison, against_parallax, against_truth
from starfathom.core.fitting.fit import fit
from starfathom.core.fitting.star_view import StarView
from starfathom.core.paper import rivals
from starfathom.core.pseudodata.sampler import mock
from starfathom.core.pseudodata.single import draw_number, drawn_again
from starfathom.core.setup import Setup
from starfathom.core.support.arrays import Array
from starfathom.core.support.cache import Recent
from starfathom.dashboard.state.own_star import own_record
from starfathom.dashboard.state.state import MOST_PICKS, MOST_STARS, Pick, Scene

_OWN_FITS = 4
_SHARED_UP_TO = 20_000  # stars; larger samples, and visitors' own files, are kept per visitor


@dataclass(frozen=True)
class Rival:
    title: str  # says how much of the full method the page has time for
    label: str
    estimate: Callable[[pd.DataFrame, Setup], pd.DataFrame]
    most_stars: int


RIVALS = {
    "flat": Rival("flat prior", "flat prior", rivals.flat_prior, 20_000),
    "best": Rival("best χ² (500 stars)", "best χ²", rivals.best_model, 500),
    "resampled": Rival(
        "resampling (200 stars × 30)", "resampling", partial(rivals.resampled, draws=30), 200
    ),
    "twice": Rival("fitting twice (wrong!)", "fitted twice", rivals.fitted_twice, 20_000),
}


@dataclass(frozen=True, eq=False)
class Outcome:
    scene: Scene
    catalogue: pd.DataFrame
    result: pd.DataFrame

    @cached_property
    def numbers(self) -> Array:
        """What a Pick calls each row."""
        if self.scene.is_mock:
            return np.array([draw_number(name) for name in self.catalogue["id"]])
        return np.arange(len(self.catalogue))

    def pick(self, row: int) -> Pick:
        if self.scene.is_mock:
            return Pick(int(self.numbers[row]), self.scene.true, self.scene.seed)
        return Pick(int(row))

    def among(self, numbers: frozenset[int]) -> Array:
        if not numbers:
            return np.zeros(len(self.catalogue), bool)
        return np.isin(self.numbers, list(numbers))

    def compared(self, quantity: str) -> tuple[str, Comparison | None]:
        """A quantity against the truth; or, where that is not known, parallax against parallax."""
        if comparison := against_truth(self.result, self.catalogue, quantity):
            return quantity, comparison
        fitted = "parallax" in (self.scene.assumed.use or ())  # and so no independent check
        return "parallax", None if fitted else against_parallax(
            self.result, self.catalogue, self.scene.assumed
        )


class _Store:
    def __init__(self, size: int) -> None:
        self.catalogues: Recent[pd.DataFrame] = Recent(size)
        self.outcomes: Recent[Outcome] = Recent(size)


_shared = _Store(32)


class Outcomes:
    """One visitor's way to results. Every method may be slow, and is safe on any thread."""

    def __init__(self, progress: Callable[[Scene, int, int], None] = lambda *_: None) -> None:
        self._own = _Store(_OWN_FITS)
        self._stars: Recent[StarView] = Recent(3)
        self._records: Recent[pd.DataFrame] = Recent(MOST_PICKS)
        self._progress = progress

    def catalogue(self, scene: Scene) -> pd.DataFrame:
        if scene.catalogue is not None:
            return scene.catalogue.table
        return self._store(scene).catalogues.get(
            (scene.true, scene.n, scene.seed), lambda: mock(scene.n, scene.true, seed=scene.seed)
        )

    def outcome(self, scene: Scene) -> Outcome:
        def make() -> Outcome:
            catalogue, done = self.catalogue(scene), 0

            def report(more: int) -> None:
                nonlocal done
                done += more
                self._progress(scene, done, len(catalogue))

            result = fit(catalogue, scene.assumed, progress=report, check=False)
            # How a file was read is told in its review, and a bundled one's path is the server's.
            read = catalogue.attrs.get("notes", ())
            result.attrs["notes"] = [note for note in result.attrs["notes"] if note not in read]
            return Outcome(scene, catalogue, result)

        # A million stars' results take half a gigabyte. Two fits are enough for a pin.
        is_large = scene.catalogue is not None and len(scene.catalogue.table) > MOST_STARS
        self._own.outcomes.size = 2 if is_large else _OWN_FITS
        return self._store(scene).outcomes.get(scene, make)

    def is_known(self, scene: Scene) -> bool:
        """Whether its outcome is there to be had at once."""
        return any(known.scene == scene for known in self._store(scene).outcomes.values())

    def rival(self, scene: Scene, name: str) -> Outcome:
        """Another estimator's results for the first stars of a scene."""

        def make() -> Outcome:
            stars = self.catalogue(scene).head(RIVALS[name].most_stars)
            return Outcome(scene, stars, RIVALS[name].estimate(stars, scene.assumed))

        return self._store(scene).outcomes.get((scene, name), make)

    def record(self, scene: Scene, pick: Pick) -> pd.DataFrame:
        """A selected star's row, as the scene's survey measures it."""
        if pick.values:
            return own_record(pick, scene.assumed)
        if pick.origin is not None:
            origin = pick.origin.replace(
                errors=scene.true.errors,
                likelihood=scene.true.likelihood,
                calibration=scene.true.calibration,
                use=None,
            )
            drawn = pick.number, origin, pick.seed
            return self._records.get(drawn, lambda: drawn_again(*drawn))
        record = self.catalogue(scene).iloc[[pick.number]]
        return record if "id" in record else record.assign(id=pick.number + 1)

    def keep_stars(self, count: int) -> None:
        """A star's posterior takes megabytes, so only as many are kept as are on show."""
        self._stars.size = count

    def star(self, scene: Scene, pick: Pick) -> StarView:
        return self._stars.get(
            (replace(scene, n=1), pick),
            lambda: StarView.of(self.record(scene, pick), scene.assumed),
        )

    def _store(self, scene: Scene) -> _Store:
        public = scene.n <= _SHARED_UP_TO if scene.catalogue is None else scene.catalogue.bundled
        return _shared if public else self._own
