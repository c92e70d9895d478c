"""What the dashboard and its views need in a notebook or a script."""

import base64
import json
import sys
from functools import cache
from pathlib import Path
from typing import Any

import panel as pn
from bokeh.models import ImportedStyleSheet
from panel.io.resources import CDN_DIST, DIST_DIR
from panel_material_ui.base import BUNDLE_PATH, MaterialComponent

from spinscape import Problem, Result
from spinscape_app.store import Store

CELL_HEIGHT = 620
_SHARED_BUNDLE = """
while (!window.spinscapeMaterial) await new Promise((later) => setTimeout(later, 50))
export default (await window.spinscapeMaterial()).default
"""
_ORDERLY_COMMS = """
(async () => {
  const find = () => window.Bokeh?.require?.("base").default_resolver.get("panel.models.comm_manager.CommManager")
  while (!find()) await new Promise((later) => setTimeout(later, 50))
  const manager = find().prototype, changed = manager._document_changed
  manager._document_changed = function (event) {
    if (event.sync === false) return
    if (event.kind === "MessageSent" && this._event_buffer.length) this.process_events()
    changed.call(this, event)
  }
})()
"""
_FONTS = (
    ("Material Icons", "400", "material-icons-????????.woff2"),
    ("Material Icons Outlined", "400", "material-icons-outlined-*.woff2"),
    ("Roboto", "400", "roboto-latin-400-*.woff2"),
    ("Roboto", "700", "roboto-latin-700-*.woff2"),
)
# An icon is a ligature of its name, which a button's letter spacing would pull apart.
_ICON_STYLE = """.material-icons, .material-icons-outlined { font-weight: 400; font-style: normal; line-height: 1;
letter-spacing: normal; text-transform: none; white-space: nowrap; font-feature-settings: "liga"; }
.material-icons { font-family: "Material Icons"; }
.material-icons-outlined { font-family: "Material Icons Outlined"; }"""


class Widget(pn.viewable.Viewer):
    """Something that shows a store."""

    def __init__(self, source: Any = None, **params: Any) -> None:
        """`source` is a Problem, a Result, a list of Results, or another widget, whose state this one then shares."""
        load_extension()
        super().__init__(**params)
        self.store = Store.of(source)

    @property
    def problem(self) -> Problem | None:
        """The problem on show, for the next cell."""
        return self.store.problem

    @property
    def result(self) -> Result | None:
        """The result on show, for the next cell: the latest, unless another has been reopened."""
        return self.store.result

    @property
    def results(self) -> list[Result]:
        """Every run in the history, oldest first."""
        return [run.result for run in self.store.runs]

    def show(self, port: int = 0, open: bool = True) -> Any:
        """Serve it on loopback and open a browser. A script waits here until Ctrl-C; a notebook gets the server."""
        from spinscape_app.server import show

        return show(self, port, open)


def load_extension() -> None:
    """In a notebook that has not done so, load Panel's scripts: inline, so that no network is needed."""
    ipython = sys.modules.get("IPython")
    in_kernel = ipython is not None and hasattr(ipython.get_ipython(), "kernel")
    if in_kernel and not pn.extension._loaded:
        pn.extension("tabulator", inline=True)
    if in_kernel:
        _keep_comms_in_order()
    if in_kernel and pn.config.inline:
        _share_material_bundle()
        _send_fonts()
        _embed_late_stylesheets()


@cache
def _keep_comms_in_order() -> None:
    """Mend two faults in how Panel's cells talk to the kernel, neither of which a served page has.

    A cell echoes every change that the kernel sent it, so a late echo of a live frame overwrites the finished run.
    And a click is handled before the changes that share its message, so Run would miss what was just typed.
    """
    from IPython.display import Javascript, display

    display(Javascript(_ORDERLY_COMMS))


@cache
def _share_material_bundle() -> None:
    """Send Material UI's script once. Inline, every control would carry its own copy: 50 MB for the dashboard."""
    from IPython.display import Javascript, display

    bundle = f"new Blob([{json.dumps(BUNDLE_PATH.read_text(encoding='utf-8'))}], {{type: 'text/javascript'}})"
    display(Javascript(f"window.spinscapeMaterial = () => importShim(URL.createObjectURL({bundle}))"))
    render = MaterialComponent._render_esm.__func__

    def render_shared(component: Any, *args: Any, **kwargs: Any) -> Any:
        script = render(component, *args, **kwargs)
        # A served page gets an address here, and not the bundle itself.
        return _SHARED_BUNDLE if script is not None and len(script) > 500_000 else script

    MaterialComponent._render_esm = classmethod(render_shared)


@cache
def _send_fonts() -> None:
    """Inline, Material UI loads none of its fonts, and an icon shows as the first letters of its name."""
    from IPython.display import Javascript, display

    faces = [
        (family, f"url({_data_url(path, 'font/woff2')})", {"weight": weight})
        for family, weight, pattern in _FONTS
        for path in BUNDLE_PATH.parent.glob(pattern)
    ]
    display(Javascript(f"{json.dumps(faces)}.forEach((face) => document.fonts.add(new FontFace(...face)))"))
    pn.config.raw_css.append(_ICON_STYLE)


@cache
def _embed_late_stylesheets() -> None:
    """Panel inlines the stylesheets of a cell's first output, but leaves some that come later to its CDN."""
    serialize = ImportedStyleSheet.to_serializable

    def serialize_embedded(sheet: ImportedStyleSheet, serializer: Any) -> Any:
        sent = serialize(sheet, serializer)
        path = DIST_DIR / sheet.url.removeprefix(CDN_DIST).partition("?")[0]
        if sheet.url.startswith(CDN_DIST) and path.is_file():
            sent["attributes"]["url"] = _data_url(path, "text/css")
        return sent

    ImportedStyleSheet.to_serializable = serialize_embedded  # type: ignore[method-assign, assignment]


def _data_url(path: Path, kind: str) -> str:
    return f"data:{kind};base64,{base64.b64encode(path.read_bytes()).decode()}"
