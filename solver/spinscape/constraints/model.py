"""An objective over bits, spins and bounded integers, with rows that a state has to keep."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from spinscape.constraints.rows import Rows
from spinscape.errors import InputError
from spinscape.model import Model, frozen, magnitude

LARGEST_INTEGER = 2**53 - 1
"""The bound of an integer that was given none, as in dimod."""
_NUMBERS_AT_ONCE = 1 << 22


class Scores(NamedTuple):
    """One number of each kind for each state."""

    energies: np.ndarray
    """The objective, with what the soft rows cost."""
    violations: np.ndarray
    """The sum of the hard rows' violations: 0 for a feasible state."""
    broken: np.ndarray
    """How many hard rows are broken."""

    def ranking(self) -> np.ndarray:
        """The states from best to worst: by violation, and then by energy."""
        return np.lexsort((self.energies, self.violations))

    def rank(self, state: int = 0) -> tuple[float, float]:
        """What `ranking` sorts by, to compare with another state's."""
        return float(self.violations[state]), float(self.energies[state])


@dataclass(frozen=True, eq=False)
class ConstrainedModel:
    """Minimise objective(x) + sum_i squares_i x_i^2 + the soft rows' costs, over whole lower <= x <= upper.

    It is no `Model`, and has none of its members, so that code which knows nothing of rows fails on it. Values are
    int64. Wherever a solve holds states as packed bits, it holds these as their binary `digits`.
    """

    objective: Model
    """Only its coefficients count: they multiply the values as they stand, whatever `binary` says."""
    squares: np.ndarray
    """Zero for bits and spins."""
    lower: np.ndarray
    upper: np.ndarray
    spins: np.ndarray
    """Which variables skip 0 between -1 and 1."""
    rows: Rows

    def __post_init__(self) -> None:
        for name, dtype in {"squares": np.float64, "lower": np.int64, "upper": np.int64, "spins": np.bool_}.items():
            object.__setattr__(self, name, frozen(getattr(self, name), dtype))

    @classmethod
    def of(cls, model: Model, rows: Rows) -> Self:
        """A model over bits or spins, subject to rows."""
        ones = np.ones(model.size, np.int64)
        return cls(model, 0 * ones, ones * (0 if model.binary else -1), ones, ones * (not model.binary), rows)

    @property
    def size(self) -> int:
        return len(self.lower)

    @property
    def nonzeros(self) -> int:
        """The numbers that one pass over the model reads."""
        return self.objective.nonzeros + len(self.rows) + self.rows.matrix.nnz + 2 * len(self.rows.products)

    @property
    def bits(self) -> np.ndarray:
        """Which variables are 0 or 1."""
        return (self.lower >= 0) & (self.upper <= 1) & ~self.spins

    @property
    def is_linear(self) -> bool:
        objective, rows = self.objective, self.rows
        products = len(objective.couplings) + len(objective.terms) + len(rows.products)
        return not (products or self.squares.any() or rows.squared.any())

    def check_finite(self) -> None:
        self.objective.check_finite()
        rows = self.rows
        parts = (self.squares, rows.matrix.data, rows.products.weights)
        if not all(np.isfinite(part).all() for part in parts) or np.isnan([rows.lower, rows.upper]).any():
            raise InputError("The model has a coefficient or a right-hand side that is NaN or infinite.")
        if max(*map(magnitude, parts), self.objective.largest_weight) > 1e200:
            raise InputError("A coefficient above 1e200 could overflow a constrained model's sums. Rescale the model.")
        if not (rows.weights > 0).all():
            raise InputError("The weight of a soft constraint must be above 0.")

    def scores(self, values: np.ndarray) -> Scores:
        """Of (states, variables), or of one state, from the model's own coefficients."""
        values = np.atleast_2d(values)
        at_once = max(1, _NUMBERS_AT_ONCE // (1 + self.size + len(self.rows) + self._products_a_state))
        parts = [self._scores(values[first : first + at_once]) for first in range(0, max(len(values), 1), at_once)]
        return Scores(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def _products_a_state(self) -> int:
        return len(self.rows.products) + len(self.objective.terms.sites)

    def _scores(self, values: np.ndarray) -> Scores:
        objective, rows, x = self.objective, self.rows, values.astype(np.float64)
        slopes = objective.linear + self.squares * x
        if len(objective.couplings):
            slopes += (self._couplings @ x.T).T / 2
        # NumPy's own sums along rows: those of BLAS depend on its threads and on the number of states.
        energies = objective.offset + np.ascontiguousarray(slopes * x).sum(axis=1)
        if len(terms := objective.terms):
            products = np.multiply.reduceat(x[:, terms.sites], terms.starts[:-1], axis=1)
            energies += np.ascontiguousarray(products * terms.weights).sum(axis=1)
        missed, hard = rows.violations(values), rows.hard
        soft = missed[:, ~hard] ** (1 + rows.squared[~hard]) * rows.weights[~hard]
        missed = np.ascontiguousarray(missed[:, hard])
        return Scores(energies + soft.sum(axis=1), missed.sum(axis=1), np.count_nonzero(missed, axis=1))

    @cached_property
    def _couplings(self) -> np.ndarray:
        return self.objective.couplings.matrix().astype(np.float64)

    @property
    def num_digits(self) -> int:
        return len(self._places[0])

    def digits(self, values: np.ndarray) -> np.ndarray:
        """Values within their bounds, as the int8 spins that `States` packs."""
        variable, place, _ = self._places
        steps = (np.asarray(values, np.int64) - self.lower) >> self.spins
        return (2 * (steps[..., variable] >> place & 1) - 1).astype(np.int8)

    def values(self, digits: np.ndarray) -> np.ndarray:
        """The inverse of `digits`. Any digits give values within the bounds."""
        _, place, firsts = self._places
        steps = (digits > 0).astype(np.int64) << place
        if len(place) > self.size:
            steps = np.add.reduceat(steps, firsts, axis=-1)
        return np.minimum(self.lower + (steps << self.spins), self.upper)

    @cached_property
    def _places(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each digit's variable and power of two, and each variable's first digit."""
        widths = np.maximum(np.frexp(((self.upper - self.lower) >> self.spins).astype(np.float64))[1], 1)
        firsts = np.cumsum(widths) - widths
        variable = np.repeat(np.arange(self.size), widths)
        return variable, np.arange(len(variable)) - firsts[variable], firsts
