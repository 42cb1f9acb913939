"""A place to drop files, which reach the server in pieces and never touch its disc."""

import base64
import binascii
from collections.abc import Callable
from importlib.resources import files
from typing import Any, ClassVar

import param
from panel.custom import JSComponent

from starfathom.core.formats.source import LARGEST_UPLOAD, too_large

_PAGE = files("starfathom.assets") / "page"
DATA_STYLE = (_PAGE / "data.css").read_text(encoding="utf-8")


class DropZone(JSComponent):
    """`on_files` gets each file's content by its name, and `on_problem` why there is none."""

    prompt = param.String()
    is_second = param.Boolean(doc="It takes only what lands on it, and not the whole window's")

    _esm = (_PAGE / "drop.js").read_text(encoding="utf-8")
    _stylesheets: ClassVar[list[str]] = [(_PAGE / "form.css").read_text("utf-8"), DATA_STYLE]

    def __init__(
        self,
        on_files: Callable[[dict[str, bytes]], None],
        on_problem: Callable[[str], None],
        **params: Any,
    ) -> None:
        super().__init__(**{"sizing_mode": "stretch_width", "margin": 0, **params})
        self._on_files, self._on_problem = on_files, on_problem
        self._sizes: dict[str, int] = {}
        self._received = bytearray()
        self._batch = None

    def _handle_msg(self, message: dict[str, Any]) -> None:
        more = False
        try:
            more = self._take(message)
        finally:
            if not more and message.get("batch") == self._batch:
                self._sizes, self._received = {}, bytearray()
            self._send_msg({"batch": message.get("batch"), "more": more})

    def _take(self, message: dict[str, Any]) -> bool:
        """Whether more is wanted."""
        if "files" in message:
            self._batch, self._received = message["batch"], bytearray()
            self._sizes = {str(name)[-200:]: abs(int(size)) for name, size in message["files"]}
            if sum(self._sizes.values()) > LARGEST_UPLOAD:
                self._on_problem(str(too_large("The upload")))
                return False
        elif message["batch"] != self._batch or not self._sizes:
            return False  # the tail of an upload that a newer one replaced
        elif piece := _decoded(message["piece"]):
            self._received += piece
        else:
            self._on_problem("The browser could not read that. Drop files, and not their folder.")
            return False
        if len(self._received) < sum(self._sizes.values()):
            return True
        contents, start = {}, 0
        for name, size in self._sizes.items():
            contents[name] = bytes(memoryview(self._received)[start : start + size])
            start += size
        self._on_files(contents)
        return False


def _decoded(piece: str) -> bytes:
    try:
        return base64.b64decode(piece)
    except binascii.Error:
        return b""
