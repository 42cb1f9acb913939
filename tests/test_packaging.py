"""What is installed, and what it needs."""

import ast
import re
import runpy
import shutil
import subprocess
import sys
import tomllib
import zipfile
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).resolve().parent.parent
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
FOLDERS = SETTINGS["tool"]["setuptools"]["package-dir"]


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """The names in a wheel, built from a copy so that the checkout gains no build folder."""
    copy = tmp_path_factory.mktemp("wheel")
    for name in (*FOLDERS.values(), "tests"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", "app.py", "run.py"):
        shutil.copy(ROOT / name, copy)
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    run = subprocess.run([sys.executable, "-c", build], cwd=copy, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    with zipfile.ZipFile(next(copy.glob("dist/*.whl"))) as archive:
        return set(archive.namelist())


def test_the_wheel_holds_every_module_and_asset(wheel):
    wanted = {
        f"{package.replace('.', '/')}/{path.relative_to(ROOT / folder).as_posix()}"
        for package, folder in FOLDERS.items()
        for path in (ROOT / folder).rglob("[!.]*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    assert "starfathom/assets/setups/rave.toml" in wanted
    assert wanted - wheel == set()


def test_the_wheel_installs_one_import_name_and_no_other(wheel):
    tops = {name.partition("/")[0] for name in wheel}
    assert {name for name in tops if not name.endswith(".dist-info")} == {"starfathom"}


def test_conda_users_get_the_same_requirements_as_pip_users():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text("utf-8"))["dependencies"]
    project = SETTINGS["project"]
    wanted = [f"python{project['requires-python']}", "pip", "--editable ."]
    wanted += [re.sub(r"^(astropy|matplotlib)\b", r"\1-base", x) for x in project["dependencies"]]
    assert sorted([*conda, *pip["pip"]]) == sorted(wanted)


def test_the_check_of_the_oldest_versions_pins_every_requirement_to_its_minimum():
    script = runpy.run_path(str(ROOT / "scripts" / "check_versions.py"))
    at_minimum = script["at_minimum"]
    assert at_minimum("bokeh>=3.9,<3.10") == "bokeh==3.9"
    assert at_minimum("dask[distributed]>=2025.1") == "dask[distributed]==2025.1"
    with pytest.raises(SystemExit, match="minimum"):
        at_minimum("numpy<3")
    pins = [at_minimum(x) for x in script["users_requirements"](SETTINGS["project"])]
    names = {pin.partition("==")[0] for pin in pins}
    assert {"numpy", "dask[distributed]"} <= names
    assert "pytest" not in names


def test_every_library_that_is_imported_is_a_declared_requirement():
    def plain(requirement):
        return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")

    extras = SETTINGS["project"]["optional-dependencies"]
    for_users = [x for extra, some in extras.items() if extra not in ("test", "lint") for x in some]
    declared = set(map(plain, [*SETTINGS["project"]["dependencies"], *for_users]))
    declared |= {"llvmlite", "tornado", "distributed"}  # numba, Bokeh and Dask pin their own
    imported = set()
    for source in (path for folder in FOLDERS.values() for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(source.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module.partition(".")[0])
    providers = packages_distributions()
    outside = imported - sys.stdlib_module_names - {"starfathom"}
    assert "numpy" in outside
    assert {x for x in outside if not declared & set(map(plain, providers.get(x, [x])))} == set()


def loaded_by(modules):
    code = f"import sys, {', '.join(modules)}; print(*sys.modules)"
    run = subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return set(run.stdout.split())


def test_the_core_loads_no_page_and_no_plotting():
    sources = [path.relative_to(ROOT).with_suffix("") for path in ROOT.glob("core/**/[!_]*.py")]
    loaded = loaded_by(".".join(("starfathom", *source.parts)) for source in sources)
    assert "starfathom.core.fitting.fit" in loaded
    higher = {"starfathom.dashboard", "starfathom.commands"}
    assert not loaded & {"panel", "bokeh", "holoviews", "matplotlib", *higher}


def test_asking_for_help_waits_for_no_large_library():
    assert not loaded_by(["starfathom.cli"]) & {"numba", "pandas", "astropy", "panel"}
