"""The Landscape view's second page: the disconnectivity tree, and the way from one of its minima to another."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import panel_material_ui as pmui

from spinscape import Problem, Result
from spinscape.analysis import BarrierPath, BarrierTree, barrier_tree
from spinscape_app.plots.barriers import leaf_order, path_plot, tree_plot
from spinscape_app.plots.scene import Scene, scene_of
from spinscape_app.ui import components, palette
from spinscape_app.views.figures import COMPACT, Figure, counted, names_of, ring, share, slider
from spinscape_app.views.state_figure import StateFigure

_MOST_MINIMA = 20


class _Found(NamedTuple):
    tree: BarrierTree
    ends: tuple[int, int]
    path: BarrierPath
    scene: Scene


class BarriersPage:
    def __init__(self, refresh: Callable[..., Any]) -> None:
        self._refresh = refresh
        self._found: _Found | None = None
        self._wanted = (0, 0)
        self._start = pmui.Select(label="From minimum", width=110, **COMPACT)
        self._end = pmui.Select(label="To minimum", width=110, **COMPACT)
        self._step = slider("Walk")
        self._drawing = False
        for widget in (self._start, self._end):
            widget.param.watch(
                lambda _: None if self._drawing else self._walk(self._start.value, self._end.value), "value"
            )
        self._step.param.watch(lambda _: None if self._drawing else self._draw_step(), "value")
        self.controls = [self._start, self._end, self._step]
        self._tree, self._path = Figure("Disconnectivity tree", **share(1.2)), Figure("Lowest-barrier path")
        self._picture = StateFigure(scale=0.55)
        self.panel = components.row(self._tree.panel, components.column(self._path.panel, self._picture.panel))
        self._tree_of = lru_cache(maxsize=1)(_tree_of)

    def compute(self, source: Problem | Result) -> _Found:
        tree, scene = self._tree_of(source)
        ends = self._wanted if self._found is not None and self._found.tree is tree else (min(1, len(tree) - 1), 0)
        return _Found(tree, ends, tree.path(*ends), scene)

    def draw(self, found: _Found) -> None:
        self._found, self._wanted = found, found.ends
        tree, path = found.tree, found.path
        self._drawing = True
        for widget, row in zip((self._start, self._end), found.ends, strict=True):
            widget.param.update(options=list(range(len(tree))), value=row, disabled=len(tree) == 1)
        saddle_step = int(path.table["energy"].argmax())
        self._step.param.update(end=max(1, len(path) - 1), value=saddle_step, disabled=len(path) == 1)
        self._drawing = False

        self._tree.label(tree)
        self._tree.draw(tree_plot(tree, sorted(set(found.ends))), on_click=self._on_tree)
        advice = "Click two tips in turn for the path between them." if len(tree) > 1 else "Here there is only one."
        mirror = (
            " Each has a mirror image" + (", drawn too." if tree.exact else ", not drawn.") if tree.mirrored else ""
        )
        self._tree.explain(
            "Each tip is a local minimum, which no single flip improves. Two branches join at the energy to which a "
            f"search must climb to get from one to the other, so long branches are traps. {advice} {tree.note}{mirror}"
        )
        self._path.label(path, None if path.exact else "Lowest-barrier path found")
        self._path.draw(path_plot(path), ring())
        self._path.explain(_described(found), [(palette.FRUSTRATED, "barrier")])
        self._picture.use(tree.problem, found.scene)
        self._draw_step()

    def _walk(self, start: int, end: int) -> None:
        self._wanted = (start, end)
        self._refresh()

    def _on_tree(self, x: float, _: float) -> None:
        assert self._found is not None
        order = leaf_order(self._found.tree)
        self._walk(self._wanted[1], order[int(np.clip(round(x), 0, len(order) - 1))])

    def _draw_step(self) -> None:
        assert self._found is not None
        path = self._found.path
        step = min(self._step.value, len(path) - 1)
        energy = path.table["energy"][step]
        self._path.move(x=step, y=energy)
        last = f" Last flipped: {names_of(path.problem, [path.table['flipped'][step]])}." if step else ""
        title = f"After {counted(step, 'flip')}: energy {components.number(energy)}"
        self._picture.display(title, path.state(step), f"Drag Walk to follow the path.{last}", path.state(0), "flipped")


def _tree_of(source: Problem | Result) -> tuple[BarrierTree, Scene]:
    tree = barrier_tree(source, _MOST_MINIMA)
    return tree, scene_of(tree.problem)


def _described(found: _Found) -> str:
    (start, end), path = found.ends, found.path
    if start == end:
        return "A path needs two different minima."
    climb = f"{'' if path.exact else 'at most '}{components.number(path.barrier)}"
    return f"From minimum {start} to {end}: a barrier of {climb}, in {counted(len(path) - 1, 'flip')}. {path.note}"
