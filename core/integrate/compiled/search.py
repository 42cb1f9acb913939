"""Best-first searches of the tree, which visit only the blobs that matter to a star."""

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from starfathom.core.integrate import layout as at
from starfathom.core.integrate.compiled.av_integral import MOST_NODES
from starfathom.core.integrate.compiled.bounds import (
    AgeSoFar,
    bounds,
    ceiling_of,
    leverage_of,
    traits_chi2,
)
from starfathom.core.integrate.compiled.context import StarContext, packet_of, place_of
from starfathom.core.integrate.compiled.misfit import least_chi2
from starfathom.core.integrate.compiled.weighing import Cutoff, weigh
from starfathom.core.integrate.layout import Index, Workspace
from starfathom.core.support.jit.decorators import called, inlined
from starfathom.core.support.jit.lanes import (
    WIDTH,
    Lanes,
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
_SLACK, _QUICK_SLACK = 0.1, 0.5  # a branch that can better the least χ² by no more is skipped
GOOD_CHI2 = 4.0  # once a model fits so well, a quick search spends less on rare explanations
_AGE_ORIGIN = 10.0  # log ages are summed about this, to keep precision
_COMPONENT_BITS = 5  # an item in the heap is a node's number, and then a component's
_COMPONENT_MASK = (1 << _COMPONENT_BITS) - 1
OUT_OF_ROOM = -1


class Tally(NamedTuple):
    """What has been found for a star so far."""

    entries: int  # in `work.found`, or OUT_OF_ROOM
    packets: int  # that have been weighed
    heaviest: int  # that blob's entry × WIDTH + lane
    peak: float  # its log weight
    peak_modulus: float
    weight: float  # this and the other sums are relative to the heaviest blob
    age_sum: float
    age_squares: float


class _AgeSums(NamedTuple):
    """A tally's sums, lane by lane or in all."""

    weight: Lanes
    age_sum: Lanes
    age_squares: Lanes


NO_TALLY = Tally(0, 0, 0, at.NOTHING / 2, math.inf, 0.0, 0.0, 0.0)
_NO_ROOM = NO_TALLY._replace(entries=OUT_OF_ROOM)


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
    size = index.terms.shape[2] * at.N_TERMS * WIDTH
    while waiting:
        packet, waiting = first_packet + trailing_zeros(waiting), waiting & (waiting - 1)
        place = place_of(index, packet_of(index, component, packet))
        for offset in range(0, size, 2 * WIDTH):
            prefetch(index.terms, place * size + offset)
        prefetch(index.log_weight, place * WIDTH)
        if index.merged:
            for offset in range(0, at.N_SCATTER * WIDTH, 2 * WIDTH):
                prefetch(index.scatter, place * at.N_SCATTER * WIDTH + offset)
        else:
            prefetch(index.isochrone, packet * WIDTH)


@inlined
def _totals(sums: _AgeSums) -> _AgeSums:
    return _AgeSums(total(sums.weight), total(sums.age_sum), total(sums.age_squares))


@inlined
def _with_entry(sums: _AgeSums, work: Workspace, entry: int, w: Lanes) -> _AgeSums:
    age = load(work.found, (entry * at.N_FOUND + _AGE) * WIDTH) - _AGE_ORIGIN
    return _AgeSums(sums.weight + w, sums.age_sum + w * age, sums.age_squares + w * age * age)


@inlined
def _demands(index: Index, peak: float, sums: _AgeSums, packets: int) -> tuple[float, AgeSoFar]:
    """The log weight below which a branch is skipped, and the spread of ages so far."""
    if peak <= at.NOTHING / 2:
        return peak, AgeSoFar(_AGE_ORIGIN, 1.0)
    threshold = peak + largest(log(every(sums.weight * index.tolerance / max(packets, _FEWEST))))
    mean = sums.age_sum / sums.weight
    sigma = math.sqrt(max(sums.age_squares / sums.weight - mean**2, 0) + 0.05**2)
    return threshold, AgeSoFar(_AGE_ORIGIN + mean, sigma)


@inlined
def _bound_children(
    context: StarContext, node: int, component: int, peak_modulus: float, age: AgeSoFar
) -> Lanes:
    """The most that each child can count for, in ln. Also fills the workspace's `child_` lanes."""
    index, work = context.blob_index, context.work
    children = bounds(context, node, context.batch.traits[component, at.FIRST_AV + at.SIGMA] == 0)
    ceiling = ceiling_of(context, component, children.modulus)
    leverage = leverage_of(index, node, children.modulus, peak_modulus, age)
    place = component * len(index.first_child) + node
    bound = load(index.node_log_weight, place * WIDTH) - 0.5 * children.chi2
    bound += ceiling + leverage + context.star.log_share - 0.5 * children.av_prior_chi2
    bound -= 0.5 * traits_chi2(context, node, component, children.modulus)
    bound = if_below(children.chi2, at.WORST_CHI2, bound, at.NOTHING)
    store(work.child_bounds, 0, bound)
    store(work.child_ceilings, 0, ceiling)
    store(work.child_leverages, 0, leverage)
    return bound


@called
def collect(context: StarContext, tally: Tally, clusters: bool) -> Tally:
    """Weigh every blob that matters, of the `clusters` or else of the other components.

    They are added to a tally that starts as NO_TALLY.
    """
    index, work, star = context.blob_index, context.work, context.star
    entries, packets, heaviest = tally.entries, tally.packets, tally.heaviest
    peak, peak_modulus = tally.peak, tally.peak_modulus
    sums = _AgeSums(
        every(tally.weight / WIDTH), every(tally.age_sum / WIDTH), every(tally.age_squares / WIDTH)
    )
    so_far = _AgeSums(tally.weight, tally.age_sum, tally.age_squares)
    threshold, age = _demands(index, peak, so_far, packets)
    most_entries = star.n_splits * (index.glare.shape[1] + 1) * (MOST_NODES if star.dust else 1)
    root, size = len(index.first_child) - 1, 0
    for component in range(context.batch.sightline.shape[1]):
        if (context.batch.traits[component, at.SHELL_VARIANCE] > 0) == clusters:
            size = _push(work, size, math.inf, (root << _COMPONENT_BITS) + component)
    while size:
        key, item = work.heap_key[0], work.heap_item[0]
        node, component = item >> _COMPONENT_BITS, item & _COMPONENT_MASK
        size = _drop_top(work, size)
        if key < threshold:
            break
        bound = _bound_children(context, node, component, peak_modulus, age)
        waiting = lanes_above(bound, threshold) & ((1 << index.n_children[node]) - 1)
        if node < index.n_leaves:
            _fetch(index, component, index.first_child[node], waiting)
        while waiting:
            lane, waiting = trailing_zeros(waiting), waiting & (waiting - 1)
            child = index.first_child[node] + lane
            if node >= index.n_leaves:
                item = (child << _COMPONENT_BITS) + component
                size = _push(work, size, work.child_bounds[lane], item)
                continue
            if entries + most_entries > len(work.found):
                return _NO_ROOM
            least = threshold - work.child_leverages[lane] - _MARGIN
            av = 0.0
            if star.dust and peak > at.NOTHING / 2:
                av = work.found[heaviest // WIDTH, at.AV, heaviest % WIDTH]
            first, cutoff = entries, Cutoff(least, work.child_ceilings[lane], av)
            entries = weigh(context, packet_of(index, component, child), cutoff, first)
            packets += 1
            for entry in range(first, entries):
                work.origin[entry, at.FROM_COMPONENT] = component
                work.origin[entry, at.FROM_PACKET] = child
                log_weight = load(work.found, (entry * at.N_FOUND + at.LOG_WEIGHT) * WIDTH)
                if lanes_above(log_weight, peak):
                    top = largest(log_weight)
                    fade = exp(every(peak - top))
                    sums = _AgeSums(
                        sums.weight * fade, sums.age_sum * fade, sums.age_squares * fade
                    )
                    blob = trailing_zeros(~lanes_above(every(top), log_weight))
                    heaviest, peak = entry * WIDTH + blob, top
                    peak_modulus = work.found[entry, at.MODULUS, blob]
                sums = _with_entry(sums, work, entry, exp(log_weight - peak))
        if node < index.n_leaves:
            threshold, age = _demands(index, peak, _totals(sums), packets)
    weight, age_sum, age_squares = _totals(sums)
    return Tally(
        entries,
        packets,
        heaviest,
        peak,
        peak_modulus,
        np.float64(weight),
        np.float64(age_sum),
        np.float64(age_squares),
    )


@called
def find_least_chi2(context: StarContext, least: float) -> float:
    """The χ² of the best model, if it is below `least`. Only the likelihood bounds the search."""
    index, work = context.blob_index, context.work
    size = _push(work, 0, 0.0, len(index.first_child) - 1)
    quick = context.batch.is_quick
    slack = _QUICK_SLACK if quick else _SLACK
    while size and -work.heap_key[0] < 0.9 * least - slack:
        node = work.heap_item[0]
        size = _drop_top(work, size)
        store(work.child_bounds, 0, bounds(context, node, True).chi2)
        for lane in range(index.n_children[node]):
            if work.child_bounds[lane] < 0.9 * least - slack:
                child = index.first_child[node] + lane
                if node >= index.n_leaves:
                    size = _push(work, size, -work.child_bounds[lane], child)
                else:
                    stride = 3 if quick and least < GOOD_CHI2 else 1
                    least = min(least, least_chi2(context, child, stride))
        if node < index.n_leaves and size and -work.heap_key[0] > at.WORST_CHI2:
            break  # hopeless: the exact figure is of no use
    return least
