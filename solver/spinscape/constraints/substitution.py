"""A change of variables: fixing some, turning spins into bits, or tying several together."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy.sparse

from spinscape.constraints.model import ConstrainedModel
from spinscape.constraints.rows import Products, Rows
from spinscape.errors import InputError
from spinscape.model import Couplings, Model, Terms

_MOST_MONOMIALS_A_TERM = 1 << 12


@dataclass(frozen=True, eq=False)
class Substitution:
    """x[i] = scales[i] * y[targets[i]] + shifts[i], over whole lower <= y <= upper. A fixed x has a scale of 0."""

    targets: np.ndarray
    scales: np.ndarray
    shifts: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    def lift(self, values: np.ndarray) -> np.ndarray:
        """x, from y."""
        if not len(self.lower):
            return np.broadcast_to(self.shifts, (*values.shape[:-1], len(self.shifts))).copy()
        return self.scales * values[..., self.targets] + self.shifts

    def restrict(self, values: np.ndarray) -> np.ndarray:
        """The y that comes nearest to x."""
        free = np.flatnonzero(self.scales)
        restricted = np.zeros((*values.shape[:-1], len(self.lower)), np.int64)
        restricted[..., self.targets[free]] = (values[..., free] - self.shifts[free]) // self.scales[free]
        return restricted.clip(self.lower, self.upper)

    def apply(self, model: ConstrainedModel) -> ConstrainedModel:
        """The model over y, with the same rows in the same order, and the same energies."""
        objective, squares = self._objective(model)
        spins = np.zeros(len(self.lower), bool)
        return ConstrainedModel(objective, squares, self.lower, self.upper, spins, self._rows(model.rows))

    @property
    def _bits(self) -> np.ndarray:
        return (self.lower >= 0) & (self.upper <= 1)

    @property
    def _matrix(self) -> scipy.sparse.csr_array:
        free = np.flatnonzero(self.scales)
        entries = self.scales[free].astype(np.float64), (free, self.targets[free])
        return scipy.sparse.csr_array(entries, shape=(len(self.scales), len(self.lower)))

    def _objective(self, model: ConstrainedModel) -> tuple[Model, np.ndarray]:
        given, size, shifts, matrix = model.objective, len(self.lower), self.shifts.astype(np.float64), self._matrix
        pulls = given.couplings.matrix() @ shifts + 2 * model.squares * shifts
        linear = matrix.T @ (given.linear + pulls)
        offset = given.offset + ((given.linear + pulls / 2) * shifts).sum()
        squares = matrix.multiply(matrix).T @ model.squares
        monomials = self._expanded(given.terms)
        offset += monomials.pop((), 0.0)
        high = {sites: weight for sites, weight in monomials.items() if len(sites) > 2 and weight}
        low = np.array([(sites[0], sites[-1], weight) for sites, weight in monomials.items() if len(sites) <= 2])

        if np.array_equal(self.targets, np.arange(size)) and (self.scales == 1).all() and not len(low):
            couplings = given.couplings
        else:
            first, second, weights = given.couplings.pairs()
            weights = weights.astype(np.float64) * self.scales[first] * self.scales[second]
            pairs = self.targets[first], self.targets[second], weights
            first, second, weights = (np.append(*both) for both in zip(pairs, low.reshape(-1, 3).T, strict=True))
            same, apart = (first == second) & (weights != 0), (first != second) & (weights != 0)
            squares = squares + np.bincount(first[same].astype(np.int64), weights[same], size)
            couplings = Couplings.from_pairs(size, first[apart], second[apart], weights[apart])
        terms = Terms.from_lists(list(map(list, high)), list(high.values()), binary=True)
        return Model(linear + squares * self._bits, couplings, terms, offset, True), squares * ~self._bits

    def _expanded(self, terms: Terms) -> dict[tuple[int, ...], float]:
        """Higher-order terms, multiplied out. They hold only bits and spins, so every y in them is a bit."""
        total: dict[tuple[int, ...], float] = defaultdict(float)
        targets, scales, shifts = (part[terms.sites].tolist() for part in (self.targets, self.scales, self.shifts))
        for weight, (first, last) in zip(terms.weights.tolist(), pairwise(terms.starts.tolist()), strict=True):
            monomials: list[tuple[frozenset[int], float]] = [(frozenset(), weight)]
            for at in range(first, last):
                varying = [(sites | {targets[at]}, part * scales[at]) for sites, part in monomials if scales[at]]
                monomials = varying + [(sites, part * shifts[at]) for sites, part in monomials if shifts[at]]
                if len(monomials) > _MOST_MONOMIALS_A_TERM:
                    raise InputError(f"A product of {last - first} spins is too long for a constrained model.")
            for sites, part in monomials:
                total[tuple(sorted(sites))] += part
        return total

    def _rows(self, rows: Rows) -> Rows:
        products, shifts = rows.products, self.shifts.astype(np.float64)
        first, second, weights = products.first, products.second, products.weights
        constants = rows.activities(self.shifts[None])[0]
        places = np.tile(products.rows, 2), np.concatenate([first, second])
        crossed = np.concatenate([weights * shifts[second], weights * shifts[first]]), places
        matrix = (rows.matrix + scipy.sparse.csr_array(crossed, shape=rows.matrix.shape)) @ self._matrix

        weights = weights * self.scales[first] * self.scales[second]
        products = Products(products.rows, self.targets[first], self.targets[second], weights).where(weights != 0)
        folded = (products.first == products.second) & self._bits[products.first]
        squares = products.weights[folded], (products.rows[folded], products.first[folded])
        matrix = matrix + scipy.sparse.csr_array(squares, shape=matrix.shape)
        sides = rows.lower - constants, rows.upper - constants
        return Rows.of(matrix, *sides, products.where(~folded), rows.weights, rows.squared)
