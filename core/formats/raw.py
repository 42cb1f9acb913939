"""A table as its file has it, whatever the format."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

import pyarrow as pa

from starfathom.core.values.units import says_nothing, split_unit

BATCH = 20_000  # rows
# Where a result file keeps the record of its run, and the version that wrote it.
SETUP_KEY, VERSION_KEY = "starfathom_setup", "starfathom_version"
FITS_SETUP_KEY, FITS_VERSION_KEY = "SF_SETUP", "SF_VERS"
MATCHED = 1000  # the first of the pieces that a second table gives to a joined one
Batches: TypeAlias = Iterator[list[pa.Array]]


class Frame(NamedTuple):
    """A system of coordinates on the sky."""

    name: str  # astropy's
    equinox: float | None = None  # a year; unset is the frame's usual one

    @property
    def is_icrs(self) -> bool:
        """To within 0.03″."""
        return self.name == "icrs" or (self.name == "fk5" and self.equinox in (None, 2000))


@dataclass(frozen=True)
class Column:
    name: str  # unique in its table
    declared_unit: str = ""
    description: str = ""
    written: str = ""  # the name in the file, if another column has it too
    ucd: str = ""  # what it holds, in the IVOA's Unified Content Descriptors
    frame: Frame | None = None  # that of a coordinate, if the file says
    piece: int = 0  # in a joined table, the one that it came from

    def in_unit(self, unit: str | None) -> "Column":
        """The column in the unit that a user gives, whatever the file says."""
        return self if unit is None else replace(self, declared_unit=unit, written=self.stem)

    @cached_property
    def stem(self) -> str:
        """The name without its unit."""
        return split_unit(self.written or self.name)[0]

    @cached_property
    def unit(self) -> str:
        in_name = split_unit(self.written or self.name)[1]
        return in_name if in_name and says_nothing(self.declared_unit) else self.declared_unit


@dataclass(eq=False)
class RawTable:
    name: str  # among the file's tables
    format: str
    columns: list[Column]
    # Batches of the columns at these positions. Cells are text, numbers, switches or null.
    read: Callable[[Sequence[int]], Batches]
    rows: int | None = None  # if the file says
    notes: list[str] = field(default_factory=list)
    record: str = ""  # the setup of the run that wrote it
    in_memory: bool = False  # a program's table, and no file

    def __post_init__(self) -> None:
        self.columns = _named_apart(self.columns)

    def batches(self, names: Iterable[str]) -> Iterator[pa.Table]:
        places = {column.name: place for place, column in enumerate(self.columns)}
        wanted = list(dict.fromkeys(names)) or [self.columns[0].name]
        for arrays in self.read([places[name] for name in wanted]):
            if len(arrays[0]):
                yield pa.table(arrays, names=wanted)


def _named_apart(columns: list[Column]) -> list[Column]:
    names = [" ".join(column.name.replace("\ufeff", "").split()) for column in columns]
    counts, taken, found = Counter(names), set(names), []
    for place, (name, column) in enumerate(zip(names, columns, strict=True), start=1):
        if name and counts[name] == 1:
            found.append(replace(column, name=name))
            continue
        unique = f"{name} (column {place})" if name else f"column {place}"
        while unique in taken:
            unique += "'"
        found.append(replace(column, name=unique, written=name or " "))
    return found
