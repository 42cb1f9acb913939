"""Run mypy on the package: python scripts/typecheck.py [MYPY OPTIONS]"""

import subprocess
import sys

from linked_package import ROOT, SETTINGS, linked_package


def main(options: list[str]) -> int:
    command = [sys.executable, "-m", "mypy", "--config-file", str(SETTINGS)]
    command += ["--cache-dir", str(ROOT / ".mypy_cache"), "-p", "starfathom", *options]
    with linked_package() as folder:
        return subprocess.call(command, cwd=folder)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
