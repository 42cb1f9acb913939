"""Keeping a notebook from asking another host for style sheets.

Panel's `inline` setting covers its scripts, and the sheets of what it first shows. Those around a
HoloViews plot, and those of whatever appears later, still come from its CDN.
"""

from base64 import b64encode
from functools import cache
from importlib.resources import files
from typing import Any

from bokeh.models import ImportedStyleSheet

_PANELS_CDN = "https://cdn.holoviz.org/panel/"


@cache
def embed_style_sheets() -> None:
    """From now on, each of Panel's goes to the browser as its own text, from the installed copy."""
    usual = ImportedStyleSheet.to_serializable

    def to_serializable(sheet: Any, serializer: Any) -> Any:
        sent = usual(sheet, serializer)
        if sheet.url.startswith(_PANELS_CDN) and "attributes" in sent:
            sent["attributes"]["url"] = _embedded(sheet.url)
        return sent

    ImportedStyleSheet.to_serializable = to_serializable


@cache
def _embedded(url: str) -> str:
    path = files("panel") / "dist" / url.partition("/dist/")[2].partition("?")[0]
    return (
        f"data:text/css;base64,{b64encode(path.read_bytes()).decode()}" if path.is_file() else url
    )
