"""Bayesian stellar distances, after Burnett & Binney (2010).

The names in `__all__` are the public interface. Everything under `core`, `dashboard` and
`commands` is internal, and may change.
"""

from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from starfathom.core.support.drawing import draw_with

if TYPE_CHECKING:
    from starfathom.core.catalogue.read import read_catalogue
    from starfathom.core.fitting.fit import fit, posterior
    from starfathom.core.pseudodata.sampler import mock
    from starfathom.core.scale.jobs import fit_files
    from starfathom.core.setup import Setup
    from starfathom.core.tuning.calibration.calibrator import calibrate
    from starfathom.core.tuning.clusters.joint import cluster
    from starfathom.core.tuning.tuner import tune
    from starfathom.dashboard.notebook import explore
    from starfathom.dashboard.plots.objects import plot

__all__ = [
    "Setup",
    "calibrate",
    "cluster",
    "explore",
    "fit",
    "fit_files",
    "mock",
    "plot",
    "posterior",
    "read_catalogue",
    "tune",
]
__version__ = version("starfathom")

# Loaded on first use, so that `starfathom --help` does not wait for the compiler.
_HOMES = {
    "Setup": "setup",
    "calibrate": "tuning.calibration.calibrator",
    "cluster": "tuning.clusters.joint",
    "fit": "fitting.fit",
    "fit_files": "scale.jobs",
    "mock": "pseudodata.sampler",
    "posterior": "fitting.fit",
    "read_catalogue": "catalogue.read",
    "tune": "tuning.tuner",
}
_VIEWS = {"explore": "notebook", "plot": "plots.objects"}  # in the dashboard


def _painted(*arguments: Any) -> Any:
    return import_module("starfathom.dashboard.plots.objects").painted(*arguments)


draw_with(_painted)


def __getattr__(name: str) -> Any:
    if name in _VIEWS:
        return getattr(import_module(f"starfathom.dashboard.{_VIEWS[name]}"), name)
    if name not in _HOMES:
        raise AttributeError(f"module 'starfathom' has no attribute {name!r}")
    return getattr(import_module(f"starfathom.core.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
