"""The options that say how to read a catalogue, and where results go."""

import argparse
import os
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from starfathom.commands.setup_options import pairs
from starfathom.core.support.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from starfathom.core.catalogue.catalogue_file import CatalogueFile
    from starfathom.core.catalogue.columns.choices import Choices
    from starfathom.core.setup import Setup

# The options that a result records beside its setup, and what each is when it is not given.
_RECORDED: dict[str, Any] = {
    "column": [],
    "unit": [],
    "position": None,
    "table": None,
    "keep_columns": None,
    "reference": False,
}


class _Once(argparse.Action):
    """argparse would let a second use of an option replace the first without a word."""

    def __call__(self, parser: Any, options: Any, value: Any, option: str | None = None) -> None:
        if getattr(options, self.dest) is not None:
            parser.error(f"{option} takes one file. Join the others first, with read_catalogue.")
        setattr(options, self.dest, value)


def add_catalogue_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("catalogue", metavar="CATALOGUE", help="a table with one star to a row")
    group = parser.add_argument_group("catalogue")
    group.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="OURS=THEIRS",
        help="say which of the file's columns is one of ours, as in K=Ksmag or mh=none; repeatable",
    )
    group.add_argument(
        "--unit",
        action="append",
        default=[],
        metavar="OURS=UNIT",
        help="the unit that the file has a column in, as in parallax=arcsec; repeatable",
    )
    group.add_argument("--table", metavar="NAME|N", help="one of several tables or sheets")
    group.add_argument(
        "--position",
        nargs=2,
        type=float,
        metavar=("RA", "DEC"),
        help="one position for all stars, in degrees",
    )
    group.add_argument(
        "--join",
        action=_Once,
        metavar="FILE",
        help="a second table, whose columns the stars gain; it is matched on a shared id, or else "
        "by position. FILE#TABLE names one of its tables",
    )
    group.add_argument(
        "--join-on",
        metavar="NAME",
        help="the column to match on; FIRST=SECOND if it has two names; or position",
    )
    group.add_argument(
        "--join-radius",
        type=float,
        metavar="ARCSEC",
        help="match by position, within this radius (default: 2)",
    )


def add_keep_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--keep-columns",
        nargs="*",
        metavar="NAME",
        help="carry these of the file's columns into the results; with no names, all of them",
    )


def choices_from(options: argparse.Namespace) -> "Choices":
    from starfathom.core.catalogue.columns.choices import Choices

    columns = pairs(options.column, "--column", "OURS=THEIRS")
    return Choices.of(
        {ours: None if theirs.lower() == "none" else theirs for ours, theirs in columns},
        dict(pairs(options.unit, "--unit", "OURS=UNIT")),
        options.position,
        options.table,
        options.join,
        options.join_on,
        options.join_radius,
    )


def joined_file(options: argparse.Namespace) -> str | None:
    """The second input, which no output may replace."""
    from starfathom.core.catalogue.join import with_table_named

    join = choices_from(options).join
    return str(with_table_named(join).other) if join else None


def open_catalogue(
    options: argparse.Namespace, setup: "Setup | None" = None, parts: Sequence[Path] = ()
) -> "CatalogueFile":
    """Say how the file is read, and refuse it with all that stands in the way of the fit.

    Of the `parts` of a folder, one stands for all.
    """
    from starfathom.core.catalogue.measurements.obstacles import obstacles, remedy
    from starfathom.core.scale.jobs import first_file, warn_of_contradictions

    catalogue = first_file(parts or [options.catalogue], choices_from(options))
    print(*catalogue.notes(), sep="\n", file=sys.stderr)
    if found := obstacles(catalogue, setup) if setup else catalogue.questions():
        if setup and (more := remedy(catalogue, setup)):
            found.append("This command would run. What it adds are only guesses, so check them:")
            found.append(f"  {shlex.join(['starfathom', *options.typed, *more])}")
        raise InputError("\n".join(found))
    catalogue.warn(setup.use if setup else None)
    if setup and not getattr(options, "reference", False):
        warn_of_contradictions(catalogue, setup, getattr(options, "threads", None))
    return catalogue


def catalogue_from(options: argparse.Namespace, setup: "Setup | None" = None) -> "pd.DataFrame":
    """All of the stars at once."""
    import pandas as pd

    return pd.concat(stars for stars, _ in open_catalogue(options, setup).chunks())


def kept_columns(options: argparse.Namespace, catalogue: "CatalogueFile") -> list[str]:
    if options.keep_columns is None:
        return []
    return list(dict.fromkeys(options.keep_columns)) or catalogue.columns


def run_record(options: argparse.Namespace, setup: "Setup") -> str:
    """What a result needs to hold for `--setup RESULT` to repeat its run."""
    from starfathom.core.formats.record import record_of
    from starfathom.core.scale.jobs import run_options

    given = {x: getattr(options, x) for x in _RECORDED if getattr(options, x) != _RECORDED[x]}
    return record_of(setup.to_toml(), given | run_options(options.catalogue, choices_from(options)))


def repeat_recorded_run(options: argparse.Namespace) -> None:
    """If the setup is a result of a catalogue of this name, read the catalogue as that run did."""
    from starfathom.core.formats.record import recorded_run
    from starfathom.core.setup import preset_names

    run = {} if options.setup in preset_names("setup") else recorded_run(Path(options.setup))
    if run.get("catalogue") != Path(options.catalogue).name:
        return
    for name, default in _RECORDED.items():
        if name in ("column", "unit"):
            setattr(options, name, [*run.get(name, ()), *getattr(options, name)])
        elif getattr(options, name) == default:
            setattr(options, name, run.get(name, default))
    if "join" in run and options.join is None:
        options.join = str(Path(options.catalogue).parent / run["join"])
        if options.join_on is None and options.join_radius is None:
            options.join_on, options.join_radius = run.get("join_on"), run.get("join_radius")


def check_output(output: str, *inputs: str | None) -> None:
    """Refuse, before any long work, a destination that is an input or cannot be written."""
    from starfathom.core.formats.record import format_of, sidecar_of

    if output == "-":
        return
    path = Path(output)
    if path.is_dir():
        raise InputError(f"{output} is a folder. Give the name of a file.")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"Cannot write {output}: its folder is missing, or is read-only.")
    written = [path, sidecar_of(path)] if format_of(path) in ("csv", "tsv") else [path]
    for source in map(Path, filter(None, inputs)):
        # The tables of a folder, or of a ReadMe, are inputs too.
        folder = source if source.is_dir() else source.parent
        whole = source.is_dir() or source.name.lower().startswith("readme")
        for read in folder.glob("*") if whole else [source]:
            for target in written:
                if target.exists() and read.exists() and target.samefile(read):
                    raise InputError(f"{target} is an input of this run. Choose another name.")
