"""Fit the distance, age, metallicity and extinction that a cluster's stars share."""

import argparse
import sys
from typing import TYPE_CHECKING

from starfathom.commands.catalogue_options import add_catalogue_options, catalogue_from
from starfathom.commands.setup_options import add_setup_options, setup_from
from starfathom.commands.tune import check_setup_output, print_table, showing_steps

if TYPE_CHECKING:
    from starfathom.core.tuning.clusters.joint import ClusterFit


def configure(parser: argparse.ArgumentParser) -> None:
    add_catalogue_options(parser)
    parser.add_argument(
        "-o", "--output", metavar="SETUP", help="save a setup with the cluster in it, for fit"
    )
    parser.add_argument("--threads", type=int, metavar="N", help="default: all cores")
    add_setup_options(parser, default="field")


def run(options: argparse.Namespace) -> None:
    from starfathom.core.tuning.clusters.joint import cluster, with_a_cluster

    setup = setup_from(options, before_set=with_a_cluster)
    check_setup_output(options)
    catalogue = catalogue_from(options, setup)
    with showing_steps("Fitting") as show:
        found = cluster(catalogue, setup, threads=options.threads, progress=show)
    if options.output:
        found.setup.save(options.output)
    print_table(found)
    print("\n".join(_summary(found)), file=sys.stderr)


def _summary(found: "ClusterFit") -> list[str]:
    members = (
        f"{(found.members > 0.5).sum():,} of the {len(found.members):,} stars are likely members"
    )
    return [
        *found.notes,
        f"Fitted jointly on {found.stars:,} stars; {members}.",
        "The errors allow for zero points that all the stars share, and for the models' own error.",
        *(f"Warning: {warning}" for warning in found.warnings),
    ]
