"""Draw a figure from a file of results."""

import argparse
from pathlib import Path

from starfathom.core.support.errors import InputError

_SCALES = ("x", "y", "colour")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", metavar="RESULTS", help="a file that starfathom fit wrote")
    parser.add_argument(
        "--kind",
        metavar="NAME",
        help="galaxy, above, side, sky, cmd, age-metallicity, distributions, uncertainties, shoe, "
        "flags, scatter or histogram (default: galaxy, or what --x and --y call for)",
    )
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="FILE",
        help="the figure, as .pdf, .svg, .png or .html; or its numbers, as .csv",
    )
    parser.add_argument(
        "--width",
        type=int,
        choices=(1, 2),
        help="in a journal's columns, of 88 and 180 mm (default: 1, or 2 for several panels)",
    )
    group = parser.add_argument_group("columns")
    group.add_argument("-x", "--x", metavar="COLUMN", help="alone, its histogram")
    group.add_argument("-y", "--y", metavar="COLUMN")
    group.add_argument("--colour", metavar="COLUMN", help="of numbers or text; or component")
    group.add_argument(
        "--log",
        nargs="*",
        choices=_SCALES,
        help="exactly these are logarithmic (default: distances, radii and luminosities)",
    )
    group.add_argument("--median", action="store_true", help="add a running median of y")


def run(options: argparse.Namespace) -> None:
    from starfathom.core.catalogue.output.read_back import read_results
    from starfathom.core.support.files import written_whole
    from starfathom.dashboard.plots.chart import Sheet
    from starfathom.dashboard.plots.charts.columns import FittedStars
    from starfathom.dashboard.plots.charts.of_results import results_drawing
    from starfathom.dashboard.plots.figures import FIGURE_FORMATS, figure_file

    output, source = Path(options.output), Path(options.results)
    format = output.suffix.lower().removeprefix(".")
    if format not in FIGURE_FORMATS:
        endings = ", ".join(f".{x}" for x in FIGURE_FORMATS)
        raise InputError(f"Cannot tell what format {output} should have. End it with {endings}.")
    if output.exists() and source.exists() and output.samefile(source):
        raise InputError(f"{output} is an input of this run. Choose another name.")
    if options.median and (options.x is None or options.y is None):
        raise InputError("A running median needs both --x and --y.")
    table, setup = read_results(source)
    logs = None if options.log is None else dict.fromkeys(options.log, True)
    choices = options.kind, options.x, options.y, options.colour, logs, options.median
    drawing = results_drawing(FittedStars(table, setup=setup), *choices)
    width = options.width or (2 if isinstance(drawing, Sheet) else 1)
    with written_whole(output) as temporary:
        temporary.write_bytes(figure_file(drawing, format, width))
