"""Serving the page on this machine."""

import logging
import os
import socket
import sys
import webbrowser
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from tornado.websocket import WebSocketClosedError

from starfathom.core.errors import InputError
from starfathom.dashboard.outcomes import Outcomes
from starfathom.dashboard.samples import opening_state

ADDRESS = "127.0.0.1"


def serve(ports: Sequence[int], open_browser: bool) -> None:
    """Serve on the first of `ports` that is free, until interrupted. Port 0 is any free one."""
    if not all(0 <= port < 65536 for port in ports):
        raise InputError("A port is a number from 0 to 65535.")
    with ThreadPoolExecutor(1) as background:
        # The first fit builds or loads the grid and the kernels, while Panel is imported.
        opening = background.submit(Outcomes().outcome, opening_state().scene)
        import panel as pn

        from starfathom.dashboard.page import build_page

        port = _free_port(ports)
        origins = [f"{host}:{port}" for host in (ADDRESS, "localhost")]
        server = pn.serve(
            build_page, port=port, address=ADDRESS, websocket_origin=origins, title="Starfathom",
            show=False, start=False, verbose=False,
        )  # fmt: skip
        opening.result()
    url = f"http://{ADDRESS}:{port}/"
    logging.getLogger("asyncio").addFilter(_is_not_a_closed_tab)
    logging.getLogger("bokeh.server.views.ws").setLevel(logging.ERROR)
    server.start()
    print(f"Starfathom is at {url} (Ctrl-C stops it)", file=sys.stderr, flush=True)
    if open_browser:
        server.io_loop.run_in_executor(None, webbrowser.open, url)
    server.io_loop.start()


def _is_not_a_closed_tab(record: logging.LogRecord) -> bool:
    """A visitor may leave while an update is on its way to them, and that is no fault."""
    return not (record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError))


def _free_port(ports: Sequence[int]) -> int:
    for port in ports:
        try:
            with socket.create_server((ADDRESS, port)) as trial:
                return int(trial.getsockname()[1])
        except OSError as error:
            reason = os.strerror(error.errno or 0)
    raise InputError(f"Cannot serve on port {ports[0]}: {reason}. Choose another with --port.")
