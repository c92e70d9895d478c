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


def warm_start(model: Model, run: Run) -> States:
    """The states of a short run of the heuristic."""
    if run.stopped or run.heuristic is None:
        return local_minima(model, run)
    seconds = min(_SHARE_OF_TIME * run.remaining, 0.05 + 5e-6 * model.nonzeros) if run.timed else run.remaining
    quiet = replace(run.within(seconds), explanation=[])
    return run.heuristic(model, quiet)


def local_minima(model: Model, run: Run) -> States:
    """The starting states after descent, which is one sweep in a stopped run."""
    annealer = run.backend.annealer(model, run.starting_states(model.size, min(run.replicas, LANES)), run.seed())
    descend(annealer, run)
    return annealer.states()


def best_of(model: Model, states: States) -> tuple[np.ndarray, float]:
    scores = energies(model, states)
    return states.spins(int(scores.argmin())), float(scores.min())


def unfinished(model: Model, run: Run) -> Outcome:
    """What is left to return when a run stops before its method has any state."""
    return Outcome(local_minima(model, run), termwise_bound(model))
