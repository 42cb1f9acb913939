"""A class on one server: visitors on 127.0.0.1 who each edit the prior every 10 s.

python benchmarks/classroom.py [VISITORS [SECONDS]]

The visitors speak the page's protocol without drawing it, so that the browsers' work does not
count against the server. A second class follows the first, to show that memory is used again.
Reads the server's memory from /proc, so it needs Linux.
"""

import asyncio
import json
import random
import re
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect

sys.path.insert(0, str(Path(__file__).parent.parent / "tests" / "support"))
from browser import serving

PERIOD = 10.0  # s
JOINING = 1.0  # s between arrivals
PATIENCE = 120.0  # s


class Pupil:
    def __init__(self) -> None:
        self.waits: dict[str, list[float]] = {"pdf_distance.curves": [], "residuals.curves": []}
        self._edited = dict.fromkeys(self.waits, 0.0)
        self._ids: dict[str, str] = {}
        self._current = asyncio.Event()

    async def join(self, url: str) -> None:
        page = await AsyncHTTPClient().fetch(url, request_timeout=PATIENCE)
        token = re.findall(r'"token":\s*"([^"]+)"', page.body.decode())[0]
        request = HTTPRequest(url.replace("http", "ws") + "ws", headers={"Origin": url.rstrip("/")})
        self._socket = await websocket_connect(request, subprotocols=["bokeh", token])
        await self._read()  # the server speaks first
        self._send("PULL-DOC-REQ", {})
        while '"roots"' not in (text := await self._read()):
            pass
        names = (*self.waits, "sidebar")
        self._find(json.loads(text), names)
        self._listening = asyncio.create_task(self._listen())
        self._event("document_ready", {})
        await asyncio.wait_for(self._current.wait(), PATIENCE)

    def edit(self, height: float) -> None:
        message = {"action": "set", "path": "thin.density.scale_height", "value": height}
        self._event("data_event", {"model": {"id": self._ids["sidebar"]}, "data": _mapped(message)})
        self._edited = {name: since or time.monotonic() for name, since in self._edited.items()}

    def leave(self) -> int:
        """Gives the number of plots that never answered the last edit."""
        self._listening.cancel()
        self._socket.close()
        return sum(map(bool, self._edited.values()))

    def _find(self, data: Any, names: tuple[str, ...]) -> None:
        if isinstance(data, dict):
            attributes = data.get("attributes", {})
            if attributes.get("name") in names and data["name"] == "ColumnDataSource":
                self._ids[attributes["name"]] = data["id"]
            if "ReactiveESM" in str(data.get("name")) and "Add a component" in json.dumps(data):
                self._ids["sidebar"] = data["id"]
            data = list(data.values())
        for item in data if isinstance(data, list) else ():
            self._find(item, names)

    async def _read(self) -> str:
        message = await self._socket.read_message()
        assert message is not None, "The server closed the connection."
        return message if isinstance(message, str) else ""

    async def _listen(self) -> None:
        while True:
            text = await self._read()
            for name, since in self._edited.items():
                if f'"{self._ids[name]}"' in text:
                    if name.startswith("pdf"):
                        self._current.set()
                    if since:
                        self.waits[name].append(time.monotonic() - since)
                        self._edited[name] = 0.0

    def _event(self, name: str, values: dict[str, Any]) -> None:
        event = {"type": "event", "name": name, "values": _mapped(values)}
        sent = {"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}
        self._send("PATCH-DOC", {"events": [sent]})

    def _send(self, kind: str, content: dict[str, Any]) -> None:
        for part in ({"msgid": str(random.random()), "msgtype": kind}, {}, content):
            self._socket.write_message(json.dumps(part))


def _mapped(values: dict[str, Any]) -> dict[str, Any]:
    return {"type": "map", "entries": [list(item) for item in values.items()]}


async def lesson(url: str, visitors: int, seconds: float) -> tuple[list[Pupil], int]:
    pupils = [Pupil() for _ in range(visitors)]
    for pupil in pupils:
        await asyncio.gather(pupil.join(url), asyncio.sleep(JOINING))

    async def work(pupil: Pupil) -> int:
        await asyncio.sleep(random.uniform(0, PERIOD))
        for _ in range(round(seconds / PERIOD)):
            pupil.edit(random.uniform(150, 600))
            await asyncio.sleep(PERIOD)
        await asyncio.sleep(PERIOD)
        return pupil.leave()

    return pupils, sum(await asyncio.gather(*map(work, pupils)))


def gigabytes(pid: int, which: str) -> float:
    return int(re.findall(rf"{which}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) / 2**20


def main(visitors: int = 30, seconds: int = 60) -> None:
    random.seed(0)
    with serving() as server:
        print("| Class | Star: median, 95% (s) | Residuals: median, 95% (s) | Lost | Peak (GB) |")
        print("|---|---|---|---|---|")
        for name in ("first", "second"):
            pupils, lost = asyncio.run(lesson(server.url, visitors, seconds))
            waits = [np.concatenate([p.waits[plot] for p in pupils]) for plot in pupils[0].waits]
            cells = [f"{np.median(each):.2f}, {np.percentile(each, 95):.2f}" for each in waits]
            peak = gigabytes(server.process.pid, "VmHWM")
            print(f"| {name} | {' | '.join(cells)} | {lost} | {peak:.2f} |", flush=True)
            time.sleep(20)  # until the server has forgotten them
        print(f"Errors in the server's log: {server.log.count('Traceback')}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
