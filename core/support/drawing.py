"""How a result draws itself, though the core knows no plotting.

The package says who draws as it is imported, and nothing is loaded until a plot is asked for.
"""

from collections.abc import Callable
from typing import Any

_painters: list[Callable[..., Any]] = []


def draw_with(painter: Callable[..., Any]) -> None:
    _painters[:] = [painter]


def drawn(kind: str, *subjects: Any) -> Any:
    """A HoloViews object, from the function of this name in `plots/charts/of_results.py`."""
    return _painters[0](kind, *subjects)
