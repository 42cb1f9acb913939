"""The command line. A user's mistake is a short message and exit status 2."""

import argparse
import logging
import os
import sys
from collections.abc import Sequence

from starfathom import __version__
from starfathom.commands import calibrate, cluster, explore, fit, mock, paper, plot, serve, tune
from starfathom.commands.setup_options import with_models_repeated
from starfathom.core.support.errors import InputError
from starfathom.core.support.memory import OUT_OF_MEMORY, is_out_of_memory


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="starfathom",
        description="Bayesian stellar distances. With no command, opens the page in a browser.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"starfathom {__version__}")
    serve.configure(parser)
    parser.set_defaults(run=serve.run)
    commands = parser.add_subparsers(title="commands", metavar="[COMMAND]")
    for module in (fit, mock, tune, calibrate, cluster, plot, explore, paper):
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.configure(command)
        command.set_defaults(run=module.run)
    typed = list(sys.argv[1:] if arguments is None else arguments)
    options = parser.parse_args(with_models_repeated(typed))
    options.typed = typed  # for a message that gives the whole command again

    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("Warning: %(message)s"))
    log = logging.getLogger("starfathom")
    log.addHandler(handler)
    try:
        options.run(options)
    except InputError as error:
        print(f"starfathom: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("starfathom: Interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # The reader has all it wants. Python would complain again on flushing at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        if not is_out_of_memory(error):
            raise
        print(f"starfathom: {OUT_OF_MEMORY}", file=sys.stderr)
        return 2
    finally:
        log.removeHandler(handler)
    return 0
