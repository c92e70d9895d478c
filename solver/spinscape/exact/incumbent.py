"""Good states for the exact methods: to prune with, and to return if the proof is cut short."""

from dataclasses import replace

import numpy as np

from spinscape.energy import energies
from spinscape.exact.bounds.best import termwise_bound
from spinscape.kernels.lanes import LANES
from spinscape.methods.base import Outcome
from spinscape.methods.cooling import descend
from spinscape.model import Model
from spinscape.runtime.run import Run
from spinscape.states import States

_SHARE_OF_TIME = 0.15
# More replicas would each get too few sweeps in so short a run.
_MOST_REPLICAS = 4 * LANES
_MOST_NONZEROS_IF_LATE = 4_000_000


def warm_start_seconds(model: Model) -> float:
    return 0.05 + 5e-6 * model.nonzeros


def warm_start(model: Model, run: Run) -> States:
    """The states of a short run of the heuristic."""
    if run.stopped or run.heuristic is None:
        return local_minima(model, run)
    seconds = min(_SHARE_OF_TIME * run.remaining, warm_start_seconds(model)) if run.timed else run.remaining
    quiet = replace(run.within(seconds), explanation=[])
    if run.timed and (run.num_reads or 0) > _MOST_REPLICAS:
        quiet = replace(quiet, replicas=_MOST_REPLICAS, num_reads=_MOST_REPLICAS)
    return run.heuristic(model, quiet)


def local_minima(model: Model, run: Run) -> States:
    """The starting states after descent, which is one sweep in a stopped run. On a large model even that would
    be late, so there each spin just follows its field."""
    if run.stopped and model.nonzeros > _MOST_NONZEROS_IF_LATE:
        return States.from_spins(np.where(model.linear < 0, 1, -1).astype(np.int8))
    annealer = run.backend.annealer(model, run.starting_states(model.size, min(run.replicas, LANES)), run.seed())
    descend(annealer, run)
    return annealer.states()


def best_of(model: Model, states: States) -> tuple[np.ndarray, float]:
    scores = energies(model, states)
    return states.spins(int(scores.argmin())), float(scores.min())


def unfinished(model: Model, run: Run) -> Outcome:
    """What is left to return when a run stops before its method has any state."""
    return Outcome(local_minima(model, run), termwise_bound(model))
