"""A spin model as an integer linear programme: a 0/1 column for each site, and a real one for each product."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from spinscape.model import Model

# A product of more spins takes one equation with an integer, in place of 2^(degree - 1) inequalities.
_MOST_SPINS_BY_FACETS = 5
# The largest cost. The solvers' tolerances are absolute, and this keeps them small beside the coefficients.
_COST_BITS = 14


@dataclass(frozen=True, eq=False)
class Programme:
    """Minimise costs . x with 0 <= x <= limits and matrix @ x <= sides. The first columns are the sites' bits.

    The model's energy is `offset` plus 2^exponent times the objective.
    """

    costs: np.ndarray
    limits: np.ndarray
    integral: np.ndarray
    matrix: scipy.sparse.csr_array
    sides: np.ndarray
    start: np.ndarray
    offset: float
    exponent: int

    def energy(self, objective: float) -> float:
        return self.offset + math.ldexp(objective, self.exponent)


def count_products(model: Model) -> int:
    return len(model.couplings) + len(model.terms)


def linearise(model: Model, spins: np.ndarray) -> Programme:
    """The programme, with `spins` as its starting solution. Only the side of a product that its cost presses on is
    constrained."""
    bits = (spins > 0).astype(np.float64)
    if model.flip_symmetric and bits[0]:
        bits = 1 - bits
    builder = _Builder(bits)
    first, second, weights = model.couplings.pairs()
    weights = weights.astype(np.float64)
    builder.add_bit_products(np.column_stack([first, second]), 4 * weights)
    offset = model.offset - model.linear.sum() + weights.sum()
    builder.costs[0] = 2 * (model.linear - model.couplings.matrix() @ np.ones(model.size))

    terms, degrees = model.terms, model.terms.degrees
    for degree in np.unique(degrees):
        chosen = np.flatnonzero(degrees == degree)
        sites = terms.sites[terms.starts[chosen, None] + np.arange(degree)]
        if terms.binary:
            builder.add_bit_products(sites, terms.weights[chosen])
        else:
            builder.add_spin_products(sites, terms.weights[chosen])
            offset -= np.abs(terms.weights[chosen]).sum()
    if model.flip_symmetric:
        builder.limits[0][0] = 0
    return builder.programme(float(offset))


class _Builder:
    def __init__(self, bits: np.ndarray) -> None:
        self.costs, self.limits = [np.zeros(len(bits))], [np.ones(len(bits))]
        self._bits, self._start, self._integral = bits, [bits], [np.ones(len(bits), np.bool_)]
        self._rows: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

    def add_bit_products(self, sites: np.ndarray, weights: np.ndarray) -> None:
        """y >= sum x - (degree - 1) where y costs, and y <= each x where it pays."""
        degree = sites.shape[1]
        dear, paying = sites[weights > 0], sites[weights < 0]
        products = self._columns(weights[weights > 0], self._bits[dear].prod(axis=1))
        self._constrain(np.column_stack([dear, products]), [1] * degree + [-1], degree - 1)
        products = self._columns(weights[weights < 0], self._bits[paying].prod(axis=1))
        for factors in paying.T:
            self._constrain(np.column_stack([factors, products]), [-1, 1], 0)

    def add_spin_products(self, sites: np.ndarray, weights: np.ndarray) -> None:
        """A term is -|w| + 2 |w| z, where z is 1 if the number of spins up has the costly parity."""
        degree = sites.shape[1]
        for parity, chosen in ((degree % 2, weights > 0), (1 - degree % 2, weights < 0)):
            ups = self._bits[sites[chosen]].sum(axis=1)
            costly = (ups % 2 == parity).astype(np.float64)
            columns = np.column_stack([sites[chosen], self._columns(2 * np.abs(weights[chosen]), costly)])
            if degree <= _MOST_SPINS_BY_FACETS:
                # z >= 1 - (the number of bits that differ from a costly pattern).
                for pattern in itertools.product((0, 1), repeat=degree):
                    if sum(pattern) % 2 == parity:
                        self._constrain(columns, [2 * bit - 1 for bit in pattern] + [-1], sum(pattern) - 1)
                continue
            # sum x + z + (1 - parity) = 2 k.
            halves = self._columns(np.zeros(len(ups)), (ups + costly + 1 - parity) / 2, degree // 2 + 1)
            for sign in (1, -1):
                self._constrain(
                    np.column_stack([columns, halves]), [sign] * (degree + 1) + [-2 * sign], sign * (parity - 1)
                )

    def programme(self, offset: float) -> Programme:
        costs = np.concatenate(self.costs)
        exponent = math.frexp(np.abs(costs).max())[1] - _COST_BITS
        columns, values, sides = zip(*self._rows, strict=True)
        starts = np.cumsum(np.concatenate([[0], *(np.full(len(block), block.shape[1]) for block in columns)]))
        entries = np.concatenate(values), np.concatenate([block.ravel() for block in columns]), starts
        matrix = scipy.sparse.csr_array(entries, shape=(len(starts) - 1, len(costs)))
        limits, integral, start = (np.concatenate(part) for part in (self.limits, self._integral, self._start))
        return Programme(
            np.ldexp(costs, -exponent), limits, integral, matrix, np.concatenate(sides), start, offset, exponent
        )

    def _columns(self, costs: np.ndarray, start: np.ndarray, integers_to: int = 0) -> np.ndarray:
        """The numbers of new columns: real in [0, 1], or else whole."""
        first = sum(map(len, self.costs))
        self.costs.append(costs)
        self.limits.append(np.full(len(costs), integers_to or 1.0))
        self._start.append(start)
        self._integral.append(np.full(len(costs), integers_to > 0))
        return np.arange(first, first + len(costs))

    def _constrain(self, columns: np.ndarray, coefficients: list[int], side: int) -> None:
        """For each row of `columns`: coefficients . x[row] <= side."""
        values = np.tile(np.array(coefficients, np.float64), len(columns))
        self._rows.append((columns, values, np.full(len(columns), float(side))))
