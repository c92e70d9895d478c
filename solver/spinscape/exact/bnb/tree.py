"""The search tree of branch and bound: a level for each spin, and its nodes in batches.

Spin 0 is the ghost that carries the fields, and is always up. Fixing spin k needs only the product of row k of a
triangular matrix with the spins before it, under either score:

    base    the energy of the fixed spins,     score += s_k (A_k . s)
    psd     the minimum over real free spins,  score += (R_k . s)^2 / 2,  with R from `relaxation`
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from spinscape.exact.bounds.relaxation import dense_matrix, factorise
from spinscape.kernels.jit import lean_kernel
from spinscape.kernels.threads import Threads
from spinscape.model import Model
from spinscape.runtime.run import Run

_WORDS_WORTH_A_THREAD = 1 << 16


@dataclass(frozen=True, eq=False)
class Batch:
    """Nodes that fix the first `level` spins. Bit k % 64 of `words[k // 64, node]` is set where spin k is up."""

    level: int
    words: np.ndarray
    scores: np.ndarray

    @classmethod
    def root(cls, score: float) -> Self:
        return cls(1, np.ones((1, 1), np.uint64), np.array([score]))

    def children(self, scores: np.ndarray, chosen: np.ndarray) -> "Batch":
        """Some of the children, of which the first half have the next spin down. `chosen` ascends."""
        downs = np.searchsorted(chosen, len(self.scores))
        parents = chosen.copy()
        parents[downs:] -= len(self.scores)
        words = self.words.take(parents, axis=1)
        if self.level % 64 == 0:
            words = np.concatenate([words, np.zeros((1, len(chosen)), np.uint64)])
        words[-1, downs:] |= np.uint64(1 << self.level % 64)
        return Batch(self.level + 1, words, scores[chosen])


@dataclass(frozen=True, eq=False)
class Tree:
    order: np.ndarray
    """The site of each spin after the ghost."""
    rows: np.ndarray
    squared: bool
    exponent: int
    bounds: np.ndarray
    """No state under a node lies below bounds[level] + 2^exponent score, to within `error`."""
    error: float

    @classmethod
    def base(cls, model: Model) -> Self:
        """The paper's score is no bound by itself. It becomes one with every remaining term at its minimum."""
        order = branching_order(model)
        rows, exponent = dense_matrix(model, order)
        magnitudes = np.array([np.abs(row[:level]).sum() for level, row in enumerate(rows)] + [0.0])
        remaining = np.cumsum(magnitudes[::-1])[::-1]
        return cls(order, rows, False, exponent, model.offset - np.ldexp(remaining, exponent), 0.0)

    @classmethod
    def psd(cls, model: Model, run: Run, seconds: float, uniform: bool) -> Self | None:
        """None if the run stops first."""
        order = branching_order(model)
        factored = factorise(model, order, run, seconds, uniform)
        if factored is None:
            return None
        bounds = np.full(model.size + 2, factored.bound)
        return cls(order, np.ascontiguousarray(factored.rows), True, factored.exponent, bounds, factored.error)

    @property
    def height(self) -> int:
        """The level of the leaves."""
        return len(self.rows)

    def root(self) -> Batch:
        return Batch.root(self.rows[0, 0] ** 2 / 2 if self.squared else 0.0)

    def energy_at(self, level: int, score: float) -> float:
        return float(self.bounds[level] + math.ldexp(score, self.exponent))

    def score_at(self, level: int, energy: float) -> float:
        return math.ldexp(energy - self.bounds[level], -self.exponent)

    def child_scores(self, batch: Batch, threads: Threads) -> np.ndarray:
        """For the next spin down in each node, and then for it up."""
        level, count = batch.level, len(batch.scores)
        row, scores = self.rows[level, : level + 1], np.zeros(2 * count)
        piece = -(-count // min(threads.count, 1 + batch.words.size // _WORDS_WORTH_A_THREAD))

        def fill(first: int) -> None:
            last = min(count, first + piece)
            _score_children(batch.words, batch.scores, row, self.squared, first, last, np.empty(8 * 256), scores)

        threads.map(fill, range(0, count, piece))
        return scores

    def spins(self, leaves: Batch, nodes: np.ndarray) -> np.ndarray:
        """Some leaves, as rows of spins in the model's own order."""
        octets = np.ascontiguousarray(leaves.words[:, nodes].T).view(np.uint8)
        spins = np.empty((len(nodes), len(self.order)), np.int8)
        spins[:, self.order] = (
            2 * np.unpackbits(octets, axis=1, bitorder="little")[:, 1 : self.height].view(np.int8) - 1
        )
        return spins


def branching_order(model: Model) -> np.ndarray:
    """Always the site most strongly tied to those before it, so that a bad choice shows in the score early."""
    starts, neighbours, weights = model.couplings.arrays
    unit = model.largest_weight or 1.0
    ties, order = np.square(model.linear / unit), np.empty(model.size, np.int64)
    for place in range(model.size):
        site = order[place] = ties.argmax()
        row = slice(starts[site], starts[site + 1])
        ties[neighbours[row]] += np.square(weights[row].astype(np.float64) / unit)
        ties[site] = -np.inf
    return order


@lean_kernel
def _score_children(
    words: np.ndarray, parents: np.ndarray, row: np.ndarray, squared: bool, first: int, last: int, table: np.ndarray,
    scores: np.ndarray,
) -> None:  # fmt: skip
    """Fill in the children of nodes `first` to `last`. `scores` comes as zeros, and `row` ends on the diagonal.

    For each word, the product of 8 entries of the row with all 256 patterns of 8 spins is tabulated, so that a node
    costs one look-up for every 8 spins, from tables that stay in the first-level cache.
    """
    level, count = len(row) - 1, len(parents)
    for word in range(len(words)):
        for octet in range(8):
            start, base = 64 * word + 8 * octet, np.uint64(256 * octet)
            width = max(0, min(8, level - start))
            table[base] = 0.0
            for bit in range(width):
                table[base] -= row[start + bit]
            for bit in range(width):
                half, rise = np.uint64(1 << bit), 2 * row[start + bit]
                for pattern in range(base, base + half):
                    table[pattern + half] = table[pattern] + rise
        for node in range(np.uint64(first), np.uint64(last)):
            bits, product = words[word, node], 0.0
            for octet in range(8):
                product += table[np.uint64(256 * octet) + (bits >> np.uint64(8 * octet) & np.uint64(255))]
            scores[node] += product
    for node in range(np.uint64(first), np.uint64(last)):
        down, up = -scores[node], scores[node]
        if squared:
            down, up = 0.5 * (up - row[level]) ** 2, 0.5 * (up + row[level]) ** 2
        scores[node], scores[node + np.uint64(count)] = parents[node] + down, parents[node] + up
