"""The temperatures of parallel tempering, and the exchanges between them.

A ladder lies in adjacent lanes of a block, coldest first, and a block holds as many ladders as fit. A lane keeps its
temperature, so an exchange swaps two bits in each of the block's words.
"""

import numpy as np

from spinscape.kernels.bits import GOLDEN, NONE, ONE, mix
from spinscape.kernels.jit import lean_kernel
from spinscape.kernels.lanes import LANES

# Every gap counts as refusing this much more, so that none grows without bound where all replicas share one energy.
_LEAST_REFUSAL = 0.02


class Ladder:
    def __init__(self, cold: float, hot: float, rungs: int) -> None:
        self.temperatures = np.geomspace(cold, hot, rungs)
        self.rungs, self.in_a_block = rungs, LANES // rungs
        self._accepted, self._offered = np.zeros(rungs - 1), 0

    @property
    def lane_temperatures(self) -> np.ndarray:
        return self.temperatures[np.arange(LANES) % self.rungs]

    @property
    def exchange_rates(self) -> np.ndarray:
        """The share of exchanges that each gap has accepted since the temperatures last moved."""
        return self._accepted / max(self._offered, 1)

    def replicas(self, blocks: int) -> np.ndarray:
        """The replica at each rung of each ladder, as (rungs, ladders)."""
        feet = LANES * np.arange(blocks)[:, None] + self.rungs * np.arange(self.in_a_block)
        return feet.ravel() + np.arange(self.rungs)[:, None]

    def exchange(self, words: np.ndarray, energies: np.ndarray, seed: int) -> None:
        """Offer an exchange across every even gap and then every odd one. The energies follow their states.

        In that fixed order a state tends to keep its direction along the ladder (Syed et al., arXiv:1905.02939).
        """
        _exchange(words, energies, self.temperatures, seed, self._accepted)
        self._offered += len(words) * self.in_a_block

    def respace(self) -> None:
        """Move the inner temperatures halfway to where all gaps would refuse equally often."""
        barrier = np.concatenate([[0], np.cumsum(1 + _LEAST_REFUSAL - self.exchange_rates)])
        logs = np.log(self.temperatures)
        even = np.interp(np.linspace(0, barrier[-1], self.rungs), barrier, logs)
        self.temperatures[1:-1] = np.exp((logs + even) / 2)[1:-1]
        self._accepted[:], self._offered = 0, 0


@lean_kernel
def _exchange(
    blocks: np.ndarray, energies: np.ndarray, temperatures: np.ndarray, seed: int, accepted: np.ndarray
) -> None:
    """Adds each exchange's probability to `accepted`, which is a less noisy measure than its outcome."""
    rungs = len(temperatures)
    for block in range(len(blocks)):
        words = blocks[block]
        for parity in range(2):
            swapped = NONE
            for ladder in range(LANES // rungs):
                for gap in range((rungs - parity) // 2):
                    rung = 2 * gap + parity
                    colder = block * LANES + ladder * rungs + rung
                    excess = energies[colder] - energies[colder + 1]
                    gain = excess / temperatures[rung] * (1 - temperatures[rung] / temperatures[rung + 1])
                    chance = np.exp(gain) if gain < 0 else 1.0
                    accepted[rung] += chance
                    if np.float64(mix(np.uint64(seed) + GOLDEN * np.uint64(colder))) < chance * 2.0**64:
                        swapped |= ONE << np.uint64(colder % LANES)
                        energies[colder], energies[colder + 1] = energies[colder + 1], energies[colder]
            for site in range(len(words)):
                unlike = (words[site] ^ (words[site] >> ONE)) & swapped
                words[site] ^= unlike | (unlike << ONE)
