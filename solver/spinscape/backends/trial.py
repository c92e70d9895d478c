"""A few sweeps on the GPU and on the CPU, since no rule knows how a user's own two compare."""

import logging
import sys

import numpy as np

from spinscape.backends.protocol import Backend
from spinscape.kernels.clock import Clock
from spinscape.model import Model
from spinscape.states import States

log = logging.getLogger("spinscape")

# A trial is mostly the CPU's planning. It may take this share of a time limit.
_SECONDS, _SECONDS_PER_NONZERO, _SHARE = 0.05, 4e-8, 0.1
_TIMED_SECONDS, _LENGTHS = 0.004, (1, 4, 16, 64)
# The GPU also waits for the host, which a trial does not show.
_MARGIN = 1.5
# More replicas do not make up for an anneal that is shorter than this, and than the CPU's would be.
_ENOUGH_SWEEPS = 1000


def is_affordable(model: Model, time_limit: float) -> bool:
    return _SECONDS + _SECONDS_PER_NONZERO * model.nonzeros <= _SHARE * time_limit


def gpu_wins(gpu: Backend, cpu: Backend, model: Model, time_limit: float, replicas: int | None) -> bool:
    """`replicas` is None where each would take as many as fill it."""
    gpu_replicas, cpu_replicas = (min(each.replicas_to_fill(model), replicas or sys.maxsize) for each in (gpu, cpu))
    gpu_seconds, cpu_seconds = _sweep_seconds(gpu, model, gpu_replicas), _sweep_seconds(cpu, model, cpu_replicas)
    gain = (gpu_replicas / gpu_seconds) / (cpu_replicas / cpu_seconds)
    log.info("In a trial, the GPU made %.2g times as many updates a second as the CPU.", gain)
    long_enough = replicas is not None or gpu_seconds <= max(cpu_seconds, time_limit / _ENOUGH_SWEEPS)
    return gain >= _MARGIN and long_enough


def _sweep_seconds(backend: Backend, model: Model, replicas: int) -> float:
    annealer = backend.annealer(model, States.random(replicas, model.size, np.random.default_rng(0)), 0)
    # Dense sweeps pay for each flip, so they are timed at about half the typical field, as in the midst of an anneal.
    weights = np.concatenate([model.couplings.weights[:4096], model.terms.weights[:4096], [0.0]])
    temperature = np.abs(weights).mean() * np.sqrt(model.nonzeros / model.size) / 2
    annealer.sweep(np.full(2, temperature))
    for sweeps in _LENGTHS:
        clock = Clock()
        annealer.sweep(np.full(sweeps, temperature))
        if (seconds := clock.seconds()) >= _TIMED_SECONDS:
            break
    return max(seconds, 1e-9) / sweeps
