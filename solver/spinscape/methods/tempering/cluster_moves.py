"""Isoenergetic cluster moves (Houdayer's; Zhu, Ochoa and Katzgraber, arXiv:1501.05630), in 64 lanes at once.

Two replicas at one temperature trade a connected cluster of the sites where they differ. No term joins the cluster to
another such site, so one replica gains what the other loses, and the move is always taken. It leaves them differing
where they did, so the same draw would undo it: that is detailed balance.
"""

import numpy as np

from spinscape.kernels.bits import GOLDEN, NONE, ONE, mix
from spinscape.kernels.jit import inline, kernel
from spinscape.kernels.lanes import LANES
from spinscape.kernels.masks import add_where
from spinscape.kernels.threads import Threads
from spinscape.kernels.vectors import less, splat
from spinscape.methods.merging import memberships
from spinscape.model import Model


class ClusterMoves:
    def __init__(self, model: Model, lanes: np.ndarray, threads: Threads) -> None:
        """`lanes` says which of a block's lanes take part."""
        self._lanes = np.packbits(lanes, bitorder="little").view(np.uint64)[0]
        self._links = (model.couplings.arrays, model.terms.arrays, memberships(model), model.flip_symmetric)
        self._threads = threads

    def make(self, words: np.ndarray, seed: int) -> None:
        """One move between each lane of an even block and the same lane of the next."""
        pairs = len(words) // 2
        shares = min(self._threads.count, pairs)

        def move_share(share: int) -> None:
            _trade(words, np.arange(share, pairs, shares), self._lanes, *self._links, seed)

        self._threads.map(move_share, range(shares))


@inline
def _reach(site: np.uint32, lanes: np.uint64, free: np.ndarray, fresh: np.ndarray) -> None:
    joining = lanes & free[site]
    free[site] ^= joining
    fresh[site] |= joining


@kernel
def _trade(
    blocks: np.ndarray,
    pairs: np.ndarray,
    lanes: np.uint64,
    couplings: tuple,
    terms: tuple,
    memberships: tuple,
    flip_symmetric: bool,
    seed: int,
) -> None:
    """At each site, `free` holds the lanes that may yet join their cluster, and `fresh` those that just have."""
    starts, neighbours, _ = couplings
    term_starts, term_sites = terms[0], terms[1]
    membership_starts, membership_terms = memberships
    size = blocks.shape[1]
    free, fresh = np.empty(size, np.uint64), np.empty(size, np.uint64)
    for pair in pairs:
        first, second = blocks[2 * pair], blocks[2 * pair + 1]
        mirrored, present = NONE, NONE
        if flip_symmetric:
            # A replica is as good as its mirror image, which may differ from the other in fewer sites.
            differing = splat(np.float32(0))
            for site in range(size):
                differing = add_where(first[site] ^ second[site], differing, splat(np.float32(1)))
            mirrored = less(splat(np.float32(size / 2)), differing)
        for site in range(size):
            free[site], fresh[site] = (first[site] ^ second[site] ^ mirrored) & lanes, NONE
            present |= free[site]
        for lane in range(LANES):
            bit = ONE << np.uint64(lane)
            if present & bit:
                root = np.int64(mix(np.uint64(seed) + GOLDEN * np.uint64(pair * LANES + lane)) % np.uint64(size))
                while not free[root] & bit:
                    root = root + 1 if root + 1 < size else np.int64(0)
                _reach(np.uint32(root), bit, free, fresh)
        growing = True
        while growing:
            growing = False
            for site in range(size):
                joined = fresh[site]
                if joined == NONE:
                    continue
                growing, fresh[site] = True, NONE
                first[site] ^= joined
                second[site] ^= joined
                for entry in range(np.uint64(starts[site]), np.uint64(starts[site + 1])):
                    _reach(np.uint32(neighbours[entry]), joined, free, fresh)
                if len(membership_starts):
                    for entry in range(membership_starts[site], membership_starts[site + 1]):
                        term = membership_terms[entry]
                        for member in range(term_starts[term], term_starts[term + 1]):
                            _reach(np.uint32(term_sites[member]), joined, free, fresh)
