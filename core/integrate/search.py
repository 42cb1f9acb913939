"""Best-first searches of the tree, which visit only the blobs that matter to a star."""

import math
from typing import Any

from starfathom.core.integrate import layout as at
from starfathom.core.integrate.blobs import Star, least_chi2, weigh
from starfathom.core.integrate.compiled import inlined
from starfathom.core.integrate.lanes import (
    WIDTH,
    Lanes,
    clamp,
    every,
    exp,
    gather,
    if_below,
    larger,
    largest,
    load,
    log,
    smaller,
    store,
    total,
)
from starfathom.core.integrate.layout import Batch, Index, Workspace
from starfathom.core.observables import PER_MAG

# A branch is skipped if it could add no more to ⟨1⟩, ⟨s²⟩ or ⟨1/s²⟩ than this share of the
# average entry so far. The more entries a posterior is spread over, the more are near the limit.
TOLERANCE = 0.2
_FEWEST = 200  # entries that the average is taken over
_FARTHEST = 20.0  # mag between two solutions of one star
_AGE_SLACK = 3.0  # σ within which an age counts for no more than its weight
_AGE = at.FIRST_STELLAR + 2 * at.LOGAGE
OUT_OF_ROOM = -1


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
def _box(index: Index, node: int, row: int) -> Any:
    start = (node * index.boxes.shape[1] + row) * 2 * WIDTH
    return load(index.boxes, start), load(index.boxes, start + WIDTH)


@inlined
def _miss(low: Lanes, high: Lanes, precision: float) -> Lanes:
    """The least χ² of a residual that lies from `low` to `high`."""
    gap = larger(larger(low, 0 - high), 0) * precision
    return gap * gap


@inlined
def _band_range(index: Index, batch: Batch, star: Star, node: int, row: int) -> Any:
    """The first band's apparent magnitude, as this band and the children's colours imply it."""
    value = every(batch.value[star.number, row])
    if row == at.MAGNITUDE:
        return value, value
    low, high = _box(index, node, row)
    return value - high, value - low


@inlined
def _bounds(index: Index, batch: Batch, work: Workspace, star: Star, node: int) -> Any:
    """For each child of a node: a lower bound on χ², and the range of distance modulus."""
    chi2 = every(0)
    for k in range(star.n_others):
        row = work.rows[0, k]
        low, high = _box(index, node, row)
        value = batch.value[star.number, row]
        chi2 += _miss(low - value, high - value, batch.precision[star.number, row])
    near, far = every(star.magnitude), every(star.magnitude)
    if star.n_bands:
        near, far = every(0), every(0)
        for k in range(star.n_bands):
            low, high = _band_range(index, batch, star, node, work.rows[1, k])
            near, far = near + work.share[k] * low, far + work.share[k] * high
        for k in range(star.n_bands if star.n_bands > 1 else 0):
            row = work.rows[1, k]
            low, high = _band_range(index, batch, star, node, row)
            chi2 += _miss(low - far, high - near, batch.precision[star.number, row])
        brightest, faintest = _box(index, node, at.MAGNITUDE)
        near, far = near - faintest, far - brightest
    sigma = math.sqrt(star.variance)
    if star.parallax_error > 0 and star.n_bands:
        low, high = 100 * exp(far * -PER_MAG), 100 * exp(near * -PER_MAG)
        # The magnitude's error can absorb part of the miss.
        slack = larger(low, star.parallax) * (PER_MAG * sigma)
        miss = _miss(low - star.parallax, high - star.parallax, 1)
        chi2 += miss / (star.parallax_error**2 + slack * slack)
    return chi2, near - 3 * sigma, far + 3 * sigma


@inlined
def _set_ceilings(batch: Batch, work: Workspace, star: Star) -> None:
    steps = batch.sightline.shape[2]
    for component in range(batch.sightline.shape[1]):
        line, ceilings = batch.sightline[star.number, component], work.ceilings[component]
        rising, falling = line[0], line[steps - 1]
        for step in range(steps):
            rising, falling = max(rising, line[step]), max(falling, line[steps - 1 - step])
            ceilings[0, step], ceilings[1, steps - 1 - step] = rising, falling


@inlined
def _ceiling(
    batch: Batch, work: Workspace, star: Star, component: int, near: Lanes, far: Lanes
) -> Lanes:
    """An upper bound on the sightline between two moduli; tight if it has one peak."""
    steps = batch.sightline.shape[2]
    first, per_mag = batch.sightline_axis[star.number, 0], 1 / batch.sightline_axis[star.number, 1]
    start = component * 2 * steps
    up_to = gather(work.ceilings, start, clamp((far - first) * per_mag + 1, 0, steps - 1))
    onwards = gather(work.ceilings, start + steps, clamp((near - first) * per_mag, 0, steps - 1))
    return smaller(up_to, onwards)


@inlined
def _leverage(index: Index, node: int, near: Lanes, far: Lanes, modulus: float, ages: Any) -> Lanes:
    """A faint solution far from the main one can still dominate a standard deviation.

    This is ln of how much more than its weight it counts, in distance or age. Mass goes with age.
    """
    youngest, oldest = _box(index, node, at.LOGAGE)
    gap = larger(ages[0] - youngest, oldest - ages[0]) * (1 / (_AGE_SLACK * ages[1]))
    by_distance = 2 * PER_MAG * smaller(larger(far - modulus, modulus - near), _FARTHEST)
    return larger(by_distance, log(1 + gap * gap))


@inlined
def collect(index: Index, batch: Batch, work: Workspace, star: Star) -> Any:
    """Weigh every blob that matters. Gives the number of entries found, and the heaviest's."""
    _set_ceilings(batch, work, star)
    n_nodes, n_components = len(index.first_child), batch.sightline.shape[1]
    size = 0
    for component in range(n_components):
        size = _push(work, size, math.inf, (n_nodes - 1) * 32 + component)
    count, heaviest = 0, 0
    peak, peak_modulus, weight = at.NOTHING / 2, math.inf, every(0)  # weight / peak's
    age_sum, age_squares, ages = every(0), every(0), (10.0, 1.0)  # ages: mean and σ so far
    threshold = peak
    while size:
        key, node, component = work.heap_key[0], work.heap_item[0] >> 5, work.heap_item[0] & 31
        size = _drop_top(work, size)
        if key < threshold:
            break
        chi2, near, far = _bounds(index, batch, work, star, node)
        bound = load(index.node_log_weight, (component * n_nodes + node) * WIDTH) - 0.5 * chi2
        bound += _ceiling(batch, work, star, component, near, far)
        bound += _leverage(index, node, near, far, peak_modulus, ages)
        store(work.lanes, 0, if_below(chi2, at.WORST_CHI2, bound, at.NOTHING))
        for lane in range(index.n_children[node]):
            if work.lanes[0, lane] < threshold:
                continue
            child = index.first_child[node] + lane
            if node >= index.n_leaves:
                size = _push(work, size, work.lanes[0, lane], child * 32 + component)
                continue
            if count + star.n_splits > len(work.found):
                return OUT_OF_ROOM, 0
            weigh(index, batch, work, star, component, child, count)
            for entry in range(count, count + star.n_splits):
                work.origin[entry, 0], work.origin[entry, 1] = component, child
                log_weight = load(work.found, entry * at.N_FOUND * WIDTH)
                top = largest(log_weight)
                if top > peak:
                    fade = math.exp(peak - top) if top < peak + 20 else 0.0
                    weight, age_sum, age_squares = weight * fade, age_sum * fade, age_squares * fade
                    for blob in range(WIDTH):
                        if work.found[entry, at.LOG_WEIGHT, blob] == top:
                            heaviest = entry * WIDTH + blob
                            peak, peak_modulus = top, work.found[entry, at.MODULUS, blob]
                w, age = (
                    exp(log_weight - peak),
                    load(work.found, (entry * at.N_FOUND + _AGE) * WIDTH) - 10,
                )
                weight, age_sum, age_squares = (
                    weight + w,
                    age_sum + w * age,
                    age_squares + w * age * age,
                )
            count += star.n_splits
        if node < index.n_leaves and peak > at.NOTHING / 2:
            so_far = total(weight)
            threshold = peak + math.log(so_far * TOLERANCE / max(count, _FEWEST))
            mean = total(age_sum) / so_far
            ages = (10.0 + mean, math.sqrt(max(total(age_squares) / so_far - mean**2, 0) + 0.05**2))
    return (count if peak > at.NOTHING / 2 else 0), heaviest


@inlined
def find_least_chi2(index: Index, batch: Batch, work: Workspace, star: Star) -> float:
    """The χ² of the best-fitting model, found with bounds on the likelihood alone."""
    least = 1e30
    size = _push(work, 0, 0.0, len(index.first_child) - 1)
    while size and -work.heap_key[0] < 0.98 * least - 0.03:
        node = work.heap_item[0]
        size = _drop_top(work, size)
        store(work.lanes, 0, _bounds(index, batch, work, star, node)[0])
        for lane in range(index.n_children[node]):
            if work.lanes[0, lane] < 0.98 * least - 0.03:
                child = index.first_child[node] + lane
                if node >= index.n_leaves:
                    size = _push(work, size, -work.lanes[0, lane], child)
                else:
                    least = min(least, -largest(0 - least_chi2(index, batch, work, star, child)))
        if node < index.n_leaves and size and -work.heap_key[0] > at.WORST_CHI2:
            break  # hopeless: the exact figure is of no use
    return least
