"""Finding violated triangle inequalities, and their like on five and seven spins.

An odd number of spins cannot sum to zero, whatever their signs b. So (b . s)^2 >= 1, and the products -b_i b_j s_i s_j
of k spins sum to at most (k - 1) / 2. A *clique* is a row of such spins, 2i for s_i and 2i + 1 for -s_i, padded by -1.
"""

import numpy as np

from spinscape.exact.bounds.cuts import Cuts, sign_of
from spinscape.kernels.jit import lean_kernel

WIDEST = 7
# A site's number takes the place of the last bits of a magnitude, so that one vector maximum finds both.
_SITE_BITS = 1023


def cuts_of(cliques: np.ndarray, size: int) -> Cuts:
    """Over the entries above the diagonal of a flattened matrix."""
    widths = np.count_nonzero(cliques >= 0, axis=1)
    lengths = widths * (widths - 1) // 2
    literals = np.empty(lengths.sum(), np.uint32)
    _write_literals(cliques, widths, size, literals)
    return Cuts.of(lengths, literals, widths // 2)


def violated_triangles(products: np.ndarray, most: int, least: float) -> np.ndarray:
    """The most violated of the triangles that are each the worst on some pair."""
    size = len(products)
    cliques, excess = np.full((size * size // 2, WIDEST), -1, np.int32), np.zeros(size * size // 2)
    _worst_triangles(products, least, cliques, excess)
    return _worst(cliques, excess, most, least)


def violated_extensions(products: np.ndarray, cliques: np.ndarray, most: int, least: float) -> np.ndarray:
    """The most violated cliques that come of adding two spins to one of these, and then of exchanging spins."""
    assert WIDEST <= len(products) <= _SITE_BITS + 1
    grown = cliques[cliques[:, -1] < 0]
    excess = np.zeros(len(grown))
    pulls = np.empty(len(products), np.float32)
    _extend(products, grown, excess, pulls, pulls.view(np.int32), np.empty(len(products), np.int32))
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
def _write_literals(cliques: np.ndarray, widths: np.ndarray, size: int, literals: np.ndarray) -> None:
    filled = 0
    for row in range(len(cliques)):
        for later in range(widths[row]):
            for earlier in range(later):
                one, other = cliques[row, earlier], cliques[row, later]
                entry = (min(one, other) >> 1) * size + (max(one, other) >> 1)
                literals[filled] = 2 * entry + (~(one ^ other) & 1)
                filled += 1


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
def _extend(
    products: np.ndarray, cliques: np.ndarray, excess: np.ndarray, pulls: np.ndarray, bits: np.ndarray, tags: np.ndarray
) -> None:
    """`pulls` is the product of each spin with the clique's signed sum, whose square is to be made small.

    `bits` is the same memory as integers. A site's tag is its number, or -1 while it is in the clique.
    """
    for row in range(len(cliques)):
        clique, count = cliques[row], 0
        for site in range(len(pulls)):
            pulls[site], tags[site] = 0, site
        while clique[count] >= 0:
            tags[clique[count] >> 1] = -1
            sign, added = np.float32(sign_of(clique[count])), products[clique[count] >> 1]
            for site in range(len(pulls)):
                pulls[site] += sign * added[site]
            count += 1
        width, unchanged = count + 2, 0
        for turn in range(count, count + 3 * width):
            place = turn % width
            old = clique[place]
            if old >= 0:
                tags[old >> 1] = old >> 1
                sign, removed = np.float32(sign_of(old)), products[old >> 1]
                for site in range(len(pulls)):
                    pulls[site] -= sign * removed[site]
            strongest = np.int32(-1)
            for site in range(len(pulls)):
                strongest = max(strongest, np.int32(bits[site] & (0x7FFFFFFF - _SITE_BITS) | tags[site]))
            best = strongest & _SITE_BITS
            clique[place], tags[best] = 2 * best + int(pulls[best] > 0), -1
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
