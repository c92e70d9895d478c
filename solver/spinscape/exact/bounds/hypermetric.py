"""Finding violated triangle inequalities, and their like on five and seven spins.

An odd number of spins cannot sum to zero, whatever their signs b. So (b . s)^2 >= 1, and the products -b_i b_j s_i s_j
of k spins sum to at most (k - 1) / 2. A *clique* is a row of such spins, 2i for s_i and 2i + 1 for -s_i, padded by -1.
"""

import numpy as np

from spinscape.exact.bounds.cuts import Cuts, sign_of
from spinscape.kernels.jit import lean_kernel

WIDEST = 7


def cuts_of(cliques: np.ndarray, size: int) -> Cuts:
    """Over the entries above the diagonal of a flattened matrix."""
    one, other = (cliques[:, places] for places in np.triu_indices(WIDEST, 1))
    present = (one >= 0) & (other >= 0)
    one, other = one[present], other[present]
    entries = (np.minimum(one, other) >> 1) * size + (np.maximum(one, other) >> 1)
    return Cuts.of(present.sum(axis=1), 2 * entries + (~(one ^ other) & 1), (cliques >= 0).sum(axis=1) // 2)


def violated_triangles(products: np.ndarray, most: int, least: float) -> np.ndarray:
    """The most violated of the triangles that are each the worst on some pair."""
    size = len(products)
    cliques, excess = np.full((size * size // 2, WIDEST), -1, np.int32), np.zeros(size * size // 2)
    _worst_triangles(products, least, cliques, excess)
    return _worst(cliques, excess, most, least)


def violated_extensions(products: np.ndarray, cliques: np.ndarray, most: int, least: float) -> np.ndarray:
    """The most violated cliques that come of adding two spins to one of these, and then of exchanging spins."""
    grown = cliques[cliques[:, -1] < 0]
    excess = np.zeros(len(grown))
    _extend(products, grown, excess, np.empty(len(products), np.float32))
    return _worst(grown, excess, most, least)


def random_cliques(size: int, rng: np.random.Generator) -> np.ndarray:
    """One of three or five spins for each site, to extend: a pentagon can be violated where no triangle is tight."""
    cliques = np.full((size, WIDEST), -1, np.int32)
    sites = np.lib.stride_tricks.sliding_window_view(np.resize(rng.permutation(size), size + 4), 5)
    cliques[:, :5] = 2 * sites + rng.integers(2, size=sites.shape)
    cliques[::2, 3:] = -1
    return cliques


def _worst(cliques: np.ndarray, excess: np.ndarray, most: int, least: float) -> np.ndarray:
    violated = np.flatnonzero(excess > least)
    return cliques[violated[np.argsort(-excess[violated], kind="stable")[:most]]]


@lean_kernel
def _worst_triangles(products: np.ndarray, least: float, cliques: np.ndarray, excess: np.ndarray) -> None:
    pair = 0
    for one in range(len(products)):
        for other in range(one):
            between, worst = products[one, other], np.float32(1 + least)
            for third in range(other):
                alike = abs(products[one, third] + products[other, third]) - between
                unlike = abs(products[one, third] - products[other, third]) + between
                if max(alike, unlike) > worst:
                    worst, negated = max(alike, unlike), int(unlike > alike)
                    pull = products[one, third] + sign_of(negated) * products[other, third]
                    cliques[pair, 0], cliques[pair, 1] = 2 * one, 2 * other + negated
                    cliques[pair, 2], excess[pair] = 2 * third + int(pull > 0), worst - 1
            pair += 1


@lean_kernel
def _extend(products: np.ndarray, cliques: np.ndarray, excess: np.ndarray, pulls: np.ndarray) -> None:
    """`pulls` is the product of each spin with the clique's signed sum, whose square is to be made small."""
    for row in range(len(cliques)):
        clique, count = cliques[row], 0
        pulls[:] = 0
        while clique[count] >= 0:
            sign, added = np.float32(sign_of(clique[count])), products[clique[count] >> 1]
            for site in range(len(pulls)):
                pulls[site] += sign * added[site]
            count += 1
        width, unchanged = count + 2, 0
        for turn in range(count, count + 3 * width):
            place = turn % width
            old = clique[place]
            if old >= 0:
                sign, removed = np.float32(sign_of(old)), products[old >> 1]
                for site in range(len(pulls)):
                    pulls[site] -= sign * removed[site]
            clique[place], best, strongest = -1, 0, np.float32(-1)
            for site in range(len(pulls)):
                if abs(pulls[site]) > strongest:
                    free = True
                    for member in clique:
                        free &= member >> 1 != site
                    if free:
                        best, strongest = site, abs(pulls[site])
            clique[place] = 2 * best + int(pulls[best] > 0)
            sign, added = np.float32(sign_of(clique[place])), products[best]
            for site in range(len(pulls)):
                pulls[site] += sign * added[site]
            unchanged = unchanged + 1 if clique[place] == old else 0
            if unchanged == width - 1:
                break
        square = 0.0
        for place in range(width):
            square += sign_of(clique[place]) * pulls[clique[place] >> 1]
        excess[row] = (1 - square) / 2
