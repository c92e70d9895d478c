"""The Inspector's state, whose spins tell their field and the cost of their flip to a pointer over them."""

from dataclasses import replace
from typing import Any

import numpy as np
from bokeh.models import HoverTool

from spinscape_app.plots.scene import Frame
from spinscape_app.views.state_figure import StateFigure

_TIPS = [
    ("Variable", "@label"),
    ("Field", "@field{0.[0000]}"),
    ("Couplings", "@degree"),
    ("Cost of its flip", "@cost{+0.[0000]}"),
]


class InspectedState(StateFigure):
    costs = np.empty(0)
    """Of each flip, in the state that is displayed next."""
    chosen = 0
    """Its ring is the large one."""

    def _shrunk(self) -> Frame:
        frame, at = super()._shrunk(), self._scene.points[self._scene.sites == self.chosen]
        rings = frame.changed
        is_chosen = np.isin(rings["x"], at[:, 0]) & np.isin(rings["y"], at[:, 1])
        return replace(frame, changed=rings | {"size": rings["size"] + 12 * is_chosen})

    def _columns(self) -> dict[str, Any]:
        layers = super()._columns()
        if "sites" in layers and self.problem is not None:
            sites, model = self._scene.sites, self.problem.unconstrained_model()
            layers["sites"] |= {
                "label": [str(self.problem.labels[site])[:40] for site in sites.tolist()],
                "field": model.linear[sites],
                "degree": model.couplings.degrees[sites].astype(np.int32),
                "cost": self.costs[sites],
            }
        return layers

    def _hook(self, plot: Any, element: Any) -> None:
        super()._hook(plot, element)
        for tool in plot.state.select(HoverTool):
            tool.tooltips = _TIPS
        if self._scene.names:
            # So few spins need no zoom, and on a low picture the toolbar would cover some of them.
            plot.state.toolbar_location = plot.state.toolbar.active_drag = None
