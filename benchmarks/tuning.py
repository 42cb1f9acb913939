"""Tuning: how long it takes, whether its errors are honest, and what it finds for the GCS.

python benchmarks/tuning.py [--stars N] [--seeds N] [--gcs FILE]
"""

import argparse
import time

import numpy as np

from starfathom import Setup, fit, mock, read_catalogue, tune
from starfathom.core.setup import changed

RAVE = Setup.load("rave")
FIVE = {
    "thin.mh.mean": -0.12,
    "thin.density.scale_height": 360,
    "thick.fraction": 0.1,
    "thin.mh.sigma": 0.25,
    "thick.density.scale_height": 1050,
}
TWO = dict(list(FIVE.items())[:2])


def timings(n: int) -> None:
    fit(mock(10, RAVE), RAVE)  # the grid and the compiled code are loaded once
    for truth in (TWO, FIVE):
        stars = mock(n, changed(RAVE, truth), seed=100)
        wall, cpu = time.perf_counter(), time.process_time()
        found = tune(stars, list(truth), RAVE)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        print(f"{len(truth)} parameters from {n:,} stars: {wall:.1f} s ({cpu:.1f} s of CPU)")
        print(found.table.assign(truth=truth.values()).to_string(index=False), "\n", flush=True)


def coverage(n: int, seeds: int) -> None:
    galaxy = changed(RAVE, TWO)
    tables = [tune(mock(n, galaxy, seed=seed), list(TWO), RAVE).table for seed in range(seeds)]
    values, sds = (np.array([table[name] for table in tables]) for name in ("value", "sd"))
    pulls = (values - list(TWO.values())) / sds
    print(f"| {seeds} seeds | Truth | Mean found | Scatter | Stated sd | Within 1σ |")
    print("|---|---|---|---|---|---|")
    for k, (path, truth) in enumerate(TWO.items()):
        print(
            f"| {path} | {truth:g} | {values[:, k].mean():.4g} | {values[:, k].std(ddof=1):.2g} "
            f"| {sds[:, k].mean():.2g} | {np.mean(np.abs(pulls[:, k]) < 1):.0%} |"
        )
    print(f"All intervals: {np.mean(np.abs(pulls) < 1):.0%} hold the truth.\n", flush=True)


def geneva_copenhagen(path: str) -> None:
    setup = Setup.load("gcs").set("use", ["logteff", "mh", "V", "B-V"])
    stars, free = read_catalogue(path), ["thin.mh.mean", "thin.mh.sigma"]
    for title, more in (
        ("metallicity law", []),
        ("with the thick disc's share", ["thick.fraction"]),
    ):
        found = tune(stars, free + more, setup, hold_back=0.5)
        print(f"GCS, {title}: {found.stars:,} stars", found, found.residuals, sep="\n")
        print(*found.notes, *found.warnings, sep="\n", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stars", type=int, default=5000, help="0 skips the pseudodata")
    parser.add_argument("--seeds", type=int, default=30)
    parser.add_argument("--gcs", help="the Geneva-Copenhagen stars, with [M/H] and parallaxes")
    options = parser.parse_args()
    if options.stars:
        timings(options.stars)
    if options.stars and options.seeds > 1:
        coverage(options.stars, options.seeds)
    if options.gcs:
        geneva_copenhagen(options.gcs)
