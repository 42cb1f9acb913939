"""Samples of stars, each with the setup that fits it. The tests use them too."""

from collections.abc import Callable, Iterable
from importlib.resources import files

import numpy as np
import pandas as pd

from starfathom import Setup, mock, read_catalogue
from starfathom.core.setup import changed
from starfathom.core.survey.cuts import Cut, ParallaxQualityCut, RampCut, RangeCut
from starfathom.core.survey.error_laws import ConstantError, Errors

Sample = tuple[pd.DataFrame, Setup]
SPECTRUM = {"logteff": 0.008, "logg": 0.12, "mh": 0.15}


def survey(errors: dict[str, float], cuts: Iterable[Cut] = (), unused: Iterable[str] = ()) -> Setup:
    """RAVE's sky and magnitudes, with constant errors."""
    rave = Setup.load("rave")
    return rave.replace(
        errors=[Errors(name=name, law=ConstantError(value=e)) for name, e in errors.items()],
        use=[name for name in errors if name not in unused],
        cuts=(*rave.cuts, *cuts),
    )


def drawn(n: int, setup: Setup) -> Sample:
    return mock(n, setup), setup


def kepler(n: int, setup: str = "plain", use: Iterable[str] | None = None) -> Sample:
    """Real stars with asteroseismic gravities, repeated if more are wanted than there are."""
    stars = read_catalogue(str(files("starfathom.assets") / "stars" / "kepler_tgas.csv"))
    stars = stars.sample(n, replace=n > len(stars), random_state=0, ignore_index=True)
    return stars, Setup.load(setup).replace(use=use and tuple(use))


def with_parallax(sample: Sample, relative_error: float) -> Sample:
    stars, setup = sample
    parallax = 1000 / stars["true_distance"]
    noise = np.random.default_rng(0).standard_normal(len(stars))
    stars = stars.assign(
        parallax=parallax * (1 + relative_error * noise), parallax_err=relative_error * parallax
    )
    return stars, setup.replace(use=(*(setup.use or ()), "parallax"))


def assorted_errors(n: int) -> Sample:
    """Each star has errors of its own, from asteroseismic to poor, and half have a parallax."""
    stars, setup = with_parallax(_one_band(n), 1.0)
    random, parallax = np.random.default_rng(0), 1000 / stars["true_distance"]
    truths = {
        "logteff": (np.log10(stars["true_teff"]), 0.002, 0.05),
        "logg": (stars["true_logg"], 0.01, 0.7),
        "mh": (stars["true_mh"], 0.03, 0.4),
        "parallax": (parallax.where(stars.index % 2 == 0), 0.002 * parallax, 0.5 * parallax),
    }
    for name, (truth, least, most) in truths.items():
        error = least * (most / least) ** random.random(n)
        stars[name], stars[f"{name}_err"] = truth + error * random.standard_normal(n), error
    return stars, setup


def _one_band(n: int, *cuts: Cut) -> Sample:
    return drawn(n, survey(SPECTRUM | {"J": 0.03}, cuts))


def _several_bands(n: int) -> Sample:
    return drawn(n, survey(SPECTRUM | PHOTOMETRY))


def _ragged(n: int) -> Sample:
    stars, setup = _several_bands(n)
    for k, name in enumerate(("logteff", "logg", "mh", "B", "V", "J")):
        stars.loc[stars.index % 3 == k % 3, name] = np.nan
    return stars, setup


def _negative_parallax(n: int) -> Sample:
    stars, setup = with_parallax(_one_band(n), 1.0)
    return stars.assign(parallax=-stars["parallax_err"]), setup


def _no_magnitude(n: int) -> Sample:
    stars, setup = with_parallax(_one_band(n), 0.1)
    return stars.assign(J=np.nan), setup


def _good_parallaxes_only(n: int) -> Sample:
    errors = SPECTRUM | {"J": 0.03, "parallax": 0.5}
    return drawn(n, survey(errors, [ParallaxQualityCut()], unused=["parallax"]))


PHOTOMETRY = {"B": 0.05, "V": 0.04, "J": 0.03, "K": 0.03}
MOTIONS = {"pmra": 0.5, "pmdec": 0.5, "rv": 2.0}
DUST = {"dust.scale": 2}
BINARIES = {"binaries.fraction": 0.5, "binaries.ratio_slope": 0.5, "binaries.twins": 0.1}
CORRELATED = {"likelihood.teff_logg": 0.6, "likelihood.teff_mh": 0.5, "likelihood.logg_mh": 0.4}
TAILS = {"likelihood.degrees_of_freedom": 4}
EVERYTHING = changed(
    survey(SPECTRUM | PHOTOMETRY | MOTIONS | {"alpha": 0.05, "parallax": 0.05}),
    DUST | BINARIES | CORRELATED | TAILS | {"errors.parallax.zero_point": -0.03},
)


def _with(
    changes: dict[str, float], errors: dict[str, float], *cuts: Cut
) -> Callable[[int], Sample]:
    return lambda n: drawn(n, changed(survey(SPECTRUM | errors, cuts), changes))


def _m_dwarfs(n: int) -> Sample:
    """Their luminosities and colours fix [M/H] to well under a step of the grid."""
    cool = RangeCut(name="cool", quantity="logteff", max=3.58)
    dwarf = RangeCut(name="dwarf", quantity="logg", min=4)
    return with_parallax(_with({}, PHOTOMETRY, cool, dwarf)(n), 0.005)


def _in_the_plane(n: int) -> Sample:
    """With one optical band, so that only the map's wide prior says how much dust there is."""
    setup = changed(survey(SPECTRUM | {"V": 0.04}), DUST | {"cuts.latitude.min_latitude": 0})
    return drawn(n, setup.set("cuts.latitude.max_latitude", 5))


# One sample for each path through the integrators. Those with the same bands stand together.
KINDS: dict[str, Callable[[int], Sample]] = {
    "several bands": _several_bands,
    "observables that differ from star to star": _ragged,
    "wide magnitude errors": lambda n: drawn(n, survey(SPECTRUM | {"J": 0.5})),
    "20% parallaxes": lambda n: with_parallax(_one_band(n), 0.2),
    # The reference needs a magnitude error of over half its grid's step to converge here.
    "0.1% parallaxes": lambda n: with_parallax(drawn(n, survey(SPECTRUM | {"J": 0.06})), 0.001),
    "negative parallaxes": _negative_parallax,
    "a parallax and no magnitude": _no_magnitude,
    "a cut on age": lambda n: _one_band(n, RangeCut(quantity="logage", min=9.5)),
    "a cut on an unfitted colour": lambda n: _one_band(n, RangeCut(quantity="B-V", min=0.6, max=1)),
    "a cut on distance": lambda n: _one_band(n, RangeCut(quantity="distance", max=500)),
    "a cut on parallax quality": _good_parallaxes_only,
    "a cut on an unfitted band": lambda n: _one_band(n, RangeCut(quantity="V", min=10, max=12)),
    "a ramp on an unfitted band": lambda n: _one_band(n, RampCut(none_at=12, all_at=9)),
    "dust, and one band": _with(DUST, {"J": 0.03}),
    "dust, and a colour": _with(DUST, {"V": 0.04, "B-V": 0.03}),
    "dust, and several bands": _with(DUST, PHOTOMETRY),
    "dust of their own": _with(DUST, PHOTOMETRY | {"av": 0.1}),
    "dust, and 2% parallaxes": lambda n: with_parallax(_with(DUST, {"V": 0.06})(n), 0.02),
    "dust, and a cut on colour": _with(DUST, {"J": 0.03}, RangeCut(quantity="B-V", min=0.6, max=1)),
    "dust in the plane": _in_the_plane,
    "companions": _with(BINARIES, PHOTOMETRY),
    "companions, and 2% parallaxes": lambda n: with_parallax(_with(BINARIES, PHOTOMETRY)(n), 0.02),
    "M dwarfs, and 0.5% parallaxes": _m_dwarfs,
    "motions": _with({}, {"J": 0.03} | MOTIONS),
    "correlated errors": _with(CORRELATED, {"J": 0.03}),
    "heavy tails": _with(TAILS, {"J": 0.03}),
    "everything at once": lambda n: drawn(n, EVERYTHING),
}
