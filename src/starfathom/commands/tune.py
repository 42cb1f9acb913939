"""Tune parameters of the prior, or of the errors, to a catalogue."""

import argparse
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from starfathom.commands.catalogue_options import add_catalogue_options, catalogue_from, joined_file
from starfathom.commands.setup_options import add_setup_options, setup_from
from starfathom.core.support.errors import InputError

if TYPE_CHECKING:
    from starfathom.core.tuning.tuner import Tuning


def configure(parser: argparse.ArgumentParser) -> None:
    add_catalogue_options(parser)
    parser.add_argument(
        "--free",
        nargs="+",
        action="extend",
        required=True,
        metavar="PATH",
        help="the parameters to tune, as in thin.mh.mean; PATH=LOW:HIGH also gives bounds",
    )
    parser.add_argument(
        "--against",
        choices=("parallax", "truth"),
        help="also match known distances: the file's parallaxes, or the truth of pseudodata",
    )
    parser.add_argument(
        "--hold-back",
        type=float,
        metavar="SHARE",
        help="the share of stars kept for residuals (default: 0.5 with --against, else 0)",
    )
    parser.add_argument("-o", "--output", metavar="SETUP", help="save the tuned setup here")
    parser.add_argument(
        "--marginalise",
        action="store_true",
        help="save the errors too, so that fits with the saved setup integrate over them",
    )
    parser.add_argument("--threads", type=int, metavar="N", help="default: all cores")
    add_setup_options(parser, default="field")


def run(options: argparse.Namespace) -> None:
    from starfathom.core.tuning.free import free_parameters
    from starfathom.core.tuning.tuner import tune

    setup, free = setup_from(options), dict(map(_path_and_bounds, options.free))
    free_parameters(setup, free)  # a mistyped path is refused before a long file is read
    if options.marginalise and not options.output:
        raise InputError("--marginalise changes the saved setup, so it needs -o.")
    check_setup_output(options)
    catalogue = catalogue_from(options, setup)
    with showing_steps("Tuning") as show:
        found = tune(
            catalogue,
            free,
            setup,
            against=options.against,
            hold_back=options.hold_back,
            threads=options.threads,
            progress=show,
        )
    if options.output:
        (found.marginalised if options.marginalise else found.setup).save(options.output)
    print_table(found)
    print("\n".join(_summary(found)), file=sys.stderr)


@contextmanager
def showing_steps(what: str) -> Iterator[Callable[[str], None]]:
    """A function that shows a line of progress, with the time so far."""
    from starfathom.core.support.progress import progress_bar

    with progress_bar(what, None, "", delay=0.5) as bar:
        bar.bar_format = "{desc} [{elapsed}]"

        def show(text: str) -> None:
            bar.set_description_str(text, refresh=False)
            bar.update()

        yield show


def print_table(found: "Tuning") -> None:
    found.table.drop(columns="flag").to_csv(sys.stdout, index=False, lineterminator="\n")


def check_setup_output(options: argparse.Namespace) -> None:
    """Refuse, before any long work, a place for the setup that is an input or cannot be written."""
    if not options.output:
        return
    path = Path(options.output)
    inputs = options.catalogue, options.setup, options.prior, joined_file(options)
    if str(path) == "-":
        raise InputError("Standard output is for the table. Give -o the name of a file.")
    if path.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: it is a folder, or is in no writable one.")
    if any(path.resolve() == Path(source).resolve() for source in filter(None, inputs)):
        raise InputError(f"{path} is an input of this run. Choose another name.")


def _path_and_bounds(text: str) -> tuple[str, tuple[float | None, float | None] | None]:
    path, given, bounds = text.partition("=")
    if not given:
        return path, None
    try:
        low, high = (float(end) if end else None for end in bounds.split(":"))
    except ValueError:
        raise InputError(f"--free takes PATH or PATH=LOW:HIGH, not {text!r}.") from None
    return path, (low, high)


def _summary(found: "Tuning") -> list[str]:
    lines = [*found.notes, f"Tuned on {found.stars:,} stars."]
    if len(found.table) > 1:
        numbered = found.correlations.set_axis(range(1, len(found.table) + 1), axis="columns")
        lines.append(f"Correlations:\n{numbered.to_string(float_format='{:+.2f}'.format)}")
    if found.residuals is not None:
        lines += [
            f"Held-back {row.quantity} residuals {name}: mean {row.mean:+.2f}, dispersion "
            f"{row.dispersion:.2f} ({row.count:,} stars; {row.outliers:,} more beyond 6σ)."
            for name, row in zip(found.residuals.index, found.residuals.itertuples(), strict=True)
        ]
    return [*lines, *(f"Warning: {warning}" for warning in found.warnings)]
