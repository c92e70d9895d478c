"""The Landscape view's first page: how the low states lie towards one another."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import panel_material_ui as pmui

from spinscape import Problem, Result
from spinscape.analysis import Overlaps, StateTable, flip_costs, low_states, overlaps
from spinscape_app.plots.landscape import distance_plot, map_plot, overlap_plot
from spinscape_app.plots.scene import Scene, scene_of
from spinscape_app.ui import components
from spinscape_app.views.figures import COMPACT, Figure, difference, nearest, ring
from spinscape_app.views.state_figure import StateFigure

# In units of the ground state's mean cost of a flip, which sets the scale of freezing.
_TEMPERATURES = {"Zero": 0.0, "Cold": 0.1, "Cool": 0.2, "Warm": 0.4, "Hot": 1.5}


class _Low(NamedTuple):
    states: StateTable
    places: np.ndarray
    scene: Scene
    typical_cost: float


class _Found(NamedTuple):
    low: _Low
    overlaps: Overlaps
    origin: np.ndarray
    origin_name: str


class ValleysPage:
    def __init__(self, refresh: Callable[..., Any]) -> None:
        self._origin = pmui.Select(label="Distance from", options=["Best state", "Planted state"], width=160, **COMPACT)
        self._temperature = pmui.Select(label="Temperature", options=_TEMPERATURES, value=0.2, width=130, **COMPACT)
        for widget in (self._origin, self._temperature):
            widget.param.watch(refresh, "value")
        self._note = components.html(styles={"flex": "1 1 200px"})
        self.controls = [self._origin, self._temperature, self._note]
        self._distances, self._map = Figure("Energy against distance"), Figure("Map of states")
        self._overlaps, self._picture = Figure("Overlap distribution"), StateFigure(scale=0.5)
        self.panel = components.column(
            components.row(self._distances.panel, self._map.panel),
            components.row(self._overlaps.panel, self._picture.panel),
        )
        self._low_of = lru_cache(maxsize=1)(_low_of)

    def compute(self, source: Problem | Result) -> _Found:
        low = self._low_of(source)
        temperature = self._temperature.value * low.typical_cost if low.states.exact else None
        planted = low.states.problem.planted_state
        if planted is not None and self._origin.value == "Planted state":
            return _Found(low, overlaps(source, temperature), planted, "the planted state")
        return _Found(low, overlaps(source, temperature), low.states.state(0), "the best state")

    def draw(self, found: _Found) -> None:
        self._found, states = found, found.low.states
        self._origin.visible, self._temperature.visible = states.problem.planted_state is not None, states.exact
        self._note.object = components.caption(states.note + " Mirror images count as one." * states.mirrored)
        self._heights = np.column_stack([states.distances(found.origin), states.table["energy"]])

        self._distances.label(states)
        self._distances.draw(distance_plot(states, found.origin), ring(), self._on_distances)
        self._distances.explain(
            f"Each dot is a state, so many flips from {found.origin_name}. A slope down to the left is a funnel, "
            "which is easy to search. Low dots far to the right are rival valleys."
        )
        self._map.label(states)
        self._map.draw(map_plot(states), ring(), self._on_map)
        self._map.explain(
            "Similar states lie close together, so dark clumps suggest valleys. The star is the best state. Click a "
            "dot here or on the left to draw it."
        )
        self._draw_overlaps(found.overlaps, states.mirrored)
        self._picture.use(states.problem, found.low.scene)
        self._choose(0)

    def _draw_overlaps(self, found: Overlaps, mirrored: bool) -> None:
        self._overlaps.label(found)
        self._overlaps.draw(overlap_plot(found))
        if not len(found):
            self._overlaps.explain("An overlap takes two states, and this run has one read. Ask for more reads.")
            return
        temperature = self._temperature.value * self._found.low.typical_cost
        drawn = f"In equilibrium at T = {temperature:.3g}." if found.exact else "Between the run's reads."
        self._overlaps.explain(
            f"How alike two states are: {'|q|' if mirrored else 'q'} is 1 if the same, 0 if unrelated. One peak near 1 "
            f"means one valley; more peaks or a broad one, many. {drawn}"
        )

    def _on_distances(self, x: float, y: float) -> None:
        self._choose(nearest(self._heights, x, y))

    def _on_map(self, x: float, y: float) -> None:
        self._choose(nearest(self._found.low.places, x, y))

    def _choose(self, row: int) -> None:
        found, states = self._found, self._found.low.states
        for figure, (x, y) in ((self._distances, self._heights[row]), (self._map, found.low.places[row])):
            figure.move(x=x, y=y)
        state = states.facing(row, found.origin)
        text = difference(states.problem, state, found.origin, found.origin_name)
        title = f"State {row}: energy {components.number(states.table['energy'][row])}"
        self._picture.display(title, state, text, found.origin)


def _low_of(source: Problem | Result) -> _Low:
    states = low_states(source)
    costs = flip_costs(states.problem, states.state(0)) if states.exact else np.empty(0)
    return _Low(states, states.projection(), scene_of(states.problem), float(costs.mean()) if costs.any() else 1.0)
