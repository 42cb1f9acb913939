"""Eight single-precision numbers that compiled code treats as one: explicit SIMD for numba.

Arithmetic on Lanes becomes LLVM vector instructions on any processor, so the kernels do not
depend on what a loop vectoriser makes of them. Plain numbers mix in freely.

Arrays are addressed by flat offsets, whatever their shape. Their type, float32, is checked when
compiling. The rest is not checked, and a mistake reads or corrupts other memory:

- The array must be C-contiguous, since strides are ignored. It need not be aligned to a vector.
- `load` and `store` need 0 ≤ offset ≤ size − WIDTH. A negative offset does not count from the end.
- `gather` needs 0 ≤ offset + index < size in every lane, even one whose result is not used.
- `add_pairs` needs 0 ≤ index and index + 2 × lane + 1 < size in every lane.
- An index must not be NaN, which `clamp` removes, and is exact only up to 2²⁴.

`prefetch` may be given any offset.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from starfathom.core.support.jit.decorators import inlined

WIDTH = 8
Lanes: TypeAlias = Any  # exists only inside compiled code

_INT = ir.IntType(32)
_FLOATS, _INTS = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(_INT, WIDTH)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("starfathom_lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes_type: Any) -> None:
        super().__init__(manager, lanes_type, _FLOATS)


def _vectors(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """Each value as a vector, with plain numbers copied to every lane."""
    vectors = []
    for kind, value in zip(kinds, values, strict=True):
        if kind != _lanes:
            scalar = context.cast(builder, value, kind, types.float32)
            value = builder.insert_element(_FLOATS(None), scalar, _INT(0))
            value = builder.shuffle_vector(value, value, _INTS([0] * WIDTH))
        vectors.append(value)
    return vectors


def _lanewise(build: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return build(builder, *_vectors(context, builder, signature.args, values))

    return generate


def _define_operator(function: Any, instruction: str) -> None:
    @type_callable(function)
    def _type(context: Any) -> Any:
        return lambda a, b: _lanes if _lanes in (a, b) else None

    generate = _lanewise(lambda b, x, y: getattr(b, instruction)(x, y, flags=("contract",)))
    for kinds in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(function, *kinds)(generate)


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _define_operator(getattr(operator, _name), _instruction)
    _define_operator(getattr(operator, "i" + _name), _instruction)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Of the element at a flat offset; the array and the offset are the first two arguments."""
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.gep(data, [context.cast(builder, values[1], signature.args[1], types.intp)])


def _call(builder: Any, name: str, value: Any) -> Any:
    signature = ir.FunctionType(_FLOATS, [_FLOATS])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{WIDTH}f32")
    return builder.call(function, [value])


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _fold(combine: Callable[..., Any]) -> Callable[..., Any]:
    def build(builder: Any, value: Any) -> Any:
        for shift in (4, 2, 1):
            turned = _INTS([(lane + shift) % WIDTH for lane in range(WIDTH)])
            value = combine(builder, value, builder.shuffle_vector(value, value, turned))
        return builder.extract_element(value, _INT(0))

    return _lanewise(build)


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values)
        return builder.load(builder.bitcast(address, _FLOATS.as_pointer()), align=4)

    return (_lanes(array, offset), generate) if array.dtype == types.float32 else None


@intrinsic
def store(_: Any, array: Any, offset: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values)
        builder.store(values[2], builder.bitcast(address, _FLOATS.as_pointer()), align=4)
        return context.get_dummy_value()

    fits = array.dtype == types.float32 and value == _lanes
    return (types.void(array, offset, value), generate) if fits else None


@intrinsic
def gather(_: Any, array: Any, offset: Any, index: Any) -> Any:
    """The elements at offset + each lane's index, which is rounded towards zero."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = _address(context, builder, signature, values)
        whole, result = builder.fptosi(values[2], _INTS), _FLOATS(None)
        for lane in map(_INT, range(WIDTH)):
            element = builder.load(builder.gep(start, [builder.extract_element(whole, lane)]))
            result = builder.insert_element(result, element, lane)
        return result

    return (_lanes(array, offset, index), generate) if array.dtype == types.float32 else None


@intrinsic
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Start to bring an element's cache line in from memory."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = builder.bitcast(_address(context, builder, signature, values), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT, _INT, _INT])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _INT(0), _INT(3), _INT(1)])
        return context.get_dummy_value()

    return types.void(array, offset), generate


@intrinsic
def add_pairs(_: Any, array: Any, index: Any, first: Any, second: Any) -> Any:
    """Each lane adds its two numbers to the two elements from its index + 2 × lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, values[0]).data
        whole, pair = builder.fptosi(values[1], _INTS), ir.VectorType(ir.FloatType(), 2)
        for lane in range(WIDTH):
            offset = builder.add(builder.extract_element(whole, _INT(lane)), _INT(2 * lane))
            place = builder.bitcast(builder.gep(data, [offset]), pair.as_pointer())
            both = ir.VectorType(_INT, 2)([lane, WIDTH + lane])
            added = builder.shuffle_vector(values[2], values[3], both)
            builder.store(builder.fadd(builder.load(place, align=4), added), place, align=4)
        return context.get_dummy_value()

    fits = array.dtype == types.float32
    return (types.void(array, index, first, second), generate) if fits else None


@intrinsic
def every(_: Any, number: Any) -> Any:
    """A number in every lane."""
    return _lanes(number), _lanewise(lambda builder, x: x)


@intrinsic
def larger(_: Any, a: Any, b: Any) -> Any:
    """Where `a` is NaN, this and `smaller` give `b`."""
    return _lanes(a, b), _lanewise(_larger)


@intrinsic
def smaller(_: Any, a: Any, b: Any) -> Any:
    return _lanes(a, b), _lanewise(lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))


@intrinsic
def if_below(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    generate = _lanewise(lambda b, x, y, p, q: b.select(b.fcmp_ordered("<", x, y), p, q))
    return _lanes(a, b, then, otherwise), generate


@intrinsic
def lanes_above(_: Any, a: Any, b: Any) -> Any:
    """A bit for each lane in which `a` is the larger."""

    def build(builder: Any, x: Any, y: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", x, y), ir.IntType(WIDTH))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(a, b), _lanewise(build)


@intrinsic
def sqrt(_: Any, a: Any) -> Any:
    return _lanes(a), _lanewise(lambda builder, x: _call(builder, "sqrt", x))


@intrinsic
def floor(_: Any, a: Any) -> Any:
    return _lanes(a), _lanewise(lambda builder, x: _call(builder, "floor", x))


@intrinsic
def total(_: Any, a: Any) -> Any:
    return types.float32(a), _fold(lambda builder, x, y: builder.fadd(x, y))


@intrinsic
def largest(_: Any, a: Any) -> Any:
    return types.float32(a), _fold(_larger)


@intrinsic
def _two_to_the(_: Any, whole: Any) -> Any:
    def build(builder: Any, x: Any) -> Any:
        exponent = builder.add(builder.fptosi(x, _INTS), _INTS([127] * WIDTH))
        return builder.bitcast(builder.shl(exponent, _INTS([23] * WIDTH)), _FLOATS)

    return _lanes(whole), _lanewise(build)


@intrinsic
def _binary_exponent(_: Any, a: Any) -> Any:
    def build(builder: Any, x: Any) -> Any:
        exponent = builder.lshr(builder.bitcast(x, _INTS), _INTS([23] * WIDTH))
        return builder.sitofp(builder.sub(exponent, _INTS([127] * WIDTH)), _FLOATS)

    return _lanes(a), _lanewise(build)


@inlined
def clamp(a: Lanes, low: Any, high: Any) -> Lanes:
    """NaN becomes `low`, so a clamped index is always safe."""
    return smaller(larger(a, low), high)


@inlined
def exp(a: Lanes) -> Lanes:
    """Good to a few parts in 10⁷. The argument is clamped, since denormal results are slow."""
    a = clamp(a, -50.0, 80.0)
    whole = floor(a * 1.4426950408889634 + 0.5)
    x = a - whole * 0.693359375 + whole * 2.12194440e-4  # ln 2, in two parts
    series = 1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720)))
    return (1 + x * (1 + x * (0.5 + x * series))) * _two_to_the(whole)


@inlined
def log(a: Lanes) -> Lanes:
    """Good to a few parts in 10⁷, for positive, normal numbers up to 10³⁸. 0 gives about −91."""
    whole = _binary_exponent(a * 1.4142135623730951)
    fraction = a * _two_to_the(0 - whole)
    x = (fraction - 1) / (fraction + 1)
    y = x * x
    return whole * 0.6931471805599453 + x * (2 + y * (2 / 3 + y * (2 / 5 + y * (2 / 7))))
