"""Test the ends of what we allow: python scripts/check_versions.py oldest|newest [PYTEST OPTIONS]

`oldest` is the oldest Python that pyproject.toml allows, with every requirement at exactly its
declared minimum, so a minimum that cannot be installed fails too. `newest` is the newest Python on
this machine, with the newest packages; if one has no wheel for it yet, name another with --python.
The test tools are the newest in both. It needs uv (in the `lint` extra) and a package index.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
DEVELOPERS_EXTRAS = ("test", "lint")


def at_minimum(requirement: str) -> str:
    """`bokeh>=3.9,<3.10` as `bokeh==3.9`."""
    found = re.fullmatch(r"([\w.-]+(?:\[.+\])?)[>=]=([\w.]+)(?:,[^;]+)?(;.+)?", requirement)
    if not found:
        sys.exit(f"The requirement {requirement} does not start with its minimum.")
    return f"{found[1]}=={found[2]}{found[3] or ''}"


def users_requirements(project: dict[str, Any]) -> list[str]:
    requirements = list(project["dependencies"])
    for extra, more in project["optional-dependencies"].items():
        if extra not in DEVELOPERS_EXTRAS:
            requirements += more
    return requirements


def uv(*arguments: str | Path) -> str:
    program = shutil.which("uv", path=Path(sys.executable).parent) or shutil.which("uv")
    if not program:
        sys.exit("This needs uv: python -m pip install uv")
    run = subprocess.run([program, *arguments], cwd=ROOT, stdout=subprocess.PIPE, text=True)
    if run.returncode:
        sys.exit(f"Failed: uv {' '.join(map(str, arguments))}")
    return run.stdout


def newest_python() -> str:
    found = json.loads(uv("python", "list", "--only-installed", "--output-format", "json"))
    usual = [x for x in found if (x["implementation"], x["variant"]) == ("cpython", "default")]
    newest = max(usual, key=lambda x: [x["version_parts"][k] for k in ("major", "minor", "patch")])
    return str(newest["path"])


def install(end: str, python: str | None, folder: Path) -> Path:
    """The Python of an environment that has this checkout. One that exists is brought in line."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    requirements = users_requirements(project)
    if end == "oldest":
        requirements = [at_minimum(requirement) for requirement in requirements]
        python = python or project["requires-python"].removeprefix(">=")
    if not (folder / "pyvenv.cfg").is_file():
        uv("venv", "--quiet", "--no-project", "--python", python or newest_python(), folder)
    program = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    # Users do not compile their libraries: a version with no wheel for this Python is no use.
    wanted = [
        "--upgrade",
        "--only-binary",
        ":all:",
        "--no-binary",
        project["name"],
        "--editable",
        ".[test]",
        *requirements,
    ]
    uv("pip", "install", "--quiet", "--python", program, *wanted)
    subprocess.run([program, "--version"], check=True)
    print(*uv("pip", "freeze", "--quiet", "--exclude-editable", "--python", program).split())
    return program


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("end", choices=("oldest", "newest"))
    parser.add_argument("--python", help="the version or path of Python for a new environment")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the environment here")
    options, for_pytest = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.keep or Path(scratch)).resolve() / options.end
        python = install(options.end, options.python, folder)
        # A cache of its own, so that nothing made by other versions stands in for their work.
        environment = os.environ | {"STARFATHOM_CACHE": str(folder / "cache")}
        environment.pop("PYTHONPATH", None)
        sys.stdout.flush()
        command = [str(python), "-P", "-m", "pytest", *for_pytest]
        return subprocess.call(command, cwd=ROOT, env=environment)


if __name__ == "__main__":
    sys.exit(main())
