"""Elimination orders that push a straight front along a graph's long axis.

Greedy rules alone let the front run diagonally across a lattice, where it can be twice as wide.
"""

import math

import numpy as np
import scipy.sparse

from spinscape.kernels.libraries import load_module

MOST_SITES = 3000
_ITERATIONS = 40
# How many sites the front may grow by to stay straight. Regular graphs want little, and graphs with defects more.
_PULLS = (8.0, 0.99, 20.0, 3.0)


def front_seconds(size: int) -> float:
    return 2e-3 + 3e-5 * size


class Fronts:
    def __init__(self, starts: np.ndarray, neighbours: np.ndarray) -> None:
        self._rows = np.split(neighbours, starts[1:-1])
        self._axes = _slowest_modes(starts, neighbours)

    def positions(self, attempt: int) -> np.ndarray:
        """Each site's place in an order. The first attempt follows the long axis, the second the sites' own numbers,
        and later ones turn, since on a square graph any mixture of the two axes may have been found."""
        size = len(self._rows)
        angle = attempt // 2 * math.pi * (3 - math.sqrt(5)) / 2
        along = np.arange(size) if attempt == 1 else np.round(self._axes @ [math.cos(angle), math.sin(angle)], 7)
        ranks = np.argsort(np.argsort(along, kind="stable"))
        return self._advance(_PULLS[(attempt + attempt // 4) % 4 if attempt > 1 else 0] * ranks / size)

    def _advance(self, lags: np.ndarray) -> np.ndarray:
        """Always take the site, in the front or not, with the least sum of its lag and what it adds to the front."""
        scores = lags + [len(row) + 1 for row in self._rows]
        seen, positions = np.zeros(len(lags), np.bool_), np.empty(len(lags), np.int64)
        for position in range(len(lags)):
            site = scores.argmin() if position else lags.argmin()
            around = np.append(self._rows[site], site)
            for joining in around[~seen[around]]:
                scores[joining] -= 1
                scores[self._rows[joining]] -= 1
            seen[around], scores[site], positions[site] = True, np.inf, position
        return positions


def _slowest_modes(starts: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """About the Laplacian's two lowest eigenvectors after the constant one, by inverse iteration."""
    size = len(starts) - 1
    links = scipy.sparse.csc_array((np.ones(len(neighbours)), neighbours, starts), shape=(size, size))
    laplacian = scipy.sparse.diags_array(np.diff(starts) + 1 / size**2, format="csc") - links
    solve = load_module("scipy.sparse.linalg").splu(laplacian, permc_spec="MMD_AT_PLUS_A").solve
    modes = np.random.default_rng(0).standard_normal((size, 2))
    for _ in range(_ITERATIONS):
        modes = solve(modes - modes.mean(axis=0))
        first, second = modes.T
        first /= np.linalg.norm(first)
        second -= (first @ second) * first
        second /= np.linalg.norm(second) or 1.0
    return modes
