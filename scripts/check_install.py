"""Install Starfathom as its users do, and try it: python scripts/check_install.py [wheel] [git]

Each way installs into a fresh venv outside the checkout, fits, calibrates and plots the bundled
Kepler stars, serves the page on 127.0.0.1, and fetches it with every script and style sheet that it
names. Both install the last commit. It needs a package index, and takes some minutes.
"""

import argparse
import csv
import io
import os
import re
import subprocess
import sys
import tempfile
import urllib.request
import venv
from pathlib import Path
from urllib.parse import urljoin

ROOT = Path(__file__).resolve().parent.parent
WAYS = ("wheel", "git")
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


def output_of(folder: Path, *command: str | Path) -> str:
    run = subprocess.run(command, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True)
    require(run.returncode == 0, f"{' '.join(map(str, command))}\n{run.stdout}{run.stderr}")
    return run.stdout.strip()


def require(holds: bool, otherwise: str) -> None:
    if not holds:
        sys.exit(f"Failed: {otherwise}")


def install(way: str, folder: Path) -> Path:
    """The folder of programs of a new venv that has Starfathom."""
    venv.create(folder / "venv", with_pip=True)
    programs = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")
    pip = (programs / "python", "-m", "pip")
    source = f"git+{ROOT.as_uri()}"
    if way == "wheel":
        output_of(folder, *pip, "wheel", "--no-deps", source)
        source = str(next(folder.glob("starfathom-*.whl")))
    output_of(folder, *pip, "install", "--no-compile", source)
    return programs


def check_fit(programs: Path, folder: Path) -> str:
    where = "import starfathom; print(starfathom.__path__[0])"
    package = Path(output_of(folder, programs / "python", "-c", where))
    require(package.is_relative_to(folder), f"starfathom was imported from {package}")
    for name in ("core", "dashboard", "assets", "tests"):
        require(not (package.parent / name).exists(), f"{name} is in site-packages")
    sample = package / "assets" / "stars" / "kepler_tgas.csv"
    results = output_of(folder, programs / "starfathom", "fit", sample, "-o", "-")
    distances = [row["distance_mean"] for row in csv.DictReader(io.StringIO(results))]
    fitted = sum(map(bool, distances))
    require(fitted > 0.95 * len(distances), f"only {fitted} of {len(distances)} stars were fitted")
    for command in (
        ("calibrate", sample, "-o", "calibrated.toml"),
        ("fit", sample, "--setup", "calibrated.toml", "-o", "results.fits"),
        ("plot", "results.fits", "-o", "galaxy.pdf"),
    ):
        output_of(folder, programs / "starfathom", *command)
    require((folder / "galaxy.pdf").read_bytes().startswith(b"%PDF"), "the figure is not a PDF")
    return f"fitted {fitted:,} of {len(distances):,} stars, calibrated them and drew them"


def check_page(programs: Path, folder: Path) -> str:
    command = [str(programs / "starfathom"), "--no-browser", "--port", "0"]
    server = subprocess.Popen(
        command, cwd=folder, env=ENVIRONMENT, stderr=subprocess.PIPE, text=True
    )
    try:
        said = ""
        for line in server.stderr or ():
            if address := re.search(r"is at (http://127\.0\.0\.1:\d+/)", line):
                return fetch_page(address[1])
            said += line
        sys.exit(f"Failed: the server stopped.\n{said}")
    finally:
        server.kill()
        server.wait()


def fetch_page(address: str) -> str:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    page = direct.open(address, timeout=300).read().decode()
    require("Starfathom" in page, "the page does not have our title")
    named = re.findall(r'<(?:script|link)\b[^>]*?(?:src|href)="(?!data:)([^"]+)"', page)
    require(bool(named), "the page names no scripts")
    for url in (urljoin(address, name) for name in named):
        require(url.startswith(address), f"the page asks another host for {url}")
        direct.open(url, timeout=60).read()
    return f"served the page and its {len(named)} scripts and style sheets"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ways", nargs="*", metavar="wheel|git", help="default: both")
    ways = parser.parse_args().ways or WAYS
    require(set(ways) <= set(WAYS), f"the ways to install are {' and '.join(WAYS)}")
    for way in ways:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch).resolve()
            programs = install(way, folder)
            print(f"{way}: {check_fit(programs, folder)}; {check_page(programs, folder)}.")


if __name__ == "__main__":
    main()
