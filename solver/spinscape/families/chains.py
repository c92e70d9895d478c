"""Chains with three-body terms: the paper's higher-order benchmarks."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spinscape.families.base import FAMILIES, Family, random_spins
from spinscape.kernels.jit import kernel
from spinscape.model import Couplings, Model, Terms
from spinscape.problem import Objective, Problem


class Chain(Family):
    """Spins in a line, with a term on every three in a row."""

    group = "Higher-order chains"
    size_help = "spins"
    default_size = 1000
    smallest_size = 3

    def positions(self, size: int, problem: Problem) -> np.ndarray:
        """The chain winds to and fro. After `to_quadratic`, each auxiliary lies beside the middle spin of its term."""
        width = math.isqrt(2 * size)
        row, column = np.divmod(np.arange(min(size, problem.num_variables)), width)
        spins = np.stack([np.where(row % 2, width - 1 - column, column), -2 * row], axis=1, dtype=np.float32)
        beside = spins[1 : 1 + problem.num_variables - len(spins)] + np.array([0.3, 0.8], np.float32)
        return np.concatenate([spins, beside])


@FAMILIES.register
class ThreeBodyChain(Chain):
    """A chain with Gaussian fields, couplings between neighbours and three-body terms."""

    key = "chain3"
    title = "Three-body chain"
    rank = 40

    def counts(self, size: int) -> tuple[int, int]:
        return size, 2 * size - 3

    def peak_bytes(self, size: int) -> int:
        return 70 * size

    def build(self, size: int, rng: np.random.Generator) -> Problem:
        couplings = Couplings(*_banded_rows(rng.standard_normal((1, size), np.float32)))
        return Problem(Model(rng.standard_normal(size), couplings, _consecutive_triples(rng.standard_normal(size - 2))))


@FAMILIES.register
class Max3SatChain(Chain):
    """The paper's weighted MAX-3-SAT: a chain of clauses, each of which rewards one pattern of three spins."""

    key = "max3sat"
    title = "Weighted MAX-3-SAT chain"
    rank = 41

    def counts(self, size: int) -> tuple[int, int]:
        return size, 3 * size - 5

    def peak_bytes(self, size: int) -> int:
        return 100 * size

    def build(self, size: int, rng: np.random.Generator) -> Problem:
        """E = -sum_i w_i (1 + t_i s_i)(1 + t_{i+1} s_{i+1})(1 + t_{i+2} s_{i+2}) / 8, which is lowest at s = t."""
        signs = random_spins(size, rng)
        # -w / 8 of the clause that starts at site i is eighths[i + 2]. With 22 bits, sums of three stay exact.
        eighths = np.zeros(size + 2, np.float32)
        eighths[2:-2] = rng.integers(1, 2**22, size - 2, np.int32, endpoint=True) / -(2**25)
        fields = (eighths[:-2] + eighths[1:-1] + eighths[2:]) * signs
        next_signs, after_next = np.roll(signs, -1), np.roll(signs, -2)
        bands = np.stack([(eighths[1:-1] + eighths[2:]) * signs * next_signs, eighths[2:] * signs * after_next])
        couplings = Couplings(*_banded_rows(bands))
        terms = _consecutive_triples((bands[1] * next_signs)[:-2])
        del bands
        offset = float(eighths.sum(dtype=np.float64))
        objective = Objective("satisfied weight", scale=-1.0)
        model = Model(fields, couplings, terms, offset)
        return Problem(model, objective=objective, ground_energy=8 * offset, planted_state=signs)


def _consecutive_triples(weights: np.ndarray) -> Terms:
    return Terms.from_rows(sliding_window_view(np.arange(len(weights) + 2, dtype=np.int32), 3), weights)


@kernel
def _banded_rows(bands: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Symmetric CSR in which `bands[d - 1, i]` couples sites i and i + d. `bands` is (reach, size) float32."""
    reach, size = bands.shape
    starts = np.zeros(size + 1, np.int64)
    neighbours, weights = np.empty(2 * reach * size, np.int32), np.empty(2 * reach * size, np.float32)
    entry = 0
    for site in range(size):
        for other in range(max(0, site - reach), min(size, site + reach + 1)):
            if other != site:
                neighbours[entry] = other
                weights[entry] = bands[abs(other - site) - 1, min(site, other)]
                entry += 1
        starts[site + 1] = entry
    return starts, neighbours[:entry], weights[:entry]
