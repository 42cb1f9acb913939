"""The compiled loop over stars, and the scratch memory that it needs."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from starfathom.core.integrate import layout as at
from starfathom.core.integrate import modes
from starfathom.core.integrate.compiled.bounds import set_ceilings
from starfathom.core.integrate.compiled.context import StarContext
from starfathom.core.integrate.compiled.search import (
    NO_TALLY,
    OUT_OF_ROOM,
    collect,
    find_least_chi2,
)
from starfathom.core.integrate.compiled.star import prepare
from starfathom.core.integrate.compiled.summarise import find_moments, find_shape
from starfathom.core.integrate.compiled.tree import aligned
from starfathom.core.integrate.layout import Batch, Index, Workspace
from starfathom.core.support.arrays import Array
from starfathom.core.support.jit.by_address import by_address
from starfathom.core.support.jit.decorators import kernel, showing_compilation
from starfathom.core.support.jit.lanes import WIDTH

_ENTRIES = 1 << 16  # memory that is never touched costs nothing
_BINS, _SPLITS = 4096, 160
_DOUBTFUL_CHI2 = 13.0  # beyond this the likelihood is steep across a cell, so finer ones are used
_scratch = threading.local()
_compiling = threading.Lock()


@kernel
def _integrate(
    indexes: tuple[Index, ...], ready: int, stars: Batch, memory: Workspace, first: int, out: Array
) -> tuple[int, Any]:
    """Fill `out` from star `first` on, with the levels of `indexes` whose bits are in `ready`.

    Gives the number of stars and the last one's entries; or else the star that it stopped at,
    and the level that it lacked, or OUT_OF_ROOM.
    """
    batch, work, tally = by_address(stars), by_address(memory), NO_TALLY
    for number in range(first, len(out)):
        set_ceilings(batch, work, number)
        tally, least = NO_TALLY, 1e30
        for scale in range(batch.level.shape[1]):
            level, cost = np.int64(batch.level[number, scale]), batch.scales[at.SCALE_COST, scale]
            if level < 0:
                continue
            star = by_address(prepare(batch, work, number, scale))
            for second_look in range(2):
                if not ready >> level & 1:
                    return number, level
                context = StarContext(by_address(indexes[level]), batch, work, star)
                chi2 = find_least_chi2(context, least - cost)
                if second_look or scale or chi2 <= _DOUBTFUL_CHI2 or level == at.PATCHES:
                    least = chi2 + cost
                    break
                level = max(level + 1, np.int64(at.FINE))
            tally = collect(context, tally)
            if tally.entries == OUT_OF_ROOM:
                return number, OUT_OF_ROOM
        out[number, at.CHI2_MIN] = least
        if tally.peak <= at.NOTHING / 2:
            tally = NO_TALLY
        else:
            has_av = batch.dust.kind[number] != at.NO_DUST or len(batch.companion_shares) > 1
            spread = find_moments(work, tally.entries, tally.heaviest, has_av, out[number])
            find_shape(work, tally.entries, spread, out[number])
    return len(out), tally.entries


def integrate_batch(index_at: Callable[[int], Index], batch: Batch) -> tuple[Array, Array, Array]:
    """A row of results for each star, then the last star's weighed blobs and their origins.

    The blobs are this thread's scratch memory: copy what is needed before calling again.
    """
    stars, components, _ = batch.sightline.shape
    out = np.full((stars, at.FIRST_SHARE + components), np.nan)
    known = {int(level): index_at(level) for level in np.unique(batch.level) if level >= 0}
    done, entries = 0, _ENTRIES
    while True:
        indexes = tuple(known.get(level, known[max(known)]) for level in range(at.PATCHES + 1))
        ready, work = sum(1 << level for level in known), workspace(indexes[-1], batch, entries)
        with _compiling:
            if not _integrate.overloads:  # type: ignore[attr-defined]
                with showing_compilation():
                    _integrate(indexes, ready, batch, work, 0, out[:0])
        done, outcome = _integrate(indexes, ready, batch, work, done, out)
        if done == stars:
            return out, work.found[:outcome], work.origin[:outcome]
        if outcome == OUT_OF_ROOM:
            entries *= 4
        else:
            known[outcome] = index_at(outcome)


def workspace(finest: Index, batch: Batch, entries: int = _ENTRIES) -> Workspace:
    _, components, steps = batch.sightline.shape
    if not hasattr(_scratch, "found"):
        _scratch.found = aligned((_ENTRIES, at.N_FOUND, WIDTH))
    larger = entries > _ENTRIES  # only for rare stars, and not worth keeping
    queued, rows = components * len(finest.first_child) + 2, len(batch.is_band)
    return Workspace(
        found=aligned((entries, at.N_FOUND, WIDTH)) if larger else _scratch.found,
        origin=np.empty((entries, 2), np.int32),
        heap_key=np.empty(queued, np.float32),
        heap_item=np.empty(queued, np.int32),
        ceilings=np.empty((components, 2, steps), np.float32),
        other_rows=np.empty(rows, np.int64),
        band_rows=np.empty(rows, np.int64),
        data=np.empty((at.N_DATA, rows), np.float32),
        split_offsets=np.empty(_SPLITS, np.float32),
        split_log_weights=np.empty(_SPLITS, np.float32),
        light=np.zeros((rows, WIDTH), np.float32),
        ratios=np.zeros((rows, WIDTH), np.float32),
        child_bounds=np.empty(WIDTH, np.float32),
        child_ceilings=np.empty(WIDTH, np.float32),
        child_leverages=np.empty(WIDTH, np.float32),
        phases=(np.arange(WIDTH, dtype=np.float32) * 3 % WIDTH) / WIDTH,
        bin_sums=np.empty(WIDTH, np.float32),
        shares=np.empty((components, WIDTH), np.float32),
        pairs=np.empty((_BINS, WIDTH, 2), np.float32),
        histogram=np.zeros(_BINS, np.float32),
        pdf=np.zeros(_BINS, np.float32),
        humps=modes.scratch(_BINS),
    )
