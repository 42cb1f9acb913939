"""The table of spellings, ranges and units in assets/tables/columns.toml."""

import re
import tomllib
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

from starfathom.core.values.observables import is_band

_GREEK = str.maketrans(
    {"α": "alpha", "δ": "delta", "σ": " sigma ", "ϖ": "varpi", "π": "varpi", "±": " err "}
)


@dataclass(frozen=True)
class Quantity:
    unit: str
    usual: tuple[float, float]
    valid: tuple[float, float]
    largest_error: float = 0.0
    names: tuple[tuple[str, ...], ...] = ()
    stems: tuple[str, ...] = ()
    missing: tuple[float, ...] = ()


@cache
def vocabulary() -> dict[str, Any]:
    return tomllib.loads((files("starfathom.assets") / "tables/columns.toml").read_text("utf-8"))


def quantity(name: str) -> Quantity:
    table = vocabulary()["quantities"]
    return Quantity(**table.get(name, table["band" if is_band(name) else "colour"]))


def words(name: str) -> list[str]:
    """The runs of letters and digits in a name, in their own case."""
    plain = unicodedata.normalize("NFKC", name.translate(_GREEK)).replace("+/-", " err ")
    return re.findall(r"[^\W_]+", plain)


@lru_cache(4096)
def key(name: str) -> str:
    """What is left of a name without its case, spaces and punctuation."""
    return "".join(words(name)).lower()
