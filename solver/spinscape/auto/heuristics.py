"""The methods that the dense search can race, each sized from the seconds that it is allowed.

A cost model turns seconds into replicas and steps. It is the same on every machine, so that a seed repeats. Its
constants are the seconds of one AVX-512 core at 2 GHz.
"""

import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from spinscape.auto import tuning
from spinscape.auto.sparse import Overrides, SparseSearch, sweep_seconds
from spinscape.backends.cpu.backend import prefers_cached_fields
from spinscape.backends.cpu.forces import DenseForces
from spinscape.backends.cpu.thermal import STAGE_STEPS
from spinscape.kernels.lanes import LANES
from spinscape.methods.analogue import Landscape, drive, settle
from spinscape.methods.compound_moves import CompoundMoves
from spinscape.methods.cooling import MoveCosts, Schedule, cool, descend, measure_costs
from spinscape.methods.group_moves import GroupMoves
from spinscape.methods.local_fields import term_seconds
from spinscape.methods.tabu.method import start_tabu, walk
from spinscape.methods.tabu.search import WINDOW, TabuSearch
from spinscape.model import Model
from spinscape.runtime.run import Run
from spinscape.states import States


@dataclass(frozen=True)
class Budget:
    seconds: float
    threads: int
    fills: bool = False
    """If so, the run's deadline decides the number of steps."""

    def replicas(self, step_seconds: float, good_steps: float, unit: int) -> int:
        """A multiple of `unit` for each thread. More time buys longer runs and more of them in equal measure."""
        wanted = 2.5 * math.sqrt(self.seconds * self.threads / (step_seconds * good_steps))
        wanted = min(wanted, tuning.MOST_REPLICAS, self.threads * tuning.LONGEST_STEP / step_seconds)
        return unit * self.threads * max(1, round(wanted / (unit * self.threads)))

    def steps(self, step_seconds: float, replicas: int, fewest: int) -> int | None:
        return None if self.fills else max(fewest, int(self.seconds * self.threads / (step_seconds * replicas)))


class Heuristic(Protocol):
    name: str
    least_seconds: float
    """The shortest attempt that shows what it can do, on two threads."""

    def attempt(self, budget: Budget, run: Run) -> States:
        """Local minima, found in about that long."""


def closing_seconds(model: Model) -> float:
    """What it takes to descend from an attempt's states and to score them."""
    return 3e-4 + 5e-9 * model.nonzeros


def before_closing(model: Model, run: Run) -> Run:
    return run.within(max(run.remaining / 2, run.remaining - closing_seconds(model)))


def _filling_the_device(count: int, model: Model, run: Run) -> int:
    """A GPU moves thousands of replicas in the time of a few. A run that is to repeat cannot size itself by that."""
    return max(count, run.backend.device_replicas(model)) if run.timed else count


def _worth_scoring(states: States, count: int, model: Model, run: Run) -> States:
    """Without the worst of the replicas that only filled a device, since the host scores whatever it is given."""
    return run.backend.lowest(model, states, max(count, run.replicas))


class Bifurcation:
    name = "bifurcation"

    def __init__(self, landscape: Landscape) -> None:
        self._landscape = landscape
        self._step_seconds = 3e-11 * landscape.model.nonzeros + 1e-9 * landscape.model.size + 2e-7
        self.least_seconds = 400 * self._step_seconds

    def attempt(self, budget: Budget, run: Run) -> States:
        landscape, model = self._landscape, self._landscape.model
        count = budget.replicas(self._step_seconds, model.size, unit=4)
        steps = budget.steps(self._step_seconds, count, fewest=50)
        moved = _filling_the_device(count, model, run)
        particles = landscape.launch(replace(landscape.ballistic_motion(2.4), hold=0.2), moved, run)
        drive(particles, steps, before_closing(model, run), self.name, moved * model.size)
        return _worth_scoring(settle(model, particles.states(), run), count, model, run)


class ThermalBifurcation:
    """For stiff models with a flat floor, whose spins reach the walls early and leave few to decide the rest."""

    name = "thermal bifurcation"
    _SPRING, _TEMPERATURE, _FREE_SHARE, _EASING = 0.6, 0.004, 0.09, 0.003
    _OPENING_STEPS, _MOST_OPENING_STEPS = 55, 250

    def __init__(self, landscape: Landscape, forces: DenseForces) -> None:
        self._landscape, self._forces = landscape, forces
        self._stage_seconds = 6e-10 * landscape.model.nonzeros + 1e-4
        self.least_seconds = 20 * self._stage_seconds

    def attempt(self, budget: Budget, run: Run) -> States:
        landscape, model = self._landscape, self._landscape.model
        moving = before_closing(model, run)
        count = budget.replicas(self._stage_seconds, model.size / STAGE_STEPS, unit=1)
        # Until the spins reach the walls all of them move, which plain particles do faster.
        opening = landscape.launch(replace(landscape.ballistic_motion(3.0), spring=self._SPRING), count, run)
        spring, hurried = self._SPRING, moving.within(moving.remaining / 2)
        for step in range(self._MOST_OPENING_STEPS):
            # The spring at which few spins stay free differs from model to model, so it is eased until they do.
            easing = step >= self._OPENING_STEPS
            if hurried.stopped or (easing and np.mean(np.abs(opening.positions(0)) < 1) < self._FREE_SHARE):
                break
            opening.advance(np.array([easing * self._EASING]))
            spring *= 1 - easing * self._EASING
            run.count(count * model.size)
        if moving.stopped:
            return settle(model, opening.states(), run)
        positions = np.array([opening.positions(replica) for replica in range(count)])
        motion = replace(landscape.ballistic_motion(2.9), spring=spring, hold=0.45, momentum=1.03)
        particles = self._forces.thermal_particles(motion, self._TEMPERATURE, positions, run.seed())
        # The first stage costs several times what later ones do, and a schedule fitted to it would be far too short.
        particles.advance(np.zeros(1))
        stages = budget.steps(self._stage_seconds, count, fewest=4)
        drive(particles, stages, moving, self.name, STAGE_STEPS * count * model.size)
        return settle(model, particles.states(), run)


class Annealing:
    """From the run's initial states, if it has any, and then only warm enough to loosen them."""

    name = "annealing"

    def __init__(self, model: Model) -> None:
        self._model = model
        if prefers_cached_fields(model):
            self._unit, self._sweep_seconds = 2, 1.5e-11 * model.nonzeros + 3e-9 * model.size
        else:
            self._unit, self._sweep_seconds = LANES, 4e-11 * model.nonzeros + 2e-10 * model.size
        self.least_seconds = max(200, 30 * self._unit) * self._sweep_seconds
        self._costs: MoveCosts | None = None

    def attempt(self, budget: Budget, run: Run) -> States:
        model, start = self._model, run.initial_states
        count = max(budget.replicas(self._sweep_seconds, model.size, self._unit), start.count if start else 0)
        sweeps = budget.steps(self._sweep_seconds, count, fewest=20)
        moved = _filling_the_device(count, model, run)
        annealer = run.backend.annealer(model, run.starting_states(model.size, moved), run.seed())
        self._costs = self._costs or measure_costs(annealer, model, run)
        schedule = self._costs.schedule(warm=bool(start))
        if prefers_cached_fields(model) and model.flip_symmetric and not (start or schedule.geometric):
            # A dense glass picks its valley at a higher temperature than a sparse one, and is done sooner.
            schedule = Schedule(1.25 * schedule.hot, max(schedule.cold, schedule.hot / 4))
        cool(annealer, schedule, sweeps, before_closing(model, run), moved * model.size)
        descend(annealer, run)
        return _worth_scoring(annealer.states(), count, model, run)


class CompoundAnnealing:
    """Annealing by hops. From the run's initial states, if it has any, and then only warm enough to loosen them."""

    name = "annealing by compound moves"
    _PROBES = 512

    def __init__(self, model: Model) -> None:
        self._model = model
        self._hop_seconds = 2e-7 + 1.5e-8 * model.nonzeros / model.size
        self.least_seconds = 10 * model.size * self._hop_seconds

    def attempt(self, budget: Budget, run: Run) -> States:
        model, start = self._model, run.initial_states
        count = max(budget.replicas(self._hop_seconds, 3000 * model.size, unit=1), start.count if start else 0)
        hops = budget.steps(self._hop_seconds, count, fewest=2 * model.size)
        minima = settle(model, run.starting_states(model.size, count), run)
        if run.stopped:
            return minima
        mover = CompoundMoves(model, minima, run.seed(), run.backend.threads)
        schedule = self._schedule(mover.hop(np.zeros(self._PROBES // count + 1)), warm=bool(start))
        for positions in before_closing(model, run).pace(hops):
            # The last twentieth only goes downhill.
            temperatures = np.where(positions < 0.95, schedule.at(positions), 0)
            mover.hop(temperatures)
            run.count(len(positions) * count)
            run.show(mover, self.name, temperatures[-1])
        return settle(model, mover.states(), run)

    def _schedule(self, costs: np.ndarray, warm: bool) -> Schedule:
        """From what hops cost, which is the objective's scale and not the penalties'."""
        uphill = costs[costs > 1e-11 * self._model.largest_weight]
        if not len(uphill):
            return Schedule(0.0, 0.0)
        cheap, common = np.quantile(uphill, [0.05, 0.25])
        hot = (0.2 if warm else 0.45) * common
        cold = min(cheap / 6, hot / 4)
        return Schedule(hot, cold, geometric=hot > 30 * cold)


class GroupAnnealing:
    """From the run's initial states, if it has any, and then only warm enough to loosen them."""

    name = "annealing by groups"
    _PROBING_SWEEPS = 6

    def __init__(self, model: Model) -> None:
        self._model, self._sweep_seconds = model, 3e-11 * model.nonzeros + 4e-8 * model.size
        self.least_seconds = 40 * self._sweep_seconds
        self._mover: GroupMoves | None = None
        self._cheap = 0.0

    def attempt(self, budget: Budget, run: Run) -> States:
        model, start = self._model, run.initial_states
        count = max(budget.replicas(self._sweep_seconds, model.size, unit=1), start.count if start else 0)
        mover = self._mover = self._mover or self._measured(run)
        mover.load(run.starting_states(model.size, count), run.seed())
        schedule = Schedule((0.2 if start else 0.5) * self._cheap, 0.03 * self._cheap, geometric=True)
        for positions in before_closing(model, run).pace(budget.steps(self._sweep_seconds, count, fewest=20)):
            temperatures = schedule.at(positions)
            mover.sweep(temperatures)
            run.count(len(positions) * count * model.size)
            run.show(mover, self.name, temperatures[-1])
        mover.sweep(np.zeros(1 if run.stopped else 3))
        return settle(model, mover.states(), run)

    def _measured(self, run: Run) -> GroupMoves:
        """The temperatures follow the lower quartile of what leaving a local minimum costs."""
        mover = GroupMoves(self._model, run.backend.threads)
        mover.load(States.random(2, self._model.size, run.rng), run.seed())
        mover.sweep(np.zeros(self._PROBING_SWEEPS))
        uphill = mover.costs[mover.costs > 1e-13 * self._model.largest_weight]
        self._cheap = float(np.quantile(uphill, 0.25)) if len(uphill) else 1.0
        return mover


class Merging:
    """The whole of the sparse search, as one entrant."""

    name = "annealing and merging"

    def __init__(self, model: Model) -> None:
        self._model, self.least_seconds = model, tuning.FIRST_SWEEPS * sweep_seconds(model)

    def attempt(self, budget: Budget, run: Run) -> States:
        model, share = self._model, run.within(budget.seconds) if run.timed else run
        effort = replace(tuning.EFFORTS["thorough"], work=model.nonzeros * budget.seconds / sweep_seconds(model))
        search = SparseSearch(model, replace(share, explanation=[]), replace(effort, fewest_sweeps=20), Overrides())
        return settle(model, search.search(), run)


class Tabu:
    """One search, from the given states or random ones, which each attempt takes further."""

    name = "tabu search"

    def __init__(self, model: Model, initial_states: States | None) -> None:
        self._model, self._initial_states = model, initial_states
        row_seconds = min(4e-10 * model.size, 2e-9 * model.nonzeros / model.size)
        row_seconds += term_seconds(model)
        self._move_seconds = 6e-8 + 4e-10 * min(model.size, WINDOW) + row_seconds
        self.least_seconds = 20 * model.size * self._move_seconds
        self._search: TabuSearch | None = None

    def attempt(self, budget: Budget, run: Run) -> States:
        model, count = self._model, max(2, budget.threads)
        if self._search is None:
            start = replace(run, initial_states=self._initial_states).starting_states(model.size, count)
            self._search = start_tabu(model, start, run)
        moves = budget.steps(self._move_seconds, count, fewest=model.size)
        walk(self._search, moves, count, before_closing(model, run))
        return self._search.states()
