"""A tiny problem solved on a GPU and on the CPU, before the GPU is trusted with a real one."""

from functools import cache

import numpy as np

from spinscape.backends.cpu.annealer import LaneAnnealer
from spinscape.backends.cpu.forces import SparseForces
from spinscape.backends.cuda.backend import CudaBackend
from spinscape.backends.cuda.device import Device
from spinscape.backends.cuda.discovery import INSTALL_HINT, one_line
from spinscape.backends.protocol import DeviceMemoryError
from spinscape.backends.sweep_plan import colours, plan_sweeps
from spinscape.energy import energies
from spinscape.kernels.threads import SERIAL
from spinscape.model import Couplings, Model
from spinscape.states import States

_SIZE, _REPLICAS = 24, 128


@cache
def fault_of(device: Device) -> str | None:
    """What is wrong with the device, or None. Lack of memory is raised, not remembered, since it may pass."""
    try:
        wrong = _disagreements(CudaBackend([device], SERIAL))
    except DeviceMemoryError:
        raise
    except Exception as error:  # A missing or mismatched CUDA library shows as any of many errors.
        return f"CUDA failed with {type(error).__name__}: {one_line(error)} {INSTALL_HINT}"
    return f"It disagrees with the CPU on {', '.join(wrong)}." if wrong else None


def _disagreements(gpu: CudaBackend) -> list[str]:
    """Whole weights make the arithmetic exact, so the two must agree bit for bit, except in the relaxation."""
    rng = np.random.default_rng(0)
    first, second = np.nonzero(np.triu(rng.random((_SIZE, _SIZE)) < 0.2, 1))
    model = Model(
        rng.integers(-2, 3, _SIZE), Couplings.from_pairs(_SIZE, first, second, rng.integers(1, 4, len(first)))
    )
    start, temperatures = States.random(_REPLICAS, _SIZE, rng), np.linspace(4, 1, 10)

    annealer = gpu.annealer(model, start, 1)
    reference = LaneAnnealer(model, plan_sweeps(model, np.argsort(colours(model), kind="stable")), start, 1, SERIAL)
    annealer.sweep(temperatures)
    reference.sweep(temperatures)
    states = annealer.states()
    scores = energies(model, states)
    merged = annealer.merged(2, lambda: False)

    vectors = rng.standard_normal((3, _SIZE), np.float32)
    relaxations = [forces.relaxation(vectors, 0.1) for forces in (gpu.forces(model), SparseForces(model, SERIAL))]
    for relaxation in relaxations:
        relaxation.advance(np.array([0.0, 0.5]))

    checks = {
        "annealing": np.array_equal(states.words, reference.states().words),
        "energies": np.array_equal(annealer.energies(), scores),
        "merging": (energies(model, merged) <= scores.reshape(2, -1).min(axis=1)).all(),
        "matrix products": np.allclose(relaxations[0].vectors(), relaxations[1].vectors(), atol=1e-2),
    }
    return [name for name, agrees in checks.items() if not agrees]
