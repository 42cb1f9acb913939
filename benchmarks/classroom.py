"""A class on one server: visitors on 127.0.0.1 who each edit the prior every 10 s.

python benchmarks/classroom.py [VISITORS [SECONDS]] [--classes first second uploads] [--quick]

The visitors speak the page's protocol without drawing it, so that the browsers' work does not
count against the server. A second class follows the first, to show that memory is used again.
In a third, each visitor uploads a catalogue and reloads the page before editing; the server's
memory is then followed until their files expire. That is read from /proc, so it needs Linux.

`--quick` takes about a minute, and so does a whole class with `30 20 --classes first`.
"""

import argparse
import asyncio
import base64
import json
import random
import re
import secrets
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect

from starfathom import mock
from starfathom.dashboard.state.links import from_link, to_link
from starfathom.dashboard.state.samples import opening_state

sys.path.insert(0, str(Path(__file__).parent.parent / "tests" / "support"))
from browser import Server, serving

PERIOD = 10.0  # s
JOINING = 1.0  # s between arrivals
PATIENCE = 120.0  # s
FORGOTTEN = 20.0  # s, by when the server has closed the pages of those who left
PIECE = 2_000_000  # bytes of an upload, as the page sends it
CURRENT = re.compile(r'"star", ?false\], ?\["sample", ?false')  # no lane is behind
CLASSES = ("first", "second", "uploads")
# Components are found by something that they say.
SAYINGS = {"sidebar": "Add a component", "drop": "Drop a catalogue here"}


class Pupil:
    def __init__(self) -> None:
        self.waits: dict[str, list[float]] = {"pdf_distance.curves": [], "residuals.curves": []}
        self._edited = dict.fromkeys(self.waits, 0.0)
        self._ids: dict[str, str] = {}
        self._current = asyncio.Event()
        self._cookie = {"Cookie": f"starfathom_visitor={secrets.token_hex(16)}"}
        self._link = ""

    async def join(self, url: str) -> None:
        self._find(json.loads(await self._open(url)), tuple(self.waits))
        self._listening = asyncio.create_task(self._listen())
        self._event("document_ready", {})
        await asyncio.wait_for(self._current.wait(), PATIENCE)

    async def upload(self, url: str, content: bytes) -> None:
        """Drop a file and fit it, in a visit of its own. The next one opens at its address."""
        self._link = to_link(opening_state().with_options(tab="data"))
        self._find(json.loads(await self._open(url)), ())
        self._event("document_ready", {})
        await self._until("stars have a distance")
        self._tell("drop", batch=1, files=[["stars.csv", len(content)]])
        for start in range(0, len(content), PIECE):
            await self._until('"more"')
            piece = base64.b64encode(content[start : start + PIECE]).decode()
            self._tell("drop", batch=1, piece=piece)
        await self._until("data_fit")
        self._tell("sidebar", action="data_setup", value="rave")
        self._tell("sidebar", action="data_fit")
        while not from_link(self._link).awaited:  # the file is the server's, and not found here
            self._link = re.findall(r'link\\": \\"([\w-]+)', await self._until('{\\"link\\": '))[-1]
        self._link = to_link(from_link(self._link).with_options(tab="explore"))
        self._socket.close()

    async def glance(self, url: str) -> str:
        """The page's whole document."""
        document = await self._open(url)
        self._socket.close()
        return document

    async def _open(self, url: str) -> str:
        address = f"{url}?state={self._link}" if self._link else url
        page = await AsyncHTTPClient().fetch(
            address, headers=self._cookie, request_timeout=PATIENCE
        )
        token = re.findall(r'"token":\s*"([^"]+)"', page.body.decode())[0]
        request = HTTPRequest(url.replace("http", "ws") + "ws", headers={"Origin": url.rstrip("/")})
        self._socket = await websocket_connect(request, subprotocols=["bokeh", token])
        self._socket.protocol.set_nodelay(True)  # as a browser does
        await self._read()  # the server speaks first
        self._send("PULL-DOC-REQ", {})
        return await self._until('"roots"')

    def edit(self, height: float) -> None:
        self._tell("sidebar", action="set", path="thin.density.scale_height", value=height)
        self._edited = {name: since or time.monotonic() for name, since in self._edited.items()}

    @property
    def unanswered(self) -> int:
        """The number of plots that have not answered the last edit."""
        return sum(map(bool, self._edited.values()))

    def leave(self) -> None:
        self._listening.cancel()
        self._socket.close()

    def _find(self, data: Any, names: tuple[str, ...]) -> None:
        if isinstance(data, dict):
            attributes = data.get("attributes", {})
            if attributes.get("name") in names and data["name"] == "ColumnDataSource":
                self._ids[attributes["name"]] = data["id"]
            if "ReactiveESM" in str(data.get("name")):
                text = json.dumps(data)
                self._ids |= {name: data["id"] for name, said in SAYINGS.items() if said in text}
            data = list(data.values())
        for item in data if isinstance(data, list) else ():
            self._find(item, names)

    async def _read(self) -> str:
        message = await self._socket.read_message()
        assert message is not None, "The server closed the connection."
        return message if isinstance(message, str) else ""

    async def _until(self, words: str) -> str:
        async with asyncio.timeout(PATIENCE):
            while words not in (text := await self._read()):
                pass
        return text

    async def _listen(self) -> None:
        while True:
            text = await self._read()
            if CURRENT.search(text):
                self._current.set()
            for name, since in self._edited.items():
                if since and f'"{self._ids[name]}"' in text:
                    self.waits[name].append(time.monotonic() - since)
                    self._edited[name] = 0.0

    def _tell(self, component: str, **message: Any) -> None:
        self._event("data_event", {"model": {"id": self._ids[component]}, "data": _mapped(message)})

    def _event(self, name: str, values: dict[str, Any]) -> None:
        event = {"type": "event", "name": name, "values": _mapped(values)}
        sent = {"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}
        self._send("PATCH-DOC", {"events": [sent]})

    def _send(self, kind: str, content: dict[str, Any]) -> None:
        for part in ({"msgid": str(random.random()), "msgtype": kind}, {}, content):
            self._socket.write_message(json.dumps(part))


def _mapped(values: dict[str, Any]) -> dict[str, Any]:
    return {"type": "map", "entries": [list(item) for item in values.items()]}


def catalogue() -> bytes:
    """5,000 stars, with a wide column so that the file's memory stands out from the server's."""
    stars = mock(5000, "rave", seed=1)
    return stars.assign(remarks="x" * 1000).to_csv(index=False).encode()


async def lesson(url: str, visitors: int, seconds: float, file: bytes) -> tuple[list[Pupil], int]:
    """With a `file`, each pupil uploads and fits it, and then reloads the page."""
    pupils = [Pupil() for _ in range(visitors)]

    async def arrive(pupil: Pupil) -> None:
        if file:
            await pupil.upload(url, file)
        await pupil.join(url)

    for pupil in pupils:
        await asyncio.gather(arrive(pupil), asyncio.sleep(JOINING))

    async def work(pupil: Pupil, moment: float) -> int:
        await asyncio.sleep(moment)
        for edit in range(round(seconds / PERIOD)):
            await asyncio.sleep(PERIOD if edit else 0)
            pupil.edit(random.uniform(150, 600))
        deadline = time.monotonic() + 2 * PERIOD
        while pupil.unanswered and time.monotonic() < deadline:
            await asyncio.sleep(0.1)
        return pupil.unanswered

    # The server is busy most of the time, so waits depend on how the edits bunch. All classes'
    # edits come at the same moments, or they could not be compared.
    moments = np.random.default_rng(0).uniform(0, PERIOD, visitors)
    lost = sum(await asyncio.gather(*map(work, pupils, moments)))
    for pupil in pupils:
        pupil.leave()
    return pupils, lost


def gigabytes(pid: int, which: str) -> float:
    return int(re.findall(rf"{which}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) / 2**20


def watch_memory(server: Server, pupil: Pupil, before: float, kept_for: float) -> list[str]:
    """From the moment when the class with uploads has left."""
    lines = [f"Memory before the uploads: {before:.2f} GB"]
    for when, wait in (
        ("as the class leaves", 0),
        ("with its pages forgotten and its files kept", FORGOTTEN),
        ("once those have expired", 1.25 * kept_for + 2),  # the server looks four times in that
    ):
        time.sleep(wait)
        lines.append(f"Memory {when}: {gigabytes(server.process.pid, 'VmRSS'):.2f} GB")
    asks = "Drop stars.csv" in asyncio.run(pupil.glance(server.url))
    return [*lines, f"A reload then asks for the file by name: {asks}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("visitors", type=int, nargs="?", default=30)
    parser.add_argument("seconds", type=int, nargs="?", default=60)
    parser.add_argument("--classes", nargs="+", choices=CLASSES, default=CLASSES)
    parser.add_argument("--quick", action="store_true", help="4 visitors upload, and edit once")
    options = parser.parse_args()
    if options.quick:
        options.visitors, options.seconds, options.classes = 4, PERIOD, ["uploads"]
    kept_for = 12 if options.quick else 30  # s
    random.seed(0)
    with serving("--keep-minutes", str(kept_for / 60)) as server:
        pid, closing = server.process.pid, []
        print("| Class | Star: median, 95% (s) | Residuals: median, 95% (s) | Lost | Peak (GB) |")
        print("|---|---|---|---|---|")
        for place, name in enumerate(options.classes):
            if place:
                time.sleep(FORGOTTEN)
            elif name == "uploads":  # what any first visitor loads is not the uploads' memory
                asyncio.run(lesson(server.url, 1, 0, b""))
            file, before = catalogue() if name == "uploads" else b"", gigabytes(pid, "VmRSS")
            pupils, lost = asyncio.run(lesson(server.url, options.visitors, options.seconds, file))
            waits = [np.concatenate([p.waits[plot] for p in pupils]) for plot in pupils[0].waits]
            cells = [f"{np.median(each):.2f}, {np.percentile(each, 95):.2f}" for each in waits]
            peak = gigabytes(pid, "VmHWM")
            print(f"| {name} | {' | '.join(cells)} | {lost} | {peak:.2f} |", flush=True)
            if file:
                closing = watch_memory(server, pupils[0], before, kept_for)
        print(
            "", *closing, f"Errors in the server's log: {server.log.count('Traceback')}", sep="\n"
        )


if __name__ == "__main__":
    main()
