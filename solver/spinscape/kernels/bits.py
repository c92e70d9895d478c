"""Bit manipulation and hashing for kernels that hold one replica a bit."""

import numpy as np

from spinscape.kernels.jit import inline, kernel
from spinscape.kernels.lanes import LANES

NONE = np.uint64(0)
ONE = np.uint64(1)
ALL = ~NONE
GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@inline
def mix(counter: np.uint64) -> np.uint64:
    """A random word for each counter (the SplitMix64 finaliser), so that no kernel carries generator state."""
    counter = (counter ^ (counter >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    counter = (counter ^ (counter >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return counter ^ (counter >> np.uint64(31))


@kernel
def gather_lanes(words: np.ndarray, replicas: np.ndarray) -> np.ndarray:
    """New (blocks, size) words whose replica r is the old replica `replicas[r]`."""
    size = words.shape[1]
    gathered = np.zeros(((len(replicas) + LANES - 1) // LANES, size), np.uint64)
    # A stretch of sites at a time, which stays in the cache for all replicas.
    for first in range(0, size, 1024):
        lanes = NONE
        for new in range(len(replicas)):
            # Copies of one replica that sit side by side in a block are written together.
            lanes |= ONE << np.uint64(new % LANES)
            if (new + 1) % LANES and new + 1 < len(replicas) and replicas[new + 1] == replicas[new]:
                continue
            source = words[replicas[new] // LANES, first : first + 1024]
            target = gathered[new // LANES, first : first + 1024]
            old_lane = np.uint64(replicas[new] % LANES)
            for site in range(len(source)):
                target[site] |= (NONE - ((source[site] >> old_lane) & ONE)) & lanes
            lanes = NONE
    return gathered
