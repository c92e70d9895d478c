"""Samples of the Boltzmann distribution at one temperature."""

import numpy as np

from spinscape.backends.cpu.heat_bath import HeatBath
from spinscape.energy import energies
from spinscape.kernels.lanes import LANES, blocks_for
from spinscape.methods.base import Outcome
from spinscape.model import Model
from spinscape.runtime.run import Run
from spinscape.states import States

_MOST_ENUMERATED = 20
_SECONDS_PER_ENUMERATED_STATE = 3e-7


def sample(model: Model, temperature: float, sweeps: int | None, run: Run) -> Outcome:
    """The last states of independent chains, which run on the host whatever the back end.

    A small model's chains start in equilibrium, so that no barrier can bias them.
    """
    small = model.size <= _MOST_ENUMERATED and _SECONDS_PER_ENUMERATED_STATE * 2**model.size < run.remaining / 2
    if small and not run.initial_states:
        start = _exact_samples(model, temperature, run)
        run.explain(f"Drew the chains' first states from the Boltzmann weights of all {2**model.size:,} states.")
    else:
        start = run.starting_states(model.size)
    chains, made = HeatBath(model, start, run.seed(), run.backend.threads), 0
    for chunk in run.pace(sweeps):
        chains.sweep_lanes(np.full(LANES, float(temperature)), len(chunk))
        made += len(chunk)
        run.count(len(chunk) * run.replicas * model.size)
        run.show(chains, "sampling", temperature)
    run.explain(f"Sampled {run.replicas:,} chains after {made:,} heat-bath sweeps at T = {temperature:.4g}.")
    return Outcome(chains.states(), details={"sweeps": made, "hot": temperature, "cold": temperature}, backend="cpu")


def _exact_samples(model: Model, temperature: float, run: Run) -> States:
    every_state = _every_state(model.size)
    levels = energies(model, every_state)
    with np.errstate(over="ignore"):
        weights = np.exp((levels.min() - levels) / temperature)
    return every_state.take(run.rng.choice(len(weights), run.replicas, p=weights / weights.sum()))


def _every_state(size: int) -> States:
    """State k holds the bits of k: the low ones vary within a block, and the high ones between blocks."""
    within = States.from_spins(np.arange(LANES)[:, None] >> np.arange(size) & 1).words
    between = (LANES * np.arange(blocks_for(2**size)))[:, None] >> np.arange(size) & 1
    return States(within | (-between).view(np.uint64), 2**size)
