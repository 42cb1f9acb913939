"""Fit every star of a catalogue."""

import argparse
import sys
import time

from starfathom.commands.catalogue_options import (
    add_catalogue_options,
    add_keep_option,
    check_output,
    kept_columns,
    open_catalogue,
    repeat_recorded_run,
    run_record,
)
from starfathom.commands.setup_options import add_setup_options, setup_from


def configure(parser: argparse.ArgumentParser) -> None:
    add_catalogue_options(parser)
    parser.add_argument(
        "-o", "--output", required=True, metavar="OUT",
        help="the results, as .csv, .ecsv, .fits, .vot or .parquet; - is CSV on standard output",
    )  # fmt: skip
    add_keep_option(parser)
    parser.add_argument("--threads", type=int, metavar="N", help="default: all cores")
    parser.add_argument("--reference", action="store_true", help="use the slow, literal integrator")
    add_setup_options(parser, default="field")


def run(options: argparse.Namespace) -> None:
    import pandas as pd

    from starfathom.core.catalogue.write import write_table
    from starfathom.core.fitting import fit
    from starfathom.core.progress import progress_bar
    from starfathom.core.summary import closing_summary

    setup = setup_from(options)
    check_output(options.output, options.catalogue, options.setup, options.prior)
    repeat_recorded_run(options)
    file = open_catalogue(options, setup)
    chunks = file.chunks(keep=kept_columns(options, file))
    catalogue, kept = (pd.concat(parts) for parts in zip(*chunks, strict=True))
    start = time.perf_counter()
    with progress_bar("Fitting", len(catalogue), "stars", delay=0.1) as bar:
        result = fit(
            catalogue,
            setup,
            threads=options.threads,
            reference=options.reference,
            progress=bar.update,
        )
    seconds = time.perf_counter() - start
    write_table((result, kept), options.output, run_record(options, setup), file.units())
    print(closing_summary(result, catalogue, setup, seconds), file=sys.stderr)
