"""What one solve keeps track of, whichever method runs: the best state, the reason to stop, and snapshots."""

import math
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from spinscape.energy import energy as exact_energy
from spinscape.kernels.clock import Clock
from spinscape.problem import Problem
from spinscape.result import TRACE_COLUMNS, Progress, energy_rounding

# Snapshots start close together, for short runs, and spread out so that a long run's trace stays small.
_SHORTEST_PAUSE = 0.002
_LONGEST_LIVE_PAUSE = 0.05
_WORK_PER_SNAPSHOT_COST = 25
_SNAPSHOT_SECONDS_PER_NONZERO = 1.5e-8


class Monitor:
    """Shared by a run and all the runs nested in it. States are spins in the user's variable order."""

    def __init__(
        self,
        problem: Problem,
        clock: Clock,
        *,
        time_limit: float | None = None,
        target: float | None = None,
        stop: threading.Event | None = None,
        on_progress: Callable[[Progress], object] | None = None,
        floor: float = -math.inf,
    ) -> None:
        self.clock = clock
        self.updates = 0
        self.watching_seconds = 0.0
        """What snapshots and the callback have taken."""
        self.fraction: float | None = None
        self.best_spins: np.ndarray | None = None
        self.restarted = False
        """Whether the method began again after losing its device."""
        self.floor = floor
        """An energy that no state lies below, by what the problem is."""
        self.lower_bound: float | None = None
        self.bound_trace: list[list[float]] = []
        """Seconds, and the lower bound from then on."""
        self._problem = problem
        self._time_limit = time_limit
        self._target = target
        self._slack = 0.0 if target is None else max(1e-12 * abs(target), energy_rounding(problem))
        self._stop = stop
        self._on_progress = on_progress
        self._watched = on_progress is not None or target is not None
        self._reason: str | None = None
        self._best_energy = math.inf
        self._best_is_exact = True
        # A run that nobody watches, and that one snapshot would noticeably shorten, has its last one only.
        first_pause = _WORK_PER_SNAPSHOT_COST * _SNAPSHOT_SECONDS_PER_NONZERO * problem.model.nonzeros
        too_short = not self._watched and time_limit is not None and time_limit < min(first_pause, 0.1)
        self._next_snapshot = math.inf if too_short else 0.0
        self._trace: list[tuple[float, ...]] = []

    @property
    def stop_reason(self) -> str | None:
        """Why the solve must end now, if it must. Deadlines belong to the runs."""
        if self._reason is None and self._stop is not None and self._stop.is_set():
            self._reason = "stopped"
        return self._reason

    @property
    def feasible(self) -> bool:
        """Whether the best state breaks no constraint."""
        return True

    def interrupt(self, reason: str = "stopped") -> None:
        self._reason = self._reason or reason

    def improves(self, estimate: float) -> bool:
        return estimate < self._best_energy

    def keep(self, spins: np.ndarray, estimate: float) -> None:
        """Take a new best state. The method's own energy for it is replaced before anyone sees it."""
        self.best_spins, self._best_energy, self._best_is_exact = spins, estimate, False
        target, slack = self._target, self._slack
        if target is not None and estimate <= target + 1e6 * slack and self.best_energy() <= target + slack:
            self.interrupt("target")

    def best_energy(self) -> float:
        if not self._best_is_exact and self.best_spins is not None:
            self._best_energy, self._best_is_exact = exact_energy(self._problem.polynomial, self.best_spins), True
        return self._best_energy

    def raise_bound(self, bound: float) -> None:
        """Take a proven bound on the energy of the user's own problem."""
        bound, now = float(max(bound, self.floor)), self.clock.seconds()
        if bound <= (-math.inf if self.lower_bound is None else self.lower_bound):
            return
        # The latest point is always there, and the others spread out as snapshots do.
        if len(self.bound_trace) > 1 and self.bound_trace[-1][0] < 1.05 * self.bound_trace[-2][0]:
            self.bound_trace.pop()
        self.lower_bound = bound
        self.bound_trace.append([now, bound])

    def shown_bound(self) -> float | None:
        """The lower bound, which rounding in the best state's energy may not put above that."""
        if self.lower_bound is None or not self.feasible:
            return self.lower_bound
        return min(self.lower_bound, self.best_energy())

    def snapshot_due(self) -> bool:
        return self.clock.seconds() >= self._next_snapshot

    def snapshot(
        self, started: float, stage: str, energies: np.ndarray, current: Callable[[], np.ndarray], temperature: float
    ) -> None:
        """Record the replicas' energies and tell the callback. `started` is when measuring them began."""
        ordered = np.sort(energies)
        band = (float(ordered[0]), float(ordered[len(ordered) // 2]), float(ordered[-1]))
        best, now = self.best_energy(), self.clock.seconds()
        self._trace.append((now, best if self.feasible else math.nan, *band, temperature))
        if self._on_progress is not None and self.best_spins is not None:
            progress = self._progress(
                seconds=now,
                energy=best,
                value=self._problem.objective.value(best),
                state=self._problem.values_of(self.best_spins.copy()),
                current=self._problem.values_of(current()),
                band=band,
                stage=stage,
                temperature=None if math.isnan(temperature) else temperature,
                fraction=min(1.0, now / self._time_limit) if self._time_limit else self.fraction,
                updates=self.updates,
                lower_bound=self.shown_bound(),
            )
            try:
                self._on_progress(progress)
            except KeyboardInterrupt:
                self.interrupt()
        pause = min(now / 20, _LONGEST_LIVE_PAUSE) if self._watched else now / 20
        finished = self.clock.seconds()
        # The callback's own time is the user's to spend, but it never gets more than the solver does.
        pause = max(pause, _SHORTEST_PAUSE, _WORK_PER_SNAPSHOT_COST * (now - started), finished - now)
        self._next_snapshot = finished + pause
        self.watching_seconds += finished - started

    def _progress(self, **facts: Any) -> Progress:
        return Progress(**facts)

    def conclude(self, spins: np.ndarray, energies: np.ndarray) -> np.ndarray:
        """Take the last snapshot, of the result itself, and return the whole trace."""
        self.best_spins, self._best_energy, self._best_is_exact = spins, float(energies[0]), True
        self.fraction = 1.0
        self.snapshot(self.clock.seconds(), "done", energies, spins.copy, math.nan)
        trace = np.array(self._trace, dtype=TRACE_COLUMNS)
        # A repeatable run leaves out states that only a well-timed snapshot happened to see.
        trace["energy"] = np.maximum(trace["energy"], energies[0])
        return trace
