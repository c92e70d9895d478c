"""The steps that annealing methods share: measuring temperatures, cooling, and descending to local minima."""

from dataclasses import dataclass

import numpy as np

from spinscape.backends.protocol import Annealer
from spinscape.energy import flip_costs
from spinscape.errors import InputError
from spinscape.kernels.lanes import blocks_for
from spinscape.model import Model
from spinscape.runtime.run import Run
from spinscape.states import States

_LONGEST_DESCENT = 100
_PROBED_MOVES = 2048
# Spin glasses freeze at 0.15 to 0.3 of the typical cost of a flip, on lattices, random graphs and annealer graphs.
_HOT_SHARE = 0.25
_WARM_SHARE = 0.12
_LAST_ACCEPTANCE = 2e-4
# The few sweeps of a descent over one block.
_DESCENT_SECONDS_PER_NONZERO = 1e-8


@dataclass(frozen=True)
class Schedule:
    """Temperatures from `hot` at position 0 to `cold` at position 1."""

    hot: float
    cold: float
    geometric: bool = False

    def at(self, positions: np.ndarray) -> np.ndarray:
        if self.geometric:
            return self.hot * (self.cold / self.hot) ** positions
        return self.hot + (self.cold - self.hot) * positions

    def overridden(self, hot: float | None = None, cold: float | None = None) -> "Schedule":
        """With the ends that are given; the other gives way if the two would cross."""
        if hot and cold and cold > hot:
            raise InputError(f"cold ({cold}) must not be above hot ({hot}).")
        hot = hot or max(self.hot, cold or 0)
        return Schedule(hot, cold or min(self.cold, hot), self.geometric)


class MoveCosts:
    """What it costs to leave a model's local minima by one flip: the scale that temperatures have to match.

    The largest weight would be a poor guide, since penalties and fields often cancel or never come into play.
    """

    def __init__(self, model: Model, minima: States) -> None:
        # An odd stride, so that it does not keep to one sublattice.
        sites = np.arange(0, model.size, model.size // _PROBED_MOVES | 1)
        replicas = range(min(minima.count, 8, -(-_PROBED_MOVES // len(sites))))
        costs = np.abs(np.concatenate([flip_costs(model, minima.spins(replica), sites) for replica in replicas]))
        costs = np.sort(costs[costs > 1e-14 * costs.max()])
        self._costs = costs if len(costs) else np.array([model.largest_weight or 1.0])

    @property
    def typical(self) -> float:
        """The mean cost, with the dearest tenth (hubs, pinned sites) capped."""
        return float(np.minimum(self._costs, self._quantile(0.9)).mean())

    @property
    def spans_scales(self) -> bool:
        """Whether some sites freeze so long before others that no linear schedule serves both."""
        return self._quantile(0.99) > 50 * self._quantile(0.25)

    def temperature(self, acceptance: float) -> float:
        """The temperature at which this share of the uphill moves would be taken."""
        costs = self._costs[:: 1 + len(self._costs) // 256] / self._costs[-1]
        low, high = costs[0] / -np.log(acceptance), 1 / -np.log(acceptance)
        for _ in range(2):
            grid = low * (high / low) ** np.linspace(0, 1, 12)
            above = int(np.searchsorted(np.exp(-costs / grid[:, None]).mean(axis=1), acceptance).clip(1, 11))
            low, high = grid[above - 1], grid[above]
        return float(np.sqrt(low * high) * self._costs[-1])

    def schedule(self, warm: bool = False) -> Schedule:
        """The default schedule; with `warm`, one that loosens a given state without erasing it."""
        if self.spans_scales and not warm:
            return self.wide_schedule()
        hot = (_WARM_SHARE if warm else _HOT_SHARE) * self.typical
        return Schedule(hot, min(self.temperature(_LAST_ACCEPTANCE), hot))

    def wide_schedule(self) -> Schedule:
        """Equal time for every scale of cost, from the dearest moves down to the cheapest."""
        return Schedule(self._quantile(0.99) / 2, self._quantile(0.02) / 8, geometric=True)

    def _quantile(self, share: float) -> float:
        return float(self._costs[int(share * len(self._costs))])


def measure_costs(annealer: Annealer, model: Model, run: Run) -> MoveCosts:
    """Quench the annealer's replicas, and measure the moves out of where they land."""
    descend(annealer, run.within(run.remaining / 20), most_sweeps=3)
    return MoveCosts(model, annealer.states())


def cool(annealer: Annealer, schedule: Schedule, sweeps: int | None, run: Run, updates_per_sweep: int) -> int:
    """Anneal along the schedule, for `sweeps` or until the run's deadline. Returns the sweeps made."""
    made = 0
    for positions in run.pace(sweeps):
        temperatures = schedule.at(positions)
        annealer.sweep(temperatures)
        made += len(positions)
        run.count(len(positions) * updates_per_sweep)
        run.show(annealer, "annealing", temperatures[-1])
    return made


def before_descent(model: Model, replicas: int, run: Run, least_share: float, setup_seconds: float = 0.0) -> Run:
    """The run less the time for these replicas' final descent, which is at least this share and at most a half."""
    if not run.timed:
        return run
    turns = -(-blocks_for(replicas) // run.backend.threads.count) if run.backend.name == "cpu" else 0
    needed = setup_seconds + _DESCENT_SECONDS_PER_NONZERO * model.nonzeros * turns
    return run.within(min((1 - least_share) * run.remaining, max(run.remaining - needed, run.remaining / 2)))


def descend(annealer: Annealer, run: Run, most_sweeps: int = _LONGEST_DESCENT) -> None:
    """Take downhill flips until none is left; in a stopped run, for one sweep only."""
    for _ in range(most_sweeps):
        if not annealer.sweep(np.zeros(1)) or run.stopped:
            return
