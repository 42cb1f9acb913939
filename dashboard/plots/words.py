"""A drawing without its picture: in words, and as a table of its numbers."""

from typing import Any

import numpy as np
import pandas as pd

from starfathom.dashboard.plots.chart import (
    Bars,
    Cells,
    Chart,
    Curve,
    Drawing,
    Label,
    Layer,
    Points,
    Sheet,
    cell_edges,
    charts_of,
)
from starfathom.dashboard.plots.scales import written


def text_alternative(drawing: Drawing) -> str:
    """The title, the axes and the main numbers."""
    if isinstance(drawing, Sheet):
        return " ".join([f"{drawing.title}.", *map(text_alternative, charts_of(drawing))])
    axes = " against ".join(filter(None, (drawing.y.label, drawing.x.label)))
    facts = drawing.summary or "; ".join(filter(None, map(_fact, drawing.layers)))
    return " ".join(f"{part.rstrip('.')}." for part in (drawing.title, axes, facts) if part)


def _fact(layer: Layer) -> str:
    if isinstance(layer, Label):
        return layer.text
    if not isinstance(layer, Curve | Points) or any(map(str.isdigit, layer.label)):
        return layer.label  # a legend's line often has the numbers already
    known = np.isfinite(layer.x) & np.isfinite(layer.y)
    x, y = np.asarray(layer.x)[known], np.asarray(layer.y)[known]
    if not len(x) or (isinstance(layer, Curve) and not layer.label):
        return ""
    if isinstance(layer, Curve):
        return f"{layer.label}: highest, {written(y.max(), 3)}, at {written(x[y.argmax()], 3)}"
    middle = f"{written(np.median(x), 3)}, {written(np.median(y), 3)}"
    return f"{layer.label or 'points'}: {f'{len(x):,}, around' if len(x) > 1 else 'at'} {middle}"


def numbers_of(drawing: Drawing) -> pd.DataFrame:
    """One row for each point, bar or filled cell. An empty row of a curve is a break in it."""
    if isinstance(drawing, Chart) and drawing.stands_for:
        return numbers_of(drawing.stands_for)
    if isinstance(drawing, Sheet):
        tables = [
            pd.DataFrame({"panel": k, "x_axis": c.x.label, "y_axis": c.y.label, **_rows(c)})
            for k, c in enumerate(charts_of(drawing), start=1)
        ]
        return pd.concat(tables, ignore_index=True)
    if drawing.numbers is not None:
        return pd.DataFrame(drawing.numbers)
    x, y = drawing.x.label, drawing.y.label
    names = {"x": x, "y": y, "x_end": x and f"{x}, end", "y_end": y and f"{y}, end"}
    names["value"] = drawing.shades.title if drawing.shades else ""
    table = _rows(drawing)
    return table.rename(columns={k: f"{k}: {name}" for k, name in names.items() if name})


def _rows(chart: Chart) -> pd.DataFrame:
    tables = [
        pd.DataFrame({"series": layer.label or layer.layer, **_columns(layer, chart)})
        for layer in chart.layers
        if not isinstance(layer, Label)
    ]
    tables = [table for table in tables if len(table)]
    if not tables:
        return pd.DataFrame(columns=["series", "x", "y"])
    table = pd.concat(tables, ignore_index=True)
    if chart.shades and chart.shades.groups and "value" in table:
        table["value"] = table["value"].map(dict(enumerate(chart.shades.groups)))
    order = ("series", "id", "x", "x_end", "y", "y_end", "value")
    return table[[name for name in order if name in table]]


def _columns(layer: Any, chart: Chart) -> dict[str, Any]:
    if isinstance(layer, Bars):
        return {"x": layer.left, "x_end": layer.right, "y": layer.bottom, "y_end": layer.top}
    if isinstance(layer, Cells):
        (x, y), (j, i) = cell_edges(layer, chart), np.nonzero(np.isfinite(layer.values))
        corners = {"x": x[i], "x_end": x[i + 1], "y": y[j], "y_end": y[j + 1]}
        return corners | {"value": layer.values[j, i]}
    columns = {"x": np.asarray(layer.x, float), "y": np.asarray(layer.y, float)}
    if isinstance(layer, Points):
        more = {"id": layer.ids, "value": layer.values}
        columns |= {name: np.asarray(v) for name, v in more.items() if v is not None}
    return columns
