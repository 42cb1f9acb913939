"""Pseudodata in the bulge, behind a wall of dust and in a cluster, fitted with and without each.

python benchmarks/far_field.py [--stars 5000] [--only TEXT]
"""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from effects import Trial, residuals
from surveys import SPECTRUM, survey

from starfathom import Setup, mock
from starfathom.core.prior.age import GaussianAge
from starfathom.core.prior.density import Cluster
from starfathom.core.prior.galaxy import Component
from starfathom.core.prior.metallicity import GaussianMetallicity
from starfathom.core.setup import changed
from starfathom.core.survey.cuts import RangeCut, SkyCut

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
from dust_files import write_bayestar

_GIANTS = {"logteff": 0.01, "logg": 0.25, "mh": 0.1, "K": 0.03}


def towards(setup: Setup, l: float, b: float, reach: float, band: str, faintest: float) -> Setup:
    """The setup, with a square of sky and a limiting magnitude as its only cuts."""
    sky = SkyCut(
        name="sky",
        min_latitude=b - reach,
        max_latitude=b + reach,
        both_hemispheres=False,
        from_longitude=(l - reach) % 360,
        to_longitude=(l + reach) % 360,
    )
    return setup.replace(cuts=(sky, RangeCut(name="faint", quantity=band, max=faintest)))


def with_cluster(setup: Setup, law: Cluster, age: float, mh: float, fraction: float) -> Setup:
    cluster = Component(
        name="cluster",
        fraction=fraction,
        density=law,
        age=GaussianAge(mean=age, sigma=max(0.002 * age, 0.001)),
        mh=GaussianMetallicity(mean=mh, sigma=0.005),
    )
    return setup.set("components", (*setup.prior.components, cluster))


def _bulge(n: int, _: Path) -> Trial:
    right = towards(survey(_GIANTS).with_prior("sanders"), 0, -5, 3, "K", 13)
    return Trial(mock(n, right), right, right.set("bar.enabled", False))


def _wall(n: int, folder: Path) -> Trial:
    ignoring = towards(survey(SPECTRUM | {"V": 0.03}), 60, 30, 5, "V", 14).set("dust.scale", 1)
    right = ignoring.set("dust.map", write_bayestar(folder / "wall.h5"))
    return Trial(mock(n, right), right, ignoring)


def _gradient(n: int, _: Path) -> Trial:
    ignoring = towards(survey(_GIANTS | {"mh": 0.25}), 180, 0, 2, "K", 11)
    right = changed(ignoring, {"thin.mh.gradient": -0.08, "thin.mh.sigma": 0.15})
    return Trial(mock(n, right), right, ignoring)


def _cluster(n: int, _: Path) -> Trial:
    ignoring = towards(survey(SPECTRUM | {"V": 0.03, "K": 0.03}), 215, 32, 1, "V", 15)
    ignoring = ignoring.set("dust.scale", 1)
    right = with_cluster(ignoring, Cluster(distance=850, depth=4, av=0.5), 4.0, 0.03, 50)
    return Trial(mock(n, right), right, ignoring)


# Each trial, and the quantity that it tells on most.
TRIALS: dict[str, tuple[Callable[[int, Path], Trial], str]] = {
    "the bar": (_bulge, "distance"),
    "a wall of dust": (_wall, "distance"),
    "a metallicity gradient": (_gradient, "mh"),
    "a cluster": (_cluster, "distance"),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stars", type=int, default=5000)
    parser.add_argument("--only", default="", help="the trials whose names hold this text")
    options = parser.parse_args()
    columns = "mean / dispersion | beyond 6σ | median σ"
    print(f"| With | Quantity | Fitted: {columns} | Ignored: {columns} |\n" + "|---" * 8 + "|")
    for name, (make, telling) in TRIALS.items():
        if options.only in name:
            with TemporaryDirectory() as folder:
                stars, *setups = make(options.stars, Path(folder))
                for quantity in dict.fromkeys(["distance", telling]):
                    found = " | ".join(str(residuals(stars, setup, quantity)) for setup in setups)
                    print(f"| {name} | {quantity} | {found} |", flush=True)
