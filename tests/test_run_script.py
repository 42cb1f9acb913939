"""run.py, with the making of the venv and pip's work replaced by a record of them."""

import runpy
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture
def script(tmp_path, monkeypatch):
    for name in ("run.py", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    names = runpy.run_path(str(tmp_path / "run.py")) | {"calls": []}

    def create(folder, **options):
        names["PYTHON"].parent.mkdir(parents=True, exist_ok=True)
        names["PYTHON"].touch()

    def record_start(_, command):
        names["calls"].append([word for word in command[3:] if not word.startswith("--")])

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("venv.create", create)
    monkeypatch.setattr("subprocess.run", lambda command, **_: names["calls"].append(command[-1]))
    monkeypatch.setattr("subprocess.call", lambda command: 0)
    monkeypatch.setattr("os.execv", record_start)
    return names


def test_set_up_happens_once_and_again_when_the_requirements_change(script):
    script["main"]([])
    script["main"](["fit", "a.csv"])
    Path("pyproject.toml").write_text("# changed")
    script["main"](["test", "-x"])
    assert script["calls"] == [
        *(".", ["starfathom"], ["starfathom", "fit", "a.csv"]),
        *(".[test]", ["pytest", "-x"]),
    ]


def test_a_failed_set_up_is_tried_again(script, monkeypatch, capsys):
    def fail(command, **_):
        raise subprocess.CalledProcessError(1, command)

    with monkeypatch.context() as patch:
        patch.setattr("subprocess.run", fail)
        assert script["main"]([]) == 1
    assert "Set-up failed" in capsys.readouterr().err
    script["main"]([])
    assert script["calls"] == [".", ["starfathom"]]


def test_a_python_without_venv_support_gets_advice_and_no_traceback(script, monkeypatch, capsys):
    def fail(folder, **_):
        raise SystemExit(1)  # as Debian's does, without python3-venv

    monkeypatch.setattr("venv.create", fail)
    assert script["main"]([]) == 1
    assert "python3-venv" in capsys.readouterr().err
