"""The types behind `lanes`, and their arithmetic: vectors of one or two packets, and two integers.

Where a vector of one packet meets one of two, it counts for both. A plain number counts for every
lane, and a plain integer for both of two.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

WIDTH = 8
INT = ir.IntType(32)


class VectorType(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"starfathom_lanes_{width}")

    def unify(self, _: Any, other: Any) -> Any:
        return widest(self, other) if isinstance(other, VectorType) else None


class TwoType(types.Type):
    def __init__(self) -> None:
        super().__init__("starfathom_two")


NARROW, WIDE, TWO = VectorType(WIDTH), VectorType(2 * WIDTH), TwoType()


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, floats(kind.width))


@register_model(TwoType)
class _TwoModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.ArrayType(ir.IntType(64), 2))


def floats(width: int) -> Any:
    return ir.VectorType(ir.FloatType(), width)


def integers(values: Any) -> Any:
    return ir.VectorType(INT, len(values))(list(values))


def widest(*kinds: Any) -> VectorType:
    return WIDE if WIDE in kinds or TWO in kinds else NARROW


def lanes_of(builder: Any, lanes: Any, first: Any, second: Any = None) -> Any:
    """The chosen lanes of one vector, or of two that are laid end to end."""
    return builder.shuffle_vector(first, second or first, integers(lanes))


def joined(builder: Any, parts: list[Any]) -> Any:
    while len(parts) > 1:
        lanes = range(2 * parts[0].type.count)
        parts = [lanes_of(builder, lanes, *parts[k : k + 2]) for k in range(0, len(parts), 2)]
    return parts[0]


def as_vector(context: Any, builder: Any, kind: Any, value: Any, width: int) -> Any:
    if isinstance(kind, VectorType):
        return joined(builder, [value] * (width // kind.width))
    scalar = context.cast(builder, value, kind, types.float32)
    return lanes_of(builder, [0] * width, builder.insert_element(floats(1)(None), scalar, INT(0)))


def as_integers(context: Any, builder: Any, kind: Any, value: Any) -> list[Any]:
    """One, or two."""
    if kind == TWO:
        return cgutils.unpack_tuple(builder, value)
    return [context.cast(builder, value, kind, types.int64)]


def lanewise(build: Callable[..., Any]) -> Callable[..., Any]:
    """`build` is given every argument as a vector, of the widest kind among them."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        width, given = widest(*signature.args).width, zip(signature.args, values, strict=True)
        return build(builder, *(as_vector(context, builder, *each, width) for each in given))

    return generate


@lower_cast(VectorType, VectorType)
def _widened(context: Any, builder: Any, kind: Any, wanted: Any, value: Any) -> Any:
    return as_vector(context, builder, kind, value, wanted.width)


def _define_for_vectors(function: Any, instruction: str) -> None:
    @type_callable(function)
    def _type(_: Any) -> Any:
        return lambda a, b: widest(a, b) if {a, b} & {NARROW, WIDE} else None

    generate = lanewise(lambda b, x, y: getattr(b, instruction)(x, y, flags=("contract",)))
    for kinds in ((VectorType, VectorType), (VectorType, types.Number), (types.Number, VectorType)):
        lower_builtin(function, *kinds)(generate)


def _define_for_two(function: Any, instruction: str) -> None:
    @type_callable(function)
    def _type(_: Any) -> Any:
        return lambda a, b: TWO if TWO in (a, b) else None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = (as_integers(context, builder, *x) for x in zip(signature.args, values, strict=True))
        operate = getattr(builder, instruction)
        return cgutils.pack_array(builder, [operate(a[0], b[0]), operate(a[-1], b[-1])])

    for kinds in ((TwoType, types.Integer), (types.Integer, TwoType)):
        lower_builtin(function, *kinds)(generate)


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _define_for_vectors(getattr(operator, _name), _instruction)
    _define_for_vectors(getattr(operator, "i" + _name), _instruction)
for _name in ("add", "mul"):
    _define_for_two(getattr(operator, _name), _name)
