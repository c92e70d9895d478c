"""The whole page: the sidebar, and one view at a time."""

from typing import Any

import panel as pn
import panel_material_ui as pmui

from spinscape_app import parts
from spinscape_app.store import Store
from spinscape_app.views import all_views


class Dashboard(pn.viewable.Viewer):
    def __init__(self, source: Any = None) -> None:
        super().__init__()
        self.store = Store.of(source)
        self._views = [view(self.store) for view in all_views()]
        self._tabs = pmui.TabMenu(items=[view.title for view in self._views], active=0)
        self._stage = parts.column(self._views[0].enter(wait=True), margin=parts.GAP)
        self._tabs.param.watch(self._switch, "active")

    def _switch(self, event: Any) -> None:
        self._views[event.old].leave()
        self._stage[:] = [self._views[event.new].enter()]

    def __panel__(self) -> pmui.Page:
        return pmui.Page(title="Spinscape", header=[self._tabs], main=[self._stage], sidebar=[pn.Spacer()])


def explore(source: Any = None) -> Dashboard:
    return Dashboard(source)
