"""Open the workbench in a browser."""

import argparse

DEFAULT_PORT = 5006


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port",
        type=int,
        metavar="N",
        help=f"default: {DEFAULT_PORT}, or any free one if it is taken",
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the page's address")


def run(options: argparse.Namespace) -> None:
    from starfathom.dashboard.server import serve

    ports = (DEFAULT_PORT, 0) if options.port is None else (options.port,)
    serve(ports, open_browser=not options.no_browser)
