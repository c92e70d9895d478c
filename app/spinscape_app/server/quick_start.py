"""Two ways to open a served page sooner than Panel does. They lean on its private parts."""

from functools import cache
from typing import Any

import panel as pn
import panel_material_ui as pmui
from bokeh.document import Document
from panel.io.resources import Resources


def preload_material(document: Document) -> None:
    """Have the page's template import Material UI, which Panel would begin only once the document has arrived."""
    address = pmui.Page._render_esm(compiled=True, server=True)
    if address and address.startswith("."):
        document.template_variables["material"] = address


@cache
def remember_bundle_styles() -> None:
    """For every page, Panel searches the disk for the style sheets of each of a hundred kinds of control."""
    search = Resources.extra_resources
    found: dict[tuple[Any, ...], list[str]] = {}

    def extra_resources(self: Resources, resources: list[str], resource_type: str) -> None:
        if resource_type != "_bundle_css":
            search(self, resources, resource_type)
            return
        if (key := (self.mode, pn.state.rel_path)) not in found:
            search(self, found.setdefault(key, []), resource_type)
        resources += [address for address in found[key] if address not in resources]

    Resources.extra_resources = extra_resources  # type: ignore[method-assign]
