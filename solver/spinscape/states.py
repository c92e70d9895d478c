"""Many states of one model, held as bit lanes: 64 replicas share a word at each site."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from spinscape.kernels.bits import gather_lanes
from spinscape.kernels.lanes import LANES, blocks_for


@dataclass(frozen=True, eq=False)
class States:
    """`count` states. Bit r of `words[b, i]` is site i of replica 64 b + r: set for spin +1, or bit 1.

    Lanes beyond `count` hold arbitrary states.
    """

    words: np.ndarray
    count: int

    @classmethod
    def from_spins(cls, spins: np.ndarray) -> Self:
        """From a (count, size) array, or one row, in which positive entries are up."""
        rows = np.atleast_2d(spins)
        count, size = rows.shape
        if count == 1:
            return cls((rows > 0).astype(np.uint64), 1)
        # NumPy's packbits is many times slower across rows.
        packed = np.zeros((8 * blocks_for(count), size), np.uint8)
        for bit in range(min(8, count)):
            up = (rows[bit::8] > 0).view(np.uint8)
            packed[: len(up)] |= up * np.uint8(1 << bit)
        octets = np.ascontiguousarray(packed.reshape(blocks_for(count), 8, size).transpose(0, 2, 1))
        return cls(octets.view(np.uint64)[:, :, 0], count)

    @classmethod
    def random(cls, count: int, size: int, rng: np.random.Generator) -> Self:
        return cls(rng.bit_generator.random_raw((blocks_for(count), size)), count)

    @property
    def size(self) -> int:
        """The number of variables."""
        return self.words.shape[1]

    def spins(self, replica: int) -> np.ndarray:
        """One state, as int8 spins."""
        block, lane = divmod(int(replica), LANES)
        bits = (self._octets()[block, :, lane // 8] >> (lane % 8)) & 1
        return 2 * bits.view(np.int8) - 1

    def all_spins(self) -> np.ndarray:
        """Every state, as a (count, size) array of int8 spins."""
        octets = np.ascontiguousarray(self._octets().transpose(0, 2, 1)).reshape(8 * len(self.words), self.size)
        bits = np.unpackbits(octets, axis=0, count=self.count, bitorder="little")
        return 2 * bits.view(np.int8) - 1

    def put(self, replica: int, spins: np.ndarray) -> None:
        """Overwrite one state."""
        block, lane = divmod(int(replica), LANES)
        octet = self._octets()[block, :, lane // 8]
        octet &= np.uint8(0xFF ^ (1 << lane % 8))
        octet |= (spins > 0).view(np.uint8) << (lane % 8)

    def take(self, replicas: np.ndarray) -> "States":
        """The chosen replicas, in that order; one may be chosen many times."""
        chosen = np.array(replicas, dtype=np.int64)
        return States(gather_lanes(np.ascontiguousarray(self.words), chosen), len(chosen))

    def repeated(self, count: int) -> "States":
        """`count` states that cycle through these."""
        return self.take(np.arange(count) % self.count)

    def _octets(self) -> np.ndarray:
        return self.words[:, :, None].view(np.uint8)
