"""The convex relaxation behind the spectral bound and `bnb`: shifting the diagonal until the matrix is definite.

With a ghost spin s_0 = +1 that carries the fields, a quadratic model is E = s'As / 2. For any diagonal D with
A + D = R'R, and since every s_i^2 = 1,
    E = |Rs|^2 / 2 - trace(D) / 2,
so -trace(D) / 2 is a lower bound. The best D is the dual of the semidefinite relaxation, and is guessed here from a
low-rank solution. Only the factorisation has to be trusted: that it succeeds is the proof.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from spinscape.kernels.libraries import SERIAL_BLAS, load_module
from spinscape.model import Model
from spinscape.rounding import EPSILON
from spinscape.runtime.run import Run

_FLOPS = 2.5e10
_MOST_ITERATIONS = 400
_PANEL_FLOPS = 4e8
_SETTLED = 1e-6
# An entry of a sparse matrix costs as much as this many of a dense one.
_SPARSE = 6


@dataclass(frozen=True, eq=False)
class Factored:
    """E = bound + 2^exponent |rows @ s|^2 / 2, to within `error`, with the ghost spin first in s."""

    rows: np.ndarray
    """Lower triangular, so that the first k rows need only the first k spins."""
    exponent: int
    bound: float
    error: float


def dense_matrix(model: Model, order: np.ndarray) -> tuple[np.ndarray, int]:
    """A / 2^exponent and that exponent, for the ghost spin and then the sites in this order."""
    exponent = math.frexp(model.largest_weight)[1]
    places = np.argsort(order) + 1
    matrix = np.zeros((model.size + 1, model.size + 1))
    starts, neighbours, weights = model.couplings.arrays
    for site, place in enumerate(places):
        row = slice(starts[site], starts[site + 1])
        matrix[place, places[neighbours[row]]] = np.ldexp(weights[row], -exponent, dtype=np.float64)
    matrix[0, places] = matrix[places, 0] = np.ldexp(model.linear, -exponent)
    return matrix, exponent


def relaxation_bytes(size: int) -> float:
    return 20.0 * (size + 1) ** 2


def relaxation_seconds(size: int, iterations: int = 30, nonzeros: float = math.inf) -> float:
    """About how long `factorise` takes on one ordinary core."""
    return 2e-3 + size**3 / (3 * _FLOPS) + 1e-8 * size**2 + (iterations + 20) * _iteration_seconds(size, nonzeros)


def relaxation_iterations(model: Model, seconds: float) -> int:
    """How many `factorise` makes in that time."""
    spare = seconds - relaxation_seconds(model.size, 0, model.nonzeros)
    return int(np.clip(spare / _iteration_seconds(model.size, model.nonzeros), 10, _MOST_ITERATIONS))


def _rank(size: int) -> int:
    return min(32, math.isqrt(2 * size) + 2)


def _iteration_seconds(size: int, nonzeros: float) -> float:
    return 4e-5 + _rank(size) * (min(size**2, _SPARSE * nonzeros) / _FLOPS + 4e-9 * size)


def factorise(model: Model, order: np.ndarray, run: Run, seconds: float, uniform: bool = False) -> Factored | None:
    """Factor the model's quadratic part, in about `seconds` where that is possible. None if the run stops first.

    With `uniform`, D is a multiple of the identity, which gives the spectral bound.
    """
    if run.stopped:
        return None
    matrix, exponent = dense_matrix(model, order)
    size = len(matrix)
    operator = _sparse_matrix(model, order, exponent) if _SPARSE * model.nonzeros < size**2 else matrix
    with SERIAL_BLAS:
        shifts = np.zeros(size) if uniform else low_rank(operator, relaxation_iterations(model, seconds), run)[1]
        lowest, margin = least_eigenvalue(operator, shifts, run)
        # Reversed, so that the usual Cholesky factor, read backwards, is the one whose rows need only a prefix.
        proof = definite_factor(matrix[::-1, ::-1], (shifts - lowest)[::-1], margin, run)
    if proof is None:
        return None
    factor, trace, error = proof
    bound = model.offset - math.ldexp(trace / 2, exponent)
    return Factored(factor.T[::-1, ::-1], exponent, bound, math.ldexp(error, exponent))


def definite_factor(
    matrix: np.ndarray, shifts: np.ndarray, margin: float, run: Run
) -> tuple[np.ndarray, float, float] | None:
    """The lower factor of the matrix with the shifts, and as many margins as it takes, for its diagonal.

    With it come that diagonal's sum, and how far rounding can have moved s'As / 2. None if the run stops first.
    """
    factor, size = np.empty(matrix.shape), len(matrix)
    while not run.stopped and math.isfinite(margin):
        diagonal = shifts + margin
        factor[:] = matrix
        np.fill_diagonal(factor, diagonal)
        if _cholesky(factor, run):
            trace = math.fsum(diagonal)
            # Cholesky's backward error is at most (size + 1) eps |R'||R|, whose entries sum to size * trace at most.
            # Evaluating |Rs|^2 errs by as much again, twice over.
            return factor, trace, 2 * (size + 2) * size * EPSILON * trace
        margin *= 4
    return None


def _sparse_matrix(model: Model, order: np.ndarray, exponent: int) -> scipy.sparse.csr_array:
    """As `dense_matrix`."""
    fields = model.linear[order]
    blocks = [[None, fields[None]], [fields[:, None], model.couplings.matrix()[order][:, order]]]
    matrix = scipy.sparse.block_array(blocks, format="csr", dtype=np.float64)
    matrix.data = np.ldexp(matrix.data, -exponent)
    return matrix


def low_rank(matrix: Any, iterations: int, run: Run) -> tuple[np.ndarray, np.ndarray]:
    """Unit vectors that minimise sum A_ij v_i . v_j, by projected gradient with momentum, and their multipliers."""
    rank = _rank(matrix.shape[0])
    if run.stopped:
        return np.zeros((matrix.shape[0], rank)), np.zeros(matrix.shape[0])
    single = matrix.astype(np.float32)
    # The guess is no random search, so it keeps its own fixed stream and a bound is the same on every run.
    vectors = np.random.default_rng(0).standard_normal((matrix.shape[0], rank), np.float32)
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    damping = np.sqrt((single * single).sum(axis=1))[:, None] + np.float32(1e-15)
    forces = single @ vectors
    previous, previous_forces, value, streak = vectors, forces, float(np.vdot(vectors, forces)), 0
    for _ in range(iterations):
        if run.stopped:
            break
        momentum = streak / (streak + 3)
        trial = vectors + momentum * (vectors - previous) - (forces + momentum * (forces - previous_forces)) / damping
        trial /= np.linalg.norm(trial, axis=1, keepdims=True) + np.float32(1e-15)
        trial_forces = single @ trial
        trial_value = float(np.vdot(trial, trial_forces))
        if abs(trial_value - value) <= _SETTLED * abs(value):
            break
        if trial_value < value:
            previous, previous_forces, vectors, forces = vectors, forces, trial, trial_forces
            value, streak = trial_value, streak + 1
        elif streak:
            streak = 0
        else:
            damping *= 2
    return vectors, -np.einsum("ij,ij->i", vectors, forces).astype(np.float64)


def least_eigenvalue(matrix: Any, shifts: np.ndarray, run: Run) -> tuple[float, float]:
    """An estimate for A + diag(shifts), by Lanczos iteration, and how far below it the truth may well lie."""
    size = len(shifts)
    basis, images = np.zeros((2, min(size, 80), size))
    vector, steps = np.random.default_rng(0).standard_normal(size), 0
    while steps < len(basis) and (length := np.linalg.norm(vector)) > 1e-9 and not (steps and run.stopped):
        basis[steps] = vector / length
        vector = images[steps] = matrix @ basis[steps] + shifts * basis[steps]
        for _ in range(2):
            vector = vector - (basis @ vector) @ basis
        steps += 1
    values, vectors = np.linalg.eigh(basis[:steps] @ images[:steps].T)
    residual = np.linalg.norm(vectors[:, 0] @ (images[:steps] - values[0] * basis[:steps]))
    return float(values[0]), float(residual / 2 + 1e-5 * (np.abs(shifts).mean() + abs(values[0])) + 1e-12)


def _cholesky(matrix: np.ndarray, run: Run) -> bool:
    """Overwrite the matrix with its lower factor, a panel at a time. False if it is indefinite or the run stops."""
    linalg, size = load_module("scipy.linalg"), len(matrix)
    panel = int(np.clip(2 * _PANEL_FLOPS / size**2, 16, 256))
    for first in range(0, size, panel):
        last = min(size, first + panel)
        columns = matrix[first:, first:last]
        columns -= matrix[first:, :first] @ matrix[first:last, :first].T
        corner, failed = linalg.lapack.dpotrf(columns[: last - first], lower=True)
        if failed or run.stopped:
            return False
        columns[last - first :] = linalg.solve_triangular(corner, columns[last - first :].T, lower=True).T
        columns[: last - first], matrix[first:last, last:] = corner, 0.0
    return True
