"""Run the experiments of Burnett & Binney (2010), and write a report of them."""

import argparse
import os
import sys
from pathlib import Path

from starfathom.core.support.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", required=True, metavar="DIR", help="the folder for the report and table"
    )
    parser.add_argument(
        "--gcs", metavar="FILE", help="the Geneva-Copenhagen catalogue (default: Hipparcos stars)"
    )


def run(options: argparse.Namespace) -> None:
    from starfathom.core.catalogue.read import read_catalogue
    from starfathom.core.paper.reproduction import ExperimentRuns, comparison_table
    from starfathom.core.support.progress import progress_bar
    from starfathom.dashboard.report.write import FIGURES_CSV, REPORT, write_report

    folder = Path(options.output)
    runs = ExperimentRuns(read_catalogue(options.gcs) if options.gcs else None)
    if options.gcs:
        runs["real"]  # a file that cannot be fitted is refused before the long runs
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}.") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"Cannot write in {folder}: it is read-only.")
    for path in (folder / REPORT, folder / FIGURES_CSV):
        if options.gcs and path.exists() and path.samefile(options.gcs):
            raise InputError(f"{path} is an input of this run. Choose another folder.")
    with progress_bar("Running the experiments", None, "figures") as bar:
        table = comparison_table(runs, bar.update)
    write_report(runs, table, folder)
    print(f"Wrote {folder / REPORT} and {folder / FIGURES_CSV}.", file=sys.stderr)
