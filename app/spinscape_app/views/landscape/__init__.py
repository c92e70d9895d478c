"""The Landscape view: three pages on the shape of the energy function."""

from typing import Any

import panel as pn
import param

from spinscape_app.ui import components
from spinscape_app.views.base import View
from spinscape_app.views.figures import NEEDS_A_RUN, ExactOrSampled, choice, toolbar
from spinscape_app.views.landscape.barriers import BarriersPage
from spinscape_app.views.landscape.flips import FlipsPage
from spinscape_app.views.landscape.valleys import ValleysPage


class LandscapeView(ExactOrSampled, View):
    """Where the low states lie, the barriers between minima, and a state whose spins flip at a click."""

    title, rank = "Landscape", 30

    page = param.Selector(
        objects={"Valleys": "valleys", "Barriers": "barriers", "Flip spins": "flips"}, doc="The page on show."
    )

    def build(self) -> pn.viewable.Viewable:
        self._pages: dict[str, Any] = {
            "valleys": ValleysPage(self.refresh),
            "barriers": BarriersPage(self.refresh),
            "flips": FlipsPage(self.store),
        }
        self._tabs, self._basis = choice(self.param.page), choice(self.param.basis)
        self._needs_a_run = components.html(components.notice(NEEDS_A_RUN), sizing_mode="stretch_both")
        self._toolbar, self._stage = toolbar(self._tabs, self._basis), components.column()
        return components.column(self._toolbar, self._stage)

    def compute(self) -> Any:
        page, source = self.page, self.source
        if page == "flips":
            source = self.store.problem if self._enumerable else source or self.store.problem
        return None if source is None else self._pages[page].compute(source)

    def draw(self, computed: Any) -> None:
        page = self._pages[self.page]
        if computed is not None:
            page.draw(computed)
        self._basis.visible = self._has_choice and self.page != "flips"
        shown, controls = (self._needs_a_run, []) if computed is None else (page.panel, page.controls)
        if self._stage.objects != [shown]:
            self._toolbar[:] = [self._tabs, self._basis, *controls]
            self._stage[:] = [shown]
