"""A presolved model as an integer linear programme for HiGHS. Its first columns are the model's variables."""

import math
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.sparse

from spinscape.constraints.model import ConstrainedModel
from spinscape.constraints.propagation import activity_ranges
from spinscape.exact.milp import worker

# HiGHS takes wider bounds for infinite ones anyway, and its tolerances mean little beside larger coefficients.
_WIDEST, _LARGEST_COEFFICIENT = 1e12, 1e9
_WIDEST_FACTOR, _MOST_TANGENTS = 1 << 20, 200


class _Unsuitable(Exception):
    """The model has a term that cannot be made linear."""


@dataclass(frozen=True, eq=False)
class Programme:
    request: dict[str, Any]
    """For the worker."""
    offset: float
    unit: float
    """The energy of one unit of the programme's objective."""
    trusted: bool
    """Whether its coefficients are of sizes at which HiGHS's bounds and verdicts can be relied on."""

    def bound(self, objective: float) -> tuple[float, float]:
        """An objective's bound as an energy, and how far the solver's tolerances may have raised it."""
        columns = len(self.request["costs"])
        error = worker.ABSOLUTE_GAP + worker.OPTIMALITY * columns + 1e-9 * abs(objective)
        return self.offset + self.unit * objective, self.unit * error + 1e-15 * abs(self.offset)


def count_products(model: ConstrainedModel) -> int:
    objective, rows = model.objective, model.rows
    squares = int(np.count_nonzero(model.squares))
    return len(objective.couplings) + len(objective.terms.sites) + len(rows.products) + squares


def linearised(model: ConstrainedModel) -> Programme | None:
    """None if a product of integers or a soft row is too wide for it."""
    try:
        return _Builder(model).programme()
    except _Unsuitable:
        return None


class _Builder:
    def __init__(self, model: ConstrainedModel) -> None:
        self._model = model
        self._lower, self._upper = model.lower.astype(float).tolist(), model.upper.astype(float).tolist()
        self._integral, self._costs = [True] * model.size, model.objective.linear.tolist()
        self._row_lower, self._row_upper = model.rows.lower.tolist(), model.rows.upper.tolist()
        self._entries: list[tuple[int, int, float]] = []
        self._product, self._digits = cache(self._new_product), cache(self._new_digits)

    def programme(self) -> Programme:
        model, objective, rows = self._model, self._model.objective, self._model.rows
        monomials = [
            ((a, b), weight)
            for a, b, weight in zip(*(part.tolist() for part in objective.couplings.pairs()), strict=True)
        ]
        monomials += [((site, site), model.squares[site]) for site in np.flatnonzero(model.squares).tolist()]
        spans = zip(pairwise(objective.terms.starts), objective.terms.weights, strict=True)
        monomials += [(objective.terms.sites[first:last].tolist(), weight) for (first, last), weight in spans]
        for sites, weight in monomials:
            column = sites[0]
            for site in sites[1:]:
                column = self._product(*sorted((column, site)))
            self._costs[column] += weight
        products = rows.products
        for row, first, second, weight in zip(
            products.rows, products.first, products.second, products.weights, strict=True
        ):
            self._entries.append((row, self._product(*sorted((int(first), int(second)))), weight))
        least, most = activity_ranges(rows, model.lower, model.upper)
        for row in np.flatnonzero(~rows.hard).tolist():
            self._soften(row, max(rows.lower[row] - least[row], most[row] - rows.upper[row]))
        return self._finished()

    def _finished(self) -> Programme:
        rows, added = self._model.rows, np.array(self._entries).reshape(-1, 3)
        places = np.append(rows.row_of_entry, added[:, 0]), np.append(rows.matrix.indices, added[:, 1])
        entries = np.append(rows.matrix.data, added[:, 2]), tuple(part.astype(np.int64) for part in places)
        matrix = scipy.sparse.csr_array(entries, shape=(len(self._row_lower), len(self._lower)))
        costs, lower, upper = map(np.array, (self._costs, self._lower, self._upper))
        sizes, weights = np.abs(costs[costs != 0]), np.abs(matrix.data[matrix.data != 0])
        # Whole costs stay whole, which HiGHS makes use of. Others are scaled to dwarf its tolerances.
        unit = 1.0 if not (costs % 1).any() else 2.0 ** math.floor(math.log2(np.median(sizes) / 1024))
        trusted = all(((part > 1e-6) & (part < _LARGEST_COEFFICIENT)).all() for part in (weights, sizes / unit))
        request = {
            "costs": costs / unit,
            "lower_limits": np.where(lower < -_WIDEST, -np.inf, lower),
            "limits": np.where(upper > _WIDEST, np.inf, upper),
            "integral": np.array(self._integral),
            "matrix": (matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
            "lower_sides": np.array(self._row_lower),
            "sides": np.array(self._row_upper),
            "size": self._model.size,
            "solvers": ["highs"],
            # Under a big M, a bit that is nearly whole would otherwise open a row by a whole unit.
            "options": {"mip_feasibility_tolerance": float(np.clip(0.1 / weights.max(initial=1), 1e-9, 1e-6))},
        }
        return Programme(request, self._model.objective.offset, unit, trusted)

    def _column(self, lower: float, upper: float, integral: bool = False, cost: float = 0.0) -> int:
        self._lower.append(lower)
        self._upper.append(upper)
        self._integral.append(integral)
        self._costs.append(cost)
        return len(self._costs) - 1

    def _row(self, terms: list[tuple[int, float]], lower: float = -math.inf, upper: float = math.inf) -> None:
        self._entries += [(len(self._row_lower), column, weight) for column, weight in terms]
        self._row_lower.append(lower)
        self._row_upper.append(upper)

    def _new_product(self, one: int, other: int) -> int:
        """A column that equals the product wherever its factors are whole: McCormick's rows, where one is a bit."""
        one, other = sorted((one, other), key=lambda at: (self._upper[at] - self._lower[at], self._lower[at] != 0))
        low, high = self._lower[other], self._upper[other]
        if max(-low, high, -self._lower[one], self._upper[one]) > _WIDEST_FACTOR:
            raise _Unsuitable
        if (self._lower[one], self._upper[one]) != (0, 1):
            product = self._column(-math.inf, math.inf)
            parts = [(self._product(other, bit), 2.0**place) for place, bit in enumerate(self._digits(one))]
            self._row([(product, -1), (other, self._lower[one]), *parts], 0, 0)
            return product
        product = self._column(min(low, 0), max(high, 0))
        self._row([(product, 1), (one, -high)], upper=0)
        self._row([(product, 1), (other, -1), (one, -low)], upper=-low)
        self._row([(product, 1), (other, -1), (one, -high)], lower=-high)
        if low:
            self._row([(product, 1), (one, -low)], lower=0)
        return product

    def _new_digits(self, column: int) -> list[int]:
        low = self._lower[column]
        bits = [self._column(0, 1, integral=True) for _ in range(int(self._upper[column] - low).bit_length())]
        self._row([(column, 1), *((bit, -(2.0**place)) for place, bit in enumerate(bits))], low, low)
        return bits

    def _soften(self, row: int, widest_miss: float) -> None:
        """A column for the violation on each side. Its square is the highest of the chords between whole numbers."""
        rows = self._model.rows
        for sign, side in ((1, rows.lower[row]), (-1, rows.upper[row])):
            if not math.isfinite(side):
                continue
            miss = self._column(0, math.inf, cost=0 if rows.squared[row] else rows.weights[row])
            self._entries.append((row, miss, sign))
            if rows.squared[row]:
                if widest_miss > _MOST_TANGENTS or not rows.whole[row] or side % 1:
                    raise _Unsuitable
                square = self._column(0, math.inf, cost=rows.weights[row])
                for whole in range(int(widest_miss) + 1):
                    self._row([(square, 1), (miss, -(2 * whole + 1))], lower=-whole * (whole + 1))
