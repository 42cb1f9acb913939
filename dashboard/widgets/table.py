"""A table of stars' results, to sort, filter and click."""

from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import pandas as pd
import panel as pn
from bokeh.models import NumberFormatter

# Titles are rendered as HTML, so none of them comes from a user.
_NUMBERS = {
    "distance_mean": ("s (pc)", "0,0.0"),
    "distance_sd": ("σ (pc)", "0,0.0"),
    "mh_mean": ("[M/H]", "0.00"),
    "age_p50": ("Age (Gyr)", "0.00"),
    "mass_mean": ("Mass", "0.00"),
    "radius_mean": ("Radius", "0,0.00"),
    "n_modes": ("Modes", "0"),
    "chi2_min": ("χ²", "0.0"),
    "residual": ("Residual", "0.00"),
}
_STYLE = (files("starfathom.assets") / "page" / "table.css").read_text(encoding="utf-8")


def results_table(numbers: Sequence[str], rows: int) -> Any:
    """Empty, with these columns between the id and the flags, and this many rows to a page."""
    words = {"type": "input", "func": "like", "placeholder": "holds…"}
    least = {"type": "number", "func": ">=", "placeholder": "≥"}
    empty = pd.DataFrame(columns=["id", *numbers, "flag"]).astype({"id": str, "flag": str})
    return pn.widgets.Tabulator(
        shown_columns(empty, numbers),
        titles={"id": "Id", "flag": "Flags"} | {name: _NUMBERS[name][0] for name in numbers},
        formatters={
            name: NumberFormatter(format=_NUMBERS[name][1], nan_format="–", text_align="right")
            for name in numbers
        },
        header_align=dict.fromkeys(numbers, "right"),
        header_filters={"id": words, "flag": words, **dict.fromkeys(numbers, least)},
        pagination="remote",
        page_size=rows,
        show_index=False,
        disabled=True,
        selectable=False,
        layout="fit_data_stretch",  # a narrow screen scrolls it, and never cuts a number short
        sizing_mode="stretch_width",
        stylesheets=[_STYLE],
        margin=0,
    )


def shown_columns(result: pd.DataFrame, numbers: Sequence[str]) -> pd.DataFrame:
    """The table's value. Its index is each star's place in the result."""
    shown = result[["id", *numbers, "flag"]].reset_index(drop=True)
    return shown.astype(dict.fromkeys(numbers, float))
