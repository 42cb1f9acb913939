"""The chance that a star is selected, which makes evidences under two priors comparable."""

from dataclasses import replace

import numpy as np

from starfathom.core.catalogue.measurements.stars import Stars
from starfathom.core.pseudodata.sampler import batches
from starfathom.core.setup import Setup, errors_of
from starfathom.core.support.cache import Recent
from starfathom.core.survey.cuts import ParallaxQualityCut, SkyCut
from starfathom.core.values.observables import LN10, LOGGED, is_band

_EXACT = 1e-6  # the error of what is measured only because pseudodata must measure something
_INPUTS = ("av", "alpha")  # they correct other data, and are not data to be matched
_counts: Recent[float] = Recent(256)


def has_selection(setup: Setup) -> bool:
    """Whether the cuts say anything of which stars, along a line of sight, were observed."""
    return any(cut.enabled and not isinstance(cut, SkyCut) for cut in setup.cuts)


def as_survey(setup: Setup, stars: Stars, borrowing: bool = False) -> Setup:
    """The setup, made able to draw pseudodata.

    If `borrowing`, an observable with no error law gets the stars' median error. The parallax
    does in any case, if a cut on its quality needs one.
    """
    errors = {name: x for name, x in stars.errors.items() if borrowing and name not in _INPUTS}
    if any(cut.enabled and isinstance(cut, ParallaxQualityCut) for cut in setup.cuts):
        errors["parallax"] = stars.errors.get("parallax", stars.parallax_error)
    for name, column in errors.items():
        entry = errors_of(setup, name)
        if entry.law is None and np.isfinite(column).any():
            if entry.name in LOGGED:  # its errors, like its zero point, are not in dex
                column = column * LN10 * 10 ** stars.values[name]
            others = tuple(other for other in setup.errors if other != entry)
            median = entry.replace(fallback=min(float(np.nanmedian(column)), 1e4))
            # The stars' errors already have their scales and floors.
            setup = setup.replace(errors=(*others, median)).set("calibration.drawn", False)
    if not any(entry.law or entry.fallback for entry in setup.errors):
        setup = setup.set("errors.mh.fallback", _EXACT)
    return setup.replace(use=None)


def log_selected(survey: Setup) -> float:
    """ln of the number of stars that pass the cuts, to about 1%."""
    return _counts.get(survey, lambda: float(np.log(batches(survey, 0)(0).stars.mean() + 1e-300)))


def magnitudes_only(stars: Stars) -> Stars:
    """Each star's position and first magnitude, or its parallax if it has no magnitude.

    With no selection function, a star is taken to be typical of those that share these. Their
    evidence then stands in for the chance of selection.
    """
    values = {name: np.full(len(stars), np.nan) for name in stars.values}
    errors = {name: np.full(len(stars), np.nan) for name in stars.values}
    lacking = np.ones(len(stars), bool)
    for name in (*filter(is_band, stars.values), *({"parallax"} & set(stars.values))):
        own = lacking & np.isfinite(stars.values[name])
        values[name][own], errors[name][own] = stars.values[name][own], stars.errors[name][own]
        lacking &= ~own
    if "av" in values:
        values["av"], errors["av"] = stars.values["av"], stars.errors["av"]
    return replace(stars, values=values, errors=errors)
