"""The compiled loop over stars, and the scratch memory that it needs."""

import threading

import numpy as np

from starfathom.core.arrays import Array
from starfathom.core.integrate import layout as at
from starfathom.core.integrate import modes
from starfathom.core.integrate.blobs import prepare
from starfathom.core.integrate.compiled import kernel, showing_compilation
from starfathom.core.integrate.lanes import WIDTH
from starfathom.core.integrate.layout import Batch, Index, Workspace
from starfathom.core.integrate.search import OUT_OF_ROOM, collect, find_least_chi2
from starfathom.core.integrate.summarise import summarise

_ENTRIES = 1 << 16  # memory that is never touched costs nothing
_BINS, _SPLITS = 4096, 160
_scratch = threading.local()
_compiling = threading.Lock()


@kernel
def _integrate(
    index: Index, batch: Batch, work: Workspace, first: int, out: Array
) -> tuple[int, int]:
    """Fill `out` from star `first` on. Gives the star it stopped at, and the last one's entries."""
    count = 0
    for number in range(first, len(out)):
        star = prepare(batch, number, work)
        out[number, at.CHI2_MIN] = find_least_chi2(index, batch, work, star)
        count, heaviest = collect(index, batch, work, star)
        if count == OUT_OF_ROOM:
            return number, 0
        if count:
            summarise(work, count, heaviest, out[number])
    return len(out), count


def integrate_batch(index: Index, batch: Batch) -> tuple[Array, Array, Array]:
    """A row of results for each star, then the last star's weighed blobs and their origins.

    The blobs are this thread's scratch memory: copy what is needed before calling again.
    """
    stars, components, _ = batch.sightline.shape
    out = np.full((stars, at.FIRST_SHARE + components), np.nan)
    done, entries = 0, _ENTRIES
    while True:
        work = _workspace(index, batch, entries)
        with _compiling:
            if not _integrate.signatures:  # type: ignore[attr-defined]
                with showing_compilation():
                    _integrate(index, batch, work, 0, out[:0])
        done, count = _integrate(index, batch, work, done, out)
        if done == stars:
            return out, work.found[:count], work.origin[:count]
        entries *= 4


def _workspace(index: Index, batch: Batch, entries: int) -> Workspace:
    _, components, steps = batch.sightline.shape
    if not hasattr(_scratch, "found"):
        _scratch.found = np.empty((_ENTRIES, at.N_FOUND, WIDTH), np.float32)
    larger = entries > _ENTRIES  # only for rare stars, and not worth keeping
    queued = components * len(index.first_child) + 2
    return Workspace(
        found=np.empty((entries, at.N_FOUND, WIDTH), np.float32) if larger else _scratch.found,
        origin=np.empty((entries, 2), np.int32),
        heap_key=np.empty(queued, np.float32),
        heap_item=np.empty(queued, np.int32),
        ceilings=np.empty((components, 2, steps), np.float32),
        rows=np.empty((2, len(batch.is_band)), np.int64),
        share=np.empty(len(batch.is_band), np.float32),
        splits=np.empty((2, _SPLITS), np.float32),
        lanes=np.empty((2, WIDTH), np.float32),
        histogram=np.zeros((2, _BINS), np.float32),
        humps=modes.scratch(_BINS),
    )
