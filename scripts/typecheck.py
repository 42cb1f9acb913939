"""Run mypy on the package: python scripts/typecheck.py [MYPY OPTIONS]

mypy cannot follow the mapping of top-level folders to subpackages in pyproject.toml, so it is
shown a folder of links that is laid out as the installed package is.
"""

import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def main(options: list[str]) -> int:
    settings = ROOT / "pyproject.toml"
    folders = tomllib.loads(settings.read_text("utf-8"))["tool"]["setuptools"]["package-dir"]
    with tempfile.TemporaryDirectory() as scratch:
        for package, folder in folders.items():
            for source in (ROOT / folder).rglob("*.py"):
                link = Path(scratch, *package.split("."), source.relative_to(ROOT / folder))
                link.parent.mkdir(parents=True, exist_ok=True)
                link.symlink_to(source)
        command = [sys.executable, "-m", "mypy", "--config-file", str(settings)]
        command += ["--cache-dir", str(ROOT / ".mypy_cache"), "-p", "starfathom", *options]
        return subprocess.call(command, cwd=scratch)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
