"""Each page's `sh` and `python` blocks run, in order, in an empty folder.

They run inside this process, so that the grid and the compiled code are loaded only once. A line
that is one plain `starfathom` command calls the command line directly; any other goes to bash.
"""

import os
import re
import shlex
import subprocess
import sys
from contextlib import nullcontext, redirect_stdout
from pathlib import Path

import pytest

from starfathom import cli
from starfathom.commands import serve

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
# A command, with its continuation lines and its here-document.
COMMAND = re.compile(r"^(?!#)(?:.*<<'?(\w+)'?.*\n(?:.*\n)*?\1|(?:.*\\\n)*.+)$", re.MULTILINE)
SET_UP = re.compile(r"run\.py|\bpip install|\bgit clone|^cd |\bconda |\.venv|\.ci/run")


def run_shell(block):
    for command in (match[0] for match in COMMAND.finditer(block)):
        if SET_UP.search(command.partition("\n")[0]):
            continue
        if command.startswith("starfathom") and not re.search(r"[|<$&;*]|2>|>>", command):
            line, _, target = command.replace("\\\n", " ").partition(" > ")
            run_starfathom(shlex.split(line, comments=True)[1:], target.partition("#")[0].strip())
        else:
            subprocess.run(["bash", "-euo", "pipefail", "-c", command], check=True, timeout=300)


def run_starfathom(words, target):
    with Path(target).open("w") if target else nullcontext(sys.stdout) as out, redirect_stdout(out):
        try:
            status = cli.main(words)
        except SystemExit as stop:
            status = stop.code
    assert status == 0, words


def run_page(text, name):
    names = {"__name__": "__main__"}
    for language, block in BLOCK.findall(text):
        if language == "sh":
            run_shell(block)
        else:
            exec(compile(block, name, "exec"), names)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setattr(serve, "run", lambda options: None)  # it would serve for ever


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda p: p.name
)
def test_the_examples_in_the_docs_run(page):
    run_page(page.read_text("utf-8"), page.name)


@pytest.mark.parametrize(
    ("block", "failure"),
    [
        ("sh\nstarfathom fit absent.csv -o -", AssertionError),
        ("sh\nstarfathom --no-such-option", AssertionError),
        ("sh\ncat > a <<'END'\n\ntext\nEND\ngrep -q other a", subprocess.CalledProcessError),
        ("python\nfrom starfathom import nothing", ImportError),
    ],
)
def test_a_broken_example_is_noticed(block, failure):
    with pytest.raises(failure):
        run_page(f"```{block}\n```\n", "broken.md")
