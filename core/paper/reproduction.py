"""Running the paper's experiments, and setting our figures beside the ones that it prints."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from starfathom.core.catalogue.bundled import sample_stars
from starfathom.core.fitting.diagnostics import (
    Comparison,
    against_parallax,
    compare,
    scatter,
)
from starfathom.core.fitting.fit import fit
from starfathom.core.paper import rivals
from starfathom.core.paper.experiments import experiment
from starfathom.core.pseudodata.sampler import mock
from starfathom.core.setup import Setup
from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError
from starfathom.core.values.stages import GIANT_LOGG

SEED = 1
BEST_MODEL_STARS = 2000
RESAMPLED_STARS, RESAMPLED_DRAWS = 500, 100  # Breddels et al. drew 5,000 times for every star


@dataclass(frozen=True, eq=False)
class ExperimentRun:
    catalogue: pd.DataFrame
    result: pd.DataFrame

    def compared(self, quantity: str = "distance") -> Comparison:
        """`measured` is the parallax against its measurement, and not against the truth."""
        if quantity == "measured":
            comparison = against_parallax(self.result, self.catalogue)
        else:
            comparison = compare(self.result, self.catalogue, quantity)
        assert comparison is not None
        return comparison

    def precision(self, quantity: str = "distance") -> Array:
        return (self.result[f"{quantity}_sd"] / self.result[f"{quantity}_mean"]).to_numpy()

    def where(self, chosen: Array) -> "ExperimentRun":
        return ExperimentRun(self.catalogue[chosen], self.result[chosen])


class ExperimentRuns:
    """Each experiment's run by its name, made when it is first asked for.

    `real` and `real_flat` are of the Geneva-Copenhagen catalogue if it is given, and otherwise of
    the Hipparcos stars. `size` scales the number of stars in every run.
    """

    def __init__(self, gcs: pd.DataFrame | None = None, size: float = 1) -> None:
        if gcs is not None and not {"parallax", "parallax_err"} <= set(gcs):
            raise InputError(
                "The Geneva-Copenhagen file needs the columns parallax and parallax_err."
            )
        self.gcs, self.size = gcs, size
        self._runs: dict[str, ExperimentRun] = {}
        self._drawn: dict[tuple[Setup, int], pd.DataFrame] = {}

    def __getitem__(self, name: str) -> ExperimentRun:
        if name not in self._runs:
            self._runs[name] = self._run(name)
        return self._runs[name]

    def _run(self, name: str) -> ExperimentRun:
        if name in ("best", "resampled"):
            count = self._scaled(BEST_MODEL_STARS if name == "best" else RESAMPLED_STARS)
            resampled = partial(rivals.resampled, draws=RESAMPLED_DRAWS)
            estimate = rivals.best_model if name == "best" else resampled
            stars = self["rave"].catalogue.head(count)
            return ExperimentRun(stars, estimate(stars, experiment("rave").assumed))
        real = name.startswith("real")
        chosen = experiment(name.replace("real", "hipparcos" if self.gcs is None else "gcs"))
        given = self.gcs if real and self.gcs is not None else sample_stars(chosen.sample)
        if given is not None:
            stars = given.iloc[:: round(1 / self.size)]
        else:
            key = chosen.true, self._scaled(chosen.stars)
            if key not in self._drawn:
                self._drawn[key] = mock(key[1], chosen.true, seed=SEED)
            stars = self._drawn[key]
        return ExperimentRun(stars, fit(stars, chosen.assumed, check=False))

    def _scaled(self, stars: int) -> int:
        return max(round(stars * self.size), 20)

    def by_multiplicity(self) -> dict[str, ExperimentRun]:
        """The real stars, as `binaries` and `singles`; nothing if they are not marked so."""
        real = self["real"]
        if "binary" not in real.catalogue:
            return {}
        binary = pd.to_numeric(real.catalogue["binary"], errors="coerce").fillna(0).to_numpy() > 0
        return {"binaries": real.where(binary), "singles": real.where(~binary)}


Line = tuple[str, str, float | None, float]  # experiment, measure, the paper's figure, ours


def comparison_table(
    runs: ExperimentRuns, progress: Callable[[], object] = lambda: None
) -> pd.DataFrame:
    """`paper` is empty where the paper prints no number."""
    lines = []
    for line in _lines(runs):
        lines.append(line)
        progress()
    table = pd.DataFrame(lines, columns=["experiment", "measure", "paper", "starfathom"])
    return table.round({"starfathom": 3})


def _lines(runs: ExperimentRuns) -> Iterator[Line]:
    def residuals(
        title: str, run: ExperimentRun, quantity: str, *paper: float | None
    ) -> Iterator[Line]:
        found, (mean, dispersion) = (
            scatter(run.compared(quantity).normalised),
            (*paper, None, None)[:2],
        )
        name = "parallax" if quantity == "measured" else quantity
        yield title, f"{name} residuals: mean", mean, found.mean
        yield title, f"{name} residuals: dispersion", dispersion, found.dispersion

    def precision(
        title: str, run: ExperimentRun, quantity: str, paper: float | None = None
    ) -> Line:
        return title, f"median σ/{quantity}", paper, np.nanmedian(run.precision(quantity))

    title, rave = "RAVE pseudodata", runs["rave"]
    yield title, "share of giants", None, (rave.catalogue["true_logg"] < GIANT_LOGG).mean()
    yield from residuals(title, rave, "distance", 0.009, 0.93)
    yield precision(title, rave, "distance")
    for quantity in ("mh", "logage", "mass"):
        yield from residuals(title, rave, quantity)
    yield title, "median [M/H] error in", 0.32, rave.catalogue["mh_err"].median()
    yield title, "median [M/H] error out", 0.18, rave.result["mh_sd"].median()
    yield from residuals("flat prior", runs["rave_flat"], "distance", 0.15, 0.68)
    yield precision("flat prior", runs["rave_flat"], "distance")
    for title, name in (
        ("best χ²", "best"),
        ("resampling", "resampled"),
        ("wrong prior 1", "rave_approx1"),
        ("wrong prior 2", "rave_approx2"),
    ):
        yield from residuals(title, runs[name], "distance")
    ratio = np.nanmedian(runs["rave_half_error"].precision()) / np.nanmedian(rave.precision())
    yield "log g error halved", "fall in median σ/distance", 0.23, 1 - ratio

    yield from residuals("GCS pseudodata", runs["gcs"], "measured")
    yield from residuals("GCS pseudodata, told of no giants", runs["gcs_no_giants"], "measured")
    title = "Hipparcos stars" if runs.gcs is None else "GCS stars"
    yield from residuals(title, runs["real"], "measured")
    yield precision(title, runs["real"], "parallax", 0.36)
    yield from residuals(f"{title}, flat prior", runs["real_flat"], "measured", 0.5)
    for name, run in runs.by_multiplicity().items():
        yield from residuals(
            f"{title}, {name}", run, "measured", 0.17 if name == "binaries" else -0.11
        )
    yield from residuals("Strömgren pseudodata from BaSTI", runs["stromgren"], "measured")
    yield from residuals(
        "Strömgren pseudodata from MIST", runs["stromgren_mismatch"], "measured", None, 1.7
    )
