"""The Landscape view's second page: the disconnectivity tree, and the way from one of its minima to another."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import panel_material_ui as pmui
import param

from spinscape import Problem, Result
from spinscape.analysis import BarrierPath, BarrierTree, barrier_tree
from spinscape_app.plots.barriers import leaf_order, path_plot, tree_plot
from spinscape_app.plots.description import Key
from spinscape_app.plots.scene import Scene, scene_of
from spinscape_app.ui import components, palette
from spinscape_app.views.figures import COMPACT, Figure, counted, names_of, ring, share, slider
from spinscape_app.views.landscape import captions
from spinscape_app.views.state_figure import StateFigure

_MOST_MINIMA = 20


class _Found(NamedTuple):
    tree: BarrierTree
    ends: tuple[int, int]
    path: BarrierPath
    scene: Scene


class BarriersPage:
    def __init__(self, view: Any) -> None:
        self._view = view
        self._found: _Found | None = None
        self._start = pmui.Select(label="From minimum", width=110, **COMPACT)
        self._end = pmui.Select(label="To minimum", width=110, **COMPACT)
        self._step = slider("Walk")
        for widget in (self._start, self._end):
            view.on_edit(widget, lambda _: self._walk(self._start.value, self._end.value))
        view.on_edit(self._step, lambda _: self._draw_step())
        self.controls = [self._start, self._end, self._step]
        self._tree, self._path = Figure(view, "Disconnectivity tree", **share(1.2)), Figure(view, "Lowest-barrier path")
        self._picture = StateFigure(view, scale=0.45)
        self.panel = components.row(self._tree.panel, components.column(self._path.panel, self._picture.panel))
        self._tree_of = lru_cache(maxsize=1)(_tree_of)

    def compute(self, source: Problem | Result) -> _Found:
        tree, scene = self._tree_of(source)
        # Rows that were chosen in one tree mean nothing in the next.
        wanted = self._view.path if self._found is None or self._found.tree is tree else []
        if len(wanted) == 2 and all(0 <= row < len(tree) for row in wanted):
            ends = wanted[0], wanted[1]
        else:
            ends = _opening_path(tree)
        return _Found(tree, ends, tree.path(*ends), scene)

    def draw(self, found: _Found) -> None:
        self._found, tree, path = found, found.tree, found.path
        if self._view.path != list(found.ends):
            with param.discard_events(self._view):
                self._view.path = []
        with self._view.filling():
            for widget, row in zip((self._start, self._end), found.ends, strict=True):
                widget.param.update(options=list(range(len(tree))), value=row, disabled=len(tree) == 1)
            saddle_step = int(path.table["energy"].argmax())
            self._step.param.update(end=max(1, len(path) - 1), value=saddle_step, disabled=len(path) == 1)

        self._tree.label(tree)
        self._tree.draw(tree_plot(tree, sorted(set(found.ends))), on_click=self._on_tree)
        advice = " Click two tips in turn for the path between them." * (len(tree) > 1)
        mirror = f" Mirror images count {'apart' if tree.exact else 'as one'}." * tree.mirrored
        self._tree.explain(
            "Each tip is a local minimum, and two branches join at the energy to which a walk between them must climb. "
            f"{captions.of_tips(tree, self._view.optimum)}{advice} {tree.note}{mirror} {self._view.better_run(tree)}",
            [Key(palette.CHANGED, "chosen path", None, "solid")] * (len(set(found.ends)) > 1),
        )
        self._path.label(path, None if path.exact else "Lowest-barrier path found")
        self._path.draw(path_plot(path), ring())
        self._path.explain(_described(found), [Key(palette.FRUSTRATED, "barrier", None, "solid")])
        self._picture.use(tree.problem, found.scene)
        self._draw_step()

    def _walk(self, start: int, end: int) -> None:
        self._view.path = [int(start), int(end)]

    def _on_tree(self, x: float, _: float) -> None:
        assert self._found is not None
        order = leaf_order(self._found.tree)
        self._walk((self._view.path or self._found.ends)[1], order[int(np.clip(round(x), 0, len(order) - 1))])

    def _draw_step(self) -> None:
        assert self._found is not None
        path = self._found.path
        step = min(self._step.value, len(path) - 1)
        energy = path.table["energy"][step]
        self._path.move(x=step, y=energy)
        last = f" Last flipped: {names_of(path.problem, [path.table['flipped'][step]])}." if step else ""
        title = f"After {counted(step, 'flip')}: energy {components.number(energy)}"
        self._picture.display(title, path.state(step), f"Drag Walk to follow the path.{last}", path.state(0), "flipped")


def _opening_path(tree: BarrierTree) -> tuple[int, int]:
    """The easiest way out of the deepest trap or, where there is none, a way between two of the lowest minima."""
    trap = captions.on_lowest_level(tree)
    return (trap, tree.escape(trap)) if trap < len(tree) else (min(1, len(tree) - 1), 0)


def _tree_of(source: Problem | Result) -> tuple[BarrierTree, Scene]:
    tree = barrier_tree(source, _MOST_MINIMA)
    return tree, scene_of(tree.problem)


def _described(found: _Found) -> str:
    (start, end), path = found.ends, found.path
    if start == end:
        return "A path needs two different minima."
    climb = f"{'' if path.exact else 'at most '}{components.number(path.barrier)}"
    return f"From minimum {start} to {end}: a barrier of {climb}, in {counted(len(path) - 1, 'flip')}. {path.note}"
