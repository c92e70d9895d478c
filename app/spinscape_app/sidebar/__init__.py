"""The controls beside every view: the problem, the solver, and Run and Stop."""

from collections.abc import Callable
from typing import Any

import panel as pn
import panel_material_ui as pmui

from spinscape_app.session.runner import Runner
from spinscape_app.session.store import Store
from spinscape_app.sidebar.editor import Editor
from spinscape_app.sidebar.examples import example_list
from spinscape_app.sidebar.generator import Generator
from spinscape_app.sidebar.run_bar import run_controls
from spinscape_app.sidebar.solver import SolverChoice
from spinscape_app.sidebar.upload import Upload
from spinscape_app.ui import components, forms

WIDTH = 304
_SOURCES_SX = {"& button": {"padding": "4px 0", "fontSize": "13px"}}


class Sidebar:
    def __init__(self, store: Store) -> None:
        self.generator = Generator(store)
        self.solver = SolverChoice(store)
        self.runner = Runner(store)
        # Built when first chosen, which keeps a table and a menu out of the first paint.
        self._makers: dict[str, Callable[[], Any]] = {
            "Generate": lambda: self.generator.layout,
            "Upload": lambda: Upload(store).layout,
            "Edit": lambda: Editor(store).layout,
            "Examples": lambda: example_list(store, self.generator),
        }
        self._made: dict[str, Any] = {}
        self._source = pmui.RadioButtonGroup(
            options=list(self._makers), size="small", sx=_SOURCES_SX, sizing_mode="stretch_width", margin=(0, 0, 4, 0)
        )
        self._source.param.watch(self._show_source, "value")
        self._panel = forms.stack(self.generator.layout)
        settings = forms.stack(
            _title("Problem"),
            self._source,
            self._panel,
            _title("Solver", above=6),
            self.solver.layout,
            sizing_mode="stretch_both",
            styles={"overflow": "hidden auto", "padding": "12px 14px", "gap": "10px", "min-height": "0"},
        )
        footer = forms.stack(
            *run_controls(store, self.runner, self.solver),
            styles={"border-top": components.BORDER, "padding": "10px 14px 8px", "gap": "6px"},
        )
        self.layout = pn.Column(settings, footer, sizing_mode="stretch_both", margin=0, styles={"min-height": "0"})

    def _show_source(self, event: Any) -> None:
        if event.new not in self._made:
            self._made[event.new] = self._makers[event.new]()
        self._panel[:] = [self._made[event.new]]


def _title(text: str, above: int = 0) -> pn.pane.HTML:
    return components.html(components.heading(text), margin=(above, 0, 0, 0))
