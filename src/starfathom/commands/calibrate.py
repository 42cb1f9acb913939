"""Learn a survey's zero points and true errors from its parallaxes, or from known distances."""

import argparse
import shlex
import sys
from pathlib import Path

from starfathom.commands.catalogue_options import (
    add_catalogue_options,
    open_catalogue,
    repeat_recorded_run,
)
from starfathom.commands.setup_options import add_setup_options, setup_from
from starfathom.commands.tune import check_setup_output, print_table, showing_steps


def configure(parser: argparse.ArgumentParser) -> None:
    add_catalogue_options(parser)
    parser.add_argument(
        "-o", "--output", metavar="SETUP", help="save the calibrated setup here, for fit --setup"
    )
    parser.add_argument(
        "--group",
        metavar="COLUMN",
        help="hold back together the stars that share this column's value, as in a cluster",
    )
    parser.add_argument("--threads", type=int, metavar="N", help="default: all cores")
    add_setup_options(parser, default="field")
    parser.set_defaults(keep_columns=None, reference=False)  # what a result's record may hold


def run(options: argparse.Namespace) -> None:
    import pandas as pd

    from starfathom.core.catalogue.catalogue_file import as_read
    from starfathom.core.tuning.calibration.calibrator import calibrate

    setup = setup_from(options)
    repeat_recorded_run(options)
    check_setup_output(options)
    file, keep = open_catalogue(options, setup), [options.group] if options.group else []
    group = options.group and f"the column {options.group}"  # whose own name may be one of ours
    parts = [
        stars.assign(**{group: kept[options.group]}) if group else stars
        for stars, kept in file.chunks(keep=keep)
    ]
    catalogue = as_read(pd.concat(parts), about=parts[0].attrs)
    with showing_steps("Calibrating") as show:
        found = calibrate(catalogue, setup, group=group, threads=options.threads, progress=show)
    if options.output:
        found.setup.save(options.output)
    print_table(found)
    print(found.summary(), file=sys.stderr)
    if options.output and len(found.table):
        print(f"To use it, fit with --setup {shlex.quote(options.output)}", file=sys.stderr)


def command_for(options: argparse.Namespace, catalogue: str) -> str:
    """The command that calibrates a catalogue, read and set up as another command's options say."""
    shared = argparse.ArgumentParser(add_help=False)
    add_catalogue_options(shared)
    add_setup_options(shared, default="field")
    words = ["starfathom", "calibrate", catalogue]
    for action in shared._actions:
        value = getattr(options, action.dest)
        if not action.option_strings or value == action.default:
            continue
        flag = action.option_strings[-1]
        if action.nargs:
            words += [flag, *map(str, value)]
        else:
            for each in value if isinstance(value, list) else [value]:
                words += [flag, str(each)]
    taken = {Path(name).name for name in (options.setup, options.prior or "")}
    names = ("calibrated.toml", "recalibrated.toml", "calibrated-again.toml")
    return shlex.join([*words, "-o", next(name for name in names if name not in taken)])
