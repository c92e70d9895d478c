"""Whole numbers as weighted sums of bits, and a model over integers as one over those bits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse

from spinscape.constraints.model import ConstrainedModel
from spinscape.constraints.rows import Products
from spinscape.model import Model, Terms


@dataclass(frozen=True, eq=False)
class BitCode:
    """Number i runs from 0 to `ranges[i]` and no further, with gaps of at most `steps[i]`.

    Its bits weigh 1, 2, 4, ... steps, and the last what is left of the range: the bounded-coefficient encoding of
    Karimi and Ronagh (Quantum Inf. Process. 18, 94, 2019).
    """

    ranges: np.ndarray
    steps: np.ndarray | int = 1

    @cached_property
    def widths(self) -> np.ndarray:
        return np.frexp(np.ceil(self.ranges / self.steps))[1].astype(np.int64)

    @cached_property
    def owners(self) -> np.ndarray:
        """The number that each bit belongs to."""
        return np.repeat(np.arange(len(self.ranges)), self.widths)

    @cached_property
    def places(self) -> np.ndarray:
        """Each bit's place in its number."""
        return np.arange(len(self)) - (np.cumsum(self.widths) - self.widths)[self.owners]

    @cached_property
    def matrix(self) -> scipy.sparse.csr_array:
        """The numbers are this times the bits."""
        steps = np.broadcast_to(self.steps, self.ranges.shape)[self.owners]
        weights = np.where(self._is_last, self._last_weights[self.owners], steps << self.places)
        return scipy.sparse.csr_array((weights, (self.owners, np.arange(len(self)))), (len(self.ranges), len(self)))

    def __len__(self) -> int:
        return len(self.owners)

    def bits(self, numbers: np.ndarray) -> np.ndarray:
        """For (states, numbers): the bits of each, or of what lies less than a step below it."""
        numbers, last = numbers.astype(np.int64), self._last_weights
        high = numbers >= self.ranges - last + self.steps
        low = ((numbers - high * last) // self.steps)[:, self.owners] >> self.places & 1
        return np.where(self._is_last, high[:, self.owners], low).astype(np.int8)

    @property
    def _is_last(self) -> np.ndarray:
        return self.places == self.widths[self.owners] - 1

    @property
    def _last_weights(self) -> np.ndarray:
        return self.ranges.astype(np.int64) - self.steps * ((1 << (self.widths - 1).clip(0)) - 1)


def objective_over_bits(model: ConstrainedModel, code: BitCode) -> Model:
    """The objective of a model whose variables run from 0."""
    given, squared = model.objective, np.flatnonzero(model.squares)
    first, second, weights = map(np.append, given.couplings.pairs(), (squared, squared, model.squares[squared]))
    pairs = _over_bits(Products(np.zeros(len(weights)), first, second, weights), code)
    low = Model.from_entries(len(code), pairs.first, pairs.second, pairs.weights, binary=True)
    # Only bits are in higher-order terms.
    terms = Terms(given.terms.starts, code.matrix.indptr[given.terms.sites], given.terms.weights, binary=True)
    return Model(low.linear + code.matrix.T @ given.linear, low.couplings, terms, given.offset, binary=True)


def rows_over_bits(model: ConstrainedModel, code: BitCode) -> tuple[np.ndarray, scipy.sparse.csr_array]:
    """The rows' left sides, as a matrix over products of two bits, with those pairs. Bit i is the pair (i, i)."""
    rows, products = model.rows, _over_bits(model.rows.products, code)
    same = products.first == products.second
    squares = products.weights[same], (products.rows[same], products.first[same])
    linear = rows.matrix @ code.matrix + scipy.sparse.csr_array(squares, (len(rows), len(code)))
    pairs, weights = products.where(~same).columns(len(rows))
    matrix = scipy.sparse.hstack([linear, weights], format="csr")
    matrix.eliminate_zeros()
    return np.concatenate([np.arange(len(code)).repeat(2).reshape(-1, 2), pairs]), matrix


def _over_bits(products: Products, code: BitCode) -> Products:
    left = code.matrix[products.first].tocoo()
    right = code.matrix[products.second[left.row]].tocoo()
    sources = left.row[right.row]
    weights = products.weights[sources] * left.data[right.row] * right.data
    return Products(products.rows[sources], left.col[right.row], right.col, weights)
