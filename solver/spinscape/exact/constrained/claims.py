"""What the bounds that have come in prove about a constrained model."""

import math

import numpy as np

from spinscape.constraints.model import ConstrainedModel
from spinscape.constraints.rows import EXACT_SUMS
from spinscape.exact.constrained.backtracking import least_by_variable
from spinscape.rounding import EPSILON

# A gap counts as closed below this share of the finest coefficient.
_SMALL = 0.01


class Claims:
    """Each source's bound is kept apart, so that one which a feasible state contradicts can be set aside alone."""

    def __init__(self, model: ConstrainedModel, presolved: ConstrainedModel) -> None:
        """Which energies are possible is read from the given model, whose coefficients carry no rounding."""
        objective, rows = model.objective, model.rows
        soft = ~rows.hard
        parts = objective.linear, model.squares, objective.couplings.weights, objective.terms.weights
        self._weights = np.abs(np.concatenate([*parts, rows.weights[soft]]))
        self._finest = float(self._weights.min(initial=np.inf, where=self._weights > 0))
        sides = np.nan_to_num([rows.lower[soft], rows.upper[soft]], posinf=0, neginf=0)
        self._model, self._step = model, self._common_step() if rows.whole[soft].all() and not (sides % 1).any() else 0
        self._bounds: dict[str, tuple[float, float]] = {}
        least = least_by_variable(presolved)
        self._presolved, offset = presolved, presolved.objective.offset
        self.add("the least of each term", offset + least.sum(), self._rounding(np.abs(least).sum() + abs(offset)))

    def add(self, source: str, bound: float, error: float) -> None:
        """A bound that may be too high by `error`. An infinite one says that nothing is feasible."""
        valid, offset = bound - error, self._model.objective.offset
        if self._step and math.isfinite(valid):
            # All energies are the offset plus whole steps, so the bound rises to the next of them.
            valid = offset + self._step * math.ceil((valid - offset - 8 * EPSILON * abs(offset)) / self._step)
        self._bounds[source] = max(self._bounds.get(source, (-math.inf, 0.0)), (valid, error))

    def error_of_sums(self, values: np.ndarray) -> float:
        """How far rounding can move an energy whose variables are no larger than these."""
        model, sizes = self._presolved, np.abs(values).astype(np.float64)
        objective, soft = model.objective, ~model.rows.hard
        pulls = np.abs(objective.linear) + np.abs(model.squares) * sizes + abs(objective.couplings.matrix()) @ sizes
        reach = (abs(model.rows.matrix) @ sizes)[soft] ** (1 + model.rows.squared[soft])
        total = (pulls * sizes).sum() + np.abs(objective.terms.weights).sum() + (reach * model.rows.weights[soft]).sum()
        return self._rounding(float(total) + abs(objective.offset))

    def bound(self, feasible_energy: float = math.inf) -> tuple[float, str]:
        """The best bound that a feasible state of this energy does not contradict, and its source."""
        highest = feasible_energy + (self._step / 2 or self._noise(feasible_energy))
        held = [(bound, source) for source, (bound, _) in self._bounds.items() if bound <= highest]
        return max(held, default=(-math.inf, ""))

    def tolerance(self, feasible_energy: float) -> float | None:
        """To what a feasible state of this energy is proven optimal, if it is."""
        bound, source = self.bound(feasible_energy)
        gap, noise = max(feasible_energy - bound, 0.0), self._noise(feasible_energy)
        if not source or gap > (self._step / 2 or noise + 2 * self._bounds[source][1]):
            return None
        return gap + noise if gap + noise <= _SMALL * (self._step or self._finest) else None

    def _noise(self, energy: float) -> float:
        offset = self._model.objective.offset
        exact = self._step >= 1 and offset % 1 == 0 and abs(energy) + abs(offset) < EXACT_SUMS
        return 0.0 if exact else 16 * EPSILON * (abs(energy) + abs(offset))

    def _rounding(self, total: float) -> float:
        total += abs(self._model.objective.offset)
        exact = self._step >= 1 and self._model.objective.offset % 1 == 0 and total < EXACT_SUMS
        return 0.0 if exact else (16 + self._model.size) * EPSILON * total

    def _common_step(self) -> float:
        """The greatest number of which all the weights are whole multiples, among decimals of up to four places."""
        for scale in (1, 10, 100, 1000, 10_000):
            scaled = self._weights * scale
            whole = np.rint(scaled)
            if (
                scaled.max(initial=0) < EXACT_SUMS
                and (np.abs(scaled - whole) <= 4 * EPSILON * (scale > 1) * whole).all()
            ):
                return (int(np.gcd.reduce(whole.astype(np.int64), initial=0)) or 1) / scale
        return 0.0
