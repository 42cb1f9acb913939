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
from bokeh.core.serialization import Serializer
from browser import PATIENCE

from starfathom import Setup, explore, fit, mock
from starfathom.dashboard.plots.charts.columns import FittedStars
from starfathom.dashboard.plots.charts.of_results import results_drawing
from starfathom.dashboard.plots.holo import HoloPlot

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


# In a process of its own, since a page takes the scripts of all that Panel has shown before it.
_CENTRED = """
import sys, panel as pn
from bokeh.embed import file_html
from starfathom import fit, mock, plot
drawn = plot(fit(mock(20), "rave"), "sky", colour="age_p50")
cell = pn.pane.HoloViews(drawn, center=True).layout.get_root()
sys.stdout.buffer.write(file_html(cell, "inline").encode())
"""


def test_a_centred_plot_keeps_its_frame_and_paints_its_colour_bar(chromium):
    html = subprocess.check_output([sys.executable, "-P", "-c", _CENTRED]).decode()
    with chromium.new_context(offline=True, viewport={"width": 1500, "height": 600}) as context:
        page = context.new_page()
        page.set_default_timeout(PATIENCE)
        page.set_content(html)
        whole, painted, frame = page.wait_for_function("""() => {
            const [view] = window.Bokeh?.index.query((view) => view.canvas_view && view.frame) ?? []
            const widths = [view, view?.canvas_view, view?.frame].map((part) => part?.bbox.width)
            return view?.has_finished() && widths }""").json_value()
    assert (painted, frame) == (whole, 430)


def test_a_figure_of_a_new_kind_is_whole_when_it_is_shown_since_a_notebook_sends_it_at_once():
    sky, sent = HoloPlot("sky"), []
    sky.on_ready.append(lambda figure: sent.append(str(Serializer().encode(figure))))
    sky.draw(results_drawing(FittedStars(fit(mock(20), "rave")), "sky", None, None, "age_p50"))
    assert len(sent) == 1 and "sky.stars" in sent[0] and "palette" in sent[0]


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
