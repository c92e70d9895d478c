"""Where each variable is drawn."""

import math
from weakref import WeakKeyDictionary

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import dijkstra

from spinscape import Problem
from spinscape.families import layout
from spinscape.model import Model, Terms

_DENSE_FROM = 0.25
_ALWAYS_A_GRAPH = 24
_MOST_SITES_BY_STRESS = 250
_MOST_ENTRIES_BY_DISTANCE = 2_000_000
_PIVOTS = 16

_known: WeakKeyDictionary[Problem, np.ndarray | None] = WeakKeyDictionary()


def site_positions(problem: Problem) -> np.ndarray | None:
    """(num_variables, 2) positions: the family's own, or else computed from the graph. None suggests a heat map."""
    if problem not in _known:
        _known[problem] = _positions(problem)
    return _known[problem]


def term_links(terms: Terms) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each higher-order term as a path through its sites: (first site, second site, term) for every step."""
    term = np.repeat(np.arange(len(terms)), terms.degrees)
    within = term[:-1] == term[1:]
    return terms.sites[:-1][within], terms.sites[1:][within], term[:-1][within]


def _positions(problem: Problem) -> np.ndarray | None:
    model = problem.polynomial
    if model.density > _DENSE_FROM and model.size > _ALWAYS_A_GRAPH:
        return None
    natural = layout(problem)
    if natural is not None:
        return natural
    if model.size < 3 or model.nonzeros > _MOST_ENTRIES_BY_DISTANCE:
        return _on_grid(np.zeros((model.size, 2)))
    if model.size <= _MOST_SITES_BY_STRESS:
        return _by_stress(_distances(model, np.arange(model.size))).astype(np.float32)
    pivots = np.random.default_rng(0).choice(model.size, _PIVOTS, replace=False)
    return _on_grid(_by_scaling(_distances(model, pivots)))


def _distances(model: Model, sources: np.ndarray) -> np.ndarray:
    """Steps from each source to every site. Other components count as one step beyond the farthest."""
    first, second, _ = term_links(model.terms)
    links = scipy.sparse.csr_array((np.ones(len(first)), (first, second)), shape=(model.size, model.size))
    steps = dijkstra(abs(model.couplings.matrix()) + links, directed=False, indices=sources, unweighted=True)
    reached = np.isfinite(steps)
    return np.where(reached, steps, steps[reached].max() + 1)


def _by_scaling(distances: np.ndarray) -> np.ndarray:
    """Classical multidimensional scaling, from the distances to some pivots."""
    centred = distances**2 - (distances**2).mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    _, axes = np.linalg.eigh(centred @ centred.T)
    return centred.T @ axes[:, -2:]


def _by_stress(distances: np.ndarray) -> np.ndarray:
    """Move each site to where its distances on the page best match those in the graph (stress majorisation)."""
    weights = np.divide(1, distances**2, out=np.zeros_like(distances), where=distances > 0)
    inverse_laplacian = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True)
    points = _by_scaling(distances) + np.random.default_rng(0).normal(0, 0.1, (len(distances), 2))
    for _ in range(80):
        apart = np.hypot(*(points.T[:, :, None] - points.T[:, None, :]))
        pull = weights * distances / np.maximum(apart, 1e-9)
        points = inverse_laplacian @ (pull.sum(axis=1)[:, None] * points - pull @ points)
    return points


def _on_grid(points: np.ndarray) -> np.ndarray:
    """The same arrangement on a square grid, so that no site hides another."""
    count = len(points)
    side = math.isqrt(max(count - 1, 0)) + 1
    column = np.empty(count, np.int64)
    column[np.argsort(points[:, 0], kind="stable")] = np.arange(count) // side
    row = np.empty(count, np.int64)
    row[np.lexsort((points[:, 1], column))] = np.arange(count) % side
    return np.column_stack([column, row]).astype(np.float32)
