"""An outside peer, LACHESIS, on a few of the Kepler stars: its answers and its cost beside ours.

python -m venv ~/lachesis && ~/lachesis/bin/pip install astrolachesis==1.0.9
python benchmarks/peer.py ~/lachesis/bin/python [--stars 6]

Both fit Teff, log g, [M/H] and K with MIST and no dust. LACHESIS samples each star by nested
sampling, under its own priors: nearly flat in distance, with no Galaxy. It runs with sockets off.
"""

import argparse
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from surveys import kepler

from starfathom import fit

USE = ("teff", "logg", "mh", "K")


def by_lachesis(python: Path, stars: pd.DataFrame) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "stars.json"), Path(folder, "results.json")
        stars.to_json(given, orient="records")
        script = Path(__file__).resolve().with_name("peer_lachesis.py")
        subprocess.run([python.absolute(), "-I", script, given, found], cwd=folder, check=True)
        return pd.read_json(found).set_axis(stars.index)


def main(python: Path, count: int) -> None:
    sample, setup = kepler(2000, "plain", USE)
    fit(sample, setup, threads=1)
    start = time.process_time()
    ours = fit(sample, setup, threads=1)
    our_seconds = (time.process_time() - start) / len(sample)
    # Evenly spread in log g, from the giants to the dwarfs.
    by_gravity = sample.dropna(subset=[*USE, "parallax"]).sort_values("logg")
    stars = by_gravity[by_gravity["mh"] < 0.4]
    targets = np.linspace(*stars["logg"].quantile([0.02, 0.98]), count)
    stars = stars.iloc[stars["logg"].searchsorted(targets)]
    theirs, ours = by_lachesis(python, stars), ours.loc[stars.index]

    shift = (theirs["distance_mean"] - ours["distance_mean"]) / ours["distance_sd"]
    print("| Star | log g | Starfathom, pc | LACHESIS, pc | Difference, in our σ | Its core time |")
    print("|---" * 6 + "|")
    for row in stars.index:
        both = [
            f"{x['distance_mean'][row]:.0f} ± {x['distance_sd'][row]:.0f}" for x in (ours, theirs)
        ]
        print(
            f"| {stars['id'][row]} | {stars['logg'][row]:.2f} | {' | '.join(both)} "
            f"| {shift[row]:+.2f} | {theirs['seconds'][row]:.1f} s |"
        )
    seconds = theirs["seconds"].mean()
    print(
        f"\nCore time for a star, without start-up: LACHESIS {seconds:.1f} s; Starfathom "
        f"{1e3 * our_seconds:.2f} ms, over {len(sample):,} such stars. "
        f"The ratio is {seconds / our_seconds:,.0f}."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", type=Path, help="the Python that has astrolachesis installed")
    parser.add_argument("--stars", type=int, default=6)
    options = parser.parse_args()
    main(options.python, options.stars)
