"""A table as its file has it, whatever the format."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import pyarrow as pa

from starfathom.core.values.units import says_nothing, split_unit

BATCH = 20_000  # rows
# Where a result file keeps the record of its run, and the version that wrote it.
SETUP_KEY, VERSION_KEY = "starfathom_setup", "starfathom_version"
FITS_SETUP_KEY, FITS_VERSION_KEY = "SF_SETUP", "SF_VERS"


@dataclass(frozen=True)
class Column:
    name: str  # unique in its table
    declared_unit: str = ""
    description: str = ""
    written: str = ""  # the name in the file, if another column has it too

    def in_unit(self, unit: str | None) -> "Column":
        """The column in the unit that a user gives, whatever the file says."""
        return self if unit is None else Column(self.name, unit, self.description, self.stem)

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
    read: Callable[[Sequence[int]], Iterator[list[pa.Array]]]
    rows: int | None = None  # if the file says
    notes: list[str] = field(default_factory=list)
    record: str = ""  # the setup of the run that wrote it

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
