"""A connected part of a problem, for the analyses that cannot afford the whole."""

import numpy as np
import scipy.sparse

from spinscape.analysis.walks import incidence
from spinscape.model import Couplings, Model, Terms
from spinscape.problem import Problem

_MOST_VARIABLES = 12_000
_MOST_ENTRIES = 4_100_000
_EXCERPT_VARIABLES = 4096
# The analogue methods turn each higher-order term into auxiliary variables and their couplings.
_ENTRIES_PER_FACTOR = 20


def affordable_part(problem: Problem) -> tuple[Problem, np.ndarray]:
    """The problem itself if it is small enough, or else a part of it; and the indices of the variables kept.

    A part keeps the fields of its variables and the terms that lie wholly within it.
    """
    model = problem.unconstrained_model()
    entries = model.nonzeros + _ENTRIES_PER_FACTOR * len(model.terms.sites)
    if model.size <= _MOST_VARIABLES and entries <= _MOST_ENTRIES:
        return problem, np.arange(model.size)
    return connected_part(problem, max(1, min(_EXCERPT_VARIABLES, _MOST_ENTRIES * model.size // entries)))


def connected_part(problem: Problem, count: int) -> tuple[Problem, np.ndarray]:
    model = problem.unconstrained_model()
    sites = np.sort(_neighbourhood(model, count))
    return Problem(_restricted(model, sites), name=f"Part of {problem.name}"), sites


def _neighbourhood(model: Model, count: int) -> np.ndarray:
    """The first `count` sites of a breadth-first search, which moves on to other components as it exhausts them."""
    pairs, by_term = model.couplings.matrix(), incidence(model)
    by_site = by_term.T.tocsr()
    seen, shells, found = np.zeros(model.size, bool), [], 0
    shell = np.array([model.size // 2])
    while found < count:
        shell = shell[: count - found] if len(shell) else np.array([seen.argmin()])
        seen[shell] = True
        shells.append(shell)
        found += len(shell)
        around = np.union1d(_columns(pairs, shell), _columns(by_term, _columns(by_site, shell)))
        shell = around[~seen[around]]
    return np.concatenate(shells)


def _columns(matrix: scipy.sparse.csr_array, rows: np.ndarray) -> np.ndarray:
    """The columns in which these rows have entries. SciPy's own indexing is too slow for a chain's many shells."""
    starts, counts = matrix.indptr[rows], matrix.indptr[rows + 1] - matrix.indptr[rows]
    return matrix.indices[np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())]


def _restricted(model: Model, sites: np.ndarray) -> Model:
    pairs = model.couplings.matrix()[sites][:, sites]
    within = incidence(model)[:, sites]
    whole = np.flatnonzero(np.diff(within.indptr) == model.terms.degrees)
    kept = within[whole]
    terms = Terms(kept.indptr, kept.indices, model.terms.weights[whole], model.terms.binary)
    return Model(model.linear[sites], Couplings(pairs.indptr, pairs.indices, pairs.data), terms, binary=model.binary)
