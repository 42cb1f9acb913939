"""This installation's results and speed beside another's, such as the last release's.

python benchmarks/against_release.py PYTHON [--parts results speed] [--stars 2000] [--turns 3]

Each installation works in a process of its own, through public names alone, and they take turns.
The exit status is 1 if results that should repeat do not. `field` may move, and is only reported.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib.resources import files
from pathlib import Path
from statistics import median
from typing import Any

import pandas as pd

from starfathom import Setup, fit, mock, read_catalogue

Ask = Callable[..., list[float]]
BINARIES = {"binaries.fraction": 0.4}
# The stars, their share of --stars, the setup, and changes to it.
TIMED: dict[str, tuple[str, float, str, dict[str, Any]]] = {
    "RAVE-like stars": ("rave", 5, "rave", {}),
    "field": ("kepler", 1, "field", {}),
    "field, binaries": ("kepler", 0.4, "field", BINARIES),
    "field, binaries, heavy tails": (
        "kepler",
        0.1,
        "field",
        BINARIES | {"likelihood.degrees_of_freedom": 4},
    ),
    "G, BP-RP and a parallax": ("gaia", 0.2, "field", {"use": ["G", "BP-RP", "parallax"]}),
}
SHELL = "six stars from the shell"


def draw(output: str, n: int, preset: str) -> None:
    """Seeded pseudodata. `gaia` is `rave` with Gaia's measurements too."""
    setup = Setup.load("rave" if preset == "gaia" else preset)
    if preset == "gaia":
        for name, error in {"G": 0.01, "BP-RP": 0.02, "parallax": 0.03}.items():
            setup = setup.set(f"errors.{name}.law.kind", "constant")
            setup = setup.set(f"errors.{name}.law.value", error)
        setup = setup.set("use", ["G", "BP-RP", "parallax"])
    mock(n, setup, seed=1).to_parquet(output)


def bundled(output: str, n: int, name: str) -> None:
    """Up to n of a bundled sample's stars, from all through it."""
    stars = read_catalogue(str(files("starfathom.assets") / "stars" / f"{name}.csv"))
    stars[:: max(len(stars) // n, 1)].head(n).to_parquet(output)


def serve() -> None:
    """Do what each line of input asks, and answer with the seconds that its fit took."""
    for line in sys.stdin:
        job, *given = json.loads(line)
        seconds = []
        if job == "fit":
            output, source, name, changes, threads = given
            stars, setup = pd.read_parquet(source), Setup.load(name)
            for path, value in changes.items():
                setup = setup.set(path, value)
            wall, cpu = time.perf_counter(), time.process_time()
            result = fit(stars, setup, threads=threads)
            seconds = [time.perf_counter() - wall, time.process_time() - cpu]
            result.to_parquet(output)
        elif job == "save":
            Setup.load(given[1]).save(given[0])
        else:
            {"draw": draw, "bundled": bundled}[job](*given)
        print(json.dumps(seconds), flush=True)


@contextmanager
def installation(python: str) -> Iterator[Ask]:
    command = [python, "-P", __file__, "--serve"]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as process:

        def ask(*job: Any) -> list[float]:
            assert process.stdin and process.stdout
            print(json.dumps(job, default=str), file=process.stdin, flush=True)
            if not (answer := process.stdout.readline()):
                raise SystemExit(f"{python} failed at: {job}")
            return json.loads(answer)

        yield ask


def without_dust_flags(table: pd.DataFrame) -> pd.DataFrame:
    """Version 0.1 raised near_plane for any dust at all, and had no heavy_dust."""
    if "flag" in table:
        flags = table["flag"].str.split("|")
        table["flag"] = flags.map(lambda x: "|".join(sorted({*x} - {"near_plane", "heavy_dust"})))
    return table


def compare_results(theirs: Ask, ours: Ask, folder: Path, n: int) -> bool:
    # The other installation runs this file too, and has no need of its neighbours.
    from departures import TOLERANCE, departures

    def compared(title: str, name: str, job: str, *given: Any) -> bool:
        paths = folder / f"{name}.parquet", folder / "ours.parquet"
        for ask, path in zip((theirs, ours), paths, strict=True):
            ask(job, path, *given)
        then, now = (without_dust_flags(pd.read_parquet(path)) for path in paths)
        sizes = departures(then, now)
        worst = max(sizes, key=sizes.__getitem__)
        verdict = f"{sizes[worst]:.2g} in {worst}" if sizes[worst] else "equal"
        print(f"| {title} | {len(then):,} | {verdict} |", flush=True)
        return sizes[worst] <= TOLERANCE

    print("| What | Stars | Largest difference, in σ |\n|---|---|---|")
    agreed = [compared(f"{x} pseudodata", x, "draw", n, x) for x in ("rave", "gcs")]
    agreed += [compared(x, x, "bundled", n, x) for x in ("kepler_tgas", "hipparcos_fg")]
    saved = folder / "field.toml"
    theirs("save", saved, "field")
    own = {
        "rave": {"rave": "rave"},
        "gcs": {"gcs": "gcs"},
        "kepler_tgas": {},
        "hipparcos_fg": {"its own setup": files("starfathom.assets") / "stars/hipparcos_fg.toml"},
    }
    for sample, setups in own.items():
        source = folder / f"{sample}.parquet"
        everywhere = {"plain": "plain", "field": "field", "their saved field": saved}
        for title, setup in (setups | everywhere).items():
            same = compared(f"{sample} under {title}", "result", "fit", source, setup, {}, None)
            agreed.append(same or title == "field")
    return all(agreed)


def from_the_shell(python: str, source: Path, output: Path) -> list[float]:
    wall, before = time.perf_counter(), os.times()
    command = [python, "-P", "-m", "starfathom", "fit", str(source), "-o", str(output)]
    subprocess.run(command, check=True, capture_output=True)
    return [time.perf_counter() - wall, sum(os.times()[2:4]) - sum(before[2:4])]


def by_turns(title: str, n: int, runs: list[Callable[[], list[float]]], turns: int) -> None:
    """The first turn fills the caches and is not counted. Each side goes first every other time."""
    times = []
    for turn in range(turns + 1):
        step = -1 if turn % 2 else 1
        times.append([run() for run in runs[::step]][::step])
    cells = []
    for clock in (0, 1):
        ratios = [ours[clock] / theirs[clock] for theirs, ours in times[1:]]
        cells.append(f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})")
    seconds = median(theirs[0] for theirs, _ in times[1:])
    print(f"| {title} | {n:,} | {seconds:.2f} | {' | '.join(cells)} |", flush=True)


def compare_speed(theirs: Ask, ours: Ask, folder: Path, options: argparse.Namespace) -> None:
    print("\n| Case | Stars | Their seconds | Our time / theirs | The same in CPU time |")
    print("|---" * 5 + "|")
    source, output = folder / "timed.parquet", folder / "result.parquet"
    for title, (sample, share, setup, changes) in TIMED.items():
        if options.only not in title:
            continue
        n = max(int(share * options.stars), 1)
        if sample == "kepler":
            theirs("bundled", source, n, "kepler_tgas")
            pd.read_parquet(source).sample(n, replace=True, random_state=1).to_parquet(source)
        else:
            theirs("draw", source, n, sample)
        job = ("fit", output, source, setup, changes, options.threads)
        by_turns(title, n, [partial(ask, *job) for ask in (theirs, ours)], options.turns)
    if options.only in SHELL:
        theirs("bundled", source, 6, "kepler_tgas")
        six, fitted = folder / "six.csv", folder / "fitted.csv"
        pd.read_parquet(source).to_csv(six, index=False)
        pythons = options.python, sys.executable
        by_turns(
            SHELL, 6, [partial(from_the_shell, x, six, fitted) for x in pythons], options.turns
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = ["results", "speed"]
    parser.add_argument("python", metavar="PYTHON", help="that of the other installation")
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--stars", type=int, default=2000, help="slow cases time a share of these")
    parser.add_argument("--turns", type=int, default=3, help="timed runs of each side")
    parser.add_argument("--threads", type=int, help="of timed fits; default: all cores")
    parser.add_argument("--only", default="", help="time the cases whose names hold this text")
    options = parser.parse_args()
    if min(options.stars, options.turns) < 1:
        parser.error("--stars and --turns must be at least 1")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        pythons = options.python, sys.executable
        theirs, ours = (stack.enter_context(installation(python)) for python in pythons)
        agreed = True
        if "results" in options.parts:
            agreed = compare_results(theirs, ours, folder, options.stars)
        if "speed" in options.parts:
            compare_speed(theirs, ours, folder, options)
    return int(not agreed)


if __name__ == "__main__":
    if sys.argv[1:] == ["--serve"]:
        serve()
    else:
        sys.exit(main())
