"""Constraints as flat arrays, and the one rule for whether a state keeps them."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from spinscape.model import frozen

RELATIVE_TOLERANCE = 1e-12
"""A row with fractions may miss by this share of its terms, so that 0.1 + 0.2 = 0.3 holds."""
EXACT_SUMS = 2.0**53
"""Below this, float64 adds whole numbers exactly."""


@dataclass(frozen=True, eq=False)
class Products:
    """The rows' quadratic terms: `weights[k] * x[first[k]] * x[second[k]]` belongs to row `rows[k]`."""

    rows: np.ndarray = field(default_factory=lambda: np.empty(0))
    first: np.ndarray = field(default_factory=lambda: np.empty(0))
    second: np.ndarray = field(default_factory=lambda: np.empty(0))
    weights: np.ndarray = field(default_factory=lambda: np.empty(0))

    def __post_init__(self) -> None:
        for name in ("rows", "first", "second"):
            object.__setattr__(self, name, frozen(getattr(self, name), np.int64))
        object.__setattr__(self, "weights", frozen(self.weights, np.float64))

    def __len__(self) -> int:
        return len(self.weights)

    def where(self, kept: np.ndarray) -> "Products":
        return Products(self.rows[kept], self.first[kept], self.second[kept], self.weights[kept])

    def columns(self, row_count: int) -> tuple[np.ndarray, scipy.sparse.csr_array]:
        """The distinct pairs of variables, as (k, 2), and the matrix of their weights in the rows."""
        ordered = np.minimum(self.first, self.second) << 31 | np.maximum(self.first, self.second)
        keys, columns = np.unique(ordered, return_inverse=True)
        pairs = np.column_stack([keys >> 31, keys & (2**31 - 1)])
        return pairs, scipy.sparse.csr_array((self.weights, (self.rows, columns)), shape=(row_count, len(pairs)))


@dataclass(frozen=True, eq=False)
class Rows:
    """lower <= matrix @ x + products <= upper, row by row. A side that is absent is infinite.

    A hard row must hold. A soft one adds its weight times its violation, or times the square of that, to the energy.
    """

    matrix: scipy.sparse.csr_array
    lower: np.ndarray
    upper: np.ndarray
    products: Products
    weights: np.ndarray
    """Infinite for a hard row."""
    squared: np.ndarray

    @classmethod
    def of(
        cls,
        matrix: Any,
        lower: ArrayLike,
        upper: ArrayLike,
        products: Products | None = None,
        weights: ArrayLike = np.inf,
        squared: ArrayLike = False,
    ) -> Self:
        """From anything that SciPy makes a matrix of. One number may stand for every row's."""
        matrix = scipy.sparse.csr_array(matrix, dtype=np.float64, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()

        def each_row(values: ArrayLike, dtype: type = np.float64) -> np.ndarray:
            return frozen(np.broadcast_to(values, matrix.shape[0]).copy(), dtype)

        products = products or Products()
        products = products.where(products.weights != 0)
        return cls(matrix, each_row(lower), each_row(upper), products, each_row(weights), each_row(squared, np.bool_))

    @classmethod
    def none(cls, size: int) -> Self:
        return cls.of(scipy.sparse.csr_array((0, size)), 0, 0)

    def __len__(self) -> int:
        return len(self.lower)

    @property
    def hard(self) -> np.ndarray:
        return np.isinf(self.weights)

    @property
    def row_of_entry(self) -> np.ndarray:
        """The row of each of the matrix's stored numbers."""
        return np.repeat(np.arange(len(self)), np.diff(self.matrix.indptr))

    @property
    def is_linear(self) -> np.ndarray:
        return np.bincount(self.products.rows, minlength=len(self)) == 0

    @cached_property
    def whole(self) -> np.ndarray:
        """Which rows have only whole coefficients, so that their sums are exact."""
        fractions = np.concatenate(
            [self.row_of_entry[self.matrix.data % 1 != 0], self.products.rows[self.products.weights % 1 != 0]]
        )
        return np.bincount(fractions, minlength=len(self)) == 0

    def where(self, kept: np.ndarray) -> "Rows":
        """Those that a mask keeps."""
        products = self.products.where(kept[self.products.rows])
        products = Products((np.cumsum(kept) - 1)[products.rows], products.first, products.second, products.weights)
        sides = self.lower[kept], self.upper[kept]
        return Rows.of(self.matrix[kept], *sides, products, self.weights[kept], self.squared[kept])

    def followed_by(self, others: "Rows") -> "Rows":
        def joined(ours: Any, theirs: Any, *names: str) -> list[np.ndarray]:
            return [np.concatenate([getattr(ours, name), getattr(theirs, name)]) for name in names]

        numbers = np.concatenate([self.products.rows, others.products.rows + len(self)])
        products = Products(numbers, *joined(self.products, others.products, "first", "second", "weights"))
        lower, upper, weights, squared = joined(self, others, "lower", "upper", "weights", "squared")
        return Rows.of(scipy.sparse.vstack([self.matrix, others.matrix]), lower, upper, products, weights, squared)

    def activities(self, values: np.ndarray) -> np.ndarray:
        """The left sides, as (states, rows), for (states, variables)."""
        return (self._expanded[1] @ self._columns_of(values).T).T

    def violations(self, values: np.ndarray) -> np.ndarray:
        """How far each state lies outside each row, as (states, rows): exactly 0 where the row holds."""
        columns, matrix = self._columns_of(values), self._expanded[1]
        activities, sizes = (matrix @ columns.T).T, (self._magnitudes @ np.abs(columns.T)).T
        below, above = self.lower - activities, activities - self.upper
        missed, side = np.maximum(below, above), np.where(below > above, self.lower, self.upper)
        side = np.where(np.isfinite(side), side, 0.0)
        exact = self.whole & (side % 1 == 0)
        # A side such as 0.29 * 100 is rounded even where the sum is not.
        allowed = np.where(self.whole, 1e-15 * np.abs(side), RELATIVE_TOLERANCE * (sizes + np.abs(side)))
        missed[missed <= np.where(exact, 0.0, allowed)] = 0.0
        for state, row in np.argwhere(self.whole & (sizes >= EXACT_SUMS)):
            missed[state, row] = self._exact_violation(row, values[state])
        return missed

    @cached_property
    def _expanded(self) -> tuple[np.ndarray, scipy.sparse.csr_array]:
        """The pairs of variables that are multiplied, and the matrix with one more column for each."""
        if not len(self.products):
            return np.empty((0, 2), np.int64), self.matrix
        pairs, weights = self.products.columns(len(self))
        return pairs, scipy.sparse.hstack([self.matrix, weights], format="csr")

    @cached_property
    def _magnitudes(self) -> scipy.sparse.csr_array:
        return abs(self._expanded[1])

    def _columns_of(self, values: np.ndarray, dtype: type = np.float64) -> np.ndarray:
        values, pairs = values.astype(dtype), self._expanded[0]
        return np.hstack([values, values[:, pairs[:, 0]] * values[:, pairs[:, 1]]]) if len(pairs) else values

    def _exact_violation(self, row: int, values: np.ndarray) -> float:
        entries, columns = self._expanded[1][[row]], self._columns_of(values[None], object)[0]
        total = sum(int(weight) * columns[column] for weight, column in zip(entries.data, entries.indices, strict=True))
        if total < float(self.lower[row]):
            return float(Fraction(self.lower[row]) - total)
        return float(total - Fraction(self.upper[row])) if total > float(self.upper[row]) else 0.0
