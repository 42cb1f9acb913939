"""Passing a named tuple between compiled functions by its address.

numba passes tuples by value, and an index or a batch is about a hundred machine words. That is
slow to run and far slower to compile. `by_address(record)` has the same fields, and is one word.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class _Address(types.Type):
    def __init__(self, record: Any, blank: tuple[str, ...]) -> None:
        self.record, self.blank = record, blank
        super().__init__(f"address_of_{record.instance_class.__name__}_less_{'_'.join(blank)}")

    @property
    def key(self) -> Any:
        return self.record, self.blank


@register_model(_Address)
class _AddressModel(models.PrimitiveModel):
    def __init__(self, manager: Any, address: Any) -> None:
        super().__init__(manager, address, manager[address.record].get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Address

    def generic_resolve(self, address: Any, name: str) -> Any:
        field = address.record[address.record.fields.index(name)]
        return _Address(field, address.blank) if isinstance(field, types.BaseNamedTuple) else field


@lower_getattr_generic(_Address)
def _field(context: Any, builder: Any, address: Any, value: Any, name: str) -> Any:
    number = address.record.fields.index(name)
    place = cgutils.gep_inbounds(builder, value, 0, number)
    if isinstance(address.record[number], types.BaseNamedTuple):
        return place
    return place.type.pointee(None) if name in address.blank else builder.load(place)


@intrinsic
def by_address(_: Any, record: Any, blank: Any) -> Any:
    """A copy on the stack. It lasts until this line runs again, or its function returns.

    `blank` is another named tuple. Fields that have its names read as 0, or as empty arrays. That
    is known when compiling, so the code that would have used them is left out.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.alloca_once_value(builder, values[0])

    return _Address(record, blank.fields)(record, blank), generate
