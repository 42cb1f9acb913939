"""The figures of docs/performance.md, one benchmark after another. Let nothing else run meanwhile.

python benchmarks/everything.py [--peer PYTHON] [--only NAME ...]
"""

import argparse
import subprocess
import sys
import time
from pathlib import Path

BENCHMARKS = {
    "start_up": [],
    "speed": ["--reference-stars", "100"],
    "whole_command": ["--workers", "2"],
    "page": [],
    "large_plots": [],
    "pseudodata": [],
    "tuning": ["--seeds", "0"],
    "classroom": [],
    "long_use": [],
    "kernel": [],
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", metavar="PYTHON", help="one that has LACHESIS: see peer.py")
    parser.add_argument("--only", nargs="+", choices=[*BENCHMARKS, "peer"])
    options = parser.parse_args()
    chosen = BENCHMARKS | ({"peer": [options.peer, "--stars", "4"]} if options.peer else {})
    failed = False
    for name, arguments in chosen.items():
        if name in (options.only or chosen):
            print(f"\n## {name}\n", flush=True)
            script, start = Path(__file__).with_name(f"{name}.py"), time.perf_counter()
            failed |= subprocess.call([sys.executable, script, *arguments]) != 0
            print(f"\n({time.perf_counter() - start:.0f} s)", flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
