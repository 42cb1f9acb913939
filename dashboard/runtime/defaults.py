"""Working out each of Bokeh's default values once for a class, and not at every reading.

Bokeh 3.9 copies and validates a default whenever it is read, and a page reads tens of thousands.
That is half of what a new visitor costs the server.
"""

from typing import Any

from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.core.property.singletons import Undefined

_PLAIN = (type(None), type(Undefined), bool, int, float, str)  # which no reader can change


def remember_defaults() -> None:
    """For the whole process, so only a server of our own does this."""
    descriptor: Any = PropertyDescriptor
    work_out, is_unstable = descriptor._get_default, descriptor.has_unstable_default
    if work_out.__module__ == __name__:
        return
    defaults: dict[tuple[type, str], Any] = {}
    unstable: dict[tuple[type, str], bool] = {}

    def has_unstable_default(self: Any, model: Any) -> bool:
        if (key := (type(model), self.name)) not in unstable:
            unstable[key] = is_unstable(self, model)
        return unstable[key]

    def default(self: Any, model: Any) -> Any:
        if self.name in (model.themed_values() or ()):
            return work_out(self, model)
        if (key := (type(model), self.name)) in defaults:
            return defaults[key]
        value = work_out(self, model)
        if isinstance(value, _PLAIN) and not self.has_unstable_default(model):
            defaults[key] = value
        return value

    descriptor._get_default, descriptor.has_unstable_default = default, has_unstable_default
