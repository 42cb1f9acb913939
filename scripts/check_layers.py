"""Check that no layer imports a higher one: python scripts/check_layers.py

The layers are listed in scripts/layers.toml.
"""

import subprocess
import sys
from pathlib import Path

from linked_package import linked_package

CONTRACTS = Path(__file__).resolve().with_name("layers.toml")
_LINT = "from importlinter.cli import lint_imports_command; lint_imports_command()"


def check(folder: Path) -> "subprocess.CompletedProcess[str]":
    """import-linter's verdict on the package in `folder`."""
    command = [sys.executable, "-c", _LINT, "--no-cache", str(CONTRACTS)]
    return subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")


if __name__ == "__main__":
    with linked_package() as folder:
        verdict = check(folder)
    print(verdict.stdout + verdict.stderr if verdict.returncode else "The layers hold.")
    sys.exit(verdict.returncode)
