"""Single-precision numbers that compiled code treats as one: explicit SIMD for numba.

Arithmetic on Lanes becomes LLVM vector instructions on any processor, so the kernels do not
depend on what a loop vectoriser makes of them. Plain numbers mix in freely.

Lanes hold a packet of eight numbers, or two packets abreast. The same source serves both: an offset
that is `two` integers loads a packet from each, and whatever is worked out from those is as wide.

Arrays are addressed by flat offsets, whatever their shape. Their type, float32, is checked when
compiling. The rest is not checked, and a mistake reads or corrupts other memory:

- The array must be C-contiguous, since strides are ignored. It need not be aligned to a vector.
- `load` and `store` need 0 ≤ offset ≤ size − the lanes there. An offset never counts from the end.
- `gather` needs 0 ≤ offset + index < size in every lane, even one whose result is not used.
  `gather_pairs` reads the next element too.
- `add_pairs` needs 0 ≤ index and index + 2 × lane + 1 < size in every lane.
- An index must not be NaN, which `clamp` removes, and is exact only up to 2²⁴.

`prefetch` may be given any offset.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from starfathom.core.support.jit.decorators import inlined
from starfathom.core.support.jit.vectors import (
    INT,
    NARROW,
    TWO,
    as_integers,
    as_vector,
    floats,
    integers,
    joined,
    lanes_of,
    lanewise,
    widest,
)
from starfathom.core.support.jit.vectors import WIDTH as WIDTH

# These exist only inside compiled code.
Lanes: TypeAlias = Any
OneOrTwo: TypeAlias = Any  # an integer for each packet

_ROOT_HALF = 0x3F3504F3  # the bits of √½
_ROUNDER = 1.5 * 2**23  # adding it rounds to a whole number, which is left in the last bits


def _addresses(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """Of the elements at one flat offset or two. The array and those are the first arguments."""
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    offsets = as_integers(context, builder, signature.args[1], values[1])
    return [builder.gep(data, [offset]) for offset in offsets]


def _load(builder: Any, address: Any, width: int) -> Any:
    return builder.load(builder.bitcast(address, floats(width).as_pointer()), align=4)


def _store(builder: Any, address: Any, value: Any) -> None:
    builder.store(value, builder.bitcast(address, value.type.as_pointer()), align=4)


def _packets(builder: Any, value: Any) -> list[Any]:
    starts = range(0, value.type.count, WIDTH)
    return [lanes_of(builder, range(start, start + WIDTH), value) for start in starts]


def _each(like: Any, number: int) -> Any:
    return integers([number] * like.type.count)


def _indices(builder: Any, index: Any) -> list[Any]:
    whole = builder.fptosi(index, _each(index, 0).type)
    return [builder.extract_element(whole, INT(lane)) for lane in range(index.type.count)]


def _call(builder: Any, name: str, value: Any) -> Any:
    name, kind = f"llvm.{name}.v{value.type.count}f32", ir.FunctionType(value.type, [value.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [value])


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _fold(combine: Callable[..., Any]) -> Callable[..., Any]:
    def build(builder: Any, value: Any) -> Any:
        while half := value.type.count // 2:
            halves = (lanes_of(builder, range(k, k + half), value) for k in (0, half))
            value = combine(builder, *halves)
        return builder.extract_element(value, INT(0))

    return lanewise(build)


@intrinsic
def two(_: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.pack_array(builder, values)

    return TWO(types.int64, types.int64), generate


@intrinsic
def as_many(_: Any, like: Any, first: Any, second: Any) -> Any:
    """Both integers if `like` is two of anything, and otherwise the first."""
    is_two = like == TWO or (isinstance(like, types.BaseTuple) and len(like) == 2)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.pack_array(builder, values[1:]) if is_two else values[1]

    return (TWO if is_two else types.int64)(like, types.int64, types.int64), generate


@intrinsic
def both(_: Any, numbers: Any) -> Any:
    """Two integers as a tuple. One stands there twice."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        found = as_integers(context, builder, numbers, values[0])
        return cgutils.pack_array(builder, [found[0], found[-1]])

    return types.UniTuple(types.int64, 2)(numbers), generate


@intrinsic
def every(_: Any, number: Any) -> Any:
    """A number in every lane of one packet."""
    return NARROW(number), lanewise(lambda builder, x: x)


@intrinsic
def zero_like(_: Any, like: Any) -> Any:
    """As wide as other lanes, or as what an offset would load.

    numba widens a variable where two paths meet, but not the fields of a named tuple.
    """
    return widest(like)(like), lambda *_: floats(widest(like).width)(None)


@intrinsic
def by_packet(_: Any, like: Any, first: Any, second: Any) -> Any:
    """A number for each packet, in all its lanes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        numbers = list(zip(signature.args, values, strict=True))[1:][: widest(like).width // WIDTH]
        return joined(builder, [as_vector(context, builder, *x, WIDTH) for x in numbers])

    return widest(like)(like, first, second), generate


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = _addresses(context, builder, signature, values)
        return joined(builder, [_load(builder, address, WIDTH) for address in addresses])

    return (widest(offset)(array, offset), generate) if array.dtype == types.float32 else None


@intrinsic
def load_like(_: Any, array: Any, offset: Any, like: Any) -> Any:
    """Neighbouring elements, as many as `zero_like` would give."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (address,) = _addresses(context, builder, signature, values)
        return _load(builder, address, widest(like).width)

    return (widest(like)(array, offset, like), generate) if array.dtype == types.float32 else None


@intrinsic
def store(_: Any, array: Any, offset: Any, value: Any) -> Any:
    """All the lanes from one offset; or a packet at each of two, the second last."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = _addresses(context, builder, signature, values)
        parts = _packets(builder, values[2]) if offset == TWO else values[2:]
        for address, part in zip(addresses, (parts[0], parts[-1]), strict=False):
            _store(builder, address, part)
        return context.get_dummy_value()

    fits = array.dtype == types.float32 and value == widest(value)
    return (types.void(array, offset, value), generate) if fits else None


@intrinsic
def gather(_: Any, array: Any, offset: Any, index: Any) -> Any:
    """The elements at offset + each lane's index, which is rounded towards zero."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (start,), result = _addresses(context, builder, signature, values), values[2]
        for lane, place in enumerate(_indices(builder, values[2])):
            element = builder.load(builder.gep(start, [place]))
            result = builder.insert_element(result, element, INT(lane))
        return result

    return (index(array, offset, index), generate) if array.dtype == types.float32 else None


@intrinsic
def gather_pairs(_: Any, array: Any, offset: Any, index: Any) -> Any:
    """What `gather` gives, and the elements after those, for the cost of one."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (start,), count = _addresses(context, builder, signature, values), index.width
        pairs = ir.VectorType(ir.DoubleType(), count)(None)
        for lane, place in enumerate(_indices(builder, values[2])):
            address = builder.bitcast(builder.gep(start, [place]), ir.DoubleType().as_pointer())
            pairs = builder.insert_element(pairs, builder.load(address, align=4), INT(lane))
        pairs = builder.bitcast(pairs, floats(2 * count))
        found = [lanes_of(builder, range(k, 2 * count, 2), pairs) for k in range(2)]
        return cgutils.pack_array(builder, found)

    fits = array.dtype == types.float32
    return (types.UniTuple(index, 2)(array, offset, index), generate) if fits else None


@intrinsic
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Start to bring an element's cache line in from memory."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (address,) = _addresses(context, builder, signature, values)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, INT, INT, INT])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [builder.bitcast(address, kind.args[0]), INT(0), INT(3), INT(1)])
        return context.get_dummy_value()

    return types.void(array, offset), generate


@intrinsic
def add_pairs(_: Any, array: Any, index: Any, first: Any, second: Any) -> Any:
    """Each lane of a packet adds its two numbers to the two elements from its index + 2 × lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, values[0]).data
        for lane, start in enumerate(_indices(builder, values[1])):
            place = builder.gep(data, [builder.add(start, INT(2 * lane))])
            added = lanes_of(builder, [lane, WIDTH + lane], values[2], values[3])
            _store(builder, place, builder.fadd(_load(builder, place, 2), added))
        return context.get_dummy_value()

    fits = array.dtype == types.float32 and widest(index, first, second) == NARROW
    return (types.void(array, index, first, second), generate) if fits else None


@intrinsic
def larger(_: Any, a: Any, b: Any) -> Any:
    """Where `a` is NaN, this and `smaller` give `b`."""
    return widest(a, b)(a, b), lanewise(_larger)


@intrinsic
def smaller(_: Any, a: Any, b: Any) -> Any:
    return widest(a, b)(a, b), lanewise(lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))


@intrinsic
def if_below(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    generate = lanewise(lambda b, x, y, p, q: b.select(b.fcmp_ordered("<", x, y), p, q))
    return widest(a, b, then, otherwise)(a, b, then, otherwise), generate


@intrinsic
def lanes_above(_: Any, a: Any, b: Any) -> Any:
    """A bit for each lane in which `a` is the larger."""

    def build(builder: Any, x: Any, y: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", x, y), ir.IntType(x.type.count))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(a, b), lanewise(build)


@intrinsic
def count_of(_: Any, lanes: Any) -> Any:
    """Of the bits that `lanes_above` gave."""
    return types.int64(types.int64), lambda _, builder, __, values: builder.ctpop(values[0])


@intrinsic
def sqrt(_: Any, a: Any) -> Any:
    return widest(a)(a), lanewise(lambda builder, x: _call(builder, "sqrt", x))


@intrinsic
def floor(_: Any, a: Any) -> Any:
    return widest(a)(a), lanewise(lambda builder, x: _call(builder, "floor", x))


@intrinsic
def total(_: Any, a: Any) -> Any:
    return types.float32(a), _fold(lambda builder, x, y: builder.fadd(x, y))


@intrinsic
def largest(_: Any, a: Any) -> Any:
    return types.float32(a), _fold(_larger)


@intrinsic
def largest_so_far(_: Any, a: Any, backwards: Any) -> Any:
    """In each lane of a packet, the largest of it and those before; or else those after."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        found = [values[0], values[0]]
        for reach in (1, 2, 4):
            for side, shift in enumerate((-reach, reach)):
                lanes = [min(max(lane + shift, 0), WIDTH - 1) for lane in range(WIDTH)]
                found[side] = _larger(builder, found[side], lanes_of(builder, lanes, found[side]))
        return builder.select(values[1], found[1], found[0])

    return NARROW(NARROW, types.boolean), generate


@intrinsic
def halves(_: Any, a: Any) -> Any:
    """Two packets, apart. One stands there twice."""

    def build(builder: Any, x: Any) -> Any:
        parts = _packets(builder, x)
        return cgutils.pack_array(builder, [parts[0], parts[-1]])

    return types.UniTuple(NARROW, 2)(a), lanewise(build)


@intrinsic
def _doubled(_: Any, a: Any, times: Any) -> Any:
    """`a` × 2ⁿ, where the last bits of `times` hold n."""

    def build(builder: Any, x: Any, n: Any) -> Any:
        places = _each(x, 23)
        exponent = builder.shl(builder.bitcast(n, places.type), places)
        return builder.bitcast(builder.add(builder.bitcast(x, places.type), exponent), x.type)

    return a(a, times), lanewise(build)


@intrinsic
def _in_binary(_: Any, a: Any) -> Any:
    """f and n, for a = f × 2ⁿ with f from √½ to √2."""

    def build(builder: Any, x: Any) -> Any:
        lowest = _each(x, _ROOT_HALF)
        beyond = builder.sub(builder.bitcast(x, lowest.type), lowest)
        fraction = builder.add(builder.and_(beyond, _each(x, (1 << 23) - 1)), lowest)
        exponent = builder.sitofp(builder.ashr(beyond, _each(x, 23)), x.type)
        return cgutils.pack_array(builder, [builder.bitcast(fraction, x.type), exponent])

    return types.UniTuple(a, 2)(a), lanewise(build)


@inlined
def clamp(a: Lanes, low: Any, high: Any) -> Lanes:
    """NaN becomes `low`, so a clamped index is always safe."""
    return smaller(larger(a, low), high)


@inlined
def exp(a: Lanes) -> Lanes:
    """Good to a few parts in 10⁷. The argument is clamped, since denormal results are slow."""
    a = smaller(larger(a, -50.0), 80.0)
    shifted = a * 1.4426950408889634 + _ROUNDER
    whole = shifted - _ROUNDER
    x = a - whole * 0.693359375 + whole * 2.12194440e-4  # ln 2, in two parts
    # In this and in `log`, terms are paired so that few operations wait for one another.
    y = x * x
    rest = (1 / 24 + x * (1 / 120)) + y * (1 / 720)
    return _doubled(((1 + x) + y * (0.5 + x * (1 / 6))) + y * y * rest, shifted)


@inlined
def log(a: Lanes) -> Lanes:
    """Good to a few parts in 10⁷, for positive, normal numbers. 0 gives about −88."""
    fraction, exponent = _in_binary(a)
    x = fraction - 1
    y = x * x
    near = (-0.50000091 + x * 0.33334114) + y * (-0.24982451 + x * 0.19929057)
    far = (-0.17132387 + x * 0.15984096) + y * -0.10188586
    return (exponent * 0.6931471805599453 + x) + y * (near + y * y * far)


@inlined
def rough_exp(a: Lanes) -> Lanes:
    """`exp` in half the operations: good to 4 parts in 10⁴, and far better near 0."""
    a = smaller(larger(a, -50.0), 80.0)
    shifted = a * 1.4426950408889634 + _ROUNDER
    x = a - (shifted - _ROUNDER) * 0.6931471805599453
    return _doubled((1 + x) + x * x * (0.50252419 + x * 0.16717622), shifted)
