"""The base of components that have many instances on a page."""

from typing import Any

from panel.custom import JSComponent


class PlainComponent(JSComponent):
    """Its script is plain JavaScript. Panel would compile it as TypeScript, for each instance."""

    def _get_properties(self, doc: Any) -> dict[str, Any]:
        return super()._get_properties(doc) | {"bundle": f"starfathom.{type(self).__name__}"}
