"""Rows and columns that suit any screen, with no word to the server when it changes size.

Where there is room, they share it out. Where there is not, a row wraps, every card keeps a useful
height, and the stage around them scrolls.
"""

from typing import Any

import panel as pn

# By the number of cards in a row: their least width and height, and their height on a phone.
_LEAST = {2: (285, 185, 270), 3: (185, 160, 185), 4: (140, 120, 135)}
_STAGE = """
:host { container-type: inline-size; }
@container (max-width: 575px) {
  :host > * { --narrow: 1; --narrow-height: max-content; --narrow-contain: none; }
}
"""
_ROW = """
:host > * {
  min-width: min(100%, var(--card-width));
  order: calc(var(--narrow, 0) * var(--share) * -100);
}
"""


def stage(view: Any) -> Any:
    """What holds a whole tab. It scrolls, and tells all within it whether it is narrow."""
    styles = {"flex": "1 1 0", "min-height": "0", "overflow": "hidden auto", "padding": "6px 6px 0"}
    # Unlike a Column, a Row does not report its every scroll to the server.
    return pn.Row(
        view,
        sizing_mode="stretch_both",
        styles=styles,
        stylesheets=[_STAGE],
        css_classes=["stage"],
    )


def row(*parts: Any, share: float = 1) -> Any:
    """On a narrow stage its parts stand one above another, with the largest share first."""
    count = min(max(len(parts), 2), 4)
    width, height, taller = _LEAST[count]
    styles = {
        "gap": "6px",
        "flex-wrap": "wrap",
        "--card-width": f"max({width}px, var(--narrow, 0) * {100 if count < 4 else 45}%)",
        "--card-height": _height(height, taller),
    }
    return pn.Row(
        *parts, sizing_mode="stretch_both", styles=_flex(share) | styles, stylesheets=[_ROW]
    )


def column(*parts: Any, share: float = 1) -> Any:
    return pn.Column(*parts, sizing_mode="stretch_both", styles=_flex(share) | {"gap": "4px"})


def card_size(share: float, fills: bool) -> dict[str, str]:
    """A plot `fills` its card. Text scrolls in it, or on a narrow stage sets its height."""
    least = f"var(--card-height, {_height(*_LEAST[2][1:])})"
    return _flex(share) | {
        "position": "relative",
        "overflow": "hidden auto",
        "min-height": least if fills else f"var(--narrow-height, {least})",
        "contain": "size" if fills else "var(--narrow-contain, size)",
    }


def _height(usual: int, narrow: int) -> str:
    return f"max({usual}px, var(--narrow, 0) * {narrow}px)"


def _flex(share: float) -> dict[str, str]:
    """Bokeh would hold each part to its parent's height, whatever its cards need."""
    free = {"height": "auto", "min-height": "auto", "max-height": "none"}
    return {"flex": f"{share} 1 0", "--share": f"{share}", **free}
