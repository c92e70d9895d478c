"""The CPU back end: blocks of 64 replicas, shared among threads."""

from spinscape.backends.cpu.annealer import LaneAnnealer
from spinscape.backends.cpu.forces import cpu_forces
from spinscape.backends.cpu.threads import Threads
from spinscape.backends.protocol import Annealer, Forces
from spinscape.backends.sweep_plan import plan_sweeps
from spinscape.model import Model
from spinscape.states import LANES, States


class CpuBackend:
    name = "cpu"

    def __init__(self, threads: Threads) -> None:
        self.threads = threads

    def replicas_to_fill(self, model: Model) -> int:
        return LANES * self.threads.count

    def annealer(self, model: Model, states: States, seed: int) -> Annealer:
        return LaneAnnealer(model, plan_sweeps(model), states, seed, self.threads)

    def forces(self, model: Model) -> Forces:
        return cpu_forces(model, self.threads)
