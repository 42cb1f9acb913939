import asyncio
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

from bokeh.document import Document
from panel.io import document as panels

from starfathom.dashboard.runtime.delivery import mend_message_queue


class Socket:
    pass


class Connection:
    _socket = Socket()
    protocol = SimpleNamespace(create=lambda _, events: events[0])


def test_a_message_that_is_queued_while_an_earlier_one_is_on_its_way_is_sent(monkeypatch):
    page, connection, sent = Document(), Connection(), []

    async def on_its_way(message):
        if message == "first":
            panels.schedule_write_events(page, [connection], ["second"])

    def send(_, msg):
        sent.append(msg)
        return [on_its_way(msg)]

    async def run():
        panels.schedule_write_events(page, [connection], ["first"])
        for _ in range(10):
            await asyncio.sleep(0)

    monkeypatch.setitem(panels.extra_socket_handlers, Socket, send)
    mend_message_queue()
    with ThreadPoolExecutor(1) as pool:  # Playwright keeps an event loop running on this thread
        pool.submit(asyncio.run, run()).result()
    assert sent == ["first", "second"]
