import subprocess
import sys
import time

from starfathom.core.support.progress import COMPILING, progress_bar
from starfathom.dashboard.runtime import ahead


def test_one_process_starts_and_only_when_something_is_compiled(tmp_path, monkeypatch):
    def run(*bars):
        script = f"open({str(tmp_path / bars[0])!r}, 'a').write('started')"
        monkeypatch.setattr(ahead, "COMMAND", (sys.executable, "-c", script))
        with ahead.compiling_ahead():
            for what in bars:
                with progress_bar(what, None, "steps") as bar:
                    bar.update()

    run("Building")
    run(COMPILING, COMPILING)
    marker, end = tmp_path / COMPILING, time.monotonic() + 60
    while not (marker.exists() and marker.read_text()) and time.monotonic() < end:
        time.sleep(0.05)
    assert [(x.name, x.read_text()) for x in tmp_path.iterdir()] == [(COMPILING, "started")]


def test_the_process_ends_with_its_server_and_not_with_its_work(tmp_path, monkeypatch):
    monkeypatch.setenv("STARFATHOM_CACHE", str(tmp_path))
    assert subprocess.run(ahead.COMMAND, input=b"", check=False).returncode == 0
    assert not list(tmp_path.glob("code-*/_integrate-*"))
