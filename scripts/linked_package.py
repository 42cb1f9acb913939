"""The source, laid out as the installed package is.

mypy and import-linter cannot follow the mapping of top-level folders to subpackages in
pyproject.toml, so they are shown a folder of links.
"""

import tempfile
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SETTINGS = ROOT / "pyproject.toml"


@contextmanager
def linked_package() -> Iterator[Path]:
    """A temporary folder that holds `starfathom`."""
    folders = tomllib.loads(SETTINGS.read_text("utf-8"))["tool"]["setuptools"]["package-dir"]
    with tempfile.TemporaryDirectory() as scratch:
        for package, folder in folders.items():
            for source in (ROOT / folder).rglob("*.py"):
                link = Path(scratch, *package.split("."), source.relative_to(ROOT / folder))
                link.parent.mkdir(parents=True, exist_ok=True)
                link.symlink_to(source)
        yield Path(scratch)
