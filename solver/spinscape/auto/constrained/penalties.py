"""The search for a plain model whose penalties stand for constraints.

What is recovered only proposes states. Where the penalties are too weak, the model's own minimum breaks the rows, so
the ordinary search runs first and last, and every state is judged on the model's own energy.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from spinscape.auto import tuning
from spinscape.auto.archive import Archive
from spinscape.auto.constrained.searches import WalkerSearch, walker_count
from spinscape.auto.constrained.solving import solve_constrained
from spinscape.auto.portfolio import has_gadgets, has_penalties
from spinscape.constraints.model import ConstrainedModel
from spinscape.constraints.rows import Rows
from spinscape.energy import energies
from spinscape.kernels.lanes import LANES
from spinscape.methods.analogue import settle
from spinscape.methods.constrained.best import Best
from spinscape.methods.constrained.conflicts import Conflicts, ConflictWalker
from spinscape.model import Couplings, Model
from spinscape.reduction.recovery.independence import IndependentSet, recover_independent_set
from spinscape.reduction.recovery.rows import Recovered, recover_rows
from spinscape.reduction.recovery.signs import has_row_triangles
from spinscape.runtime.run import Run
from spinscape.states import States

PlainSearch = Callable[[Model, Run], States]


@dataclass(frozen=True)
class Structure:
    """At least one of the two."""

    independent_set: IndependentSet | None
    rows: Recovered | None


def find_structure(model: Model, run: Run) -> Structure | None:
    seconds = tuning.LOOKING_SECONDS + tuning.RECOVERY_SECONDS_PER_NONZERO * model.nonzeros
    affordable = run.remaining >= max(seconds / tuning.RECOVERY_SHARE, tuning.SHORTEST_SEARCH_UNDER_ROWS)
    if len(model.terms) or model.size > tuning.LARGEST_RECOVERED or not affordable:
        return None
    opposed = has_penalties(model)
    if not opposed and (has_gadgets(model) or not has_row_triangles(model)):
        return None
    independent = recover_independent_set(model) if opposed else None

    def minima(left: Model) -> np.ndarray:
        return settle(left, States.random(LANES, left.size, run.rng), run, even_if_late=True).all_spins()

    rows = recover_rows(model, minima)
    if rows and independent and (rows.model.rows.lower < rows.model.rows.upper).all():
        rows = None
    return Structure(independent, rows) if independent or rows else None


def explain_proven(model: Model, states: States, run: Run) -> None:
    """A proof needs no help, but its user would still like to know that the lowest state breaks a constraint."""
    if model.size <= tuning.LARGEST_EXPLAINED and (structure := find_structure(model, run)):
        _explain(structure, states.spins(int(energies(model, states).argmin())), run)


def search_structure(model: Model, structure: Structure, run: Run, effort: tuning.Effort, plain: PlainSearch) -> States:
    search = _Search(model, run, effort, plain)
    states = search.timed(structure) if run.timed else search.untimed(structure)
    _explain(structure, states.spins(int(energies(model, states, run.backend.threads).argmin())), run)
    return states


def _explain(structure: Structure, best: np.ndarray, run: Run) -> None:
    if not structure.rows:
        run.explain("Every coupling is a conflict between two variables, as in an independent set.")
        return
    run.explain(f"The penalties stand for {structure.rows.describe()}.")
    if broken := int(structure.rows.model.scores(structure.rows.restrict(best)).broken[0]):
        run.explain(
            f"Warning: the best state breaks {broken:,} of those constraints. If they are meant to hold, their"
            " penalty may be too weak."
        )


class _Search:
    def __init__(self, model: Model, run: Run, effort: tuning.Effort, plain: PlainSearch) -> None:
        self._model, self._run, self._effort, self._plain = model, run, effort, plain
        self._archive = Archive(model, run.replicas)
        if run.initial_states:
            self._add(run.initial_states)

    def untimed(self, structure: Structure) -> States:
        model, run, effort = self._model, self._run, self._effort
        if structure.independent_set:
            steps = min(effort.dense_seconds, model.size * model.nonzeros * tuning.CONFLICT_SECONDS_PER_PAIR)
            search = _ConflictSearch(structure.independent_set, run)
            self._add(search.advance(run, steps * tuning.CHAIN_STEPS_A_SECOND))
        if structure.rows:
            self._search_rows(structure.rows, run, math.inf)
        return self._conclude(run)

    def timed(self, structure: Structure) -> States:
        """Each search in turn has a trial, and keeps the time if it is then as low as those before it."""
        run = self._run
        trial = tuning.PLAIN_TRIAL_SHARE * run.remaining
        main = run.within(run.remaining - trial)
        rival = self._add(self._plain(self._model, replace(run.within(trial), explanation=[])))
        conflicts = _ConflictSearch(structure.independent_set, run) if structure.independent_set else None
        if conflicts and not self._as_low(self._add(conflicts.advance(main.within(2 * trial))), rival):
            conflicts = None
        rival = self._archive.energies[0]
        rows_won = structure.rows and self._as_low(self._search_rows(structure.rows, main, rival), rival)
        if conflicts and not rows_won:
            self._add(conflicts.advance(main))
        return self._conclude(replace(run, explanation=[]) if conflicts or rows_won else run)

    def _search_rows(self, rows: Recovered, run: Run, rival: float) -> float:
        if self._done:
            return math.inf
        given = self._run.initial_states
        start = given and States.from_spins(rows.restrict(given.take(np.arange(min(given.count, LANES))).all_spins()))
        inner = run.derived(rows.lift, start)
        found = solve_constrained(rows.model, inner, self._effort, prove=False, rival=rival + self._rounding(rival))
        return self._add(States.from_spins(np.array([rows.lift(bits) for bits in found.states.all_spins()])))

    def _conclude(self, run: Run) -> States:
        """The ordinary search, from the lowest states so far."""
        known = self._archive.states
        if not (self._done and known.count):
            start = known.take(np.arange(min(known.count, tuning.PROPOSED_STATES))) if known.count else None
            self._add(self._plain(self._model, replace(run, initial_states=start)))
        return self._archive.states

    def _add(self, states: States) -> float:
        scores = energies(self._model, states, self._run.backend.threads)
        self._archive.add(states, scores)
        return float(scores.min())

    def _as_low(self, energy: float, rival: float) -> bool:
        return energy <= rival + self._rounding(rival)

    def _rounding(self, energy: float) -> float:
        return 1e-13 * (abs(energy) + abs(self._model.offset))

    @property
    def _done(self) -> bool:
        return self._run.stopped or self._archive.energies.min(initial=math.inf) <= self._run.optimal_energy


class _ConflictSearch:
    def __init__(self, found: IndependentSet, run: Run) -> None:
        self._gauge, size = found.gauge, len(found.gauge)
        # The walkers never break a conflict, so their states need no rows to be scored by.
        worth = Model(-found.weights, Couplings.none(size), offset=found.offset, binary=True)
        inner = run.derived(self._lift)
        self._best = Best(ConstrainedModel.of(worth, Rows.none(size)), inner)
        conflicts = Conflicts(found.graph.starts, found.graph.neighbours, found.weights)
        walkers = [ConflictWalker(conflicts, run.seed()) for _ in range(walker_count(run))]
        self._search = WalkerSearch(walkers, self._best, inner)
        self._chunks = self._search.chunks()

    def advance(self, run: Run, steps: float = math.inf) -> States:
        """Until the run's deadline, or the end of the round that makes these steps."""
        while not run.stopped and self._best.energy > run.optimal_energy:
            if next(self._chunks) and self._search.steps_made >= steps:
                break
        self._search.conclude()
        return States.from_spins(self._lift(self._best.states()))

    def _lift(self, bits: np.ndarray) -> np.ndarray:
        return np.where(bits > 0, self._gauge, -self._gauge)
