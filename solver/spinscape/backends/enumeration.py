"""What brute force asks of a back end: the lowest energy in each block of numbered states."""

import math
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from spinscape.model import Model

BLOCK_BITS = 11
BLOCK = 1 << BLOCK_BITS
MOST_VARIABLES = 62


@dataclass(frozen=True, eq=False)
class Polynomial:
    """E(x) = sum_t weights[t] * product_t(x), for a state numbered x, whose bit i is set where site i is up.

    Term t's sites are the bits of `masks[t]` (int64). Its product is of spins, (-1)^popcount(mask & ~x), or where
    `binary[t]`, of bits: 1 if mask & ~x == 0, else 0. The weights are whole numbers in float64 whose magnitudes sum to
    about 2^52 at most, so every sum is exact and any order of adding gives the same energies.
    """

    size: int
    masks: np.ndarray
    weights: np.ndarray
    binary: np.ndarray
    exponent: int
    """The model's energy is its offset plus E * 2^exponent."""
    rounded: int
    """How many weights were changed to make them whole."""

    @classmethod
    def of(cls, model: Model) -> Self:
        bits = 1 << np.arange(model.size)
        first, second, couplings = model.couplings.pairs()
        products = np.add.reduceat(bits[model.terms.sites], model.terms.starts[:-1])
        masks = np.concatenate([bits, bits[first] | bits[second], products])
        weights = np.concatenate([model.linear, couplings, model.terms.weights])
        binary = np.arange(len(masks)) >= len(masks) - len(products) * model.terms.binary
        exponent = math.frexp(np.abs(weights).sum())[1] - 52
        scaled = np.ldexp(weights, -exponent)
        whole = np.rint(scaled)
        used = whole != 0
        return cls(model.size, masks[used], whole[used], binary[used], exponent, int((whole != scaled).sum()))

    @property
    def blocks(self) -> int:
        """Block b holds the states numbered from BLOCK * b. With few sites, the one block repeats its states."""
        return 1 << max(0, self.size - BLOCK_BITS)

    def energies(self, numbers: np.ndarray) -> np.ndarray:
        """Of a few states, straight from the definition."""
        down = self.masks & ~numbers[:, None]
        return (np.where(self.binary, down == 0, 1.0 - 2 * (np.bitwise_count(down) & 1)) * self.weights).sum(axis=1)


class Enumerator(Protocol):
    seconds_per_block: float
    """An estimate, for the whole device. It sizes the chunks and decides what is refused."""

    def minima(self, first: int, count: int, ceiling: float) -> np.ndarray:
        """The lowest energy in each of `count` blocks, as float64 on the host. Any above `ceiling` may be infinite.

        `count` is a power of two, and divides `first`.
        """
