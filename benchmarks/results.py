"""Whether radii, luminosities, masses, ages and stages are honest, on pseudodata.

python benchmarks/results.py [--stars 20000] [--modes 300]
"""

import argparse

import numpy as np
import pandas as pd
from surveys import BINARIES, DUST, PHOTOMETRY, SPECTRUM, assorted_errors, drawn, kepler, survey

from starfathom import Setup, fit, posterior
from starfathom.core.fitting.diagnostics import against_truth, scatter
from starfathom.core.setup import changed
from starfathom.core.values.result_names import SIZES

RAVE = Setup.load("rave")
# Each sample, and its share of the stars: the slow ones have fewer.
SAMPLES = {
    "RAVE-like": (lambda n: drawn(n, RAVE), 1),
    "Errors of every size": (assorted_errors, 0.5),
    "Dust and binaries": (
        lambda n: drawn(n, changed(survey(SPECTRUM | PHOTOMETRY), DUST | BINARIES)),
        0.1,
    ),
    "RAVE-like, two families": (lambda n: (drawn(n, RAVE)[0], _BOTH), 0.25),
}
_BOTH = RAVE.set("models.also", ["parsec"])


def honesty(stars: pd.DataFrame, result: pd.DataFrame) -> list[str]:
    cells = []
    for name in SIZES:
        found = scatter(against_truth(result, stars, name).normalised)
        cells.append(f"{found.mean:+.2f} / {found.dispersion:.2f}".replace("-", "−"))
    for name in ("age", "mass"):
        held = stars[f"true_{name}"].between(result[f"{name}_p16"], result[f"{name}_p84"])
        cells.append(f"{held.mean():.1%}")
    return [*cells, f"{result['stage_clump'].mean():.1%} / {stars['true_clump'].mean():.1%}"]


def other_counts(stars: pd.DataFrame, setup: Setup) -> int:
    """How many stars have another number of modes in `posterior` than in `fit`."""
    counts = fit(stars, setup)["n_modes"].dropna()
    return sum(len(posterior(stars.loc[[k]], setup).modes) != n for k, n in counts.items())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stars", type=int, default=20_000)
    parser.add_argument("--modes", type=int, default=300, help="stars in each count of modes")
    options = parser.parse_args()
    print("| Pseudodata | Stars | Radius | Luminosity | Present mass | Age | Mass | Clump |")
    print("|---" * 8 + "|")
    for title, (make, share) in SAMPLES.items():
        stars, setup = make(int(np.ceil(share * options.stars)))
        cells = honesty(stars, fit(stars, setup))
        print(f"| {title} | {len(stars):,} | {' | '.join(cells)} |", flush=True)
    no_gravity = drawn(options.modes, RAVE)[0], RAVE.set("use", ["logteff", "mh", "J-K", "J"])
    for title, sample in {
        "RAVE-like": drawn(options.modes, RAVE),
        "RAVE-like, no log g": no_gravity,
        "Kepler": kepler(options.modes, "field"),
    }.items():
        print(f"{title}: {other_counts(*sample)} of {options.modes} differ in their modes.")
