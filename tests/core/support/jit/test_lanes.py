"""The vector operations against NumPy. A few compiled functions hold them all, to start quickly."""

import numba
import numpy as np
import pytest

from starfathom.core.support.jit import lanes
from starfathom.core.support.jit.lanes import WIDTH, every, load, store

RESULTS = ("exp", "log", "sqrt", "floor", "larger", "smaller", "clamp", "if_below", "arithmetic")
RESULTS += ("total", "largest", "lanes_above", "rough_exp", "forwards", "backwards")
FLOAT = np.finfo(np.float32)


@numba.njit(error_model="numpy")
def apply_all(first, second, out):
    for k in range(0, len(first), WIDTH):
        a, b = load(first, k), load(second, k)
        results = (
            lanes.exp(a),
            lanes.log(a),
            lanes.sqrt(a),
            lanes.floor(a),
            lanes.larger(a, b),
            lanes.smaller(a, b),
            lanes.clamp(a, -1, 2),
            lanes.if_below(a, b, 1, b),
            (2 - a) * b / 4 + 1,
            every(lanes.total(a)),
            every(lanes.largest(a)),
            every(lanes.lanes_above(a, b)),
            lanes.rough_exp(a),
            lanes.largest_so_far(a, False),
            lanes.largest_so_far(a, True),
        )
        for row in range(len(results)):
            store(out, row * len(first) + k, results[row])


@numba.njit
def move(source, offset, indices, copied, gathered, pairs):
    values, index = load(source, offset), load(indices, 0)
    lanes.prefetch(source, offset)
    store(copied, offset, values)
    store(gathered, 0, lanes.gather(source, offset, index))
    lanes.add_pairs(pairs, index, values, values * 100)


@numba.njit
def abreast(source, first, second, out):
    """Rows of 16, from packets at two offsets. Gives what is worked out from all their lanes."""
    offsets = lanes.two(first, second)
    a = load(source, offsets)
    here, after = lanes.gather_pairs(source, 1, a)
    rows = (
        a * load(source, 0) + lanes.zero_like(offsets),
        lanes.log(a + 1),
        lanes.by_packet(offsets, 3, 4),
        lanes.load_like(source, 5, offsets),
        load(source, offsets * 2 + 1),
        here,
        after,
    )
    for row in range(len(rows)):
        store(out, row * 2 * WIDTH, rows[row])
    store(out, lanes.two(WIDTH, 0) + len(rows) * 2 * WIDTH, a)
    bits = lanes.lanes_above(a, 6)
    return lanes.total(a), lanes.largest(lanes.halves(a)[0]), bits, lanes.count_of(bits)


def results(a, b=0.0):
    a, b = (np.array(x, np.float32) for x in np.broadcast_arrays(a, b))
    padded = (np.pad(x, (0, -len(a) % WIDTH), mode="edge") for x in (a, b))
    out = np.empty((len(RESULTS), -(-len(a) // WIDTH) * WIDTH), np.float32)
    apply_all(*padded, out)
    return dict(zip(RESULTS, out[:, : len(a)], strict=True))


def with_neighbours(x):
    x = np.asarray(x, np.float32)
    return np.concatenate([np.nextafter(x, -np.inf), x, np.nextafter(x, np.inf)])


def test_exp_is_good_to_a_few_parts_in_ten_million_over_its_range():
    seams = with_neighbours((np.arange(-72, 115) + 0.5) * np.log(2))
    x = np.concatenate([np.linspace(-50, 80, 200_001, dtype=np.float32), seams])
    np.testing.assert_allclose(results(x)["exp"], np.exp(x.astype(float)), rtol=4e-7)
    assert results([0.0, -0.0, FLOAT.tiny])["exp"].tolist() == [1, 1, 1]


def test_rough_exp_is_good_to_a_few_parts_in_ten_thousand_and_better_near_zero():
    for reach, tolerance in ((50, 5e-4), (0.02, 2e-6)):
        x = np.linspace(-reach, reach, 20_001, dtype=np.float32)
        np.testing.assert_allclose(results(x)["rough_exp"], np.exp(x.astype(float)), rtol=tolerance)


def test_exp_is_constant_beyond_its_range_and_takes_nan_as_the_lowest():
    found = results([-50.1, -1e9, -np.inf, np.nan, 80.1, 1e30, np.inf])["exp"]
    np.testing.assert_allclose(found, np.exp([-50.0] * 4 + [80.0] * 3), rtol=4e-7)


def test_log_is_good_to_a_few_parts_in_ten_million_over_its_range():
    powers = 2.0 ** np.arange(-125, 126)
    edges = with_neighbours(np.concatenate([powers, powers * 2**0.5]))
    spread = [np.geomspace(FLOAT.tiny, 1e38, 200_001), np.linspace(0.5, 2, 20_001), edges]
    x = np.concatenate(spread).astype(np.float32)
    np.testing.assert_allclose(results(x)["log"], np.log(x.astype(float)), rtol=4e-7)


def test_log_of_zero_or_a_denormal_is_finite_and_below_that_of_any_normal_number():
    found = results([0, 1e-45, 1e-40])["log"]
    assert ((found > -92) & (found < np.log(FLOAT.tiny))).all()


def test_each_lane_is_worked_out_as_numpy_does():
    a, b = np.random.default_rng(0).integers(-20, 20, (2, 400)).astype(np.float32) / 4
    found = results(a, b)
    wanted = {
        "floor": np.floor(a),
        "larger": np.maximum(a, b),
        "smaller": np.minimum(a, b),
        "clamp": np.clip(a, -1, 2),
        "if_below": np.where(a < b, 1, b),
        "arithmetic": (2 - a) * b / 4 + 1,
        "sqrt": np.sqrt(np.where(a < 0, np.nan, a)),
    }
    for name, values in wanted.items():
        np.testing.assert_array_equal(found[name], values, name)


def test_reductions_and_masks_see_every_lane():
    a, b = np.random.default_rng(1).integers(-9, 9, (2, 200, WIDTH))
    found = {name: x[::WIDTH] for name, x in results(a.ravel(), b.ravel()).items()}
    np.testing.assert_array_equal(found["total"], a.sum(axis=1))
    np.testing.assert_array_equal(found["largest"], a.max(axis=1))
    np.testing.assert_array_equal(found["lanes_above"], (a > b) @ 2 ** np.arange(WIDTH))


def test_the_largest_so_far_runs_either_way_within_a_packet():
    a = np.random.default_rng(2).normal(size=(50, WIDTH)).astype(np.float32)
    found = results(a.ravel())
    for name, step in (("forwards", 1), ("backwards", -1)):
        wanted = np.maximum.accumulate(a[:, ::step], axis=1)[:, ::step]
        np.testing.assert_array_equal(found[name], wanted.ravel())


def test_two_packets_abreast_are_worked_out_as_each_is_alone():
    source = np.random.default_rng(3).integers(0, 30, 48).astype(np.float32)
    out = np.empty((8, 2 * WIDTH), np.float32)
    numbers = abreast(source, 11, 2, out)
    a = np.r_[source[11:19], source[2:10]]
    wanted = [
        a * np.tile(source[:WIDTH], 2),
        np.log(a + 1),
        np.repeat([3, 4], WIDTH),
        source[5:21],
        np.r_[source[23:31], source[5:13]],
        source[1 + a.astype(int)],
        source[2 + a.astype(int)],
        np.roll(a, WIDTH),
    ]
    np.testing.assert_allclose(out, wanted, rtol=1e-6)
    assert numbers == (a.sum(), a[:WIDTH].max(), (a > 6) @ 2 ** np.arange(16), (a > 6).sum())


def test_nan_loses_every_comparison_so_a_clamped_index_is_safe():
    found = results([np.nan], 5)
    names = ("larger", "smaller", "if_below", "clamp", "lanes_above")
    assert [found[name][0] for name in names] == [5, 5, 5, -1, 0]


@pytest.mark.parametrize("offset", [0, 1, 3, 8, 16])
def test_memory_is_touched_at_the_elements_named_and_nowhere_else(offset):
    size, guard = 24, 16
    memory = np.full((4, guard + size + guard), -1, np.float32)
    source, copied, gathered, pairs = memory[:, guard:-guard]
    source[:] = np.arange(size) + 1
    indices = np.array([0, 6.9, 4.5, 2, 0.9, 7, 3, 7.99], np.float32)  # some pairs overlap
    whole, values = indices.astype(int), source[offset : offset + WIDTH]

    wanted = memory.copy()
    _, want_copied, want_gathered, want_pairs = wanted[:, guard:-guard]
    want_copied[offset : offset + WIDTH] = values
    want_gathered[:WIDTH] = source[offset + whole]
    np.add.at(want_pairs, whole + 2 * np.arange(WIDTH), values)
    np.add.at(want_pairs, whole + 2 * np.arange(WIDTH) + 1, 100 * values)

    move(source, offset, indices, copied, gathered, pairs)
    np.testing.assert_array_equal(memory, wanted)


def test_an_array_of_doubles_is_refused_when_compiling():
    with pytest.raises(numba.TypingError):
        numba.njit(lambda array: lanes.total(load(array, 0)))(np.zeros(WIDTH))
