"""Where Panel, Material UI and Bokeh fall short, in a page or in an offline notebook cell, and what makes up for it.

These lean on their private parts. The browser tests show when a new version has moved one.
"""

import base64
import json
from functools import cache
from pathlib import Path
from typing import Any

import panel as pn
from bokeh.document import Document
from bokeh.models import ImportedStyleSheet
from bokeh.settings import settings
from panel.io.resources import CDN_DIST, DIST_DIR, LOCAL_DIST
from panel.util import edit_readonly
from panel_material_ui import Page
from panel_material_ui.base import BUNDLE_PATH, MaterialComponent

# A React control writes back whatever it has just drawn. If the server has changed the value again by then, the old
# one wins, and a quick run leaves Run disabled for good. With this, it writes back only what its user changed.
NO_STALE_WRITES = """
(async () => {
  const find = () => window.Bokeh?.require?.("base").default_resolver.get("panel.models.esm.ReactComponent")
  while (!find()) await new Promise((later) => setTimeout(later, 10))
  const swap = (object, key, value) => new Proxy(object, {get: (_, asked) => (asked === key ? value : object[asked])})
  // React tells components and setters apart by identity, so each is wrapped once.
  const once = (wrap, made = new WeakMap()) => (key, extra) => made.get(key) ?? made.set(key, wrap(key, extra)).get(key)
  const guardedHooks = once((hooks, view) => {
    const {model} = view, edited = new Set()
    const marking = once((set, name) => (next) => { edited.add(name); set(next) })
    const write = (change) => {
      const [name] = Object.keys(change)
      if (edited.delete(name) || model.events.includes(name)) model.data.setv(change)
    }
    const guardedModel = swap(model, "data", swap(model.data, "setv", write))
    return swap(hooks, "useState", (name) => {
      view.model = guardedModel  // Panel's hook finds here, during this call, where it will later write.
      try {
        const [value, set] = hooks.useState(name)
        return [value, marking(set, name)]
      } finally { view.model = model }
    })
  })
  const guarded = once((render) => (props) => render({...props, model: guardedHooks(props.model, props.view)}))
  const views = find().prototype.default_view.prototype
  Object.defineProperty(views, "render_fn", {
    configurable: true,
    get() {
      const render = Reflect.get(Object.getPrototypeOf(views), "render_fn", this)
      return typeof render === "function" ? guarded(render) : render
    },
  })
})()
"""
# Bokeh traces a circle and parses a colour for every dot, which takes most of a live frame. Nobody can tell thousands
# of tiny circles from squares.
QUICK_DOTS = """
(async () => {
  while (!window.Bokeh?.require) await new Promise((later) => setTimeout(later, 10))
  const dots = Bokeh.require("models/glyphs/scatter").ScatterView.prototype, paint = dots._paint
  dots._paint = function (context, indices, data) {
    const {sx, sy, size, fill_color} = {...this, ...data}, side = size.get(0)
    if (!this.model.tags.includes("spins") || side > 4.5) return paint.call(this, context, indices, data)
    for (const colour of new Set(Array.from(indices, (i) => fill_color.get(i)))) {
      const alike = indices.filter((i) => fill_color.get(i) == colour)
      this.visuals.fill.set_vectorize(context, alike[0])
      for (const i of alike) context.fillRect(sx[i] - 0.44 * side, sy[i] - 0.44 * side, 0.88 * side, 0.88 * side)
    }
  }
})()
"""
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


class QuickHTML(pn.pane.HTML):
    """Sends its new markup alone. Panel's sends its style sheets too, and the browser lays the whole page out again."""

    priority = False

    def _update(self, ref: str, model: Any) -> None:
        model.text = self._transform_object(self.object)["object"]


def never_busy(page: Page) -> Page:
    """Panel tells every page of the server about every session's callbacks, and walks all its models to do so."""
    with edit_readonly(page):
        page.busy = False
    return page


def patch_session(document: Document) -> None:
    """Call it as a served page begins."""
    # Panel says where its style sheets are only once it writes the page. What is drawn before that would use its CDN.
    if settings.resources(default="server") == "server":
        document.template_variables["dist_url"] = "/".join(filter(None, [pn.state.rel_path, LOCAL_DIST]))
    _forgive_closed_sockets()


@cache
def _forgive_closed_sockets() -> None:
    """Panel never awaits the frames that were on their way when a tab closed, and each would log a traceback."""
    dispatch = pn.io.document.dispatch_tornado

    def dispatch_quietly(*args: Any, **kwargs: Any) -> Any:
        writes = dispatch(*args, **kwargs)
        for write in writes:
            write.add_done_callback(lambda done: done.cancelled() or done.exception())
        return writes

    pn.io.document.dispatch_tornado = dispatch_quietly


def patch_cells() -> None:
    """Call it in a kernel, each time Panel's extension is loaded."""
    _keep_comms_in_order()
    if pn.config.inline:
        _send_material_bundle()
        _share_material_bundle()
        _send_fonts()
        _embed_late_stylesheets()


def _keep_comms_in_order() -> None:
    """Mend two faults in how Panel's cells talk to the kernel, neither of which a served page has.

    A cell echoes every change that the kernel sent it, so a late echo of a live frame overwrites the finished run.
    And a click is handled before the changes that share its message, so Run would miss what was just typed.
    """
    from IPython.display import Javascript, display

    display(Javascript(f"{_ORDERLY_COMMS};{NO_STALE_WRITES};{QUICK_DOTS}"))


def _send_material_bundle() -> None:
    """Send Material UI's script once. Inline, every control would carry its own copy: 50 MB for the dashboard."""
    from IPython.display import Javascript, display

    bundle = f"new Blob([{json.dumps(BUNDLE_PATH.read_text(encoding='utf-8'))}], {{type: 'text/javascript'}})"
    display(Javascript(f"window.spinscapeMaterial = () => importShim(URL.createObjectURL({bundle}))"))


@cache
def _share_material_bundle() -> None:
    render = MaterialComponent._render_esm.__func__

    def render_shared(component: Any, *args: Any, **kwargs: Any) -> Any:
        script = render(component, *args, **kwargs)
        # A served page gets an address here, and not the bundle itself.
        return _SHARED_BUNDLE if script is not None and len(script) > 500_000 else script

    MaterialComponent._render_esm = classmethod(render_shared)


def _send_fonts() -> None:
    """Inline, Material UI loads none of its fonts, and an icon shows as the first letters of its name."""
    from IPython.display import Javascript, display

    faces = [
        (family, f"url({_data_url(path, 'font/woff2')})", {"weight": weight})
        for family, weight, pattern in _FONTS
        for path in BUNDLE_PATH.parent.glob(pattern)
    ]
    display(Javascript(f"{json.dumps(faces)}.forEach((face) => document.fonts.add(new FontFace(...face)))"))
    if _ICON_STYLE not in pn.config.raw_css:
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
