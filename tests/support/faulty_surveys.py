"""A survey with parallaxes, whose pseudodata can be given faults that its catalogue keeps quiet."""

from starfathom import Setup, mock
from starfathom.core.setup import changed

SOUND = changed(
    Setup.load("rave"),
    {
        "errors.logg.law.factor": 0.4,
        "errors.logteff.law.value": 0.012,
        "errors.parallax.fallback": 0.03,
    },
)


def faulty(faults):
    return changed(SOUND, {"calibration.drawn": True, **faults})


def stars_with(faults, n, seed=0):
    return mock(n, faulty(faults), seed=seed).filter(regex="^(?!true_)")
