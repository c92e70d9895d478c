"""The best states of a constrained model so far, whichever search finds them."""

import math
from collections.abc import Callable

import numpy as np

from spinscape.constraints.model import ConstrainedModel
from spinscape.runtime.constrained import ConstrainedMonitor
from spinscape.runtime.run import Run


class Best:
    """Every state is scored from the model's own coefficients, so no search's sums are taken on trust."""

    def __init__(self, model: ConstrainedModel, run: Run) -> None:
        """The run's `lift` takes values of this model."""
        self.model, self._run = model, run
        # Where the rows stand for penalties, a state that breaks them has another energy than this model gives it.
        self._shows_infeasible = isinstance(run.monitor, ConstrainedMonitor)
        self.values = np.clip(0, model.lower, model.upper)
        self.rank = (math.inf, math.inf)
        self.finder = ""
        self._kept: dict[bytes, tuple[float, float]] = {}
        self._capacity = run.num_reads or min(run.replicas, 1 + 10**6 // max(model.size, 1))
        self.offer(self.values, "the starting state")

    @property
    def feasible(self) -> bool:
        return self.rank[0] == 0

    @property
    def energy(self) -> float:
        return self.rank[1]

    def offer(self, values: np.ndarray, finder: str) -> tuple[float, float]:
        """Returns the state's violation and energy."""
        key = np.asarray(values, np.int64).tobytes()
        if key not in self._kept:
            if len(self._kept) >= 2 * self._capacity:
                self._kept = dict(self._ranked())
            self._kept[key] = self.model.scores(values).rank()
        rank = self._kept[key]
        if rank < self.rank:
            self.values, self.rank, self.finder = np.frombuffer(key, np.int64), rank, finder
            self._report(self.values, rank)
        return rank

    def glimpse(self, values: np.ndarray, finder: str) -> None:
        """Offer a state from the middle of a round. A run that is to repeat only shows it, as it came by timing."""
        if self._run.timed:
            self.offer(values, finder)
        else:
            self._report(values, self.model.scores(values).rank())

    def _report(self, values: np.ndarray, rank: tuple[float, float]) -> None:
        if (rank[0] == 0 or self._shows_infeasible) and self._run.monitor.improves(rank[1]):
            self._run.monitor.keep(self._run.lift(values), rank[1])

    def show(self, stage: str, current: Callable[[], np.ndarray], temperature: float = math.nan) -> None:
        run = self._run
        if (self.feasible or self._shows_infeasible) and run.monitor.snapshot_due():
            started, energies = run.monitor.clock.seconds(), np.array([self.energy])
            run.monitor.snapshot(started, stage, energies, lambda: run.lift(current()), temperature)

    def states(self) -> np.ndarray:
        """The lowest distinct ones, as rows; only the feasible, if any is."""
        kept = [key for key, rank in self._ranked() if rank[0] == 0 or not self.feasible]
        return np.frombuffer(b"".join(kept), np.int64).reshape(len(kept), self.model.size)

    def _ranked(self) -> list[tuple[bytes, tuple[float, float]]]:
        return sorted(self._kept.items(), key=lambda item: item[1])[: self._capacity]
