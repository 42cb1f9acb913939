"""Set Starfathom up in .venv, and start it. Needs only Python 3.11 or later, with pip and venv.

python3 run.py [ARGUMENTS]        open the page, or run `starfathom ARGUMENTS`
python3 run.py test [ARGUMENTS]   run the tests, as `pytest ARGUMENTS`
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST_PYTHON = (3, 11)
PYTEST = ["pytest", "--numprocesses=2", "--dist=loadfile", "--no-loadscope-reorder"]


def install(*extras: str) -> None:
    """Install this checkout, unless that was done since pyproject.toml changed or it was moved."""
    stamps = [VENV / f"installed-{name}" for name in ("base", *extras)]
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if not PYTHON.exists() or not any(VENV.glob("installed-*")):
        print(f"Making {VENV} (once).", file=sys.stderr)
        try:
            venv.create(VENV, with_pip=True, clear=not PYTHON.exists(), symlinks=os.name != "nt")
        except (SystemExit, subprocess.CalledProcessError):
            raise OSError("Cannot make a venv. On Debian, install python3-venv.") from None
    if all(stamp.exists() and stamp.read_text() == wanted for stamp in stamps):
        return
    print("Installing Starfathom and the packages that it needs.", file=sys.stderr)
    pip = [str(PYTHON), "-m", "pip", "install", "--disable-pip-version-check", "--editable"]
    # Standard output is kept for results, as in `fit -o -`.
    target = f".[{','.join(extras)}]" if extras else "."
    subprocess.run([*pip, target], cwd=ROOT, stdout=sys.stderr, check=True)
    for stamp in stamps:
        stamp.write_text(wanted)


def main(arguments: "list[str]") -> int:
    if sys.version_info < OLDEST_PYTHON:
        print("Starfathom needs Python 3.11 or later.", file=sys.stderr)
        return 2
    testing = arguments[:1] == ["test"]
    try:
        install(*(["test"] if testing else []))
    except (OSError, subprocess.CalledProcessError) as error:
        print(f"Set-up failed: {error}\nRun this again to retry.", file=sys.stderr)
        return 1
    if testing:
        os.chdir(ROOT)
    # -P keeps the current folder off the import path, where it could shadow a package.
    program = PYTEST if testing else ["starfathom"]
    command = [str(PYTHON), "-P", "-m", *program, *arguments[testing:]]
    if os.name != "nt":
        os.execv(PYTHON, command)  # so that signals reach the program itself
    return subprocess.call(command)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
