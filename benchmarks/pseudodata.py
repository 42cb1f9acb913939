"""Draw RAVE-like pseudostars, time the draw, and refit them under the prior that made them.

python benchmarks/pseudodata.py [STARS]
"""

import sys
import time

from starfathom import Setup, fit, mock
from starfathom.core.fitting.diagnostics import against_truth, scatter
from starfathom.core.values.stages import GIANT_LOGG


def main(n: int) -> None:
    setup = Setup.load("rave")
    for label, seed in (("first draw, with loading the grid", 1), ("later draw", 0)):
        start = time.perf_counter()
        stars = mock(n, setup, seed=seed)
        print(f"{n:,} stars, {label}: {time.perf_counter() - start:.2f} s")
    result = fit(stars, setup)
    print("\n| Quantity | Normalised residuals |\n|---|---|")
    for quantity in ("distance", "parallax", "mh", "logage", "mass"):
        print(f"| {quantity} | {scatter(against_truth(result, stars, quantity).normalised)} |")
    shares = stars["true_component"].value_counts(normalize=True)
    print(f"\nMedian σ/distance: {(result['distance_sd'] / result['distance_mean']).median():.3f}")
    for average in ("median", "mean"):
        given, fitted = stars["mh_err"].agg(average), result["mh_sd"].agg(average)
        print(f"The {average} [M/H] error: {given:.3f} in, {fitted:.3f} out")
    print(f"Giants: {(stars['true_logg'] < GIANT_LOGG).mean():.1%}")
    print("Components:", ", ".join(f"{name} {share:.1%}" for name, share in shares.items()))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 50_000)
