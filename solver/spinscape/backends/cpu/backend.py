"""The CPU back end: blocks of replicas, shared among threads."""

import numpy as np

from spinscape.backends.cpu.annealer import LaneAnnealer
from spinscape.backends.cpu.dense_annealer import DenseAnnealer
from spinscape.backends.cpu.dense_matrix import pack_narrowly, worth_packing
from spinscape.backends.cpu.forces import DenseForces, SparseForces
from spinscape.backends.protocol import Annealer, Forces
from spinscape.backends.scaling import single_precision_serves
from spinscape.backends.sweep_plan import SweepPlan, plan_sweeps
from spinscape.kernels.lanes import LANES
from spinscape.kernels.threads import Threads
from spinscape.model import Model
from spinscape.states import States

_LARGEST_KEPT_PLAN = 1_000_000


class CpuBackend:
    name = "cpu"

    def __init__(self, threads: Threads) -> None:
        self.threads = threads
        self._packed: tuple[Model, np.ndarray] | None = None
        self._planned: tuple[Model, SweepPlan] | None = None

    def replicas_to_fill(self, model: Model) -> int:
        return LANES * self.threads.count

    def device_replicas(self, model: Model) -> int:
        return 0

    def annealer(self, model: Model, states: States, seed: int) -> Annealer:
        if prefers_cached_fields(model):
            return DenseAnnealer(model, self._slabs(model), states, seed, self.threads)
        return LaneAnnealer(model, self._plan(model), states, seed, self.threads)

    def forces(self, model: Model) -> Forces:
        if worth_packing(model):
            return DenseForces(model, self._slabs(model), self.threads)
        return SparseForces(model, self.threads)

    def lowest(self, model: Model, states: States, count: int) -> States:
        return states

    def leave_device(self) -> bool:
        return False

    def close(self) -> None:
        pass

    def _plan(self, model: Model) -> SweepPlan:
        """Kept for the latest model if it is small: planning then takes longer than a descent."""
        if model.nonzeros > _LARGEST_KEPT_PLAN:
            return plan_sweeps(model)
        planned = self._planned
        if planned is None or planned[0] is not model:
            planned = self._planned = (model, plan_sweeps(model))
        return planned[1]

    def _slabs(self, model: Model) -> np.ndarray:
        """Kept for the latest model, since a solve takes the same one through several methods."""
        packed = self._packed
        if packed is None or packed[0] is not model:
            packed = self._packed = (model, pack_narrowly(model, self.threads))
        return packed[1]


def prefers_cached_fields(model: Model) -> bool:
    """Lanes pay for every coupling in every sweep; cached fields pay for a whole row, but only when a spin flips."""
    dense = model.nonzeros > model.size * (100 + model.size / 5)
    return dense and not len(model.terms) and single_precision_serves(model)
