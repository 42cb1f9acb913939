"""The options that say how to read a catalogue, and where results go."""

import argparse
import os
from pathlib import Path
from typing import TYPE_CHECKING

from starfathom.commands.setup_options import pairs
from starfathom.core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


def add_catalogue_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("catalogue", metavar="CATALOGUE", help="a table with one star to a row")
    group = parser.add_argument_group("catalogue")
    group.add_argument(
        "--column", action="append", default=[], metavar="OURS=THEIRS",
        help="say which of the file's columns is one of ours, as in K=Ksmag; repeatable",
    )  # fmt: skip
    group.add_argument(
        "--position", nargs=2, type=float, metavar=("RA", "DEC"),
        help="one position for all stars, in degrees",
    )  # fmt: skip


def catalogue_from(options: argparse.Namespace) -> "pd.DataFrame":
    from starfathom.core.catalogue.read import read_catalogue

    columns = dict(pairs(options.column, "--column", "OURS=THEIRS"))
    return read_catalogue(options.catalogue, columns=columns, position=options.position)


def check_output(output: str, *inputs: str | None) -> None:
    """Refuse, before any long work, a destination that is an input or cannot be written."""
    if output == "-":
        return
    path = Path(output)
    if path.is_dir():
        raise InputError(f"{output} is a folder. Give the name of a file.")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"Cannot write {output}: its folder is missing, or is read-only.")
    for source in filter(None, inputs):
        if path.exists() and Path(source).exists() and path.samefile(source):
            raise InputError(f"{output} is an input of this run. Choose another name.")
