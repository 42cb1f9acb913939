"""Refit pseudodata that have each of the later bands, or oscillations.

python benchmarks/later_observables.py [STARS] [KIND ...]

Each cell is the mean and dispersion of normalised residuals. The last two columns are the shares of
true values within the 16 to 84% intervals.
"""

import sys

import pandas as pd
from surveys import SPECTRUM, survey

from starfathom import Setup, fit, mock
from starfathom.core.fitting.diagnostics import against_truth, scatter
from starfathom.core.survey.error_laws import LinearError
from starfathom.core.values.observables import LATER_BANDS

QUANTITIES = ("distance", "mh", "logage", "mass", "radius", "luminosity", "present_mass")


def with_bands(*bands: str) -> Setup:
    """A spectrum, K and these bands, behind dust."""
    return survey({**SPECTRUM, **dict.fromkeys(("K", *bands), 0.03)}).set("dust.scale", 1)


def with_oscillations(numax: float = 0.02, dnu: float = 0.01, state: bool = False) -> Setup:
    """Teff, [M/H], K and the two frequencies, with these relative errors."""
    setup = survey({"logteff": 0.008, "mh": 0.1, "K": 0.03, "numax": 1, "dnu": 1})
    for name, share in (("numax", numax), ("dnu", dnu)):
        law = LinearError(of=name, slope=share, intercept=0, floor=1e-6)
        setup = setup.set(f"errors.{name}.law", law)
    return setup.set("use", [*setup.use, "clump"]) if state else setup


KINDS = {band: with_bands(band) for band in LATER_BANDS} | {
    "ugriz": with_bands(*"ugriz"),
    "seismic": with_oscillations(),
    "seismic+state": with_oscillations(state=True),
    "seismic+dust+binaries": with_oscillations().set("dust.scale", 1).set("binaries.fraction", 0.3),
    "precise": with_oscillations(0.01, 0.003, state=True),
    "numax": with_oscillations().set("use", ["logteff", "mh", "K", "numax"]),
    "dnu": with_oscillations().set("use", ["logteff", "mh", "K", "dnu"]),
    "state": survey({**SPECTRUM, "K": 0.03}).set("use", [*SPECTRUM, "K", "clump"]),
}


def covered(result: pd.DataFrame, stars: pd.DataFrame, name: str) -> float:
    return stars[f"true_{name}"].between(result[f"{name}_p16"], result[f"{name}_p84"]).mean()


def main(n: int, kinds: list[str]) -> None:
    print(f"| With | {' | '.join(QUANTITIES)} | poor_fit | age | mass |")
    print("|---" * (len(QUANTITIES) + 4) + "|")
    for kind in kinds or KINDS:
        stars = mock(n, KINDS[kind])
        result = fit(stars, KINDS[kind])
        found = [scatter(against_truth(result, stars, name).normalised) for name in QUANTITIES]
        cells = [f"{one.mean:+.2f}, {one.dispersion:.2f}" for one in found]
        cells.append(f"{result['flag'].str.contains('poor_fit|no_model').mean():.1%}")
        cells += [f"{covered(result, stars, name):.0%}" for name in ("age", "mass")]
        print(f"| {kind} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 3000, sys.argv[2:])
