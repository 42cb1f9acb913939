"""The report as one HTML file that needs no other, and its table as CSV."""

from base64 import b64encode
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

import jinja2
import pandas as pd

from starfathom.core.paper.reproduction import SEED, ExperimentRuns
from starfathom.core.support.files import written_whole
from starfathom.dashboard.plots.chart import Chart
from starfathom.dashboard.plots.figures import figure_file
from starfathom.dashboard.plots.words import text_alternative
from starfathom.dashboard.report.figures import figures

REPORT, FIGURES_CSV = "report.html", "figures.csv"
REPORT_VERSION = 1
_MEDIA = {"svg": "image/svg+xml", "csv": "text/csv"}


def write_report(runs: ExperimentRuns, table: pd.DataFrame, folder: Path) -> None:
    source = (files("starfathom.assets") / "paper" / "report.html").read_text(encoding="utf-8")
    page = jinja2.Template(source, autoescape=True).render(
        version=version("starfathom"),
        seed=SEED,
        figures=figures(runs),
        table=table,
        address=_address,
        words=text_alternative,
    )
    with written_whole(folder / REPORT) as report, written_whole(folder / FIGURES_CSV) as csv:
        report.write_text(page, encoding="utf-8")
        table.assign(format_version=REPORT_VERSION).to_csv(csv, index=False)


def _address(chart: Chart, format: str) -> str:
    """A figure or its numbers, as an address that holds the whole file."""
    return f"data:{_MEDIA[format]};base64,{b64encode(figure_file(chart, format)).decode()}"
