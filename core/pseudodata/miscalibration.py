"""Giving pseudodata the faults that a setup's calibration corrects."""

from collections.abc import Mapping

import numpy as np

from starfathom.core.catalogue.measurements.floors import with_model_error
from starfathom.core.setup import Setup, errors_of
from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError
from starfathom.core.survey.calibration import Calibration
from starfathom.core.survey.likelihood import SPECTRUM
from starfathom.core.values.observables import is_band

_CLOSE = 1e-9  # dex
# Whole steps settle a gentle trend at once, and a steep one needs shorter steps.
_STEPS = (1.0,) * 20 + (0.5,) * 150 + (0.15,) * 100
_CREEPING = 0.02  # dex; where a correction is about to fold back on itself, a star settles slowly


def miscalibrated(
    values: dict[str, Array], errors: Mapping[str, Array], noise: Mapping[str, Array], setup: Setup
) -> dict[str, Array]:
    """The measurements that the fit would correct to `values`, which are off by `noise` errors.

    The trends are functions of the measurements themselves, so these are found by iteration.
    """
    calibration = setup.calibration
    if calibration == Calibration():
        return values

    def wanted(name: str, rows: Array | slice, measured: Mapping[str, Array]) -> Array:
        if not calibration.drawn or name not in noise:
            return values[name][rows]
        reported = errors[name][rows]
        scale = errors_of(setup, name).scale * calibration.factors(name, measured)[0]
        actual = with_model_error(scale * reported, name, setup, measured)
        return values[name][rows] + (actual - reported) * noise[name][rows]

    spectrum = {name: values[name].astype(float) for name in SPECTRUM if name in values}
    rows = np.arange(len(next(iter(values.values()))))
    for step in _STEPS if spectrum else ():
        guess = {name: column[rows] for name, column in spectrum.items()}
        corrected = calibration.detrended(guess)
        misses = {name: wanted(name, rows, guess) - corrected[name] for name in spectrum}
        for name, miss in misses.items():
            spectrum[name][rows] += step * miss
        left = np.max(np.abs(list(misses.values())), axis=0)
        rows = rows[left > _CLOSE]
        if not len(rows):
            break
    if spectrum and left.max() > _CREEPING:
        raise InputError(
            "No measurements would give these stars under the calibration, whose trends are too "
            "steep. Lessen them, or set calibration.taught to hold them constant beyond a range."
        )
    measured = values | spectrum
    fainter = calibration.band_offset(measured)
    for name in values.keys() - spectrum.keys():
        measured[name] = wanted(name, slice(None), measured) + (fainter if is_band(name) else 0)
    return measured
