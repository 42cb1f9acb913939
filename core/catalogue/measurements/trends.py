"""What a setup's calibration does to a catalogue, for its summary and for tuning."""

from collections.abc import Mapping

import numpy as np

from starfathom.core.setup import Setup, errors_of
from starfathom.core.support.arrays import Array
from starfathom.core.survey.calibration import DwarfBands, Trend
from starfathom.core.survey.likelihood import SPECTRUM
from starfathom.core.values.observables import label, plain_name

_STEP = 1e-6  # dex


def corrected(measured: Mapping[str, Array], setup: Setup) -> dict[str, Array]:
    """Teff, log g and [M/H], less their zero points and the trends of those."""
    values = setup.calibration.detrended(measured)
    return {x: errors_of(setup, x).shifted(values[x], -1) for x in SPECTRUM if x in values}


def zero_points(name: str, measured: Mapping[str, Array], setup: Setup) -> Array:
    """All that is taken off each star's `teff` (in K), `logg` or `mh`; or the trend of `bands`."""
    if name == "bands":
        return setup.calibration.band_offset(measured)
    if name == "teff":
        return 10 ** measured["logteff"] - 10 ** corrected(measured, setup)["logteff"]
    return measured[name] - corrected(measured, setup)[name]


def log_stretch(measured: Mapping[str, Array], setup: Setup, fitted: Mapping[str, Array]) -> Array:
    """ln of the correction's Jacobian, over what is `fitted` of each star.

    A correction that squeezes the measurements together makes them likelier, and this pays for it.
    """
    names = [name for name in SPECTRUM if name in fitted]
    here, count = corrected(measured, setup), len(next(iter(fitted.values())))
    jacobian = np.tile(np.eye(len(names)), (count, 1, 1))
    for column, moved in enumerate(names):
        there = corrected({**measured, moved: measured[moved] + _STEP}, setup)
        for row, name in enumerate(names):
            both = np.isfinite(fitted[name] + fitted[moved])
            jacobian[both, row, column] = ((there[name] - here[name]) / _STEP)[both]
    return np.log(np.maximum(np.linalg.det(jacobian), 1e-9))


def about_the_trends(setup: Setup, fitted: Mapping[str, Array]) -> list[str]:
    names = [x for x in SPECTRUM if x in fitted and setup.calibration.trend(x) != Trend()]
    labels = [label(plain_name(name)) for name in names]
    if setup.calibration.dwarf_bands != DwarfBands():
        labels.append("the magnitudes of dwarfs")
    return [f"The setup's calibration corrects {' and '.join(labels)}."] if labels else []
