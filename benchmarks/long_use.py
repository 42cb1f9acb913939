"""One process's memory, and the cache on disk, as it meets twenty sets of bands.

python benchmarks/long_use.py [--binaries] [--sets 20]

The cache starts empty. Memory is read from /proc, so this needs Linux; it includes mapped files.
"""

import argparse
import os
import re
import tempfile
import time
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

BANDS = ("J", "K", "G", "V", "H", "BP", "RP", "B", "W1", "g", "r", "I")


def gigabytes(which: str) -> float:
    kibibytes = re.findall(rf"{which}:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    return 1024 * int(kibibytes) / 1e9


def main(options: argparse.Namespace, cache: Path) -> None:
    # Kernels choose their folder in the cache as they are imported.
    from starfathom import Setup, fit, posterior
    from starfathom.core.models.grid import load_grid

    setup = Setup.load("field").set("binaries.fraction", 0.4 * options.binaries)
    grid, random = load_grid(setup.models), np.random.default_rng(0)
    patches = random.choice(np.flatnonzero(abs(grid["logteff"] - 3.72) < 0.08), 60)
    print("| Bands | CPU seconds | Memory (GB) | Its peak | The cache (GB) |\n" + "|---" * 5 + "|")
    for number in range(options.sets):
        choices = list(combinations(BANDS, 2 + number % 5))
        bands = choices[random.integers(len(choices))]
        # Errors from precise to rough call for every level of detail.
        scale, stars = np.geomspace(0.3, 6, len(patches)), {"l": 40.0, "b": 50.0}
        for name, error in {"logteff": 0.005, "logg": 0.08, "mh": 0.05}.items():
            stars |= {name: grid[name][patches], f"{name}_err": error * scale}
        for band in bands:
            stars |= {band: grid[band][patches] + 9, f"{band}_err": 0.03 * scale}
        start, table = time.process_time(), pd.DataFrame(stars)
        using = setup.set("use", ["logteff", "logg", "mh", *bands])
        fitted = fit(table, using, check=False)["distance_mean"].notna()
        posterior(table[fitted].head(1), using)
        disk = sum(path.stat().st_size for path in cache.rglob("*")) / 1e9
        figures = time.process_time() - start, gigabytes("VmRSS"), gigabytes("VmHWM"), disk
        print(f"| {' '.join(bands)} | {' | '.join(f'{x:.2f}' for x in figures)} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--binaries", action="store_true")
    parser.add_argument("--sets", type=int, default=20)
    parser.add_argument("--cache", help="use this folder, and not an empty one")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as empty:
        os.environ["STARFATHOM_CACHE"] = arguments.cache or empty
        main(arguments, Path(arguments.cache or empty))
