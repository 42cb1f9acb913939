"""Draw pseudodata from a setup's prior, selection and errors."""

import argparse
import sys

from starfathom.commands.catalogue_options import check_output
from starfathom.commands.setup_options import add_setup_options, setup_from


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-n", type=int, default=5000, help="number of stars (default: 5000)")
    parser.add_argument("--seed", type=int, default=0, metavar="S", help="default: 0")
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="OUT",
        help="the catalogue, as .csv, .ecsv, .fits, .vot or .parquet; - is CSV on standard output",
    )
    parser.add_argument(
        "--method",
        choices=("exact", "chain"),
        default="exact",
        help="independent draws (default), or the paper's Metropolis-Hastings chain",
    )
    add_setup_options(parser, default="rave")


def run(options: argparse.Namespace) -> None:
    from starfathom.core.catalogue.output.write import write_table
    from starfathom.core.formats.record import record_of
    from starfathom.core.pseudodata.sampler import mock

    setup = setup_from(options)
    check_output(options.output, options.setup, options.prior)
    table = mock(options.n, setup, seed=options.seed, method=options.method)
    run = {"n": options.n, "seed": options.seed, "method": options.method}
    write_table(table, options.output, record_of(setup.to_toml(), run))
    shares = table["true_component"].value_counts(normalize=True)
    listed = ", ".join(f"{share:.0%} {name}" for name, share in shares.items())
    print(f"Drew {len(table):,} stars with seed {options.seed}: {listed}.", file=sys.stderr)
