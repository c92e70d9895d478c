"""The bookkeeping of a constrained solve, whose states are digits and rank by violation before energy."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from spinscape.constraints.model import ConstrainedModel, Scores
from spinscape.kernels.lanes import LANES
from spinscape.result import Progress
from spinscape.rounding import level_tolerance
from spinscape.runtime.monitor import Monitor
from spinscape.runtime.reads import filled
from spinscape.runtime.run import Run
from spinscape.states import States


class ConstrainedMonitor(Monitor):
    """It scores what it is given, so a search may `keep` any state."""

    rank = (math.inf, math.inf)
    """The best state's violation and energy."""
    _broken = 0

    @property
    def feasible(self) -> bool:
        return self.rank[0] == 0

    def improves(self, estimate: float) -> bool:
        return not self.feasible or super().improves(estimate)

    def keep(self, spins: np.ndarray, estimate: float) -> None:
        model = self._problem.constrained_model
        scores = model.scores(model.values(spins))
        if scores.rank() < self.rank:
            self._take(spins, scores)
            if self.feasible and self._target is not None and self._best_energy <= self._target + self._slack:
                self.interrupt("target")

    def conclude(self, spins: np.ndarray, energies: np.ndarray) -> np.ndarray:
        self._take(spins, self._problem.constrained_model.scores(self._problem.constrained_model.values(spins)))
        return super().conclude(spins, energies)

    def _take(self, spins: np.ndarray, scores: Scores) -> None:
        self.best_spins, self.rank, self._broken = spins, scores.rank(), int(scores.broken[0])
        self._best_energy = self.rank[1]

    def _progress(self, **facts: Any) -> Progress:
        return Progress(**facts, feasible=self.feasible, broken=self._broken, violation=self.rank[0])


def scores_of(model: ConstrainedModel, states: States) -> Scores:
    parts = [model.scores(model.values(digits)) for digits in _blocks(states)]
    return Scores(*map(np.concatenate, zip(*parts, strict=True)))


def recoded(states: States, recode: Callable[[np.ndarray], np.ndarray]) -> States:
    """The same states in other bits, by a function of (states, spins)."""
    return States(np.concatenate([States.from_spins(recode(spins)).words for spins in _blocks(states)]), states.count)


def _blocks(states: States) -> Iterator[np.ndarray]:
    """Spins, a block of lanes at a time, since values take 64 times the memory of packed digits."""
    for block, first in enumerate(range(0, states.count, LANES)):
        yield States(states.words[block : block + 1], min(LANES, states.count - first)).all_spins()


def best_first(
    model: ConstrainedModel, states: States, scores: Scores, run: Run, num_reads: int | None
) -> tuple[States, Scores]:
    """As `reads.best_first`, for states that are scored. Missing reads repeat the best, which is feasible if any is."""
    if not run.sampling or run.monitor.stop_reason == "target":
        for spins in _known_states(model, run, none_feasible=bool(scores.violations.all())):
            known, ranked = model.scores(model.values(spins)), scores.ranking()
            if known.rank() < scores.rank(ranked[0]):
                states.put(ranked[-1], spins)
                for column, score in zip(scores, known, strict=True):
                    column[ranked[-1]] = score[0]
    ranked = scores.ranking()
    violation, energy = scores.rank(ranked[0])
    best = np.count_nonzero(
        (scores.violations == violation) & (scores.energies <= energy + level_tolerance(model.objective))
    )
    rows = filled(ranked, int(best), run, num_reads)
    return states.take(rows), Scores(*(column[rows] for column in scores))


def _known_states(model: ConstrainedModel, run: Run, none_feasible: bool) -> list[np.ndarray]:
    known, monitor = [], run.monitor
    if run.initial_states:
        known.append(run.initial_states.spins(scores_of(model, run.initial_states).ranking()[0]))
    # What snapshots saw depends on timing, so a run that is to repeat leaves it out, unless it alone is feasible.
    if monitor.best_spins is not None and (not run.repeats or (none_feasible and monitor.feasible)):
        known.append(monitor.best_spins)
    return known
