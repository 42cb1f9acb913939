"""Best-first searches of the tree, which visit only the blobs that matter to a star."""

import math
from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from starfathom.core.integrate import layout as at
from starfathom.core.integrate.compiled.av_integral import MOST_NODES
from starfathom.core.integrate.compiled.bounds import bounds, ceiling_of, leverage_of
from starfathom.core.integrate.compiled.misfit import least_chi2
from starfathom.core.integrate.compiled.star import Star
from starfathom.core.integrate.compiled.weighing import weigh
from starfathom.core.integrate.layout import Batch, Index, Workspace
from starfathom.core.support.jit.decorators import called, inlined
from starfathom.core.support.jit.lanes import (
    WIDTH,
    every,
    exp,
    if_below,
    lanes_above,
    largest,
    load,
    log,
    prefetch,
    store,
    total,
)

_FEWEST = 200  # packets that the average is taken over
_AGE = at.FIRST_STELLAR + 2 * at.LOGAGE
_MARGIN = 2.0  # a blob that has been weighed is kept down to this far below that limit, in ln
OUT_OF_ROOM = -1
NO_TALLY = (0, 0, 0, at.NOTHING / 2, math.inf, 0.0, 0.0, 0.0)


@inlined
def _push(work: Workspace, size: int, key: float, item: int) -> int:
    place = size
    while place > 0 and work.heap_key[(place - 1) >> 1] < key:
        parent = (place - 1) >> 1
        work.heap_key[place], work.heap_item[place] = work.heap_key[parent], work.heap_item[parent]
        place = parent
    work.heap_key[place], work.heap_item[place] = key, item
    return size + 1


@inlined
def _drop_top(work: Workspace, size: int) -> int:
    size -= 1
    key, item, place = work.heap_key[size], work.heap_item[size], 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += work.heap_key[child + 1] > work.heap_key[child]
        if work.heap_key[child] <= key:
            break
        work.heap_key[place], work.heap_item[place] = work.heap_key[child], work.heap_item[child]
        place = child
    work.heap_key[place], work.heap_item[place] = key, item
    return size


@inlined
def _fetch(index: Index, component: int, first_packet: int, waiting: int) -> None:
    """Ask for all the packets that are about to be weighed, so that their delays overlap."""
    slot, size = component + 1 if index.merged else 0, index.terms.shape[2] * 4 * WIDTH
    while waiting:
        packet, waiting = first_packet + trailing_zeros(waiting), waiting & (waiting - 1)
        place = slot * index.terms.shape[1] + packet
        for offset in range(0, size, 2 * WIDTH):
            prefetch(index.terms, place * size + offset)
        prefetch(index.log_weight, place * WIDTH)
        if not index.merged:
            prefetch(index.isochrone, packet * WIDTH)


@called
def collect(index: Index, batch: Batch, work: Workspace, star: Star, tally: Any) -> Any:
    """Weigh every blob that matters, and add them to a tally that starts as NO_TALLY.

    The tally is: entries found, packets weighed, the heaviest blob, its log weight and modulus,
    and the sums of weight, of age and of age squared, relative to that blob.
    """
    count, weighed, heaviest, peak, peak_modulus = tally[:5]
    weight, age_sum, age_squares = every(tally[5] / 8), every(tally[6] / 8), every(tally[7] / 8)
    threshold, ages = _demands(index, peak, tally[5], tally[6], tally[7], weighed)
    most_entries = star.n_splits * (index.glare.shape[1] + 1) * (MOST_NODES if star.dust else 1)
    n_nodes, size = len(index.first_child), 0
    for component in range(batch.sightline.shape[1]):
        size = _push(work, size, math.inf, (n_nodes - 1) * 32 + component)
    while size:
        key, node, component = work.heap_key[0], work.heap_item[0] >> 5, work.heap_item[0] & 31
        size = _drop_top(work, size)
        if key < threshold:
            break
        chi2, near, far, surprise = bounds(index, batch, work, star, node)
        ceiling = ceiling_of(batch, work, star, component, near, far)
        leverage = leverage_of(index, node, near, far, peak_modulus, ages)
        bound = load(index.node_log_weight, (component * n_nodes + node) * WIDTH) - 0.5 * chi2
        bound += ceiling + leverage + star.log_share - 0.5 * surprise
        bound = if_below(chi2, at.WORST_CHI2, bound, at.NOTHING)
        store(work.lanes, 0, bound)
        store(work.lanes, WIDTH, ceiling)
        store(work.lanes, 2 * WIDTH, leverage)
        waiting = lanes_above(bound, threshold) & ((1 << index.n_children[node]) - 1)
        if node < index.n_leaves:
            _fetch(index, component, index.first_child[node], waiting)
        while waiting:
            lane, waiting = trailing_zeros(waiting), waiting & (waiting - 1)
            child = index.first_child[node] + lane
            if node >= index.n_leaves:
                size = _push(work, size, work.lanes[0, lane], child * 32 + component)
                continue
            if count + most_entries > len(work.found):
                return OUT_OF_ROOM, 0, 0, 0.0, 0.0, 0.0, 0.0, 0.0
            first, least = count, threshold - work.lanes[2, lane] - _MARGIN
            count = weigh(
                index, batch, work, star, component, child, first, least, work.lanes[1, lane]
            )
            weighed += 1
            for entry in range(first, count):
                work.origin[entry, 0], work.origin[entry, 1] = component, child
                log_weight = load(work.found, entry * at.N_FOUND * WIDTH)
                if lanes_above(log_weight, peak):
                    top = largest(log_weight)
                    fade = exp(every(peak - top))
                    weight, age_sum, age_squares = weight * fade, age_sum * fade, age_squares * fade
                    blob = trailing_zeros(~lanes_above(every(top), log_weight))
                    heaviest, peak = entry * WIDTH + blob, top
                    peak_modulus = work.found[entry, at.MODULUS, blob]
                w = exp(log_weight - peak)
                age = load(work.found, (entry * at.N_FOUND + _AGE) * WIDTH) - 10
                weight, age_sum = weight + w, age_sum + w * age
                age_squares += w * age * age
        if node < index.n_leaves:
            sums = total(weight), total(age_sum), total(age_squares)
            threshold, ages = _demands(index, peak, sums[0], sums[1], sums[2], weighed)
    sums = total(weight), total(age_sum), total(age_squares)
    return (
        count,
        weighed,
        heaviest,
        peak,
        peak_modulus,
        np.float64(sums[0]),
        np.float64(sums[1]),
        np.float64(sums[2]),
    )


@inlined
def _demands(
    index: Index, peak: float, weight: float, age_sum: float, age_squares: float, weighed: int
) -> Any:
    """The log weight below which a branch is skipped, and the mean and σ of log age so far."""
    if peak <= at.NOTHING / 2:
        return peak, (10.0, 1.0)
    threshold = peak + largest(log(every(weight * index.tolerance / max(weighed, _FEWEST))))
    mean = age_sum / weight
    return threshold, (10.0 + mean, math.sqrt(max(age_squares / weight - mean**2, 0) + 0.05**2))


@called
def find_least_chi2(index: Index, batch: Batch, work: Workspace, star: Star, least: float) -> float:
    """The χ² of the best model, if it is below `least`. Only the likelihood bounds the search."""
    size = _push(work, 0, 0.0, len(index.first_child) - 1)
    while size and -work.heap_key[0] < 0.9 * least - 0.1:
        node = work.heap_item[0]
        size = _drop_top(work, size)
        store(work.lanes, 0, bounds(index, batch, work, star, node)[0])
        for lane in range(index.n_children[node]):
            if work.lanes[0, lane] < 0.9 * least - 0.1:
                child = index.first_child[node] + lane
                if node >= index.n_leaves:
                    size = _push(work, size, -work.lanes[0, lane], child)
                else:
                    least = min(least, least_chi2(index, batch, work, star, child))
        if node < index.n_leaves and size and -work.heap_key[0] > at.WORST_CHI2:
            break  # hopeless: the exact figure is of no use
    return least
