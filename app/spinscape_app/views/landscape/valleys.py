"""The Landscape view's first page: how the low states lie towards one another."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from spinscape import Problem, Result
from spinscape.analysis import Overlaps, StateTable, flip_costs, is_archive, low_states, overlaps
from spinscape_app.plots.description import Key
from spinscape_app.plots.landscape import distance_plot, map_plot, overlap_plot
from spinscape_app.plots.scene import Scene, scene_of
from spinscape_app.ui import components, palette
from spinscape_app.views.figures import Figure, difference, menu, nearest, ring
from spinscape_app.views.landscape import captions
from spinscape_app.views.state_figure import StateFigure


class _Low(NamedTuple):
    states: StateTable
    places: np.ndarray
    scene: Scene
    typical_cost: float


class _Found(NamedTuple):
    low: _Low
    overlaps: Overlaps
    origin: np.ndarray
    temperature: float | None
    archive: bool


class ValleysPage:
    def __init__(self, view: Any) -> None:
        self._view = view
        self._origin, self._temperature = menu(view.param.origin, 160), menu(view.param.temperature, 130)
        self._note = components.html(styles={"flex": "1 1 200px"})
        self.controls = [self._origin, self._temperature, self._note]
        self._distances, self._map = Figure(view, "Energy against distance"), Figure(view, "Map of states")
        self._overlaps, self._picture = Figure(view, "Overlap distribution"), StateFigure(view, scale=0.42)
        self.panel = components.column(
            components.row(self._distances.panel, self._map.panel),
            components.row(self._overlaps.panel, self._picture.panel),
        )
        self._low_of = lru_cache(maxsize=1)(_low_of)

    def compute(self, source: Problem | Result) -> _Found:
        low = self._low_of(source)
        temperature = self._view.temperature * low.typical_cost if low.states.exact else None
        planted = low.states.problem.planted_state if self._view.origin == "planted" else None
        origin = low.states.state(0) if planted is None else planted
        archive = isinstance(source, Result) and is_archive(source)
        return _Found(low, overlaps(source, temperature), origin, temperature, archive)

    def draw(self, found: _Found) -> None:
        view, states = self._view, found.low.states
        planted = states.problem.planted_state is not None
        self._found = found
        self._origin_name = "the planted state" if planted and view.origin == "planted" else view.name_of_best(states)
        self._origin.visible, self._temperature.visible = planted, states.exact
        whose = "" if states.exact else f"Run {view.store.selected.label}. "
        mirror = " Mirror images are drawn as one." * states.mirrored
        self._note.object = components.caption(f"{whose}{states.note}{mirror} {view.better_run(states)}")
        self._heights = np.column_stack([states.distances(found.origin), states.table["energy"]])

        self._distances.label(states)
        self._distances.draw(distance_plot(states, found.origin), ring(), self._on_distances)
        facts = captions.of_distances(states, view.optimum, found.archive)
        self._distances.explain(f"States, by their flips from {self._origin_name}. {facts}")
        self._map.label(states)
        self._map.draw(map_plot(states), ring(), self._on_map)
        self._map.explain(
            "Similar states lie close together. Click a dot here or on the left to draw it.",
            [Key(palette.UP, "lowest", "star")],
        )
        self._draw_overlaps(found)
        self._picture.use(states.problem, found.low.scene)
        self._choose(0)

    def _draw_overlaps(self, found: _Found) -> None:
        self._overlaps.label(found.overlaps)
        self._overlaps.draw(overlap_plot(found.overlaps))
        if not len(found.overlaps):
            self._overlaps.explain("An overlap takes two states, and this run has one. Ask for more reads.")
            return
        if found.temperature is not None:
            drawn = f"The two are in equilibrium at T = {found.temperature:.3g}."
        else:
            drawn = "The two are from one archive, and not independent." if found.archive else "The two are reads."
        self._overlaps.explain(f"{captions.of_overlaps(found.overlaps, found.low.states.mirrored)} {drawn}")

    def _on_distances(self, x: float, y: float) -> None:
        self._choose(nearest(self._heights, x, y))

    def _on_map(self, x: float, y: float) -> None:
        self._choose(nearest(self._found.low.places, x, y))

    def _choose(self, row: int) -> None:
        found, states = self._found, self._found.low.states
        for figure, (x, y) in ((self._distances, self._heights[row]), (self._map, found.low.places[row])):
            figure.move(x=x, y=y)
        state = states.facing(row, found.origin)
        text = difference(states.problem, state, found.origin, self._origin_name)
        title = f"State {row}: energy {components.number(states.table['energy'][row])}"
        self._picture.display(title, state, text, found.origin)


def _low_of(source: Problem | Result) -> _Low:
    states = low_states(source)
    costs = flip_costs(states.problem, states.state(0)) if states.exact else np.empty(0)
    return _Low(states, states.projection(), scene_of(states.problem), float(costs.mean()) if costs.any() else 1.0)
