"""Where the fast integrator's time goes, and how near its inner loop is to the processor's limit.

python benchmarks/kernel.py [--stars 2000] [--only TEXT]

It compiles the kernel again in order to time it stage by stage, which takes half a minute.
"""

import argparse
import re
import time

import numba
import numpy as np
from speed import SAMPLES

from starfathom.core.catalogue.observations import observations
from starfathom.core.fitting import integrator
from starfathom.core.integrate import layout as at
from starfathom.core.integrate.blobs import weigh
from starfathom.core.integrate.bounds import set_ceilings
from starfathom.core.integrate.fast import CHUNK
from starfathom.core.integrate.kernel import workspace
from starfathom.core.integrate.lanes import WIDTH, every, total
from starfathom.core.integrate.records import by_address
from starfathom.core.integrate.search import NO_TALLY, collect, find_least_chi2
from starfathom.core.integrate.star import prepare
from starfathom.core.integrate.summarise import find_moments, find_shape
from starfathom.core.models.grid import load_grid

STAGES = ("Sightlines", "χ²_min", "Search", "Moments", "Percentiles and modes")
ROUNDS = 100_000
compiled = numba.njit(error_model="numpy", _nrt=False)


@compiled
def run(grid, stars, memory, out, stages):
    """The kernel's first few stages, at one level. Gives the packets weighed and the entries."""
    index, batch, work = by_address(grid), by_address(stars), by_address(memory)
    weighed, entries = 0, 0
    for number in range(len(out)):
        star = by_address(prepare(batch, work, number, np.int64(0)))
        find_least_chi2(index, batch, work, star, 1e30)
        if stages > 1:
            set_ceilings(batch, work, number)
            tally = collect(index, batch, work, star, NO_TALLY)
            weighed, entries = weighed + tally[1], entries + tally[0]
            if stages > 2 and tally[0] > 0:
                spread = find_moments(work, tally[0], tally[2], star.dust > 0, out[number])
                if stages > 3:
                    find_shape(work, tally[0], spread, out[number])
    return weighed, entries


@compiled
def weigh_again(grid, stars, memory, component, packet, rounds):
    """The inner loop alone, on a packet that stays in the cache."""
    index, batch, work = by_address(grid), by_address(stars), by_address(memory)
    zero = np.int64(0)
    star = by_address(prepare(batch, work, zero, zero))
    for _ in range(rounds):
        weigh(index, batch, work, star, component, packet, zero, -1e30, np.float32(0))


@compiled
def multiply_and_add(x, rounds):
    """Ten independent chains, which keep the vector units as busy as anything can."""
    a, b, c, d, e = every(x), every(2 * x), every(3 * x), every(4 * x), every(5 * x)
    f, g, h, i, j = a + 1, b + 1, c + 1, d + 1, e + 1
    for _ in range(rounds):
        a, b, c, d, e = a * x + x, b * x + x, c * x + x, d * x + x, e * x + x
        f, g, h, i, j = f * x + x, g * x + x, h * x + x, i * x + x, j * x + x
    return total(a + b + c + d + e + f + g + h + i + j)


def seconds(work):
    """This thread's processor time, at best."""
    times = []
    for _ in range(4):
        start = time.thread_time()
        work()
        times.append(time.thread_time() - start)
    return min(times)


def profile(name, table, setup):
    stars = observations(table, setup).stars
    engine = integrator(load_grid(setup.models), setup, stars)
    levels = engine.batch(stars)[0].level[:, 0]
    level = np.bincount(levels).argmax()
    stars, index = stars.take(np.flatnonzero(levels == level)), engine.index(level)
    batch = engine.batch(stars)[0]
    arguments = (index, batch, workspace(index, batch), np.zeros((len(stars), at.FIRST_SHARE + 20)))
    counts = np.array(run(*arguments, 4)) / len(stars)
    chunks = [stars.take(slice(k, k + CHUNK)) for k in range(0, len(stars), CHUNK)]
    tables = seconds(lambda: [len(engine.batch(chunk)) for chunk in chunks])
    running = [seconds(lambda k=k: run(*arguments, k)) for k in range(1, 5)]
    parts = np.array([tables, *np.diff(running, prepend=0)])
    shares = " | ".join(f"{part:.0%}" for part in parts / parts.sum())
    each = 1e6 * parts.sum() / len(stars)
    print(f"| {name} | {each:.0f} | {counts[0]:.0f} | {counts[1]:.0f} | {shares} |", flush=True)
    return arguments[:3]


def inner_loop(index, batch, work):
    run(index, batch, work, np.zeros((1, at.FIRST_SHARE + 20)), 2)
    component, packet = map(int, work.origin[0])
    each = seconds(lambda: weigh_again(index, batch, work, component, packet, ROUNDS)) / ROUNDS
    best = seconds(lambda: multiply_and_add(np.float32(0.5), 50 * ROUNDS)) / (500 * ROUNDS)
    code = next(iter(weigh_again.inspect_asm().values()))
    packed, single = (len(re.findall(rf"\bv?{ARITHMETIC}{end}\b", code)) for end in ("ps", "s[sd]"))
    print(
        f"\nA packet of {WIDTH} blobs takes {each * 1e9:.0f} ns: {each / best:.0f} multiply-adds."
    )
    if packed:  # the patterns are x86's
        print(f"{packed / (packed + single):.0%} of the loop's arithmetic instructions are vector.")


ARITHMETIC = r"(?:add|sub|mul|div|sqrt|min|max|round|fn?m(?:add|sub)\d+)"

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stars", type=int, default=2000)
    parser.add_argument("--only", default="", help="the samples whose names hold this text")
    options = parser.parse_args()
    print(f"| Stars | µs a star | Packets weighed | Entries kept | {' | '.join(STAGES)} |")
    print("|---" * (4 + len(STAGES)) + "|")
    chosen = [(name, entry) for name, entry in SAMPLES.items() if options.only in name]
    inputs = [profile(name, *make(int(options.stars * share))) for name, (make, share, _) in chosen]
    inner_loop(*inputs[0])
