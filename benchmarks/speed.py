"""The fast integrator's speed beside the reference's, each with its accuracy, in one run.

python benchmarks/speed.py [--stars 50000] [--reference-stars 40] [--only TEXT]
"""

import argparse
import resource
import sys
import time
from collections.abc import Callable

import pandas as pd
from agreement import in_brief
from refined import refined_reference
from surveys import Sample, drawn, kepler

from starfathom import Setup, fit

# Each sample, its share of --stars, and the resolution at which the reference has converged.
SAMPLES: dict[str, tuple[Callable[[int], Sample], float, int]] = {
    "RAVE": (lambda n: drawn(n, Setup.load("rave")), 1, 1),
    "GCS": (lambda n: drawn(n, Setup.load("gcs")), 0.4, 1),
    "Kepler, plain": (lambda n: kepler(n, "plain"), 0.3, 3),
    "Kepler, field": (lambda n: kepler(n, "field"), 0.15, 3),
}


def rate(stars: pd.DataFrame, setup: Setup, threads: int, reference: bool = False) -> float:
    """Stars a second through `fit`, with all columns: the best of three runs, or one slow one."""
    seconds = []
    for _ in range(1 if reference else 3):
        start = time.perf_counter()
        fit(stars, setup, threads=threads, reference=reference)
        seconds.append(time.perf_counter() - start)
    return len(stars) / min(seconds)


def peak_gigabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def main(n: int, n_reference: int, only: str) -> None:
    chosen = {name: entry for name, entry in SAMPLES.items() if only in name}
    samples = {name: make(int(n * share)) for name, (make, share, _) in chosen.items()}
    # The fast runs come first, so that the peak of memory is theirs.
    fast = {name: (rate(*s, 1), rate(*s, 2), peak_gigabytes()) for name, s in samples.items()}
    print(
        "| Stars | A second, 1 thread | 2 threads | Ratio | Reference, 2 threads "
        "| Fast / reference | Peak memory so far | Against the reference |\n" + "|---" * 8 + "|"
    )
    for name, (stars, setup) in samples.items():
        one, two, memory = fast[name]
        # With dust, the reference on a fine grid takes most of a minute a star.
        few = stars.head(-(-n_reference // 10) if setup.dust.scale else n_reference)
        resolution = chosen[name][2]
        literal = rate(few, setup, 2, reference=True)
        if resolution == 1:
            wanted = fit(few, setup, reference=True)
        else:
            wanted = refined_reference(few, setup, resolution)
        print(
            f"| {name} | {one:,.0f} | {two:,.0f} | {two / one:.2f} | {literal:.1f} "
            f"| {two / literal:,.0f} | {memory:.2f} GB | {in_brief(fit(few, setup), wanted)} |",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stars", type=int, default=50_000)
    parser.add_argument("--reference-stars", type=int, default=40)
    parser.add_argument("--only", default="", help="the samples whose names hold this text")
    options = parser.parse_args()
    main(options.stars, options.reference_stars, options.only)
