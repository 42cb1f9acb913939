"""The page that a browser gets until the workbench is ready: how far the start has come.

It is served before anything slow is imported, so this module needs only the standard library.
"""

import json
import select
import socket
import threading
from collections.abc import Sequence
from contextlib import suppress
from importlib.resources import files

from starfathom.core.support.errors import InputError
from starfathom.core.support.progress import Step, following_progress

_PAGE = (files("starfathom.assets") / "page" / "starting.html").read_bytes()
_HEADERS = b"Cache-Control: no-store\r\nConnection: close\r\nX-Accel-Buffering: no\r\n"
_STREAM = b"HTTP/1.1 200 OK\r\nContent-Type: text/html; charset=utf-8\r\n%b\r\n" % _HEADERS
_NOT_YET = b"HTTP/1.1 503 Service Unavailable\r\nRetry-After: 1\r\n%b\r\n" % _HEADERS
_TICK = 0.25  # s
_LONGEST_REQUEST = 1_000_000  # bytes


class StartingPage:
    """Listens on the first of `ports` that is free. When the block ends, its visitors reload.

    It tells nothing but the progress, and so asks for no password.
    """

    def __init__(self, address: str, ports: Sequence[int]) -> None:
        self._listener = _listening(address, ports)
        self.port: int = self._listener.getsockname()[1]
        self._steps: dict[str, Step] = {}
        self._following = following_progress(lambda step: self._steps.update({step.what: step}))
        self._waker, self._woken = socket.socketpair()
        self._accepting = threading.Thread(target=self._accept, daemon=True)
        self._ended, self._ready = threading.Event(), False

    def __enter__(self) -> "StartingPage":
        self._following.__enter__()
        self._accepting.start()
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        self.free_port()
        self._following.__exit__(None, None, None)
        self._ready = failure is None
        self._ended.set()

    def free_port(self) -> None:
        """For the real server. Those who are waiting stay connected."""
        self._waker.close()
        self._accepting.join()

    def _accept(self) -> None:
        with self._listener, self._woken:
            while self._woken not in select.select([self._listener, self._woken], [], [])[0]:
                with suppress(OSError):
                    connection = self._listener.accept()[0]
                    threading.Thread(target=self._answer, args=[connection], daemon=True).start()

    def _answer(self, connection: socket.socket) -> None:
        with connection, suppress(OSError):
            connection.settimeout(_TICK)
            request = self._request(connection)
            if request.startswith((b"GET / ", b"GET /?", b"GET /login")):
                self._stream(connection)
            elif request:
                connection.sendall(_NOT_YET)

    def _request(self, connection: socket.socket) -> bytes:
        """Empty for a connection that a browser opened in advance, and did not use in time."""
        request = b""
        while b"\r\n\r\n" not in request and len(request) < _LONGEST_REQUEST:
            if self._ended.is_set() and not request:
                return b""
            with suppress(TimeoutError):
                if not (more := connection.recv(65_536)):
                    return b""
                request += more
        return request

    def _stream(self, connection: socket.socket) -> None:
        connection.sendall(_STREAM + _PAGE)
        shown: list[Step] = []
        while not self._ended.wait(_TICK):
            if (steps := list(self._steps.values())) != shown:
                shown, text = steps, json.dumps(list(map(_described, steps)))
                connection.sendall(b"<script>show(%b)</script>" % text.replace("<", "").encode())
        if self._ready:
            connection.sendall(b"<script>enter()</script>")


def _described(step: Step) -> dict[str, object]:
    if step.ended:
        return {"what": step.what, "count": "done", "share": 1}
    if step.total:
        share = step.done / step.total
        return {"what": step.what, "count": f"{share:.0%}", "share": share}
    return {"what": step.what, "count": f"{step.done} {step.unit}", "share": None}


def _listening(address: str, ports: Sequence[int]) -> socket.socket:
    if not all(0 <= port < 65536 for port in ports):
        raise InputError("A port is a number from 0 to 65535.")
    for port in ports:
        try:
            listener = socket.create_server((address, port))
        except (OSError, TypeError) as error:
            reason = str(getattr(error, "strerror", error)).partition(" (")[0]
        else:
            listener.setblocking(False)
            return listener
    raise InputError(
        f"Cannot serve on {address}, port {ports[0]}: {reason}. Change --port or --address."
    )
