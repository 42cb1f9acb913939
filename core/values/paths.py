"""Dotted paths into nested Values, such as `prior.components.thin.mh.mean`.

A member of a list is addressed by its `name` if it has one, and otherwise by its position.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, cast

from starfathom.core.support.errors import InputError, unknown
from starfathom.core.values.parameters import Parameter, Value
from starfathom.core.values.plain_data import from_data


def get(value: Any, steps: Sequence[str]) -> Any:
    """What stands at a path."""
    for step in steps:
        value = _child(value, step)
    return value


def put(value: Any, steps: Sequence[str], new: Any) -> Any:
    """A copy of `value` with `new` at a path. Putting a `kind` swaps in that kind's defaults."""
    if not steps:
        return new
    step, rest = steps[0], steps[1:]
    child = _child(value, step)
    if isinstance(value, tuple):
        index = _keys(value).index(step)
        return (*value[:index], put(child, rest, new), *value[index + 1 :])
    if step == "kind":
        family: Any = next(cls for cls in type(value).__mro__ if Value in cls.__bases__)
        return value if new == child else family.of_kind(new)(**_name(value))
    if child is None and list(rest) == ["kind"]:
        family = parameter_at(value, [step]).item
        return value.replace(**{step: family.of_kind(new)()})
    if not rest and isinstance(new, list) and new and all(isinstance(x, dict) for x in new):
        item = parameter_at(value, [step]).item
        new = [from_data(item, member) for member in new] if issubclass(item, Value) else new
    return value.replace(**{step: put(child, rest, new)})


def parameter_at(value: Value, steps: Sequence[str]) -> Parameter:
    """The declaration of what stands at a path, or of the list that it is a member of."""
    owner = get(value, steps[:-1])
    if isinstance(owner, tuple):
        return parameter_at(value, steps[:-1])
    _child(owner, steps[-1])
    for parameter in owner.parameters():
        if parameter.name == steps[-1]:
            return parameter
    raise InputError(f"{steps[-1]} is not a parameter.")


def leaves(value: Any, steps: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Every number, switch and name, with its path."""
    if isinstance(value, Value) or (isinstance(value, tuple) and not _is_text_list(value)):
        for key in _keys(value):
            yield from leaves(_child(value, key), (*steps, key))
    else:
        yield steps, value


def _is_text_list(value: tuple[Any, ...]) -> bool:
    return bool(value) and isinstance(value[0], str)


def _name(value: Value) -> dict[str, str]:
    return {"name": value.name} if hasattr(value, "name") else {}


def _keys(value: Any) -> list[str]:
    if isinstance(value, tuple):
        return [getattr(member, "name", str(index)) for index, member in enumerate(value)]
    return names_in(cast(Any, type(value)))


@cache
def names_in(cls: Any) -> list[str]:
    """The steps that lead into a class of Value."""
    names = [parameter.name for parameter in cls.parameters()]
    return ["kind", *names] if cls.kind else names


def _child(value: Any, step: str) -> Any:
    if isinstance(value, Value) and step in names_in(cast(Any, type(value))):
        return getattr(value, step)
    if not isinstance(value, Value | tuple):
        raise InputError(
            f"There is no {step!r} inside {'an unset value' if value is None else repr(value)}."
        )
    keys = _keys(value)
    if step not in keys:
        raise unknown("name", step, keys)
    return cast(Any, value)[keys.index(step)]
