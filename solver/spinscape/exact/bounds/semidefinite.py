"""The semidefinite bound with triangle, pentagonal and heptagonal inequalities, for dense models.

The alternating direction method of multipliers (as in MADAM: Hrga and Povh, Comput. Optim. Appl. 80, 2021) projects in
turn onto the cuts and onto the semidefinite cone. None of that is trusted: the multipliers give reduced weights, and a
Cholesky factorisation bounds those, as in `relaxation`.
"""

import math

import numpy as np

from spinscape.exact.bounds.base import Relaxation
from spinscape.exact.bounds.edges import Edges, Merging
from spinscape.exact.bounds.hypermetric import WIDEST, cuts_of, random_cliques, violated_extensions, violated_triangles
from spinscape.exact.bounds.relaxation import definite_factor, low_rank
from spinscape.exact.costs import Work
from spinscape.kernels.jit import lean_kernel
from spinscape.kernels.libraries import SERIAL_BLAS, load_module
from spinscape.rounding import EPSILON
from spinscape.runtime.run import Run

# An eigendecomposition cannot be interrupted, and one of this size takes about 0.1 s.
MOST_SITES = 900
# The step, in units that make the products and their multipliers alike in size. It grows as the cuts settle.
_FIRST_STEP, _LAST_STEP, _GROWTH = 0.5, 3.0, 1.05
_ITERATIONS, _PASSES, _OVERRELAXATION = 8, 2, 1.6
_NEW_CUTS_PER_SITE, _LEAST_VIOLATION, _TRIANGLE_ROUNDS = 15, 0.01, 2
_OPENING_ITERATIONS = 100


def semidefinite_seconds(size: int) -> float:
    """About how long a round takes on one ordinary core."""
    return 1.5e-3 + _ITERATIONS * (9e-8 * size**2 + 1e-10 * size**3) + 5e-7 * size**2


class SemidefiniteRelaxation(Relaxation):
    name = "the semidefinite relaxation"
    # Its gap falls only as one over the rounds, while a branch takes much of it at once.
    root_gain = node_gain = 0.6

    def __init__(self, edges: Edges, bound: float = -math.inf) -> None:
        super().__init__(edges, bound)
        self._cliques, self._multipliers = np.empty((0, WIDEST), np.int32), np.empty(0)
        self._products = np.eye(edges.size, dtype=np.float32)
        self._slack = np.zeros_like(self._products)
        """The dual matrix: near the reduced weights, with the diagonal that makes them definite."""
        self._round = 0

    @property
    def nbytes(self) -> int:
        return 24 * len(self.edges) + 2 * self._products.nbytes + 36 * len(self._cliques)

    def products(self) -> np.ndarray:
        return self._products[self.edges.first, self.edges.second]

    def branching_pair(self) -> tuple[int, int]:
        """The least sure product, weighted by how stiffly the dual holds both of its sites."""
        stiffness = self._slack.diagonal().clip(1e-9)
        doubts = 1.001 - np.abs(self._products).clip(0, 1)
        doubts *= np.outer(stiffness, stiffness) / np.add.outer(stiffness, stiffness)
        np.fill_diagonal(doubts, -1)
        return divmod(int(np.nan_to_num(doubts).argmax()), self.edges.size)

    def merged(self, merging: Merging) -> "SemidefiniteRelaxation":
        child = SemidefiniteRelaxation(self.edges.merged(merging)[0], self.bound)
        members = np.zeros((self.edges.size, merging.size), np.float32)
        members[np.arange(self.edges.size), merging.sites] = merging.signs
        kept = merging.representatives
        with SERIAL_BLAS:
            child._products, child._slack = self._products[np.ix_(kept, kept)], members.T @ self._slack @ members
        old = self._cliques >> 1
        cliques = np.where(old < 0, -1, 2 * merging.sites[old] + ((self._cliques & 1) ^ (merging.signs[old] < 0)))
        sites = np.sort(cliques >> 1, axis=1)
        whole = ~((sites[:, 1:] == sites[:, :-1]) & (sites[:, 1:] >= 0)).any(axis=1)
        child._cliques, child._multipliers = cliques[whole].astype(np.int32), self._multipliers[whole]
        child._round = self._round
        return child

    def _tighten(self, run: Run, work: Work) -> None:
        edges, size = self.edges, self.edges.size
        weights = np.zeros(size * size)
        weights[edges.first * size + edges.second] = edges.weights
        with SERIAL_BLAS:
            if not self._round:
                self._start(_mirrored(weights.copy(), size), run)
            cliques = np.concatenate([self._cliques, self._violated()])
            cuts = cuts_of(cliques, size)
            cuts.multipliers[: len(self._multipliers)] = self._multipliers
            chosen = cuts.distinct()
            cliques, cuts = cliques[chosen], cuts.take(chosen)

            length = max(float(np.linalg.norm(edges.weights)), 1e-12)
            step = min(_FIRST_STEP * _GROWTH ** min(self._round, 100), _LAST_STEP) * size / (math.sqrt(2) * length)
            for _ in range(_ITERATIONS):
                if run.stopped:
                    return
                point = (self._products + step * self._slack).ravel() - step * cuts.reduced(weights)
                for _ in range(_PASSES):
                    cuts.project(point, step, 0, len(cuts))
                self._project_on_cone(point, step)
            # The faces of the cube are cuts too, and near a state they carry much of the bound: |y| <= 1 makes any
            # change to a weight cost at most its size.
            reduced = cuts.reduced(weights)
            changed = reduced + np.triu((point - point.clip(-1, 1)).reshape(size, size), 1).ravel() / step
            cost = float(np.abs(changed - reduced).sum())
            error = cuts.error(edges.weights) + (size * size + 8) * EPSILON * cost
            self._prove(_mirrored(changed, size), cuts.constant() - cost, error, run)
        active = cuts.multipliers > 0
        self._cliques, self._multipliers, self._round = cliques[active], cuts.multipliers[active], self._round + 1
        work.seconds -= semidefinite_seconds(size)

    def _start(self, matrix: np.ndarray, run: Run) -> None:
        """From the solution without cuts, which a low rank gives far sooner."""
        vectors, shifts = low_rank(matrix, _OPENING_ITERATIONS, run)
        self._products = (vectors @ vectors.T).astype(np.float32)
        self._slack = (matrix + np.diag(shifts)).astype(np.float32)

    def _violated(self) -> np.ndarray:
        most = _NEW_CUTS_PER_SITE * self.edges.size
        triangles = violated_triangles(self._products, most, _LEAST_VIOLATION)
        if self._round < _TRIANGLE_ROUNDS or self.edges.size < WIDEST:
            return triangles
        # A fixed stream, so that a bound is the same on every run.
        rng = np.random.default_rng(self._round)
        seeds = np.concatenate([rng.permutation(self._cliques)[: 2 * most], random_cliques(self.edges.size, rng)])
        return np.concatenate([triangles, violated_extensions(self._products, seeds, most, _LEAST_VIOLATION)])

    def _project_on_cone(self, point: np.ndarray, step: float) -> None:
        size = self.edges.size
        cut = _mirrored(point.astype(np.float32).clip(-1, 1), size)
        np.fill_diagonal(cut, 1.0)
        target = _OVERRELAXATION * cut + (1 - _OVERRELAXATION) * self._products - step * self._slack
        values, vectors, failed = load_module("scipy.linalg").lapack.ssyevd(target)
        if not failed:
            factor = vectors[:, values > 0] * np.sqrt(values[values > 0])
            self._products = factor @ factor.T
            self._slack = (self._products - target) / step

    def _prove(self, reduced: np.ndarray, constant: float, error: float, run: Run) -> None:
        shifts = self._slack.diagonal().astype(np.float64)
        if not math.isfinite(error + shifts.sum()):
            return
        lowest = np.linalg.eigvalsh(reduced + np.diag(shifts))[0]
        margin = 1e-12 * (np.abs(shifts).mean() + abs(lowest)) + 1e-16
        if proof := definite_factor(reduced, shifts - lowest, margin, run):
            self._record(constant - proof[1] / 2, error + proof[2])


def _mirrored(flat: np.ndarray, size: int) -> np.ndarray:
    """The symmetric matrix with this upper triangle and an empty diagonal, in the same memory."""
    matrix = flat.reshape(size, size)
    _mirror(matrix)
    return matrix


@lean_kernel
def _mirror(matrix: np.ndarray) -> None:
    for row in range(len(matrix)):
        matrix[row, row] = 0
        for column in range(row):
            matrix[row, column] = matrix[column, row]
