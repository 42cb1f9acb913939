"""The whole `fit` command, from Parquet to Parquet: time, peak memory and honesty of the errors.

python benchmarks/whole_command.py [--stars 10000 100000 1000000] [--workers N]

With --workers, the largest catalogue is also fitted as a folder on a Dask cluster on this machine.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

STARFATHOM = [sys.executable, "-P", "-m", "starfathom"]
FILES_A_WORKER = 8


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    gigabytes: float
    log: str


def run(*words: object) -> Cost:
    """A child inherits its parent's peak of memory, so this process imports and holds little."""
    start = time.perf_counter()
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen([*STARFATHOM, *map(str, words)], stderr=log)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        log.seek(0)
        text = log.read()
    if process.returncode:
        sys.exit(text)
    unit = 1 if sys.platform == "darwin" else 1024
    return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit / 1e9, text)


def residuals(cost: Cost) -> str:
    return " / ".join(re.findall(r"truth: mean (\S+), dispersion (\S+)", cost.log)[0])


def on_a_cluster(catalogue: Path, single: Path, workers: int) -> None:
    import distributed
    import pandas as pd

    stars, folder = pd.read_parquet(catalogue), catalogue.with_name("folder")
    folder.mkdir()
    size = -(-len(stars) // (FILES_A_WORKER * workers))
    for start in range(0, len(stars), size):
        stars[start : start + size].to_parquet(folder / f"{start:012}.parquet", index=False)
    with distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        memory_limit=0,
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
    ) as cluster:
        for which in ("new", "running"):
            output = folder.with_name(which)
            options = "--setup", "rave", "--scheduler", cluster.scheduler_address
            cost = run("fit", folder, "-o", output, *options)
            same = pd.read_parquet(output).equals(pd.read_parquet(single))
            print(
                f"Dask, {workers} {which} workers of one thread: {cost.seconds:.1f} s, "
                f"{len(stars) / cost.seconds:,.0f} stars a second; "
                f"results {'equal' if same else 'DIFFER FROM'} those of one file."
            )


def main(sizes: list[int], workers: int) -> None:
    print(
        "| Stars | Time | Stars a second | Core time | Peak memory "
        "| Residuals: mean / dispersion |\n" + "|---" * 6 + "|"
    )
    with tempfile.TemporaryDirectory() as folder:
        stars, results = Path(folder, "stars.parquet"), Path(folder, "results.parquet")
        costs = []
        for n in sizes:
            run("mock", "-n", n, "--seed", 1, "-o", stars)
            if not costs:  # fills the cache
                run("fit", stars, "-o", results, "--setup", "rave")
            costs.append(cost := run("fit", stars, "-o", results, "--setup", "rave"))
            print(
                f"| {n:,} | {cost.seconds:.1f} s | {n / cost.seconds:,.0f} "
                f"| {cost.cpu_seconds:.1f} s | {cost.gigabytes:.2f} GB | {residuals(cost)} |",
                flush=True,
            )
        if len(sizes) > 1:
            each = (costs[-1].cpu_seconds - costs[-2].cpu_seconds) / (sizes[-1] - sizes[-2])
            print(
                f"\nEach further star costs {1e6 * each:.0f} µs of one core. 500 million take "
                f"{5e8 * each / 3600:.1f} core-hours, and their results "
                f"{5e8 * results.stat().st_size / sizes[-1] / 1e9:.0f} GB."
            )
        if workers:
            on_a_cluster(stars, results, workers)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stars", type=int, nargs="+", default=[10**4, 10**5, 10**6])
    parser.add_argument("--workers", type=int, default=0)
    options = parser.parse_args()
    main(sorted(set(options.stars)), options.workers)
