"""The search for dense and penalty models: a race among the methods that suit the model's structure.

Every method still in the race gets the same time in each round, and the rounds grow. Those that fall behind drop out.
While several keep reaching the same energy the model is easy, and they go on taking turns; otherwise the leader gets
all the time that is left.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from spinscape.backends.cpu.backend import prefers_cached_fields
from spinscape.backends.cpu.energy import energies
from spinscape.backends.scaling import single_precision_serves
from spinscape.methods.analogue import Landscape
from spinscape.methods.auto.archive import Archive
from spinscape.methods.auto.tactics import Annealing, Bifurcation, Tabu, Tactic, closing_seconds
from spinscape.model import Model
from spinscape.run import Run
from spinscape.states import States


@dataclass(frozen=True)
class _Budget:
    patience: int
    seconds: float


_BUDGETS = {"fast": _Budget(1, 0.3), "balanced": _Budget(2, 4.0), "thorough": _Budget(4, 60.0)}
_TRIAL_SHARE = 0.2
_GROWTH = 2.5
_SHORTEST_ATTEMPT = 1e-3
_LARGEST_FOR_TABU = 1500


def suits(model: Model) -> bool:
    """Whether this search is likely to beat rounds of annealing and merging."""
    return not len(model.terms) and model.size > 1 and model.density > 0.2


def search_dense(model: Model, run: Run, effort: str) -> States:
    """Low states of a quadratic spin model."""
    return _Race(model, run, _BUDGETS[effort]).search()


class _Race:
    def __init__(self, model: Model, run: Run, budget: _Budget) -> None:
        self._model, self._run, self._budget = model, run, budget
        self._cold = replace(run, initial_states=None, top_level=False)
        self._archive = Archive(model, run.replicas)
        self._energy, self._spins = math.inf, np.ones(model.size, np.int8)
        self._spent = 0.0

    def search(self) -> States:
        model, run = self._model, self._run
        annealing = Annealing(model, prefers_cached_fields(model))
        tactics: list[Tactic] = [annealing]
        if single_precision_serves(model):
            tactics.insert(0, Bifurcation(Landscape.measure(model, run)))
        if model.size <= _LARGEST_FOR_TABU:
            tactics.append(Tabu(model, run.initial_states))
        if run.initial_states:
            self._record(run.initial_states)
            self._record(annealing.attempt(min(annealing.least_seconds, self._left / 4), replace(run, top_level=False)))
        seconds = max(_SHORTEST_ATTEMPT, *(tactic.least_seconds for tactic in tactics))
        trials_end, stalled, tied = (1 - _TRIAL_SHARE) * self._left, 0, False
        while not self._done and stalled < self._budget.patience:
            cost = len(tactics) * (seconds + closing_seconds(model))
            if self._left - cost < (cost if tied or not run.timed else trials_end):
                self._attempt(tactics[0], self._left)
                break
            before = self._energy
            scores = [self._attempt(tactic, seconds) for tactic in tactics]
            ranked = sorted(range(len(tactics)), key=scores.__getitem__)
            level = sum(self._matches(score) for score in scores)
            tactics = [tactics[index] for index in ranked[: max(level, len(tactics) - 1, 1)]]
            tied = level > 1
            stalled = stalled + 1 if self._matches(before) and not run.timed else 0
            seconds *= _GROWTH
        run.explain(f"The dense search ended with {tactics[0].name} in the lead.")
        return self._archive.with_best(self._spins, self._energy)

    @property
    def _left(self) -> float:
        return self._run.remaining if self._run.timed else self._budget.seconds - self._spent

    @property
    def _done(self) -> bool:
        return self._energy < math.inf and (self._run.stopped or self._energy <= self._run.floor)

    def _matches(self, energy: float) -> bool:
        return energy <= self._energy + 1e-12 * abs(self._energy - self._model.offset)

    def _attempt(self, tactic: Tactic, seconds: float) -> float:
        if self._done:
            return math.inf
        self._spent += seconds
        return self._record(tactic.attempt(seconds, self._cold))

    def _record(self, states: States) -> float:
        scores = energies(self._model, states, self._run.backend.threads)
        self._archive.add(states, scores)
        lowest = int(scores.argmin())
        if scores[lowest] < self._energy:
            self._energy, self._spins = float(scores[lowest]), states.spins(lowest)
        self._run.show_state(self._spins, self._energy, "comparing")
        return float(scores[lowest])
