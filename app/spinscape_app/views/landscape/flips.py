"""The Landscape view's third page: walk the landscape by hand, one flip at a time."""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import holoviews as hv
import numpy as np
import panel as pn
import panel_material_ui as pmui

from spinscape import Problem, Result
from spinscape.analysis import EXACT_LIMIT, flip_costs, low_states
from spinscape.rounding import level_tolerance
from spinscape_app.plots import theme
from spinscape_app.plots.evidence import ENERGY, padded, whole_ticks
from spinscape_app.plots.landscape import MOST_COST_BARS, draw_flip_costs
from spinscape_app.plots.scene import Scene, scene_of
from spinscape_app.session.background import call_now, in_background
from spinscape_app.ui import components, palette
from spinscape_app.views.base import View
from spinscape_app.views.figures import COMPACT, Figure, button, counted, names_of
from spinscape_app.views.state_figure import StateFigure

# A larger model is rescored on a thread, behind a spinner.
_MOST_ENTRIES_AT_ONCE = 300_000


class _Walk(NamedTuple):
    """Where the user has got to, and how."""

    start: np.ndarray
    state: np.ndarray
    costs: np.ndarray
    flipped: tuple[int, ...]
    energies: tuple[float, ...]


class _Found(NamedTuple):
    problem: Problem
    scene: Scene
    best: np.ndarray | None
    walk: _Walk
    """Of no flips, from the best state if there is one."""


class FlipsPage:
    def __init__(self, view: View) -> None:
        self._view = view
        self._source: Problem | Result | None = None
        self._to_best = button("Best state", lambda: self._go(lambda: self._found.walk))
        self._downhill = button("Steepest flip", lambda: self._flip(int(self._walk.costs.argmin())))
        self._undo = button("Undo", self._step_back)
        self._site = pmui.TextInput(label="Variable", width=130, **COMPACT)
        self._flip_site = button("Flip", self._flip_named)
        shuffle = button("Random state", lambda: self._go(partial(_random_walk, self._found.problem)))
        self._tiles = components.html()
        self.controls = [self._to_best, shuffle, self._downhill, self._undo, self._site, self._flip_site]
        self._picture = StateFigure(view, scale=0.9, on_click=self._flip)
        self._costs, self._history = Figure(view, "Cost of each flip"), Figure(view, "Your walk")
        self.panel = components.column(
            self._tiles, components.row(self._picture.panel, components.column(self._costs.panel, self._history.panel))
        )

    def compute(self, source: Problem | Result) -> tuple[Problem | Result, _Found]:
        if source is self._source:
            return source, self._found
        problem = source.problem if isinstance(source, Result) else source
        best: np.ndarray | None
        if isinstance(source, Result):
            best = source.state()
        else:
            best = low_states(problem, 1).state() if problem.num_variables <= EXACT_LIMIT else None
        walk = _random_walk(problem) if best is None else _walk_to(problem, best)
        return source, _Found(problem, scene_of(problem), best, walk)

    def draw(self, computed: tuple[Problem | Result, _Found]) -> None:
        if computed[0] is self._source:
            return
        self._source, self._found = None, computed[1]
        size, walk = self._found.problem.num_variables, self._found.walk
        self._to_best.visible, self._flip_site.disabled = self._found.best is not None, not size
        self._site.param.update(value=str(self._found.problem.labels[0]) if size else "")
        self._picture.use(self._found.problem, self._found.scene)
        each = size <= MOST_COST_BARS
        self._costs.draw(draw_flip_costs(walk.costs), on_click=(lambda x, _: self._flip(round(x))) if each else None)
        self._costs.explain(
            "Click a bar to flip its variable." if each else "How many variables would change the energy by how much.",
            [(palette.REFERENCE, "leads down"), (palette.NEUTRAL, "leads up")],
        )
        self._history.draw(_history_plot(walk))
        self._history.explain("Steepest flips from a random state end in a local minimum.")
        self._describe(walk)
        self._source = computed[0]

    def _flip_named(self) -> None:
        site = site_named(self._found.problem, self._site.value.strip())
        self._site.param.update(error_state=site is None, label="No such variable" if site is None else "Variable")
        self._flip(site)

    def _flip(self, site: int | None) -> None:
        problem, walk = self._found.problem, self._walk
        if site is not None and 0 <= site < problem.num_variables:
            self._go(partial(_after_flip, problem, walk, site, (*walk.flipped, site), walk.energies))

    def _step_back(self) -> None:
        walk = self._walk
        if walk.flipped:
            self._go(
                partial(_after_flip, self._found.problem, walk, walk.flipped[-1], walk.flipped[:-1], walk.energies[:-2])
            )

    def _go(self, move: Callable[[], _Walk]) -> None:
        if self.panel.loading:
            return
        self.panel.loading = self._found.problem.model.nonzeros > _MOST_ENTRIES_AT_ONCE
        (in_background if self.panel.loading else call_now)(
            move, partial(self._view.guarded(self._show), self._found), self._fail
        )

    def _fail(self, message: str) -> None:
        self.panel.loading = False
        self._view.store.fail(message)

    def _show(self, found: _Found, walk: _Walk) -> None:
        self.panel.loading = False
        if found is self._found:
            # Should this fail half way, the next refresh draws the page anew.
            source, self._source = self._source, None
            with pn.io.hold():
                self._describe(walk)
                self._costs.refill(draw_flip_costs(walk.costs))
                self._history.refill(_history_plot(walk))
            self._source = source

    def _describe(self, walk: _Walk) -> None:
        self._walk = walk
        self._downhill.disabled, self._undo.disabled = not (walk.costs < 0).any(), not walk.flipped
        self._tiles.object = components.tiles(_tiles(self._found, walk))
        model = self._found.problem.unconstrained_model()
        field = ", and turns it in its field" * bool(model.linear.any())
        text = "" if model.binary else f"A flip trades the spin's frustrated bonds for its satisfied ones{field}."
        self._picture.display(
            f"Energy {components.number(walk.energies[-1])}",
            walk.state,
            f"Click a spin to flip it. {text}",
            walk.start,
            "flipped",
        )


def site_named(problem: Problem, name: str) -> int | None:
    labels = problem.labels.stored
    if isinstance(labels, tuple):
        return next((site for site, label in enumerate(labels) if str(label) == name), None)
    return problem.labels.position(int(name)) if re.fullmatch(r"-?[0-9]{1,18}", name) else None


def _walk_to(problem: Problem, state: np.ndarray) -> _Walk:
    costs = flip_costs(problem, state)
    # Rounding must not pass for a way down.
    costs[np.abs(costs) <= level_tolerance(problem.unconstrained_model())] = 0
    return _Walk(state, state, costs, (), (problem.energy(state),))


def _random_walk(problem: Problem) -> _Walk:
    return _walk_to(
        problem, problem.values_of(np.random.default_rng().choice(np.array([-1, 1], np.int8), problem.num_variables))
    )


def _after_flip(
    problem: Problem, walk: _Walk, site: int, flipped: tuple[int, ...], earlier: tuple[float, ...]
) -> _Walk:
    state = walk.state.copy()
    state[site] = problem.unconstrained_model().binary - state[site]
    reached = _walk_to(problem, state)
    return reached._replace(start=walk.start, flipped=flipped, energies=earlier + reached.energies)


def _tiles(found: _Found, walk: _Walk) -> list[components.Tile]:
    energy, downhill, level = walk.energies[-1], int((walk.costs < 0).sum()), int((walk.costs == 0).sum())
    last = components.Tile("Last flip", "–", "none yet")
    if walk.flipped:
        change = -walk.costs[walk.flipped[-1]]
        last = components.Tile(
            "Last flip", _signed(change), f"variable {names_of(found.problem, walk.flipped[-1:])}", bool(change < 0)
        )
    verdict = "the energy can still fall" if downhill else f"but {level:,} are level" if level else "a local minimum"
    tiles = [components.Tile("Energy", components.number(energy), f"after {counted(len(walk.flipped), 'flip')}"), last]
    if found.best is not None:
        away = counted(int((walk.state != found.best).sum()), "flip")
        tiles.append(components.Tile("Against the best", _signed(energy - found.walk.energies[0]), f"{away} away"))
    return [*tiles, components.Tile("Flips that lead down", f"{downhill:,}", verdict)]


def _signed(change: float) -> str:
    return "+" * bool(change > 0) + components.number(change)


def _history_plot(walk: _Walk) -> hv.Overlay:
    points, flips = list(enumerate(walk.energies)), hv.Dimension("flips", label="Flips made")
    layers = [
        hv.Curve(points, flips, ENERGY, label="walk").opts(color=palette.BEST, line_width=2),
        hv.Points(points, [flips, ENERGY], label="states").opts(color=palette.BEST, size=6),
    ]
    across, up = padded([0, max(5, len(walk.flipped))], 0.03, 0.03), padded(walk.energies, 0.12, 0.12)
    return theme.styled(hv.Overlay(layers), xticks=whole_ticks(), xlim=across, ylim=up)
