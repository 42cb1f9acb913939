"""Serving the page: on this machine only, or to a class."""

import asyncio
import contextvars
import gc
import logging
import secrets
import sys
import threading
import warnings
import webbrowser
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from starfathom.core.support.errors import InputError
from starfathom.dashboard.runtime import workers
from starfathom.dashboard.runtime.ahead import compiling_ahead
from starfathom.dashboard.runtime.starting import StartingPage

PageMaker = Callable[[], Any]
THIS_MACHINE = "127.0.0.1"
_EVERY_ADDRESS = "0.0.0.0"
_FORGET_AFTER = 10_000  # ms; then a closed tab's work is stopped, and its memory is freed
_LONGEST_LOAD = 120  # s; how long a page waits for a browser that is still fetching its scripts
_LONGEST_HEADERS = 1_000_000  # bytes; a socket's request carries the page's link two or three times


@dataclass(frozen=True)
class Access:
    """Who may open the page."""

    address: str = THIS_MACHINE
    origins: Sequence[str] = ()  # other names that visitors type, each with its port if it has one
    password: str | None = None

    def __post_init__(self) -> None:
        if self.address == _EVERY_ADDRESS and not self.origins:
            raise InputError("Say what name visitors will type, as in --allow-origin lab.example.")
        for origin in self.origins:
            host, _, port = origin.partition(":")
            if not host or "/" in origin or (port and not port.isdecimal()):
                raise InputError(f"An origin is HOST or HOST:PORT, not {origin!r}.")
        # Panel would read a password that names a file as a list of users.
        if self.password is not None and (not self.password or Path(self.password).is_file()):
            raise InputError("The password can be neither empty nor the name of a file.")

    @property
    def local_name(self) -> str:
        return THIS_MACHINE if self.address == _EVERY_ADDRESS else self.address

    def names(self, port: int) -> list[str]:
        """All that the page may be asked for by, as browsers spell them."""
        hosts = [self.local_name, "localhost", *(o for o in self.origins if ":" not in o)]
        listed = [
            origin if ":" in origin or origin == "*" else f"{origin}:80" for origin in self.origins
        ]
        return [name.lower() for name in (*(f"{host}:{port}" for host in hosts), *listed)]

    def options(self, port: int) -> dict[str, Any]:
        """As Panel's server takes them."""
        options = {"address": self.address, "port": port, "websocket_origin": self.names(port)}
        if self.password is None:
            return options
        return options | {
            "basic_auth": self.password,
            "cookie_secret": secrets.token_urlsafe(32),
            # A session is then made only for a browser that was given the page, and so logged in.
            "secret_key": secrets.token_bytes(32),
            "sign_sessions": True,
        }


def serve(
    ports: Sequence[int], open_browser: bool, access: Access, load_page: Callable[[], PageMaker]
) -> None:
    """Serve on the first of `ports` that is free, until interrupted. Port 0 is any free one.

    `load_page` does the page's slow imports, and gives the function that makes a visitor's page.
    """
    with StartingPage(access.address, ports) as starting:
        url = f"http://{access.local_name}:{starting.port}/"
        print(f"Starting on {url}", file=sys.stderr, flush=True)
        if open_browser:
            threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
        server = _ready_server(starting, access, load_page)
    print(f"Starfathom is at {url} (Ctrl-C stops it)", file=sys.stderr, flush=True)
    server.io_loop.start()


def _ready_server(
    starting: StartingPage, access: Access, load_page: Callable[[], PageMaker]
) -> Any:
    from starfathom.dashboard.state.outcomes import Outcomes
    from starfathom.dashboard.state.samples import opening_state

    def first_fit() -> None:
        """It builds or loads the grid and the kernels, while Panel is imported."""
        outcomes, scene = Outcomes(), opening_state().scene
        with compiling_ahead():
            outcomes.star(scene, outcomes.outcome(scene).pick(0))

    opening = workers.submit("sample", first_fit)
    import panel as pn

    from starfathom.dashboard.runtime.defaults import remember_defaults
    from starfathom.dashboard.runtime.gate import guard

    remember_defaults()
    pn.config.apply_signatures = False  # they are for notebooks' help
    make_page, port = load_page(), starting.port
    gc.freeze()  # what is loaded by now stays, and every collection would walk all of it
    gc.enable()
    opening.result()
    starting.free_port()
    server = pn.serve(
        lambda: _awaiting_its_browser(make_page()),
        title="Starfathom",
        show=False,
        start=False,
        verbose=False,
        unused_session_lifetime_milliseconds=_FORGET_AFTER,
        check_unused_sessions_milliseconds=_FORGET_AFTER // 2,
        http_server_kwargs={"max_header_size": _LONGEST_HEADERS},
        **access.options(port),
    )
    guard(server._tornado, access.names(port), access.password)
    sys.setswitchinterval(0.001)  # a star's many short NumPy calls each wait this long for the lock
    logging.getLogger("asyncio").addFilter(_is_not_a_closed_tab)
    logging.getLogger("bokeh.server.views.ws").setLevel(logging.ERROR)
    # The page's theme sends some style sheets back to the server, which already has them.
    warnings.filterwarnings("ignore", "reference already known")
    server.start()
    return server


def _awaiting_its_browser(page: Any) -> Any:
    """A page that has not loaded yet must not be forgotten, as one that was closed is.

    Bokeh would make it again for the socket, and Panel would then take its styles from a CDN.
    """
    import panel as pn

    context: Any = pn.state.curdoc.session_context  # type: ignore[union-attr]
    loop = asyncio.get_running_loop()

    def let_go() -> None:
        if not timer.cancelled():
            timer.cancel()
            context.session.unblock_expiration()

    loop.call_soon(lambda: context.session.block_expiration())  # there is no session until then
    # In a context of its own, since the present one would keep a closed page alive.
    timer = loop.call_later(_LONGEST_LOAD, let_go, context=contextvars.Context())

    def arrived(_: object) -> None:
        let_go()
        # A message is three frames, and TCP would hold the last two for the first one's receipt.
        for connection in context.session._subscribed_connections:
            connection._socket.set_nodelay(True)

    pn.state.curdoc.on_event("document_ready", arrived)  # type: ignore[union-attr]
    return page


def _is_not_a_closed_tab(record: logging.LogRecord) -> bool:
    """A visitor may leave while an update is on its way to them, and that is no fault."""
    from tornado.websocket import WebSocketClosedError

    return not (record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError))
