"""Running a real method one step at a time, and looking at its replicas as it goes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from spinscape.backends.cpu.backend import CpuBackend
from spinscape.errors import InputError
from spinscape.kernels.clock import Clock
from spinscape.kernels.threads import SERIAL
from spinscape.methods.adapting import run_method
from spinscape.methods.base import Method, Outcome
from spinscape.options import whole_number
from spinscape.problem import Problem
from spinscape.runtime.monitor import Monitor
from spinscape.runtime.run import Run

REPLICAS = 16

Observer = Callable[[int, Any, float], None]
"""Takes the number of the step just made, the back end's replicas, and the temperature or NaN."""


def run_observed(problem: Problem, method: Method, seed: int, observer: Observer | None = None) -> Outcome:
    """What `solve` does with this seed and `num_reads=REPLICAS` on one CPU thread, with a call after every step."""
    if not problem.num_variables:
        raise InputError("This problem has no variables, so nothing moves.")
    rng, monitor = np.random.default_rng(whole_number("seed", seed, 0)), Monitor(problem, Clock())
    run = _ObservedRun(CpuBackend(SERIAL), rng, monitor, REPLICAS, REPLICAS, observer=observer)
    return run_method(method, problem.unconstrained_model().spin_form(), run)


@dataclass(frozen=True, eq=False)
class _ObservedRun(Run):
    """Methods take their steps from `pace` and report to `show`, and do not depend on how steps are chunked."""

    observer: Observer | None = None
    unseen_step: list[int] = field(default_factory=list)
    """The step that has been handed out and not yet shown. A list, since derived runs are copies."""

    def pace(self, steps: int | None) -> Iterator[np.ndarray]:
        assert steps is not None, "an observed run has no deadline to fill"
        for step in range(1, steps + 1):
            self.unseen_step[:] = [step]
            yield np.array([step / steps])

    def show(self, replicas: Any, stage: str, temperature: float = np.nan) -> None:
        if self.observer is not None and self.unseen_step:
            self.observer(self.unseen_step.pop(), replicas, temperature)
