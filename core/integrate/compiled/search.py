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
from starfathom.core.integrate.compiled.context import (
    StarContext,
    field_of,
    packet_of,
    place_of,
    trait,
)
from starfathom.core.integrate.compiled.heap import drop_top, push
from starfathom.core.integrate.compiled.misfit import least_chi2
from starfathom.core.integrate.compiled.weighing import STRIDE, Cutoff, weigh
from starfathom.core.integrate.layout import Index, Workspace
from starfathom.core.support.jit.decorators import called, inlined
from starfathom.core.support.jit.lanes import (
    WIDTH,
    Lanes,
    OneOrTwo,
    as_many,
    both,
    by_packet,
    count_of,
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
_LIGHT_BOUND, _LIGHT_POOL = 3.0, 2.0  # see `_Sampling`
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


class _Sampling(NamedTuple):
    """With shortcuts, light packets are weighed in one leaf out of STRIDE, and stand for the rest.

    These say what is light, in ln above the usual limits: by its bound, or once it is weighed.
    """

    skipped_bound: float
    skipped_weight: float
    sampled_bound: float
    sampled_weight: float


_EVERY_PACKET = _Sampling(0.0, 0.0, 0.0, 0.0)
NO_TALLY = Tally(0, 0, 0, at.NOTHING / 2, math.inf, 0.0, 0.0, 0.0)
_NO_ROOM = NO_TALLY._replace(entries=OUT_OF_ROOM)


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
def _next_lanes(context: StarContext, waiting: int) -> tuple[OneOrTwo, int]:
    """The children to take next, and those that are left. One that goes alone is named twice."""
    first, waiting = trailing_zeros(waiting), waiting & (waiting - 1)
    lanes = as_many(context.abreast, first, trailing_zeros(waiting) if waiting else first)
    return lanes, waiting & (waiting - 1) if len(context.abreast) == 2 else waiting


@inlined
def _cutoff(
    work: Workspace, lanes: OneOrTwo, threshold: float, sampling: _Sampling, av: float
) -> Cutoff:
    """For children of the leaf in hand. One that is named twice is kept once."""
    first, second = both(lanes)
    bound = by_packet(lanes, work.child_bounds[first], work.child_bounds[second])
    leverage = by_packet(lanes, work.child_leverages[first], work.child_leverages[second])
    ceiling = by_packet(lanes, work.child_ceilings[first], work.child_ceilings[second])
    least = threshold - _MARGIN + sampling.skipped_weight
    least = by_packet(lanes, least, least if second != first else -at.NOTHING) - leverage
    sampled = if_below(bound, threshold + sampling.sampled_bound, math.inf, sampling.sampled_weight)
    return Cutoff(least, ceiling, av, sampled)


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
    children = bounds(context, node, trait(context, component, at.FIRST_AV + at.SIGMA) == 0)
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
    root, size, turn = len(index.first_child) - 1, 0, 0
    for component in range(context.batch.sightline.shape[1]):
        if (trait(context, component, at.SHELL_VARIANCE) > 0) == clusters:
            size = push(work, size, math.inf, (root << _COMPONENT_BITS) + component)
    while size:
        key, item = work.heap_key[0], work.heap_item[0]
        node, component = item >> _COMPONENT_BITS, item & _COMPONENT_MASK
        if key < threshold:
            break
        sampling = _EVERY_PACKET
        if context.batch.is_quick and node < index.n_leaves:
            turn = turn + 1 if turn + 1 < STRIDE else 0
            a, b = _LIGHT_BOUND, _LIGHT_POOL * star.pools
            sampling = _Sampling(a, b, 0.0, 0.0) if turn else _Sampling(0.0, 0.0, a, b)
            if key < threshold + sampling.skipped_bound:
                size = drop_top(work, size)
                continue
        bound = _bound_children(context, node, component, peak_modulus, age)
        size = drop_top(work, size)  # here it runs while the bound is still being worked out
        children = (1 << index.n_children[node]) - 1
        waiting = lanes_above(bound, threshold + sampling.skipped_bound) & children
        first_child = index.first_child[node]
        if node >= index.n_leaves:
            while waiting:
                lane, waiting = trailing_zeros(waiting), waiting & (waiting - 1)
                item = ((first_child + lane) << _COMPONENT_BITS) + component
                size = push(work, size, work.child_bounds[lane], item)
            continue
        packets += count_of(lanes_above(bound, threshold) & children)
        if not waiting:
            continue
        _fetch(index, component, first_child, waiting)
        av, known = 0.0, entries
        if star.dust and peak > at.NOTHING / 2:
            av = work.found[heaviest // WIDTH, at.AV, heaviest % WIDTH]
        while waiting:
            if entries + len(context.abreast) * most_entries >= len(work.found):
                return _NO_ROOM
            lanes, waiting = _next_lanes(context, waiting)
            packet = packet_of(index, component, first_child + lanes)
            entries = weigh(context, packet, _cutoff(work, lanes, threshold, sampling, av), entries)
        for entry in range(known, entries):
            log_weight = field_of(work, entry, at.LOG_WEIGHT)
            if lanes_above(log_weight, peak):
                top = largest(log_weight)
                fade = exp(every(peak - top))
                sums = _AgeSums(sums.weight * fade, sums.age_sum * fade, sums.age_squares * fade)
                blob = trailing_zeros(~lanes_above(every(top), log_weight))
                heaviest, peak = entry * WIDTH + blob, top
                peak_modulus = work.found[entry, at.MODULUS, blob]
            sums = _with_entry(sums, work, entry, exp(log_weight - peak))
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
    size = push(work, 0, 0.0, len(index.first_child) - 1)
    quick = context.batch.is_quick
    slack = _QUICK_SLACK if quick else _SLACK
    while size and -work.heap_key[0] < 0.9 * least - slack:
        node = work.heap_item[0]
        size = drop_top(work, size)
        chi2, first_child = bounds(context, node, True).chi2, index.first_child[node]
        store(work.child_bounds, 0, chi2)
        waiting = (1 << index.n_children[node]) - 1
        while waiting := waiting & lanes_above(0.9 * least - slack, chi2):
            if node >= index.n_leaves:
                lane, waiting = trailing_zeros(waiting), waiting & (waiting - 1)
                size = push(work, size, -work.child_bounds[lane], first_child + lane)
                continue
            lanes, waiting = _next_lanes(context, waiting)
            stride = STRIDE if quick and least < GOOD_CHI2 else 1
            found = least_chi2(context, first_child + lanes, stride, slack if quick else -math.inf)
            least = min(least, found[0])
            if work.child_bounds[both(lanes)[1]] < 0.9 * least - slack:
                least = min(least, found[1])
        if node < index.n_leaves and size and -work.heap_key[0] > at.WORST_CHI2:
            break  # hopeless: the exact figure is of no use
    return least
