"""Plots that follow a running solve.

Drawing through HoloViews takes tens of milliseconds, which the solver would lose at every frame. So HoloViews draws a
plot once, and a frame changes only the columns that Bokeh holds for it.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
import panel as pn
from bokeh.events import RangesUpdate

from spinscape import Problem
from spinscape_app.plots.description import Description
from spinscape_app.plots.scene import Frame, Scene, Window, scene_of
from spinscape_app.plots.state import draw_frame, state_keys
from spinscape_app.plots.trace import draw_trace, thinned, trace_columns, trace_limits
from spinscape_app.session.background import in_background
from spinscape_app.ui import components


def write_columns(plot: Any, layers: Mapping[str, Mapping[str, Any]]) -> None:
    """Set the columns of a rendered plot, by the labels of its layers."""
    for layer in plot.subplots.values():
        if columns := layers.get(layer.current_frame.label):
            layer.handles["source"].data.update(columns)


class _LivePlot:
    def __init__(self) -> None:
        self.pane = components.plot_pane()
        self._rendered: list[Any] = []

    def _hook(self, plot: Any, _: Any) -> None:
        """A pane is rendered afresh for each page or cell that shows it."""
        if plot not in self._rendered:
            self._rendered = [*self._on_show(), plot]
            self._first_rendered(plot.state)

    def _first_rendered(self, figure: Any) -> None:
        pass

    def _on_show(self) -> list[Any]:
        return [plot for plot in self._rendered if plot.handles.get("plot") and plot.state.document is not None]

    def _patch(self, layers: Mapping[str, Mapping[str, Any]]) -> None:
        # A table's events, for one, arrive without the document's lock.
        with pn.io.unlocked():
            for plot in self._on_show():
                write_columns(plot, layers)
        if pn.state.curdoc is None or pn.state.curdoc.session_context is None:
            pn.io.push_notebook(self.pane)


class LiveTrace(_LivePlot):
    def printable(self, description: Description) -> hv.Overlay:
        """The plot as it is now, to be saved."""
        return draw_trace(*self._latest, hooks=[description], ylabel=self._ylabel)

    def show(self, trace: np.ndarray, reference: float | None, close_up: bool, bounds: np.ndarray, ylabel: str) -> None:
        self._latest, self._ylabel = (trace, reference, close_up, bounds), ylabel
        self.pane.object = draw_trace(*self._latest, hooks=[self._hook], ylabel=ylabel)

    def advance(self, trace: np.ndarray, reference: float | None, close_up: bool, bounds: np.ndarray) -> None:
        self._latest, rows = (trace, reference, close_up, bounds), thinned(trace)
        limits = trace_limits(rows, reference, close_up, bounds)
        for plot in self._on_show():
            for axis, (start, end) in zip((plot.state.x_range, plot.state.y_range), limits, strict=True):
                axis.update(start=start, end=end, reset_start=start, reset_end=end)
        self._patch(trace_columns(rows, bounds))


class LiveState(_LivePlot):
    """Where a scene leaves something out, zooming in makes a new one for the window."""

    def __init__(self) -> None:
        super().__init__()
        self.caption = components.html()
        self.problem: Problem | None = None
        self._state: np.ndarray | None = None
        self._wanted: Window | None = None
        self._zooming = False

    def open(self, problem: Problem, scene: Scene, state: np.ndarray | None) -> None:
        self.problem, self.whole, self._scene, self._state = problem, scene, scene, state
        self._wanted = None
        self._pipe = hv.streams.Pipe(data=self._drawn())
        self.pane.object = hv.DynamicMap(lambda data: data, streams=[self._pipe])

    def show(self, state: np.ndarray | None) -> None:
        self._state = state
        self._pipe.send(self._drawn())

    def advance(self, state: np.ndarray) -> None:
        first, self._state = self._state is None, state
        if first:
            self.show(state)
            return
        frame = self._scene.frame(state)
        layers: dict[str, Any] = {"frustrated": frame.frustrated}
        if len(spins := frame.sites["spin"]):
            layers["sites"] = {"spin": spins}
        if frame.image.size > 4:
            layers["image"] = {"image": [frame.image]}
        # The count of red bonds was that of another state.
        self._explain(counted=False)
        self._patch(layers)

    def printable(self, title: str) -> hv.Overlay | None:
        """The picture as it is now, to be saved."""
        if self.problem is None:
            return None
        scene = self._scene
        count = "" if self._state is None else scene.count(self._state).rstrip(".")
        title = "; ".join(filter(None, [title, count, "only a sample is drawn" * scene.partial]))
        return draw_frame(scene, self._frame(), hooks=[Description(title, self._keys())])

    def _frame(self) -> Frame:
        return self._scene.frame(self._state)

    def _keys(self) -> list[tuple[Any, ...]]:
        return [] if self._state is None or self.problem is None else state_keys(self.problem, self._scene)

    def _explain(self, counted: bool = True) -> None:
        count = self._scene.count(self._state) if counted and self._state is not None else ""
        self.caption.object = components.caption(f"{count} {self._scene.note}".strip(), self._keys())

    def _drawn(self) -> hv.Overlay:
        scene, window = self._scene, self.whole.window
        self._explain()
        return draw_frame(scene, self._frame(), xlim=window[::2], ylim=window[1::2], hooks=[self._hook])

    def _first_rendered(self, figure: Any) -> None:
        if self.whole.partial:
            figure.on_event(RangesUpdate, self._zoomed)

    def _zoomed(self, event: RangesUpdate) -> None:
        self._wanted = (event.x0, event.y0, event.x1, event.y1)
        self._follow_zoom()

    def _follow_zoom(self) -> None:
        if self._zooming or self._wanted is None or self.problem is None:
            return
        window, self._wanted = self._wanted, None
        if not np.allclose(window, self._scene.window):
            self._zooming = True
            done = partial(self._take_scene, self.problem)
            in_background(partial(scene_of, self.problem, window), done, lambda _: done(None))

    def _take_scene(self, problem: Problem, scene: Scene | None) -> None:
        self._zooming = False
        if problem is self.problem and scene is not None:
            self._scene = scene
            self.show(self._state)
        self._follow_zoom()
