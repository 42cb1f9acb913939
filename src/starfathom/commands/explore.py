"""Open the workbench on a catalogue of this machine's, with no upload."""

import argparse

from starfathom.commands import serve
from starfathom.commands.catalogue_options import (
    add_catalogue_options,
    open_catalogue,
    repeat_recorded_run,
)
from starfathom.commands.setup_options import add_setup_options, setup_from


def configure(parser: argparse.ArgumentParser) -> None:
    add_catalogue_options(parser)
    add_setup_options(parser, default="field")
    own = len(parser._actions)
    serve.configure(parser)
    for action in parser._actions[own:]:  # or a password given before the command would be lost
        action.default = argparse.SUPPRESS
    # The page has every column, and its own integrator, whatever a result's record says.
    parser.set_defaults(keep_columns=None, reference=False)


def run(options: argparse.Namespace) -> None:
    from starfathom.dashboard.state.local import local_state

    setup = setup_from(options)
    repeat_recorded_run(options)
    file = open_catalogue(options, setup)
    serve.run(options, local_state(setup, file.whole(), file.name))
