"""Fit every star of a catalogue."""

import argparse
import sys
import time
from pathlib import Path

from starfathom.commands.calibrate import command_for
from starfathom.commands.catalogue_options import (
    add_catalogue_options,
    add_keep_option,
    check_output,
    joined_file,
    kept_columns,
    open_catalogue,
    repeat_recorded_run,
    run_record,
)
from starfathom.commands.imports import uncollected
from starfathom.commands.setup_options import add_setup_options, setup_from


def configure(parser: argparse.ArgumentParser) -> None:
    add_catalogue_options(parser)
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="OUT",
        help="the results, as .csv, .ecsv, .fits, .vot or .parquet; - is CSV on standard output; "
        "a folder, for a folder of Parquet files",
    )
    add_keep_option(parser)
    parser.add_argument("--threads", type=int, metavar="N", help="default: all cores")
    parser.add_argument("--reference", action="store_true", help="use the slow, literal integrator")
    parser.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="share a folder's files among a Dask cluster's workers",
    )
    parser.add_argument(
        "--check-convergence",
        action="store_true",
        help="then refit 200 of the stars on a finer grid, and report how far they move",
    )
    add_setup_options(parser, default="field")


def run(options: argparse.Namespace) -> None:
    with uncollected():
        from starfathom.core.fitting.convergence import check_convergence, finer_setup, thinned
        from starfathom.core.scale.folders import check_folder
        from starfathom.core.scale.jobs import fit_any, parts_of
        from starfathom.core.scale.streaming import StreamedFit
        from starfathom.core.support.progress import progress_bar

    setup, source = setup_from(options), Path(options.catalogue)
    repeat_recorded_run(options)
    if parts := parts_of(source, options.scheduler):
        check_folder(source, Path(options.output))
    else:
        inputs = options.catalogue, options.setup, options.prior, setup.models.files
        check_output(options.output, *inputs, joined_file(options))
    if options.check_convergence:
        finer_setup(setup)  # if there is none, say so before the long fit
    file = open_catalogue(options, setup, list(parts))
    keep = tuple(kept_columns(options, file))
    job = StreamedFit(setup, run_record(options, setup), keep, options.reference, options.threads)
    start = time.perf_counter()
    with progress_bar("Fitting", sum(parts.values()) or file.rows, "stars", delay=0.1) as bar:
        folder = source if parts else None
        tally = fit_any(folder, file, options.output, job, options.scheduler, bar.update)
    cure = command_for(options, str(next(iter(parts), options.catalogue)))
    print(tally.summary(time.perf_counter() - start, cure), file=sys.stderr)
    if options.check_convergence:
        sample = thinned(stars for stars, _ in file.chunks())
        print(check_convergence(sample, setup), file=sys.stderr)
