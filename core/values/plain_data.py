"""Values to and from the dicts, lists, numbers and text that TOML and JSON hold."""

from contextlib import suppress
from typing import Any, TypeVar

from starfathom.core.support.errors import InputError, unknown
from starfathom.core.values.parameters import Parameter, Value

V = TypeVar("V", bound=Value)


def to_data(value: Any) -> Any:
    """Plain data for a Value. Fields that are None are left out."""
    if isinstance(value, tuple):
        return [to_data(member) for member in value]
    if not isinstance(value, Value):
        return value
    data = {"kind": value.kind} if value.kind else {}
    for parameter in value.parameters():
        if (member := getattr(value, parameter.name)) is not None:
            data[parameter.name] = to_data(member)
    return data


def from_data(cls: type[V], data: Any, where: str = "") -> V:
    """The Value that plain data describe. An error says where in the data the fault is."""
    try:
        if not isinstance(data, dict):
            raise InputError(f"must be a table of parameters, not {data!r:.40}.")
        data = dict(data)
        if cls.kinds():
            if "kind" not in data:
                raise InputError(f"It needs a kind: one of {', '.join(cls.kinds())}.")
            cls = cls.of_kind(data.pop("kind"))
        parameters = {parameter.name: parameter for parameter in cls.parameters()}
        for key in data:
            if key not in parameters:
                raise unknown("parameter", key, parameters)
    except InputError as error:
        raise located(where, error) from None
    fields = {key: _field(parameters[key], member, where) for key, member in data.items()}
    try:
        return cls(**fields)
    except InputError as error:
        raise located(where, error) from None


def located(where: str, error: InputError) -> InputError:
    """The same error, led by the path of the value that it concerns."""
    return InputError(f"{where}: {error}") if where else error


def _field(parameter: Parameter, data: Any, where: str) -> Any:
    if not issubclass(parameter.item, Value):
        return _unquoted(parameter.item, data)
    where = f"{where}.{parameter.name}".lstrip(".")
    if not parameter.many:
        return from_data(parameter.item, data, where)
    if not isinstance(data, list):
        raise InputError(f"{where} must be a list of tables.")
    return [
        from_data(parameter.item, member, f"{where}.{_name(member, index)}")
        for index, member in enumerate(data)
    ]


def _unquoted(kind: type, data: Any) -> Any:
    """A number or a switch that was typed in quotation marks."""
    if isinstance(data, list):
        return [x if isinstance(x, list) else _unquoted(kind, x) for x in data]
    if kind is float and isinstance(data, str):
        with suppress(ValueError):
            return float(data)
    if kind is bool and isinstance(data, str):
        return {"true": True, "false": False}.get(data.lower(), data)
    return data


def _name(data: Any, index: int) -> str:
    return str(data.get("name", index) if isinstance(data, dict) else index)[:40]
