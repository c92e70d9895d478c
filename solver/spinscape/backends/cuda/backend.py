"""The CUDA back end: replicas shared among one or more GPUs."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from spinscape.backends.cuda.annealer import CudaAnnealer
from spinscape.backends.cuda.batches import USABLE_SHARE, WORD
from spinscape.backends.cuda.device import Device, DeviceArray
from spinscape.backends.cuda.enumerator import CudaEnumerator
from spinscape.backends.cuda.field_sweeps import FieldSweeps, block_size
from spinscape.backends.cuda.forces import PARTICLE_BYTES, CudaForces
from spinscape.backends.cuda.model import model_bytes
from spinscape.backends.cuda.replicas import Placement, StoredReplicas, replica_bytes
from spinscape.backends.cuda.spot_check import SpotChecked
from spinscape.backends.cuda.sweeps import ColourSweeps, dense_matrix
from spinscape.backends.enumeration import Polynomial
from spinscape.backends.protocol import DeviceMemoryError
from spinscape.backends.scaling import single_precision_serves
from spinscape.backends.sweep_plan import colours
from spinscape.kernels.lanes import LANES
from spinscape.kernels.threads import Threads
from spinscape.memory import format_bytes
from spinscape.model import Model
from spinscape.states import States

# For each device. With fewer than 256, a site's words would not fill the 32 bytes that a memory access brings.
_FEWEST_REPLICAS, _MOST_REPLICAS = 256, 4096
# For each multiprocessor: what keeps it busy, and the fewest that are worth a launch.
_BUSY_THREADS, _FEWEST_THREADS = 2048, 128
# With more neighbours than this, a dense model's colour classes are too small to launch one by one.
_DEGREE_FOR_FIELDS = 100


class CudaBackend:
    name = "cuda"

    def __init__(self, devices: Sequence[Device], threads: Threads) -> None:
        self.threads = threads
        self._devices = devices
        self._launchers = Threads(len(devices))
        self._latest: _Prepared | None = None
        self._launch_width: tuple[Model, float] | None = None

    def replicas_to_fill(self, model: Model) -> int:
        def to_fill(device: Device) -> int:
            busy = device.multiprocessors * _BUSY_THREADS / self._threads_per_replica(model)
            room = USABLE_SHARE * device.run(device.free_bytes) - self._bytes_to_place(model)
            fitting = room / max(1, replica_bytes(model, PARTICLE_BYTES if _is_dense(model) else 0))
            return LANES * max(1, int(min(max(busy, _FEWEST_REPLICAS), _MOST_REPLICAS, fitting)) // LANES)

        return min(map(to_fill, self._devices)) * len(self._devices)

    device_replicas = replicas_to_fill

    def is_filled(self, model: Model, replicas: int) -> bool:
        """Whether a launch of a sweep over so many replicas has work for every multiprocessor."""
        multiprocessors = sum(device.multiprocessors for device in self._devices)
        return replicas * self._threads_per_replica(model) >= multiprocessors * _FEWEST_THREADS

    def annealer(self, model: Model, states: States, seed: int) -> CudaAnnealer:
        prepared = self._prepared(model)
        return CudaAnnealer(prepared.placement, prepared.sweeps, states, seed)

    def forces(self, model: Model) -> CudaForces:
        prepared = self._prepared(model)
        return CudaForces(prepared.placement, prepared.matrices if _is_dense(model) else None)

    def enumerator(self, polynomial: Polynomial) -> SpotChecked:
        return SpotChecked(CudaEnumerator(polynomial, self._devices, self._launchers), polynomial)

    def lowest(self, model: Model, states: States, count: int) -> States:
        if states.count <= count:
            return states
        energies = StoredReplicas(self._prepared(model).placement, states).energies()
        return states.take(np.argsort(energies, kind="stable")[:count])

    def leave_device(self) -> bool:
        return False

    def close(self) -> None:
        self._latest = None
        self._launchers.close()
        for device in self._devices:
            device.release()

    def _threads_per_replica(self, model: Model) -> float:
        """In an average launch: a block if dense, and otherwise a thread for each word of a colour class."""
        if self._launch_width is None or self._launch_width[0] is not model:
            if _keeps_fields(model):
                self._launch_width = model, block_size(model.size)
            else:
                self._launch_width = model, max(1, model.size) / (colours(model).max(initial=0) + 1) / WORD
        return self._launch_width[1]

    def _prepared(self, model: Model) -> "_Prepared":
        """Kept for the latest model, since a solve takes the same one through several methods."""
        if self._latest is None or self._latest.placement.model is not model:
            self._latest = None
            needed = self._bytes_to_place(model) + LANES * replica_bytes(model)
            for device in self._devices:
                if needed > (free := device.run(device.free_bytes)):
                    raise DeviceMemoryError(
                        f"This problem does not fit: it needs about {format_bytes(needed)} on GPU {device.index}, "
                        f"but {format_bytes(free)} is free. Solve it with backend='cpu'."
                    )
            self._latest = _Prepared(Placement(model, self._devices, self._launchers))
        return self._latest

    def _bytes_to_place(self, model: Model) -> int:
        if self._latest is not None and self._latest.placement.model is model:
            return 0
        return model_bytes(model) + 4 * model.size**2 * _is_dense(model)


def _is_dense(model: Model) -> bool:
    """Whether J is worth holding whole, for cuBLAS."""
    return model.size**2 <= 10 * model.nonzeros and not len(model.terms)


def _keeps_fields(model: Model) -> bool:
    crowded = _is_dense(model) and model.nonzeros > _DEGREE_FOR_FIELDS * model.size
    return crowded and single_precision_serves(model)


class _Prepared:
    """The forms of one model on the devices, each made when first needed."""

    def __init__(self, placement: Placement) -> None:
        self.placement = placement

    @cached_property
    def matrices(self) -> dict[Device, DeviceArray]:
        matrix = dense_matrix(self.placement.model)
        return self.placement.on_each(lambda device: device.upload(matrix))

    @cached_property
    def sweeps(self) -> ColourSweeps | FieldSweeps:
        if _keeps_fields(self.placement.model):
            return FieldSweeps(self.placement, self.matrices)
        return ColourSweeps(self.placement)
