"""A card with a state drawn on its problem, which can be compared with another and clicked."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import holoviews as hv
import numpy as np

from spinscape import Problem
from spinscape_app.plots.live import LiveState, write_columns
from spinscape_app.plots.scene import Frame, MatrixScene, Scene
from spinscape_app.plots.state import draw_frame
from spinscape_app.ui import palette
from spinscape_app.views.base import View
from spinscape_app.views.figures import Card, listen

# How far from a spin a click may land, in widths of the picture.
_REACH = 0.08
_HEADROOM = 0.08


class StateFigure(LiveState):
    """`scale` shrinks the dots, which scenes size for a picture as high as the page."""

    def __init__(
        self, view: View, scale: float = 1.0, on_click: Callable[[int], Any] | None = None, **params: Any
    ) -> None:
        super().__init__()
        self.card = Card("State", self.pane, **params)
        self.card.offer(view, self.printable)
        self.panel = self.card.panel
        self._scale, self._on_click = scale, on_click and view.guarded(on_click)
        self._other: np.ndarray | None = None
        self._shades: np.ndarray | None = None
        self._unopened: tuple[Problem, Scene] | None = None
        self._words = ("", "")

    def use(self, problem: Problem, scene: Scene) -> None:
        """Choose the problem whose states `display` draws. The same one keeps its zoom."""
        self._unopened = None if problem is self.problem else (problem, scene)

    def display(
        self,
        title: str,
        state: np.ndarray,
        text: str,
        other: np.ndarray | None = None,
        ringed: str = "differs",
        shades: np.ndarray | None = None,
    ) -> None:
        """Draw a state with rings where `other` differs. `shades`, from -1 to 1, colour the dots in its place."""
        self._state, self._other, self._shades, self._words = state, other, shades, (text, ringed)
        self.card.label(None, title)
        if self._unopened is None:
            self._explain()
            self._patch(self._columns())
            return
        (problem, scene), self._unopened = self._unopened, None
        self.open(problem, scene, state)

    def _frame(self) -> Frame:
        frame = self._scene.frame(self._state, self._other)
        if self._shades is None or not len(frame.sites["site"]):
            return frame
        return replace(frame, sites=frame.sites | {"spin": self._shades[frame.sites["site"]]})

    def _shrunk(self) -> Frame:
        frame = self._frame()
        sites, rings = (
            dots | {"size": np.maximum(2.5, self._scale * dots["size"])} for dots in (frame.sites, frame.changed)
        )
        return replace(frame, sites=sites, changed=rings)

    def _columns(self) -> dict[str, Any]:
        frame = self._shrunk()
        layers: dict[str, Any] = {"frustrated": frame.frustrated, "changed": frame.changed}
        if len(spins := frame.sites["spin"]):
            layers["sites"] = {"spin": spins}
        if frame.image.size > 4:
            layers["image"] = {"image": [frame.image]}
        return layers

    def _drawn(self) -> hv.Overlay:
        self._explain()
        left, bottom, right, top = self.whole.window
        # Room for the top row's names, and for the toolbar that would otherwise take its clicks.
        headroom = 0 if self.whole.partial else _HEADROOM * (top - bottom)
        limits = {"xlim": (left, right), "ylim": (bottom, top + headroom)}
        return draw_frame(self._scene, self._shrunk(), hooks=[self._hook], **limits)

    def _first_rendered(self, figure: Any) -> None:
        super()._first_rendered(figure)
        if self._on_click is not None:
            listen(figure, self._tapped)

    def _hook(self, plot: Any, element: Any) -> None:
        """A page that comes back on show is rendered from what was first drawn, and has to catch up."""
        super()._hook(plot, element)
        write_columns(plot, self._columns())

    def _keys(self) -> list[tuple[Any, ...]]:
        keys = super()._keys() + [(palette.NEUTRAL, "near 0")] * (self._shades is not None)
        return keys + [(palette.CHANGED, self._words[1])] * bool(
            self._other is not None and (self._other != self._state).any()
        )

    def _explain(self, counted: bool = True) -> None:
        assert self._state is not None
        self.card.explain(f"{self._words[0]} {self._scene.count(self._state)} {self._scene.note}", self._keys())

    def _tapped(self, x: float, y: float) -> None:
        scene = self._scene
        if self._on_click is None or not len(scene.sites):
            return
        offsets = (scene.points - (x, y)) / np.subtract(scene.window[2:], scene.window[:2])
        # A heat map's column belongs to one spin all the way up.
        apart = np.abs(offsets[:, 0]) if isinstance(scene, MatrixScene) else np.hypot(*offsets.T)
        if apart.min() <= _REACH:
            self._on_click(int(scene.sites[apart.argmin()]))
