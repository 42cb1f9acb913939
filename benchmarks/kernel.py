"""Where the fast integrator's time goes, and how near its inner loop is to the processor's limit.

python benchmarks/kernel.py [--stars 2000] [--only TEXT]

It compiles the kernel again in order to time it stage by stage, which takes half a minute.
"""

import argparse
import re
import time
from contextlib import ExitStack
from unittest.mock import patch

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic
from speed import SAMPLES

from starfathom.core.catalogue.measurements.observations import observations
from starfathom.core.fitting.fit import integrator
from starfathom.core.integrate import layout as at
from starfathom.core.integrate.compiled import context as contexts
from starfathom.core.integrate.compiled import (
    misfit,
    placing,
    pooling,
    quadratic,
    recording,
    u_integral,
    weighing,
)
from starfathom.core.integrate.compiled import star as preparation
from starfathom.core.integrate.compiled.bounds import forget_bounds, set_ceilings
from starfathom.core.integrate.compiled.builds import FULL, build_for
from starfathom.core.integrate.compiled.context import StarContext, packet_of
from starfathom.core.integrate.compiled.integrator import STARS_PER_TASK
from starfathom.core.integrate.compiled.kernel import workspace
from starfathom.core.integrate.compiled.percentiles import find_percentiles, lay_knots
from starfathom.core.integrate.compiled.search import NO_TALLY, collect, find_least_chi2
from starfathom.core.integrate.compiled.star import prepare
from starfathom.core.integrate.compiled.summarise import (
    find_moments,
    find_shape,
    find_sizes_and_stages,
    made_even,
)
from starfathom.core.integrate.compiled.weighing import Cutoff, weigh
from starfathom.core.models.grid import load_grid
from starfathom.core.support.jit import lanes
from starfathom.core.support.jit.by_address import by_address
from starfathom.core.support.jit.lanes import WIDTH, as_many, every, total, zero_like

STAGES = ("Tables, in NumPy", "χ²_min", "Search and weighing", "Moments", "Percentiles and modes")
ARITHMETIC = r"\bv?(?:add|sub|mul|div|sqrt|min|max|round|fn?m(?:add|sub)\d+)"  # on x86
ROUNDS = 20_000
compiled = numba.njit(error_model="numpy", _nrt=False)


@intrinsic
def clock(_):
    def generate(context, builder, signature, values):
        kind = ir.FunctionType(ir.IntType(64), [])
        counter = cgutils.get_or_insert_function(builder.module, kind, "llvm.readcyclecounter")
        return builder.call(counter, [])

    return numba.int64(), generate


@compiled
def run(build, grid, stars, memory, out, ticks):
    """The kernel at one level, with a clock. Gives the packets weighed and the entries kept."""
    blank, abreast = build
    index, batch, work = (
        by_address(grid, blank),
        by_address(stars, blank),
        by_address(memory, blank),
    )
    weighed, entries, shapes = 0, 0, (grid.shapes, grid.shapes, grid.shapes, grid.shapes)
    for number in range(len(out)):
        ticks[number, 0] = clock()
        star = by_address(prepare(batch, work, number, np.int64(0)), blank)
        context = StarContext(index, batch, work, star, abreast)
        forget_bounds(work)
        find_least_chi2(context, 1e30)
        ticks[number, 1] = clock()
        set_ceilings(batch, work, number)
        tally = collect(context, NO_TALLY, False)
        weighed, entries = weighed + tally.packets, entries + tally.entries
        ticks[number, 2] = ticks[number, 3] = ticks[number, 4] = clock()
        if tally.entries > 0:
            count, row = made_even(work, tally.entries), out[number]
            spread = find_moments(work, count, tally.heaviest, star.dust > 0, row)
            find_sizes_and_stages(work, count, tally.heaviest, spread.weight, row)
            ticks[number, 3] = clock()
            find_shape(work, count, spread, row)
            work.origin[:count, at.FROM_LEVEL] = at.FINE if index.merged else at.PATCHES
            find_percentiles(work, lay_knots(work, count, shapes, spread.weight, row), row)
            ticks[number, 4] = clock()
    return weighed, entries


@compiled
def weigh_again(build, grid, stars, memory, component, packet, rounds):
    """The inner loop alone, on a packet that stays in the cache."""
    blank, abreast = build
    index, batch, work = (
        by_address(grid, blank),
        by_address(stars, blank),
        by_address(memory, blank),
    )
    zero, numbers = np.int64(0), as_many(abreast, packet, packet)
    star, none = by_address(prepare(batch, work, zero, zero), blank), zero_like(numbers)
    context = StarContext(index, batch, work, star, abreast)
    for _ in range(rounds // len(abreast)):
        weigh(
            context,
            packet_of(index, component, numbers),
            Cutoff(none - 1e30, none, 0.0, none),
            zero,
        )


@compiled
def multiply_and_add(x, rounds):
    """Ten independent chains, which keep the vector units as busy as anything can."""
    a, b, c, d, e = every(x), every(2 * x), every(3 * x), every(4 * x), every(5 * x)
    f, g, h, i, j = a + 7, b + 7, c + 7, d + 7, e + 7
    for _ in range(rounds):
        a, b, c, d, e = a * x + x, b * x + x, c * x + x, d * x + x, e * x + x
        f, g, h, i, j = f * x + x, g * x + x, h * x + x, i * x + x, j * x + x
    return total(a + b + c + d + e + f + g + h + i + j)


class Counted:
    """Stands in for a vector, and counts the arithmetic that is done on it."""

    operations = 0
    __array_ufunc__ = None

    def operate(*_):
        Counted.operations += 1
        return Counted()

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = operate
    __truediv__ = __rtruediv__ = operate


def operations_in_a_packet(_, index, batch, work, component, packet):
    """Vector operations as the source has them, found by running it uncompiled."""
    stand_ins = dict.fromkeys(
        ("load", "load_like", "store", "gather", "every", "zero_like"), lambda *_: Counted()
    )
    stand_ins |= {
        "gather_pairs": lambda *_: (Counted(), Counted()),
        "_in_binary": lambda x: (x.operate(), x.operate()),
        "lanes_above": lambda *_: 1,
        "as_many": lambda _, first, __: first,
        "both": lambda number: (number, number),
    }
    for name, value in vars(lanes).items():
        if isinstance(value, type(lanes.load)):
            stand_ins.setdefault(name, Counted.operate)
    with ExitStack() as stack:
        for module in (
            preparation,
            weighing,
            u_integral,
            pooling,
            recording,
            placing,
            misfit,
            quadratic,
            contexts,
            lanes,
        ):
            plain = {name: getattr(x, "py_func", x) for name, x in vars(module).items()}
            stack.enter_context(patch.dict(vars(module), plain | stand_ins))
        star = prepare.py_func(batch, work, 0, 0)
        context = StarContext(index, batch, work, star, FULL.abreast)
        weighing.weigh(
            context, contexts.packet_of(index, component, packet), Cutoff(0.0, 0.0, 0.0, 0.0), 0
        )
    return Counted.operations


def seconds(work):
    """This thread's processor time, at best."""
    times = []
    for _ in range(5):
        start = time.thread_time()
        work()
        times.append(time.thread_time() - start)
    return min(times)


def profile(name, table, setup):
    """Of the stars at the commonest level. Gives the kernel's arguments."""
    stars = observations(table, setup).stars
    engine = integrator(load_grid(setup.models), setup, stars)
    levels = engine.batch(stars)[0].level[:, 0]
    level = np.bincount(levels).argmax()
    stars, index = stars.take(np.flatnonzero(levels == level)), engine.index(level)
    batch = engine.batch(stars)[0]
    inputs = (build_for(batch, False), index, batch, workspace(index, batch))
    out, ticks = np.zeros((len(stars), at.FIRST_SHARE + 20)), np.zeros((3, len(stars), 5), np.int64)
    weighed, entries = np.mean([run(*inputs, out, each) for each in ticks], axis=0) / len(stars)
    stages = np.diff(ticks).min(axis=0).sum(axis=0)
    chunks = [
        stars.take(slice(k, k + STARS_PER_TASK)) for k in range(0, len(stars), STARS_PER_TASK)
    ]
    tables = seconds(lambda: [len(engine.batch(chunk)) for chunk in chunks])
    parts = np.append(tables, stages / stages.sum() * seconds(lambda: run(*inputs, out, ticks[0])))
    shares = " | ".join(f"{part:.0%}" for part in parts / parts.sum())
    each = 1e6 * parts.sum() / len(stars)
    print(f"| {name} | {each:.0f} | {weighed:.0f} | {entries:.0f} | {shares} |", flush=True)
    return inputs


def inner_loop(*inputs):
    run(*inputs, np.zeros((1, at.FIRST_SHARE + 20)), np.zeros((1, 5), np.int64))
    place = [int(number) for number in inputs[3].origin[0, : at.FROM_LEVEL]]
    each = seconds(lambda: weigh_again(*inputs, *place, ROUNDS)) / ROUNDS
    peak = 2 * 1000 * ROUNDS / seconds(lambda: multiply_and_add(np.float32(0.5), 100 * ROUNDS))
    count = operations_in_a_packet(*inputs, *place)
    print(
        f"\nA packet of {WIDTH} blobs takes {each * 1e9:.0f} ns for {count} vector operations: "
        f"{WIDTH * count / each / 1e9:.0f} GFLOP/s, which is {count / each / peak:.0%} of the "
        f"{WIDTH * peak / 1e9:.0f} that a core reaches on nothing but multiply-adds."
    )
    code = next(iter(weigh_again.inspect_asm().values()))
    packed, single = (len(re.findall(ARITHMETIC + end, code)) for end in (r"ps\b", r"s[sd]\b"))
    if packed:
        print(f"{packed / (packed + single):.0%} of its arithmetic instructions are vector ones.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stars", type=int, default=2000)
    parser.add_argument("--only", default="", help="the samples whose names hold this text")
    options = parser.parse_args()
    print(f"| Stars | µs a star | Packets weighed | Entries kept | {' | '.join(STAGES)} |")
    print("|---" * (4 + len(STAGES)) + "|")
    chosen = [(name, entry) for name, entry in SAMPLES.items() if options.only in name]
    inputs = [profile(name, *make(int(options.stars * share))) for name, (make, share, _) in chosen]
    if not inputs[0][2].dust.kind.any():  # with dust, the work in a packet varies
        inner_loop(*inputs[0])
