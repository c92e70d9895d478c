"""Rows of ±1, such as one-hots and cardinalities: cliques of heavy couplings of one size.

The couplings tell who is in a row. What the row sums to is read from local minima, since the objective hides it in
the fields.
"""

from collections.abc import Callable, Iterator

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import lsqr

from spinscape.kernels.jit import inline, kernel
from spinscape.model import Model
from spinscape.reduction.recovery.penalties import Penalties

_SAMPLED_COUPLINGS = 20_000
# With more rows to a site, the heavy couplings are a graph that merely has cliques.
_ROWS_A_SITE = 6
# Candidates that are asked which others they are coupled to.
_POLLED = 16
# The share of the minima that have to agree on a sum, and that of the cliques' members which have to be in a row.
_AGREEMENT, _EXPLAINED = 0.6, 0.8


def recover_cliques(model: Model, minima: Callable[[], np.ndarray]) -> Penalties | None:
    """Those of the heaviest size that makes sense as rows. Lighter ones show once these are taken out."""
    for strength, least in _levels(model):
        cliques = _cliques(model, strength, least)
        # Couplings of only roughly one size form small cliques by chance.
        if cliques is not None and cliques.nnz > (2 if least == 1 else 4) * cliques.shape[0]:
            rows = _with_sums(model, cliques, strength, minima())
            if rows.matrix.nnz >= _EXPLAINED * cliques.nnz:
                return rows
    return None


def _levels(model: Model) -> Iterator[tuple[float, float]]:
    """Strengths to try, each with the least share of it that a coupling in a row may have: 1 for whole multiples."""
    weights = model.couplings.weights
    sizes = np.sort(np.abs(weights[:: len(weights) // _SAMPLED_COUPLINGS | 1]).astype(np.float64))
    if not sizes.any():
        return
    mass = np.cumsum(np.square(sizes / sizes[-1]))
    heaviest, typical = (float(sizes[np.searchsorted(mass, share * mass[-1])]) for share in (0.98, 0.5))
    yield typical, 1.0
    if heaviest > 1.01 * typical:
        yield heaviest, 1.0
    # The objective may lie on top of a row's couplings.
    yield from ((typical, 0.7), (typical, 0.25))


def _cliques(model: Model, strength: float, least: float) -> scipy.sparse.csr_array | None:
    starts, neighbours, weights = model.couplings.arrays
    heavy = np.flatnonzero(np.abs(weights) >= (1 - 1e-9) * least * strength)
    shares = weights[heavy] / np.float64(strength)
    if least == 1:
        exact = np.abs(shares - np.rint(shares)) < 1e-9
        if 2 * np.count_nonzero(exact) < len(exact):
            return None
        heavy, shares = heavy[exact], shares[exact]
    # Two sites may share several rows. Under an objective of like size that cannot be told.
    uses = np.sign(shares) * (np.rint(np.abs(shares)).clip(1, 100) if least > 0.5 else 1)
    entries = np.empty((_ROWS_A_SITE * model.size + 1, 3), np.int64)
    count = _cover(np.searchsorted(heavy, starts), neighbours[heavy], uses.astype(np.int64), entries)
    if count <= 0:
        return None
    rows, sites, signs = entries[:count].T
    return scipy.sparse.csr_array((signs.astype(np.float64), (rows, sites)), shape=(rows[-1] + 1, model.size))


def _with_sums(model: Model, cliques: scipy.sparse.csr_array, strength: float, states: np.ndarray) -> Penalties:
    """Each row is turned so that at most half of its members are set, and kept if the minima agree on how many."""
    sums, lengths = cliques @ states.T, np.diff(cliques.indptr)
    turns = np.where(sums.mean(axis=1) > 0, -1, 1)
    counts = np.rint((turns[:, None] * sums + lengths[:, None]) / 2)
    usual = np.sort(counts, axis=1)[:, counts.shape[1] // 2]
    equation = ((counts == usual[:, None]).mean(axis=1) >= _AGREEMENT) & (usual > 0)
    matrix = (scipy.sparse.diags_array(turns.astype(np.float64)) @ cliques).tocsr()
    # Under a weak penalty some one-hots are often empty or doubled, while most of their kind are not.
    kinds = np.unique(lengths, return_inverse=True)[1]
    one_hot = (np.bincount(kinds, (counts == 1).mean(axis=1)) >= _AGREEMENT * np.bincount(kinds))[kinds]
    if (one_hot & equation & (usual != 1)).any():
        pulls = _pulls(model, matrix)
        typical = np.array([np.median(pulls[kinds == kind]) for kind in range(kinds.max() + 1)])
        # Asking for one more member would pull twice as hard as this.
        one_hot &= ~equation | (np.abs(pulls - typical[kinds]) < strength)
    usual[one_hot], equation = 1, equation | one_hot
    exclusive, wanted = (counts <= 1).mean(axis=1) >= 0.95, 2 * usual - lengths
    # With more places than items, every place is usually taken, and yet not all can be.
    if equation.any() and lsqr(matrix[equation], wanted[equation], atol=1e-10, btol=1e-10, iter_lim=200)[3] > 0.01:
        equation &= ~exclusive | (counts == 1).all(axis=1)
    kept = equation | exclusive
    centres = np.where(equation, wanted, 1 - lengths)[kept]
    return Penalties(matrix[kept], np.full(len(centres), strength), centres, 1.0 - equation[kept])


def _pulls(model: Model, matrix: scipy.sparse.csr_array) -> np.ndarray:
    """The mean field on each row's members when none of them is set."""
    gauge = np.sign(matrix.sum(axis=0))
    return abs(matrix) @ (gauge * (model.linear - model.couplings.matrix() @ gauge)) / np.diff(matrix.indptr)


@inline
def _vote(site: int, links: tuple, signs: np.ndarray, votes: np.ndarray) -> None:
    """One vote for each neighbour whose coupling fits a row with these signs."""
    starts, neighbours, uses = links
    for entry in range(starts[site], starts[site + 1]):
        votes[neighbours[entry]] += uses[entry] * signs[site] * signs[neighbours[entry]] > 0


@kernel
def _cover(starts: np.ndarray, neighbours: np.ndarray, uses: np.ndarray, entries: np.ndarray) -> int:
    """Cover the couplings greedily by cliques whose signs fit a row, each as often as |uses| says.

    Fills `entries` with (clique, site, sign), and returns how many, or -1 as soon as the cliques are too many.
    """
    size, links = len(starts) - 1, (starts, neighbours, uses)
    votes, polls = np.zeros(size, np.int64), np.zeros(size, np.int64)
    signs, clique_of = np.zeros(size, np.int64), np.full(size, -1)
    count = clique = covered = 0
    for root in range(size):
        near = neighbours[starts[root] : starts[root + 1]]
        for seed in range(starts[root], starts[root + 1]):
            while uses[seed]:
                for place, site in enumerate(near):
                    votes[site], polls[site], signs[site] = 0, 0, np.sign(uses[starts[root] + place])
                first, partner, signs[root] = count, neighbours[seed], 1
                _vote(partner, links, signs, votes)
                common = near[votes[near] > 0]
                # Where rows overlap, some are coupled to both through other rows, and to few of this row's members.
                for site in common[:: len(common) // _POLLED + 1]:
                    polls[site] += 1
                    _vote(site, links, signs, polls)
                common = common[np.argsort(-polls[common], kind="mergesort")]
                for turn in range(len(common) + 2):
                    site = root if turn == 0 else partner if turn == 1 else common[turn - 2]
                    if turn > 1 and votes[site] != count - first - 1:
                        continue
                    covered += clique_of[site] < 0
                    if count >= min(len(entries), _ROWS_A_SITE * covered + 200):
                        return -1
                    entries[count, 0], entries[count, 1], entries[count, 2] = clique, site, signs[site]
                    clique_of[site], count = clique, count + 1
                    if turn > 1:
                        _vote(site, links, signs, votes)
                for site in entries[first:count, 1]:
                    for entry in range(starts[site], starts[site + 1]):
                        if clique_of[neighbours[entry]] == clique:
                            uses[entry] -= np.sign(uses[entry])
                clique += 1
    return count
