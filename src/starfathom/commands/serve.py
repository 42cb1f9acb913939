"""Open the workbench in a browser."""

import argparse
import os
from pathlib import Path
from typing import TYPE_CHECKING

from starfathom.commands.imports import uncollected

if TYPE_CHECKING:
    from starfathom.dashboard.state.state import State

DEFAULT_PORT = 5006


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port", type=int, metavar="N", help=f"default: {DEFAULT_PORT}, or any free one"
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the page's address")
    group = parser.add_argument_group("for a class")
    group.add_argument("--lessons", type=Path, metavar="FOLDER", help="offer your own lessons too")
    group.add_argument(
        "--address", default="127.0.0.1", help="where to listen (default: this machine only)"
    )
    group.add_argument(
        "--allow-origin",
        action="append",
        default=[],
        metavar="HOST[:PORT]",
        help="a name by which visitors reach this machine; repeatable",
    )
    group.add_argument(
        "--password",
        default=os.environ.get("STARFATHOM_PASSWORD"),
        help="ask visitors for this (default: $STARFATHOM_PASSWORD, or none)",
    )
    group.add_argument(
        "--keep-minutes",
        type=float,
        metavar="N",
        help="how long an upload is kept once its page is closed (default: 60)",
    )
    group.add_argument(
        "--keep-mb", type=float, metavar="N", help="the memory for all of those (default: 500)"
    )


def run(options: argparse.Namespace, opening: "State | None" = None) -> None:
    with uncollected():  # the server collects again once it is ready
        _serve(options, opening)


def _serve(options: argparse.Namespace, opening: "State | None") -> None:
    from starfathom.dashboard.runtime.server import Access, PageMaker, serve

    ports = (DEFAULT_PORT, 0) if options.port is None else (options.port,)
    access = Access(options.address, options.allow_origin, options.password)
    # A mistake in these is told before a browser opens. Their imports are slow.
    if (options.keep_minutes, options.keep_mb) != (None, None):
        from starfathom.dashboard.runtime.shelf import SHELF

        SHELF.limit(options.keep_minutes, options.keep_mb)
    lessons = {}
    if options.lessons:
        from starfathom.dashboard.state.lessons import lessons_in

        lessons = lessons_in(options.lessons)

    def load_page() -> PageMaker:
        from starfathom.dashboard.page import build_page

        return lambda: build_page(lessons, opening)  # Panel serves a function, but not a partial

    serve(ports, not options.no_browser, access, load_page)
