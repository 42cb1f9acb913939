"""How an object describes itself, as text or for a notebook. A table's cells stay text."""

import sys
from collections.abc import Sequence
from html import escape

Rows = Sequence[Sequence[str]]


def in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


def text_table(title: str, rows: Rows) -> str:
    width = max(len(row[0]) for row in rows)
    return "\n".join([title, *(f"  {name:{width}}  {'  '.join(rest)}" for name, *rest in rows)])


def html_table(
    title: str, rows: Rows, headings: Sequence[str] = (), notes: Sequence[str] = ()
) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        inner = "".join(f'<{tag} style="text-align: left">{escape(x)}</{tag}>' for x in cells)
        return f"<tr>{inner}</tr>" if cells else ""

    body = line(headings, "th") + "".join(line(row, "td") for row in rows)
    below = "".join(f"<p>{escape(note)}</p>" for note in notes)
    # Jupyter would read what stands between dollar signs as mathematics.
    plain = "tex2jax_ignore mathjax_ignore"
    return f'<div class="{plain}"><b>{escape(title)}</b><table>{body}</table>{below}</div>'


def rounded(value: float, sd: float) -> str:
    """A number, to the decimal place of the second digit of its error."""
    if value != value:
        return "–"
    places = min(max(1 - int(f"{sd:e}".partition("e")[2]), 0), 6)
    return f"{value:,.{places}f}".replace("-", "−")


def with_error(value: float, sd: float) -> str:
    return f"{rounded(value, sd)} ± {rounded(sd, sd)}"
