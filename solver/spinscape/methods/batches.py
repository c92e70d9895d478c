"""Replicas that are dear to set up: as many as the time affords, a batch at a time, so that a stop is soon obeyed."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from spinscape.kernels.lanes import LANES
from spinscape.runtime.run import Run
from spinscape.states import States

# Setting up this many spins takes some tenths of a second.
_SPINS_A_BATCH = 1 << 22
_SMALLEST_BATCH = 2 * LANES


def batch_size(size: int) -> int:
    """Whole blocks of replicas. It depends on the model's size alone, so that a run repeats on any machine."""
    return max(_SMALLEST_BATCH, _SPINS_A_BATCH // max(size, LANES) // LANES * LANES)


def affordable(count: int, seconds_each: float, run: Run, together: int = 1) -> int:
    """How many of `count` replicas fit in the run's time, if `together` of them take `seconds_each`. It may be none."""
    return min(count, together * int(run.remaining / seconds_each)) if run.timed else count


def in_batches(search: Callable[[Run], tuple[States, int]], count: int, batch: int, run: Run) -> tuple[States, int]:
    """The states of `count` replicas, or of those begun before a stop, and the steps that the first batch made.

    `search` evolves its run's `replicas`, and returns their states and the steps made. Batches share the time evenly.
    """
    if count <= batch:
        return search(replace(run, replicas=count))
    found: list[tuple[States, int]] = []
    for first in range(0, count, batch):
        replicas = np.arange(first, min(count, first + batch))
        start = run.initial_states and run.initial_states.take(replicas % run.initial_states.count)
        share = run.within(run.remaining * len(replicas) / (count - first))
        found.append(search(replace(share, replicas=len(replicas), initial_states=start)))
        if run.top_level:
            run.monitor.fraction = (first + len(replicas)) / count
        if run.stopped:
            break
    words = np.concatenate([states.words for states, _ in found])
    return States(words, sum(states.count for states, _ in found)), found[0][1]
