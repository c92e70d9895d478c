"""The relaxation's bound for sparse models that a narrow band holds, such as lattices and annealer graphs.

As in `relaxation`, but the proof is a banded Cholesky factorisation L L' = J + D, at size × width² operations. The
ghost spin's row comes last, where it adds |L^-1 h|² to the trace.
"""

import math

import numpy as np
import scipy.sparse

from spinscape.exact.bounds.relaxation import guess_shifts, least_eigenvalue
from spinscape.kernels.libraries import SERIAL_BLAS, load_module
from spinscape.memory import fits_in_memory
from spinscape.model import Model
from spinscape.rounding import EPSILON
from spinscape.runtime.run import Run

_RANK = 8
_FEWEST_ITERATIONS, _MOST_ITERATIONS = 30, 300
_FLOPS = 2.5e10
# A factorisation cannot be interrupted, so none may take longer than this.
_LONGEST_FACTORISATION = 0.25


def banded_bound(model: Model, run: Run, seconds: float) -> float | None:
    """A bound on a quadratic spin model, but for the rounding of its own sums; None if it would take too long."""
    iteration = 1e-4 + _RANK * (7e-10 * model.nonzeros + 1.5e-8 * model.size)
    preparing = 1e-7 * model.nonzeros + 1e-5 * model.size
    if preparing + _FEWEST_ITERATIONS * iteration > seconds:
        return None
    exponent = math.frexp(model.largest_weight)[1]
    couplings = model.couplings.matrix().astype(np.float64)
    couplings.data = np.ldexp(couplings.data, -exponent)
    order = load_module("scipy.sparse.csgraph").reverse_cuthill_mckee(couplings, symmetric_mode=True)
    couplings, fields = couplings[order][:, order], np.ldexp(model.linear[order], -exponent)
    lower = scipy.sparse.tril(couplings, format="coo")
    width = int((lower.row - lower.col).max(initial=0))
    factoring = model.size * (width**2 / _FLOPS + 5e-9 * width)
    iterations = min(int((seconds - preparing - 1.5 * factoring) / iteration), _MOST_ITERATIONS)
    too_dear = iterations < _FEWEST_ITERATIONS or factoring > _LONGEST_FACTORISATION
    if too_dear or not fits_in_memory(8 * (width + 200) * model.size):
        return None

    matrix = scipy.sparse.block_array([[couplings, fields[:, None]], [fields[None], None]], format="csr")
    lapack = load_module("scipy.linalg").lapack
    band = np.empty((width + 1, model.size), order="F")
    with SERIAL_BLAS:
        shifts = guess_shifts(matrix, _RANK, iterations, run)
        lowest, margin = least_eigenvalue(matrix, shifts, run)
        while not run.stopped:
            diagonal = shifts[:-1] - lowest + margin
            band[0], band[1:] = diagonal, 0.0
            band[lower.row - lower.col, lower.col] = lower.data
            factor, failed = lapack.dpbtrf(band, lower=True, overwrite_ab=True)
            if not failed:
                ghost_row = lapack.dtbtrs(factor, fields[:, None], uplo="L")[0]
                trace = math.fsum(diagonal) + float(np.square(ghost_row).sum())
                # The same backward error as a dense factorisation has.
                error = 2 * (model.size + 3) * (model.size + 1) * EPSILON * trace
                return model.offset - math.ldexp(trace / 2 + error, exponent)
            margin *= 4
    return None
