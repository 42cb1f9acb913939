"""Declared parameters. Checks, TOML, `--set` and the page's widgets all derive from these."""

import dataclasses
import math
import numbers as abstract
import types
import typing
from dataclasses import dataclass, field
from functools import cache
from typing import Any, ClassVar, Self, dataclass_transform

from starfathom.core.support.errors import InputError, unknown


@dataclass(frozen=True)
class Declaration:
    """What is known of a parameter besides its value."""

    doc: str
    unit: str = ""
    bounds: tuple[float, float] = (-math.inf, math.inf)  # values outside are refused
    usual: tuple[float, float] | None = None  # a slider's range, if narrower
    label: str = ""


def number(default: float | None, doc: str, **details: Any) -> Any:
    """Declare a number; `details` are the other fields of a Declaration."""
    return field(default=default, metadata={"declaration": Declaration(doc, **details)})


def numbers(default: tuple[float, ...], doc: str, **details: Any) -> Any:
    """Declare a list of numbers that share a unit and bounds."""
    return field(default=default, metadata={"declaration": Declaration(doc, **details)})


def option(default: Any, doc: str, **details: Any) -> Any:
    """Declare a switch, a name or a nested value."""
    return field(default=default, metadata={"declaration": Declaration(doc, **details)})


@dataclass(frozen=True)
class Parameter:
    """One field of a Value class, with its type taken apart."""

    name: str
    item: type  # of the value, or of each member of a list
    many: bool
    optional: bool
    declaration: Declaration

    @property
    def label(self) -> str:
        return self.declaration.label or self.name.replace("_", " ").capitalize()


@dataclass_transform(frozen_default=True, kw_only_default=True)
class Value:
    """A frozen, hashable part of a setup that checks itself when it is made.

    A subclass that sets `kind` becomes one of the choices for its base class.
    """

    kind: ClassVar[str] = ""
    title: ClassVar[str] = ""

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, kw_only=True)(cls)

    def __post_init__(self) -> None:
        for parameter in self.parameters():
            value = _checked(parameter, getattr(self, parameter.name))
            object.__setattr__(self, parameter.name, value)
        self.check()

    def check(self) -> None:
        """Raise InputError if the parameters contradict each other."""

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed.

        Parameters
        ----------
        **changes
            New values, by their fields' names.

        Examples
        --------
        >>> Setup.load("rave").replace(cuts=()).cuts
        ()
        """
        return dataclasses.replace(self, **changes)  # type: ignore[type-var]

    @classmethod
    def parameters(cls) -> tuple[Parameter, ...]:
        return _parameters(typing.cast(Any, cls))

    @classmethod
    def kinds(cls) -> dict[str, type[Self]]:
        """The concrete classes that can stand where this one is declared."""
        found = {}
        for subclass in cls.__subclasses__():
            found.update({subclass.kind: subclass} if subclass.kind else subclass.kinds())
        return found

    @classmethod
    def of_kind(cls, kind: object) -> type[Self]:
        if not isinstance(kind, str) or kind not in cls.kinds():
            raise unknown("kind", kind, cls.kinds())
        return cls.kinds()[kind]


def require_order(value: Value, low: str, high: str) -> None:
    """Refuse a minimum that is not below its maximum."""
    first, second = getattr(value, low), getattr(value, high)
    if first is not None and second is not None and first >= second:
        raise InputError(f"{low} ({first:g}) must be below {high} ({second:g}).")


@cache
def _parameters(cls: Any) -> tuple[Parameter, ...]:
    hints = typing.get_type_hints(cls)
    found = []
    for member in dataclasses.fields(cls):
        hint = hints[member.name]
        optional = isinstance(hint, types.UnionType)
        if optional:
            hint = typing.get_args(hint)[0]
        many = typing.get_origin(hint) is tuple
        item = typing.get_args(hint)[0] if many else hint
        found.append(Parameter(member.name, item, many, optional, member.metadata["declaration"]))
    return tuple(found)


def _checked(parameter: Parameter, value: Any) -> Any:
    if value is None and parameter.optional:
        return None
    if not parameter.many:
        return _checked_item(parameter, value)
    if not isinstance(value, list | tuple):
        raise InputError(f"{parameter.name} must be a list, not {value!r:.40}.")
    return tuple(_checked_item(parameter, member) for member in value)


def _checked_item(parameter: Parameter, value: Any) -> Any:
    name, declaration = parameter.name, parameter.declaration
    if parameter.item is not float:
        if not isinstance(value, parameter.item):
            wanted = {bool: "true or false", str: "text"}.get(parameter.item, "a table")
            raise InputError(f"{name} must be {wanted}, not {value!r:.40}.")
        return value
    real: bool = isinstance(value, abstract.Real) and not isinstance(value, bool)
    if not real or not abs(value) < 1e300:
        raise InputError(f"{name} must be a finite number, not {value!r:.40}.")
    low, high = declaration.bounds
    if not low <= float(value) <= high:
        limits = f"from {low:g} to {high:g} {declaration.unit}".strip()
        raise InputError(f"{name} must be {limits}, not {float(value):g}.")
    return float(value)
