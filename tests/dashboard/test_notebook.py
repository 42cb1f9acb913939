"""The example notebook, and the workbench as a Viewer."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import panel as pn
import pytest

from starfathom import Setup, explore, fit, mock

NOTEBOOK = Path(__file__).resolve().parents[2] / "docs" / "notebook.ipynb"
# In a process of its own, since Playwright keeps an event loop running in this one.
EXECUTE = """
import nbclient, nbformat
notebook = nbformat.read("notebook.ipynb", 4)
nbclient.execute(notebook, timeout=600)
nbformat.write(notebook, "notebook.ipynb")
"""


def test_the_example_notebook_runs_and_names_no_style_sheet_of_another_host(tmp_path):
    shutil.copy(NOTEBOOK, tmp_path)
    run = subprocess.run([sys.executable, "-P", "-c", EXECUTE], cwd=tmp_path, capture_output=True)
    assert run.returncode == 0, run.stderr.decode()
    cells = json.loads((tmp_path / NOTEBOOK.name).read_text("utf-8"))["cells"]
    outputs = [output for cell in cells for output in cell.get("outputs", ())]
    assert [output["text"] for output in outputs if output.get("name") == "stderr"] == []
    shown = ["".join(x["data"].get("text/html", "")) for x in outputs if "execution_count" in x]
    assert sum("docs_json" in html for html in shown) == 5
    assert not re.search(r'"url":\s*"http', " ".join(shown))
    assert (tmp_path / "distance.pdf").read_bytes().startswith(b"%PDF")


def test_edits_and_results_are_read_back_with_the_catalogues_index():
    stars = mock(30, seed=1).set_axis(range(100, 130))
    workbench = explore(stars, "rave")
    assert isinstance(workbench, pn.viewable.Viewer)
    workbench.bench.act({"action": "set", "path": "thin.density.scale_height", "value": 600})
    assert workbench.setup == Setup.load("rave").set("thin.density.scale_height", 600)
    pd.testing.assert_frame_equal(workbench.results, fit(stars, workbench.setup))
    assert workbench.results[workbench.brushed].empty
    with pytest.raises(ValueError, match="position"):
        explore(stars.drop(columns=["l", "b"]), "rave")
