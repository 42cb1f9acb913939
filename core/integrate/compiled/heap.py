"""The queue of nodes that a search has yet to visit: a binary heap, with the largest key on top."""

from starfathom.core.integrate.layout import Workspace
from starfathom.core.support.jit.decorators import inlined

_UNSIGNED = (1 << 31) - 1  # numba checks any other index for a count from the end


@inlined
def push(work: Workspace, size: int, key: float, item: int) -> int:
    place = size
    while place > 0 and work.heap_key[(place - 1) >> 1] < key:
        parent = (place - 1) >> 1
        work.heap_key[place], work.heap_item[place] = work.heap_key[parent], work.heap_item[parent]
        place = parent
    work.heap_key[place], work.heap_item[place] = key, item
    return size + 1


@inlined
def drop_top(work: Workspace, size: int) -> int:
    """The gap sinks to the bottom, and the last item rises from there: that mispredicts less."""
    size -= 1
    keys, items, place = work.heap_key, work.heap_item, 0
    while 2 * place + 1 < size:
        child = (2 * place + 1) & _UNSIGNED
        child += keys[child + 1] > keys[child]
        keys[place], items[place], place = keys[child], items[child], child
    key, item = keys[size], items[size]
    while place > 0 and keys[(place - 1) >> 1] <= key:
        parent = (place - 1) >> 1
        keys[place], items[place], place = keys[parent], items[parent], parent
    keys[place], items[place] = key, item
    return size
