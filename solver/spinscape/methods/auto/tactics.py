"""The methods that the dense search can race, each sized from the seconds that it is given.

With a deadline those seconds are real. Without one they are nominal: a cost model turns them into steps, the same on
every machine, so that a seed repeats.
"""

import math
from dataclasses import replace
from typing import Protocol

from spinscape.backends.cpu.tabu import WINDOW, TabuSearch
from spinscape.backends.protocol import Motion
from spinscape.methods.analogue import Landscape, evolve, settle
from spinscape.methods.cooling import MoveCosts, cool, descend, measure_costs
from spinscape.methods.tabu import start_tabu, walk
from spinscape.model import Model
from spinscape.run import Run
from spinscape.states import LANES, States

NOMINAL_THREADS = 2
_FEWEST_STEPS = 30
_MOST_REPLICAS = 512


class Tactic(Protocol):
    name: str
    least_seconds: float
    """The shortest attempt that shows what it can do."""

    def attempt(self, seconds: float, run: Run) -> States:
        """Local minima, found in about this long."""


def threads_of(run: Run) -> int:
    return run.backend.threads.count if run.timed else NOMINAL_THREADS


def steps_for(seconds: float, step_seconds: float, replicas: int, run: Run) -> int | None:
    """The steps that fill these seconds, where one costs `step_seconds` a replica; None if a deadline will decide."""
    return None if run.timed else max(_FEWEST_STEPS, int(seconds * NOMINAL_THREADS / (step_seconds * replicas)))


def timed_to(seconds: float, model: Model, run: Run) -> Run:
    """The run for an attempt's main loop, which leaves time to descend and to score."""
    if not run.timed:
        return run
    seconds = min(seconds, run.remaining)
    return run.within(max(seconds / 2, seconds - closing_seconds(model)))


def closing_seconds(model: Model) -> float:
    return 3e-4 + 6e-9 * model.entries


def replicas_for(seconds: float, step_seconds: float, model: Model, run: Run, unit: int = 2) -> int:
    """More time buys both longer runs and more of them, in equal measure. Each thread gets a multiple of `unit`."""
    if run.backend.name != "cpu" and run.timed:
        return run.backend.replicas_to_fill(model)
    threads = threads_of(run)
    wanted = min(2.5 * math.sqrt(seconds * threads / step_seconds / model.size), _MOST_REPLICAS)
    return unit * threads * max(1, round(wanted / (unit * threads)))


class Bifurcation:
    name = "ballistic bifurcation"

    def __init__(self, landscape: Landscape) -> None:
        self._landscape = landscape
        self._step_seconds = 2.5e-11 * landscape.model.entries + 1e-9 * landscape.model.size + 2e-7
        self.least_seconds = 400 * self._step_seconds

    def attempt(self, seconds: float, run: Run) -> States:
        landscape, model = self._landscape, self._landscape.model
        coupling = 1 / landscape.softest
        motion = Motion(step=min(1.5, 3 / (1 + coupling * landscape.stiffest)), coupling=coupling, hold=0.2)
        count = replicas_for(seconds, self._step_seconds, model, run, unit=4)
        steps = steps_for(seconds, self._step_seconds, count, run)
        states, _ = evolve(landscape, motion, count, steps, timed_to(seconds, model, run), "bifurcation")
        return settle(model, states, run)


class Annealing:
    name = "annealing"

    def __init__(self, model: Model, dense: bool) -> None:
        self._model = model
        self._unit = 2 if dense else LANES
        self._step_seconds = (1.5e-11 if dense else 4e-11) * model.entries + (2e-9 if dense else 2e-10) * model.size
        self.least_seconds = 100 * self._unit * self._step_seconds
        self._costs: MoveCosts | None = None

    def attempt(self, seconds: float, run: Run) -> States:
        """From the run's initial states, if it has any, and then only warm enough to loosen them."""
        model, cooling = self._model, timed_to(seconds, self._model, run)
        count = replicas_for(seconds, self._step_seconds, model, run, self._unit)
        if run.initial_states:
            count = max(count, min(run.initial_states.count, _MOST_REPLICAS))
        annealer = run.backend.annealer(model, States.random(count, model.size, run.rng), run.seed())
        self._costs = self._costs or measure_costs(annealer, model, run)
        if run.initial_states:
            annealer.load(run.starting_states(model.size, count))
        schedule = self._costs.schedule(warm=bool(run.initial_states))
        cool(annealer, schedule, steps_for(seconds, self._step_seconds, count, run), cooling, count * model.size)
        descend(annealer, run)
        return annealer.states()


class Tabu:
    """One search, which each attempt takes further."""

    name = "tabu search"

    def __init__(self, model: Model, initial_states: States | None) -> None:
        self._model = model
        self._initial_states = initial_states
        row = model.size * 4e-10 if model.density > 0.05 else model.entries / model.size * 1.5e-9
        self._step_seconds = 4e-8 + 3e-10 * min(model.size, WINDOW) + row
        self.least_seconds = 20 * model.size * self._step_seconds
        self._search: TabuSearch | None = None

    def attempt(self, seconds: float, run: Run) -> States:
        model, count, walking = self._model, max(4, threads_of(run)), timed_to(seconds, self._model, run)
        if self._search is None:
            start = replace(run, initial_states=self._initial_states).starting_states(model.size, count)
            self._search = start_tabu(model, start, run)
        walk(self._search, steps_for(seconds, self._step_seconds, count, run), count, walking)
        return self._search.states()
