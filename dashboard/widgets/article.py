"""A page of the manual, which is the project's own Markdown and never a visitor's."""

import base64
import re
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, ClassVar

import param
from markdown_it import MarkdownIt
from panel.custom import JSComponent

_PAGE = files("starfathom.assets") / "page"
# It stands beside the assets both in a checkout and where the package is installed.
_MANUAL = Path(str(_PAGE)).parent.parent / "docs"
_FIRST = ("guide", "symbols", "screens", "tour", "example")


@cache
def manual_pages() -> dict[str, str]:
    """Each page's title, by its name: those about the screen, and then the rest by title."""
    titles = {
        path.stem: path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
        for path in _MANUAL.glob("*.md")
    }
    rest = sorted(titles.keys() - set(_FIRST), key=titles.__getitem__)
    return {name: titles[name] for name in (*_FIRST, *rest)}


@cache
def manual_html(name: str) -> str:
    """With its pictures in it, so that the browser asks for nothing more."""

    def embedded(found: re.Match[str]) -> str:
        picture = base64.b64encode((_MANUAL / found[1]).read_bytes()).decode()
        return f'src="data:image/png;base64,{picture}"'

    text = (_MANUAL / f"{name}.md").read_text(encoding="utf-8")
    html = MarkdownIt("commonmark", {"html": False}).enable("table").render(text)
    return re.sub(r'src="(images/[\w-]+\.png)"', embedded, html)


class Article(JSComponent):
    """`on_link` gets the name of the page that the reader asks for."""

    html = param.String()

    _esm = (_PAGE / "article.js").read_text(encoding="utf-8")
    _stylesheets: ClassVar[list[str]] = [(_PAGE / "article.css").read_text(encoding="utf-8")]

    def __init__(self, on_link: Callable[[str], None], **params: Any) -> None:
        super().__init__(**{"sizing_mode": "stretch_width", "margin": 0, **params})
        self._on_link = on_link

    def _handle_msg(self, message: dict[str, Any]) -> None:
        self._on_link(str(message["page"]))
