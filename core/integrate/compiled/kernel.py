"""The compiled loop over stars, and the scratch memory that it needs."""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from starfathom.core.integrate import layout as at
from starfathom.core.integrate import modes
from starfathom.core.integrate.compiled.bounds import REMEMBERED, forget_bounds, set_ceilings
from starfathom.core.integrate.compiled.builds import Build, build_for
from starfathom.core.integrate.compiled.context import IN_HAND, StarContext
from starfathom.core.integrate.compiled.percentiles import MOST_PAIRS, find_percentiles, lay_knots
from starfathom.core.integrate.compiled.search import (
    GOOD_CHI2,
    NO_TALLY,
    OUT_OF_ROOM,
    collect,
    find_least_chi2,
)
from starfathom.core.integrate.compiled.star import prepare
from starfathom.core.integrate.compiled.summarise import (
    find_moments,
    find_shape,
    find_sizes_and_stages,
    made_even,
)
from starfathom.core.integrate.compiled.tree import aligned
from starfathom.core.integrate.layout import Batch, Index, Workspace
from starfathom.core.support.arrays import Array
from starfathom.core.support.jit.by_address import by_address
from starfathom.core.support.jit.decorators import kernel, showing_compilation
from starfathom.core.support.jit.lanes import WIDTH

_ENTRIES = 1 << 16  # memory that is never touched costs nothing
_BINS, _SPLITS = 4096, 160
_DOUBTFUL_CHI2 = 13.0  # beyond this the likelihood is steep across a cell, so finer ones are used
_WIDE_SCALE = 0.5  # a factor on 1/σ
_scratch = threading.local()
_compiling = threading.Lock()
_compiled: list[Build] = []


class Weighed(NamedTuple):
    """One star's entries, as in `Workspace`. They are this thread's, until it integrates again."""

    found: Array
    origin: Array
    joint: Array


@kernel
def _integrate(
    build: Build,
    indexes: tuple[Index, ...],
    ready: int,
    stars: Batch,
    memory: Workspace,
    first: int,
    out: Array,
) -> tuple[int, Any]:
    """Fill `out` from star `first` on, with the levels of `indexes` whose bits are in `ready`.

    Gives the number of stars and the last one's entries; or else the star that it stopped at,
    and the level that it lacked, or OUT_OF_ROOM.
    """
    blank, abreast = build
    batch, work, tally = by_address(stars, blank), by_address(memory, blank), NO_TALLY
    shapes = indexes[0].shapes, indexes[1].shapes, indexes[2].shapes, indexes[3].shapes
    has_clusters = False
    for component in range(len(batch.traits)):
        has_clusters |= batch.traits[component, at.SHELL_VARIANCE] > 0
    for number in range(first, len(out)):
        set_ceilings(batch, work, number)
        tally, least = NO_TALLY, 1e30
        for scale in range(batch.level.shape[1]):
            level, cost = np.int64(batch.level[number, scale]), batch.scales[at.SCALE_COST, scale]
            if level < 0:
                continue
            is_wide = batch.scales[at.SCALE_PRECISION, scale] < _WIDE_SCALE
            if batch.is_quick and is_wide and least < GOOD_CHI2:  # it holds a few % at most
                level = np.int64(batch.level[number, min(scale + 2, batch.level.shape[1] - 1)])
            star = by_address(prepare(batch, work, number, scale), blank)
            for second_look in range(2):
                if not ready >> level & 1:
                    return number, level
                context = StarContext(by_address(indexes[level], blank), batch, work, star, abreast)
                forget_bounds(work)
                chi2 = find_least_chi2(context, least - cost)
                if second_look or scale or chi2 <= _DOUBTFUL_CHI2 or level == at.PATCHES:
                    least = chi2 + cost
                    break
                level = max(level + 1, np.int64(at.FINE))
            for turn in range(2 if has_clusters else 1):
                if turn:  # a cluster keeps to patches, since a cell would straighten its isochrone
                    level = np.int64(at.PATCHES)
                    if not ready >> level & 1:
                        return number, level
                    context = StarContext(
                        by_address(indexes[level], blank), batch, work, star, abreast
                    )
                    forget_bounds(work)
                known, tally = tally.entries, collect(context, tally, turn > 0)
                if tally.entries == OUT_OF_ROOM:
                    return number, OUT_OF_ROOM
                for entry in range(known, tally.entries):
                    work.origin[entry, at.FROM_LEVEL] = level
        out[number, at.CHI2_MIN] = least
        if tally.peak <= at.NOTHING / 2:
            tally = NO_TALLY
        else:
            has_av = batch.dust.kind[number] != at.NO_DUST or batch.companion_shares.shape[1] > 1
            count, row = made_even(work, tally.entries), out[number]
            spread = find_moments(work, count, tally.heaviest, has_av, row)
            find_shape(work, count, spread, row)
            find_sizes_and_stages(work, count, tally.heaviest, spread.weight, row)
            find_percentiles(work, lay_knots(work, count, shapes, spread.weight, row), row)
    return len(out), tally.entries


def integrate_batch(
    index_at: Callable[[int], Index], batch: Batch, joint: bool = False
) -> tuple[Array, Weighed]:
    """A row of results for each star, and the last star's blobs; their `joint` moments if asked."""
    stars, components, _ = batch.sightline.shape
    out = np.full((stars, at.FIRST_SHARE + components), np.nan)
    known = {int(level): index_at(level) for level in np.unique(batch.level) if level >= 0}
    done, entries = 0, _ENTRIES
    build = build_for(batch, joint)
    while True:
        indexes = tuple(known.get(level, known[max(known)]) for level in range(at.PATCHES + 1))
        ready = sum(1 << level for level in known)
        work = workspace(indexes[-1], batch, entries, joint)
        if build not in _compiled:
            with _compiling, showing_compilation():
                _integrate(build, indexes, ready, batch, work, 0, out[:0])
            _compiled.append(build)
        done, outcome = _integrate(build, indexes, ready, batch, work, done, out)
        if done == stars:
            return out, Weighed(work.found[:outcome], work.origin[:outcome], work.joint[:outcome])
        if outcome == OUT_OF_ROOM:
            entries *= 4
        else:
            known[outcome] = index_at(outcome)


def workspace(
    finest: Index, batch: Batch, entries: int = _ENTRIES, joint: bool = False
) -> Workspace:
    _, components, steps = batch.sightline.shape
    if not hasattr(_scratch, "kept"):
        _scratch.kept = _room_for(_ENTRIES)
    # More is only for rare stars, and not worth keeping.
    found = _room_for(entries) if entries > _ENTRIES else _scratch.kept
    queued, rows = components * len(finest.first_child) + 2, len(batch.is_band)
    return Workspace(
        found=found,
        origin=np.empty((entries, 3), np.int32),
        joint=np.empty((entries if joint else 0, len(at.PAIRS), 3, WIDTH), np.float32),
        knots=aligned((2, MOST_PAIRS, 2 * at.N_KNOTS - 1, 2 * WIDTH)),
        chosen=np.empty(2 * MOST_PAIRS, np.int32),
        factors=np.empty(2 * MOST_PAIRS, np.float32),
        heap_key=np.empty(queued, np.float32),
        heap_item=np.empty(queued, np.int32),
        ceilings=np.empty((components, 2, steps), np.float32),
        other_rows=np.empty(rows, np.int64),
        band_rows=np.empty(rows, np.int64),
        data=np.empty((at.N_DATA, rows), np.float32),
        split_offsets=np.empty(_SPLITS, np.float32),
        split_log_weights=np.empty(_SPLITS, np.float32),
        light=np.zeros((rows, IN_HAND), np.float32),
        ratios=np.zeros((rows, IN_HAND), np.float32),
        bounded=np.empty(REMEMBERED, np.int32),
        remembered=aligned((REMEMBERED, 4, WIDTH)),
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


def _room_for(entries: int) -> Array:
    return aligned((entries, at.N_FOUND, WIDTH))
