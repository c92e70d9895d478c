"""The rows of a solve: how many its time allows, which it starts from, and how a method's states become `num_reads`."""

import numpy as np

from spinscape.constraints.model import ConstrainedModel
from spinscape.energy import energies
from spinscape.kernels.lanes import LANES, blocks_for
from spinscape.kernels.threads import Threads
from spinscape.model import Couplings, Model
from spinscape.rounding import level_tolerance
from spinscape.runtime.run import Run
from spinscape.states import States

# Re-scoring and sorting one block of states; and writing one block of repeats.
_FINISH_SECONDS_PER_NONZERO = 8e-9
_FINISH_SECONDS_PER_BLOCK = 3e-5
_REPEAT_SECONDS_PER_SITE = 1.5e-8
# Re-scoring one state of a constrained model, which is done on one thread.
_SCORE_SECONDS_PER_NONZERO = 1.5e-9
_SCORE_SECONDS_PER_DIGIT_OR_ROW = 3e-8
# Of a time limit. A search costs many times what scoring its states does, so more reads would leave it no time.
_SCORING_SHARE = 0.04


def scoring_seconds(model: Model | ConstrainedModel, count: int, threads: Threads) -> float:
    """About how long it takes to score and sort this many states."""
    blocks = blocks_for(count)
    if isinstance(model, ConstrainedModel):
        lengths = model.num_digits + len(model.rows)
        each = _SCORE_SECONDS_PER_NONZERO * model.nonzeros + _SCORE_SECONDS_PER_DIGIT_OR_ROW * lengths
        return each * count + 10 * _FINISH_SECONDS_PER_BLOCK * blocks
    return (
        _FINISH_SECONDS_PER_NONZERO * model.nonzeros * -(-blocks // threads.count) + _FINISH_SECONDS_PER_BLOCK * blocks
    )


def repeating_seconds(model: Model | ConstrainedModel, count: int) -> float:
    """About how long it takes to write this many rows that are copies."""
    return _REPEAT_SECONDS_PER_SITE * model.size * blocks_for(count)


def most_reads(model: Model | ConstrainedModel, time_limit: float, threads: Threads) -> int:
    """How many states a solve of this length can search from and still have the time to search."""
    together = LANES * threads.count
    return together * max(1, int(_SCORING_SHARE * time_limit / scoring_seconds(model, together, threads)))


def without_repeats(states: States, threads: Threads) -> States:
    """The first of each state, told apart by their energies in random fields so that none has to be unpacked."""
    fields = Model(np.random.default_rng(0).standard_normal(states.size), Couplings.none(states.size))
    firsts = np.unique(energies(fields, states, threads), return_index=True)[1]
    return states if len(firsts) == states.count else states.take(np.sort(firsts))


def best_first(model: Model, states: States, run: Run, num_reads: int | None) -> tuple[States, np.ndarray]:
    """Score a method's states exactly, and trim or fill them to `num_reads`, lowest first.

    A search gains any better state that is known, and is filled up with its lowest level. Samples must keep their
    distribution, so they gain nothing, short of a target that was asked for, and are repeated evenly.
    """
    scores = energies(model, states, run.backend.threads)
    if not run.sampling or run.monitor.stop_reason == "target":
        for energy, spins in known_states(model, run):
            if energy < scores.min():
                worst = int(scores.argmax())
                states.put(worst, spins)
                scores[worst] = energy
    short = states.count < (num_reads or 0)
    lowest = int(np.count_nonzero(scores <= scores.min() + level_tolerance(model))) if short else 1
    rows = filled(np.argsort(scores, kind="stable"), lowest, run, num_reads)
    return states.take(rows), scores[rows]


def filled(ranked: np.ndarray, lowest: int, run: Run, num_reads: int | None) -> np.ndarray:
    """`num_reads` of the states' numbers, in order. A search repeats the first `lowest` of them, and samples all."""
    count = len(ranked)
    missing = (num_reads or 0) - count
    if missing <= 0:
        return ranked[:num_reads]
    repeats = np.arange(missing) * (count if run.sampling else lowest) // missing
    repeated = "them evenly" if run.sampling else "the lowest"
    run.explain(f"The method gave {count:,} of the {num_reads:,} reads. The others repeat {repeated}.")
    return ranked[np.sort(np.concatenate([np.arange(count), repeats]))]


def known_states(model: Model, run: Run) -> list[tuple[float, np.ndarray]]:
    known = []
    if run.initial_states:
        scores = energies(model, run.initial_states, run.backend.threads)
        known.append((scores.min(), run.initial_states.spins(int(scores.argmin()))))
    # What snapshots saw depends on timing, so a run that is to repeat leaves it out.
    if run.monitor.best_spins is not None and not run.repeats:
        known.append((run.monitor.best_energy(), run.monitor.best_spins))
    return known
