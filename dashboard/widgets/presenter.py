"""The button for presenting, which magnifies the whole page. The server knows nothing of it."""

from importlib.resources import files
from typing import Any, ClassVar

from panel.custom import JSComponent

_PAGE = files("starfathom.assets") / "page"


class Presenter(JSComponent):
    _esm = (_PAGE / "present.js").read_text(encoding="utf-8")
    _stylesheets: ClassVar[list[str]] = [(_PAGE / "form.css").read_text(encoding="utf-8")]

    def __init__(self, **params: Any) -> None:
        super().__init__(**{"margin": 0, "css_classes": ["presenter"], **params})
