"""The bare energy function: flat, read-only arrays with no names and no known answers.

Methods and kernels see only a `Model`, so they cannot read a planted state or a family's name.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Self

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from spinscape.errors import InputError

MAX_VARIABLES = 2**31 - 1
# Beyond these, sums of weights could overflow or underflow single precision.
_SINGLE_RANGE = (1e-20, 1e20)


def frozen(values: ArrayLike, dtype: type | np.dtype) -> np.ndarray:
    """A read-only contiguous view. Numba compiles read-only arrays apart, so every model array is one."""
    view = np.ascontiguousarray(values, dtype=dtype).view()
    view.flags.writeable = False
    return view


def magnitude(values: np.ndarray) -> float:
    """The largest absolute value, found without a temporary array; NaN if there is one."""
    return float(np.maximum(values.max(), -values.min())) if values.size else 0.0


def narrowest(weights: np.ndarray) -> np.ndarray:
    """The weights in single precision where that loses nothing, and otherwise in double."""
    weights = np.asarray(weights, dtype=np.float64)
    largest = magnitude(weights)
    if largest == 0 or _SINGLE_RANGE[0] < largest < _SINGLE_RANGE[1]:
        single = weights.astype(np.float32)
        if np.array_equal(single, weights):
            return single
    return weights


def _upper_triangle(size: int, first: ArrayLike, second: ArrayLike, weights: ArrayLike) -> scipy.sparse.csr_array:
    rows, columns = np.asarray(first, dtype=np.int32), np.asarray(second, dtype=np.int32)
    places = (np.minimum(rows, columns), np.maximum(rows, columns))
    return scipy.sparse.coo_array((np.asarray(weights, dtype=np.float64), places), shape=(size, size)).tocsr()


@dataclass(frozen=True, eq=False)
class Couplings:
    """A symmetric sparse matrix with no diagonal, in CSR form with ascending columns.

    Site i's neighbours are `neighbours[starts[i]:starts[i + 1]]`. Each pair is stored in both rows and counts once
    in the energy. The kernels read these arrays in place: 16 bytes a coupling with float32 weights.
    """

    starts: np.ndarray
    neighbours: np.ndarray
    weights: np.ndarray

    def __post_init__(self) -> None:
        single = np.asarray(self.weights).dtype == np.float32
        object.__setattr__(self, "starts", frozen(self.starts, np.int64))
        object.__setattr__(self, "neighbours", frozen(self.neighbours, np.int32))
        object.__setattr__(self, "weights", frozen(self.weights, np.float32 if single else np.float64))

    @classmethod
    def from_pairs(cls, size: int, first: ArrayLike, second: ArrayLike, weights: ArrayLike) -> Self:
        """From pairs of different sites, in any order. Repeated pairs are summed; explicit zeros are kept."""
        # Sum repeats in one triangle before mirroring, so that both rows hold the very same number.
        upper = _upper_triangle(size, first, second, weights)
        upper.data = narrowest(upper.data)
        lower = upper.T.tocsr()
        # Each row is its part of the lower triangle and then of the upper, so nothing needs sorting again.
        lengths = np.column_stack([np.diff(lower.indptr), np.diff(upper.indptr)])
        is_upper = np.repeat(np.tile([False, True], size), lengths.ravel())
        neighbours, values = np.empty(len(is_upper), np.int32), np.empty(len(is_upper), upper.data.dtype)
        for part, places in ((lower, ~is_upper), (upper, is_upper)):
            neighbours[places], values[places] = part.indices, part.data
        return cls(lower.indptr.astype(np.int64) + upper.indptr, neighbours, values)

    @classmethod
    def none(cls, size: int) -> Self:
        return cls(np.zeros(size + 1, np.int64), np.empty(0, np.int32), np.empty(0, np.float32))

    def __len__(self) -> int:
        return len(self.weights) // 2

    @property
    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """What a kernel takes."""
        return self.starts, self.neighbours, self.weights

    @property
    def degrees(self) -> np.ndarray:
        return np.diff(self.starts)

    def pairs(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each coupling once, as (i, j, weight) with i < j."""
        rows = np.repeat(np.arange(len(self.starts) - 1, dtype=np.int32), self.degrees)
        upper = rows < self.neighbours
        return rows[upper], self.neighbours[upper], self.weights[upper]

    def matrix(self) -> scipy.sparse.csr_array:
        """The symmetric matrix J, so that the pairs' energy is s'Js / 2. It shares the weights."""
        size = len(self.starts) - 1
        # SciPy would copy the neighbours to int64 to match int64 row starts.
        starts = self.starts.astype(np.int32) if len(self.weights) <= MAX_VARIABLES else self.starts
        return scipy.sparse.csr_array((self.weights, self.neighbours, starts), shape=(size, size))


def every_pair(matrix: np.ndarray) -> Couplings:
    """The entries off the diagonal of a symmetric float64 matrix, which is overwritten."""
    size = len(matrix)
    width = max(size - 1, 0)
    cells = matrix.ravel()
    # Between one diagonal entry and the next lie `size` others, which move up to close the gaps.
    for row in range(width):
        cells[row * size : (row + 1) * size] = cells[row * (size + 1) + 1 : (row + 1) * (size + 1)]
    weights = narrowest(cells[: size * width])
    del matrix, cells
    places = np.arange(width, dtype=np.int32)
    neighbours = places + (places >= np.arange(size)[:, None])
    return Couplings(np.arange(size + 1) * width, neighbours.ravel(), weights)


@dataclass(frozen=True, eq=False)
class Terms:
    """Terms of three or more distinct variables: term t is `weights[t]` times the product over its sites,
    `sites[starts[t]:starts[t + 1]]`.

    The factors are spins, or with `binary` the bits x = (1 + s) / 2. A product of k bits would take 2^k spin terms,
    so both kinds are solved as they stand.
    """

    starts: np.ndarray
    sites: np.ndarray
    weights: np.ndarray
    binary: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "starts", frozen(self.starts, np.int64))
        object.__setattr__(self, "sites", frozen(self.sites, np.int32))
        object.__setattr__(self, "weights", frozen(self.weights, np.float64))
        object.__setattr__(self, "binary", bool(self.binary))

    @classmethod
    def none(cls) -> Self:
        return cls(np.zeros(1, np.int64), np.empty(0, np.int32), np.empty(0))

    @classmethod
    def from_rows(cls, sites: np.ndarray, weights: ArrayLike, binary: bool = False) -> Self:
        """From a table with one term a row, all of one degree."""
        count, degree = sites.shape
        return cls(np.arange(count + 1, dtype=np.int64) * degree, sites.ravel(), np.asarray(weights), binary)

    @classmethod
    def from_lists(cls, sites: list[list[int]], weights: ArrayLike, binary: bool = False) -> Self:
        starts = np.cumsum([0, *map(len, sites)])
        return cls(starts, np.fromiter(chain.from_iterable(sites), np.int32), np.asarray(weights), binary)

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, bool]:
        """What a kernel takes."""
        return self.starts, self.sites, self.weights, self.binary

    @property
    def degrees(self) -> np.ndarray:
        return np.diff(self.starts)


@dataclass(frozen=True, eq=False)
class Model:
    """E(v) = offset + sum_i linear_i v_i + sum_{i<j} J_ij v_i v_j + terms, to be minimised (dimod's signs).

    The variables v are spins in {-1, +1}, or with `binary` bits in {0, 1}. Methods are given `spin_form()`.
    """

    linear: np.ndarray
    couplings: Couplings
    terms: Terms = field(default_factory=Terms.none)
    offset: float = 0.0
    binary: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "linear", frozen(self.linear, np.float64))
        object.__setattr__(self, "offset", float(self.offset))
        object.__setattr__(self, "binary", bool(self.binary))

    @classmethod
    def from_entries(
        cls, size: int, first: ArrayLike, second: ArrayLike, weights: ArrayLike, *, binary: bool, offset: float = 0.0
    ) -> Self:
        """From (i, j, weight) entries that each count once; i = j is a linear term."""
        rows, columns = np.asarray(first, dtype=np.int32), np.asarray(second, dtype=np.int32)
        values = np.asarray(weights, dtype=np.float64)
        diagonal = rows == columns
        linear = np.bincount(rows[diagonal], values[diagonal], minlength=size)
        if diagonal.any():
            rows, columns, values = rows[~diagonal], columns[~diagonal], values[~diagonal]
        return cls(linear, Couplings.from_pairs(size, rows, columns, values), offset=offset, binary=binary)

    @property
    def size(self) -> int:
        """The number of variables."""
        return len(self.linear)

    @property
    def nonzeros(self) -> int:
        """The numbers that one pass over the model reads: the measure of a sweep's cost."""
        return self.size + len(self.couplings.weights) + len(self.terms.sites)

    @property
    def degree(self) -> int:
        if len(self.terms):
            return int(self.terms.degrees.max())
        return 2 if len(self.couplings) else 1

    @property
    def density(self) -> float:
        """The share of all pairs that are coupled."""
        return len(self.couplings.weights) / max(1, self.size * (self.size - 1))

    @cached_property
    def largest_weight(self) -> float:
        return float(np.max([magnitude(part) for part in (self.linear, self.couplings.weights, self.terms.weights)]))

    @cached_property
    def flip_symmetric(self) -> bool:
        """Whether reversing every spin leaves the energy unchanged."""
        odd_terms = len(self.terms) > 0 and (self.terms.binary or bool((self.terms.degrees % 2).any()))
        return not (self.binary or odd_terms or self.linear.any())

    def check_finite(self) -> None:
        """Refuse NaN and infinity, and weights so large that an energy could overflow."""
        if not np.isfinite([self.largest_weight, self.offset]).all():
            raise InputError("The model has a coefficient that is NaN or infinite.")
        if self.largest_weight > np.finfo(np.float64).max / (8 * max(1, self.nonzeros)):
            raise InputError(f"A coefficient of {self.largest_weight:g} could overflow the energy. Rescale the model.")

    def negated(self) -> "Model":
        """-E, whose minimum is this model's maximum."""
        couplings = replace(self.couplings, weights=-self.couplings.weights)
        terms = replace(self.terms, weights=-self.terms.weights)
        return Model(-self.linear, couplings, terms, -self.offset, self.binary)

    def spin_form(self) -> "Model":
        """The same energy over spins s = 2x - 1. Higher-order terms stay products of bits."""
        if not self.binary:
            return self
        row_sums = self.couplings.matrix() @ np.ones(self.size)
        offset = self.offset + self.linear.sum() / 2 + row_sums.sum() / 8
        couplings = replace(self.couplings, weights=self.couplings.weights / 4)
        return Model(self.linear / 2 + row_sums / 4, couplings, self.terms, offset)
