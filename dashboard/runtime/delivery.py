"""Seeing that every update reaches the browser.

Panel 1.9 queues the messages for a busy socket, sets a mark, and starts a task that sends them only
if the mark is still there. An earlier task that ends just then removes the mark. The messages would
wait for the next update, and if they were the last the page would stay dimmed or out of date.
"""

from typing import Any


def mend_message_queue() -> None:
    from panel.io import document

    private = vars(document)
    send = private.get("_dispatch_msgs")
    if send is None or send.__module__ == __name__:
        return

    async def send_what_waits(page: Any) -> None:
        if page in private["_WRITE_MSGS"]:
            private["_WRITE_BLOCK"][page] = True
        await send(page)

    private["_dispatch_msgs"] = send_what_waits
