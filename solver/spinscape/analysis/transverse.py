"""The lowest levels of H(s) = -(1 - s) Σ X + s E, without ever forming the matrix unless it is small.

Chebyshev-filtered subspace iteration (Zhou, Saad, Tiago and Chelikowsky, J. Comput. Phys. 219, 172, 2006) moves a
block of vectors, so unlike Lanczos it sees every copy of a degenerate level, and each s starts from the last.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.linalg

from spinscape.errors import InputError
from spinscape.kernels.jit import kernel
from spinscape.kernels.threads import SERIAL, Threads
from spinscape.kernels.vectors import makers, store
from spinscape.memory import require_memory

_STRIP = 8
_splat, _load = makers(_STRIP)
_LARGEST_DENSE = 256
_SPARE_VECTORS = 3
_SINGLE_FROM = 1 << 15
_ROWS_AT_ONCE = 1 << 12
_MOST_ROUNDS = 300
_FIRST_DEGREE, _MOST_DEGREE = 14, 2000
# The log of what one filter may multiply the lowest vector by, before it drowns the others in rounding.
_MOST_GROWTH = 11.0


class Levels(NamedTuple):
    energies: np.ndarray
    slopes: np.ndarray
    """dE/ds of each, by the Hellmann-Feynman theorem."""


class Sector:
    """All states; or with a `parity` of 1 or -1 those that reversing every spin multiplies by it.

    A state of definite parity is held as its half in which the last spin is down, and so is `energies`.
    """

    def __init__(self, energies: np.ndarray, parity: int, count: int) -> None:
        self.count = min(count, len(energies))
        self._energies, self._parity = energies, parity
        self._spins = len(energies).bit_length() - 1 + abs(parity)
        self._width = _STRIP * math.ceil((self.count + _SPARE_VECTORS) / _STRIP)
        self._dense = len(energies) <= max(_LARGEST_DENSE, 8 * self._width)
        # The levels are always taken in double precision, and their error is the square of the vectors'.
        single = len(energies) >= _SINGLE_FROM and 0.1 < np.ptp(energies) / self._spins < 30
        self._dtype: type[np.floating] = np.float32 if single else np.float64
        self._tolerance = 3e-5 if single else 3e-7
        columns = len(energies) if self._dense else self._width
        require_memory(5 * 8 * len(energies) * columns, f"{self.count} levels of {self._spins} spins")
        self._vectors: np.ndarray | None = None

    def levels(self, s: float, threads: Threads = SERIAL) -> Levels:
        """For s below 1."""
        diagonal = s * self._energies
        if self._dense:
            matrix = self._apply(np.eye(len(diagonal), _STRIP * math.ceil(len(diagonal) / _STRIP)), diagonal, s - 1)
            values, vectors = scipy.linalg.eigh(matrix[:, : len(diagonal)], subset_by_index=(0, self.count - 1))
        else:
            values, vectors = self._iterate(diagonal, s - 1, threads)
        classical = np.einsum("i,ij,ij->j", self._energies, vectors, vectors, dtype=np.float64)
        return Levels(values, (classical - values) / (1 - s))

    def _iterate(self, diagonal: np.ndarray, hop: float, threads: Threads) -> tuple[np.ndarray, np.ndarray]:
        top, degree, before = diagonal.max() - hop * self._spins, _FIRST_DEGREE, math.inf
        width, narrow = top - diagonal.min() - hop * self._spins, diagonal.astype(self._dtype)
        tolerance, vectors = self._tolerance * min(width, 2 * self._spins) + 1e-13 * width, self._start()
        for _ in range(_MOST_ROUNDS):
            values, vectors, residuals = self._rayleigh_ritz(vectors, diagonal, hop, threads)
            if (residual := residuals.max()) <= tolerance:
                self._vectors = vectors
                return values[: self.count], vectors[:, : self.count]
            degree, before = min(2 * degree, _MOST_DEGREE) if residual > before / 3 else degree, residual
            # The filter damps all above `edge`, which must stand clear of the wanted levels even if the rest do not.
            edge = max(values[-1], values[self.count - 1] + (top - values[-1]) / degree**2)
            centre, radius = (top + edge) / 2, (top - edge) / 2
            # Finished vectors are set aside and projected out, or they would cap the degree for all the others.
            finished = vectors[:, : int(np.argmax(residuals > tolerance))].copy()
            lowest = values[[0, finished.shape[1]]]
            period, steps = np.ceil(_MOST_GROWTH / np.arccosh((centre - lowest) / radius)).clip(1, degree).astype(int)
            shifted, step = (narrow - self._dtype(centre)) * self._dtype(2 / radius), 2 * hop / radius
            older, vectors = vectors, self._apply(vectors, shifted / 2, step / 2, threads)
            for made in range(1, steps):
                if made % period == 0:
                    for block in (older, vectors):
                        block -= finished @ (finished.T @ block)
                older, vectors = vectors, self._apply(vectors, shifted, step, threads, less=older)
            vectors[:, : finished.shape[1]] = finished
        raise InputError("The levels did not converge: the problem's weights span too many orders of magnitude.")

    def _start(self) -> np.ndarray:
        """The last vectors, with noise that leans to low states: one of them may belong to a level that is new."""
        if self._vectors is None:
            ranks = np.argsort(np.argsort(self._energies))
            self._noise = np.random.default_rng(0).standard_normal((len(ranks), self._width), self._dtype)
            self._noise /= np.sqrt((ranks + self._width) * math.log(len(ranks)))[:, None]
            return self._noise
        return self._vectors + 0.03 * self._noise

    def _rayleigh_ritz(
        self, vectors: np.ndarray, diagonal: np.ndarray, hop: float, threads: Threads
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The best levels and vectors within the block's span, and the residuals of those wanted."""
        precise = vectors.astype(np.float64, copy=False)
        applied = self._apply(precise, diagonal, hop, threads)
        values, mixing = scipy.linalg.eigh(precise.T @ applied, precise.T @ precise)
        mixed, squares = np.empty_like(vectors), np.zeros(self._width)
        for first in range(0, len(vectors), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            mixed[rows] = part = precise[rows] @ mixing
            errors = applied[rows] @ mixing - part * values
            squares += np.einsum("ij,ij->j", errors, errors)
        return values, mixed, np.sqrt(squares[: self.count])

    def _apply(
        self,
        vectors: np.ndarray,
        diagonal: np.ndarray,
        hop: float,
        threads: Threads = SERIAL,
        less: np.ndarray | None = None,
    ) -> np.ndarray:
        """(diagonal + hop Σ X) vectors - less, written over `less`."""
        result = np.zeros(vectors.shape, vectors.dtype) if less is None else less
        hops = np.array([hop, hop * self._parity], vectors.dtype)
        shares = threads.count if len(vectors) >= _SINGLE_FROM else 1
        threads.map(lambda share: _apply(vectors, diagonal, hops, result, shares, share), range(shares))
        return result


@kernel
def _apply(
    vectors: np.ndarray, diagonal: np.ndarray, hops: np.ndarray, result: np.ndarray, shares: int, share: int
) -> None:
    count, width = vectors.shape
    for state in range(count * share // shares, count * (share + 1) // shares):
        for column in range(0, width, _STRIP):
            flipped, bit = _splat(hops[0] - hops[0]), 1
            while bit < count:
                flipped = flipped + _load(vectors, (state ^ bit) * width + column)
                bit *= 2
            # Within a sector, flipping the last spin is flipping all the others.
            mirrored = _splat(hops[1]) * _load(vectors, (count - 1 - state) * width + column)
            here = state * width + column
            own = _splat(diagonal[state]) * _load(vectors, here)
            store(result, here, own + _splat(hops[0]) * flipped + mirrored - _load(result, here))
