"""The steps that annealing methods share: measuring temperatures, cooling, and descending to local minima."""

from dataclasses import dataclass

import numpy as np

from spinscape.backends.cpu.flip_costs import flip_costs
from spinscape.backends.protocol import Annealer
from spinscape.model import Model
from spinscape.run import Run
from spinscape.states import States

_LONGEST_DESCENT = 100
_PROBED_MOVES = 2048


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


class MoveCosts:
    """What it costs to leave a model's local minima by one flip: the scale that temperatures have to match.

    The largest weight would be a poor guide, since penalties and fields often cancel or never come into play.
    """

    def __init__(self, model: Model, minima: States) -> None:
        sites = np.arange(0, model.size, -(-model.size // _PROBED_MOVES))
        replicas = range(min(minima.count, 16, -(-_PROBED_MOVES // len(sites))))
        costs = np.concatenate([flip_costs(model, minima.spins(replica), sites) for replica in replicas])
        costs = np.abs(costs)
        costs = np.sort(costs[costs > 1e-14 * costs.max()])
        self._costs = costs[:: 1 + len(costs) // 512] if len(costs) else np.array([model.largest_weight or 1.0])

    def temperature(self, acceptance: float) -> float:
        """The temperature at which this share of the uphill moves would be taken."""
        costs = self._costs / self._costs[-1]
        low, high = costs[0] / -np.log(acceptance), 1 / -np.log(acceptance)
        for _ in range(2):
            grid = np.geomspace(low, high, 12)
            above = np.clip(np.searchsorted(np.exp(-costs / grid[:, None]).mean(axis=1), acceptance), 1, 11)
            low, high = grid[above - 1], grid[above]
        return float(np.sqrt(low * high) * self._costs[-1])

    def schedule(self) -> Schedule:
        hot, cold = self.temperature(0.2), self.temperature(0.005)
        return Schedule(hot, cold, geometric=hot > 30 * cold)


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


def descend(annealer: Annealer, run: Run, most_sweeps: int = _LONGEST_DESCENT) -> None:
    """Take downhill flips until none is left; in a stopped run, for one sweep only."""
    for _ in range(most_sweeps):
        if not annealer.sweep(np.zeros(1)) or run.stopped:
            return
