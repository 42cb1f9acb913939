"""The real command on a cache that is empty and contested, damaged, or cannot be written.

python benchmarks/cache_faults.py

Each case builds the grid and compiles the integrator again, which is too slow for the tests.
"""

import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path

from whole_command import STARFATHOM


def start(stars: Path, cache: Path | None) -> subprocess.Popen[str]:
    return subprocess.Popen(
        [*STARFATHOM, "fit", str(stars), "-o", "-", "--setup", "rave"],
        env=os.environ | ({"STARFATHOM_CACHE": str(cache)} if cache else {}),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def damage(cache: Path) -> None:
    """Cut off every other file, and change a byte in the rest."""
    rng = random.Random(0)
    for number, path in enumerate(sorted(filter(Path.is_file, cache.rglob("*")))):
        content = bytearray(path.read_bytes())
        place = rng.randrange(len(content))
        content[place] ^= 0xFF
        path.write_bytes(content if number % 2 else content[:place])


def main() -> int:
    failures = 0
    with tempfile.TemporaryDirectory() as folder:
        stars, cache = Path(folder, "stars.csv"), Path(folder, "cache")
        subprocess.run([*STARFATHOM, "mock", "-n", "200", "-o", stars], check=True)
        expected = start(stars, None).communicate()[0]

        def check(case: str, *processes: subprocess.Popen[str]) -> None:
            nonlocal failures
            for process in processes:
                output, log = process.communicate()
                right = process.returncode == 0 and output == expected
                failures += not right
                seen = [x for x in ("Building", "Compiling", "damaged", "Cannot write") if x in log]
                verdict = "the same results" if right else f"FAILED\n{log}"
                print(f"{case}: {verdict} ({', '.join(seen) or 'all from the cache'})", flush=True)

        check("Two first starts at once", start(stars, cache), start(stars, cache))
        check("The next start", start(stars, cache))
        damage(cache)
        check("Every file damaged", start(stars, cache))
        check("The next start", start(stars, cache))
        # Permissions would not stop the superuser, and a file in the folder's place does.
        check("A cache that cannot be written", start(stars, stars / "cache"))
    return failures


if __name__ == "__main__":
    sys.exit(main())
