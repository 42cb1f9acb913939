"""The report as one HTML file that needs no other, and its table as CSV."""

from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

import jinja2
import pandas as pd
from bokeh.embed import components
from bokeh.util.paths import static_path

from starfathom.core.paper.reproduction import SEED, ExperimentRuns
from starfathom.core.support.files import written_whole
from starfathom.dashboard.report.figures import figures

REPORT, FIGURES_CSV = "report.html", "figures.csv"
REPORT_VERSION = 1


def write_report(runs: ExperimentRuns, table: pd.DataFrame, folder: Path) -> None:
    shown = list(figures(runs))
    plots = [plot.figure for figure in shown for plot in figure.plots]
    for plot in plots:
        plot.update(sizing_mode="fixed", width=400, height=290)
    script, divs = components(plots)
    source = (files("starfathom.assets") / "paper" / "report.html").read_text(encoding="utf-8")
    page = jinja2.Template(source, autoescape=True).render(
        version=version("starfathom"),
        seed=SEED,
        figures=shown,
        divs=dict(zip(plots, divs, strict=True)),
        table=table,
        bokeh=(static_path() / "js" / "bokeh.min.js").read_text(encoding="utf-8"),
        script=script,
    )
    with written_whole(folder / REPORT) as report, written_whole(folder / FIGURES_CSV) as csv:
        report.write_text(page, encoding="utf-8")
        table.assign(format_version=REPORT_VERSION).to_csv(csv, index=False)
