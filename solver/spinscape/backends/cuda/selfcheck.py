"""Every build of every kernel, run on tiny problems and held against the host, before a GPU is trusted."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from spinscape.backends.cuda import reference
from spinscape.backends.cuda.annealer import CudaAnnealer
from spinscape.backends.cuda.device import Device
from spinscape.backends.cuda.discovery import install_hint, one_line
from spinscape.backends.cuda.enumerator import CudaEnumerator
from spinscape.backends.cuda.field_sweeps import FieldSweeps
from spinscape.backends.cuda.forces import CudaForces
from spinscape.backends.cuda.replicas import Placement
from spinscape.backends.cuda.sweeps import ColourSweeps, dense_matrix
from spinscape.backends.enumeration import BLOCK, Polynomial
from spinscape.backends.protocol import DeviceMemoryError, Motion
from spinscape.backends.relaxation import ArrayRelaxation
from spinscape.backends.scaling import scaled, unit_of
from spinscape.backends.sweep_plan import colours, plan_sweeps
from spinscape.kernels.threads import SERIAL
from spinscape.model import Couplings, Model, Terms
from spinscape.states import States

_REPLICAS, _SEED = 70, 2**62 + 1
_MERGED_PAIRS = 8

_Checks = Iterator[tuple[str, bool]]
"""What was checked and whether it agreed. They are lazy, so that nothing goes on from a wrong answer."""


@cache
def fault_of(device: Device) -> str | None:
    """What is wrong with the device, or None. Lack of memory is raised, not remembered, since it may pass."""
    try:
        wrong = next((name for name, agrees in _checks(device) if not agrees), None)
    except DeviceMemoryError:
        raise
    except Exception as error:  # A missing or mismatched CUDA library shows as any of many errors.
        return f"{device.fault or one_line(error)} {install_hint()}"
    return wrong and f"It disagrees with the CPU on {wrong}."


def _checks(device: Device) -> _Checks:
    rng = np.random.default_rng(0)
    signs, whole = rng.choice([-1.0, 1.0], 1000), rng.integers(1, 4, 1000)
    # The sweep is built for int8, int16, float32 and float64 lanes. Energies and merging are built for float32 and
    # float64 couplings, and merging has a kernel for symmetric models alone.
    for weights, symmetric, binary in [
        (whole, True, False),
        (rng.integers(1, 300, 1000), False, True),
        (10 ** rng.uniform(-4, 0, 1000), False, False),
        (10 ** rng.uniform(-9, 3, 1000), True, False),
    ]:
        placement = Placement(_model(rng, 24, 30, signs * weights, 4, symmetric, binary), [device], SERIAL)
        yield from _sparse_annealing(placement, rng)
    placement = Placement(_model(rng, 70, 600, signs * whole), [device], SERIAL)
    matrices = placement.on_each(lambda device: device.upload(dense_matrix(placement.model)))
    for dense in (None, matrices):
        yield from _analogue(placement.model, CudaForces(placement, dense), rng)
    yield from _dense_annealing(placement, FieldSweeps(placement, matrices, threads=64, shared_fields=40), rng)
    for terms in (0, 20):
        yield from _enumeration(Polynomial.of(_model(rng, 50, 80, signs * whole, terms, binary=True)), device)


def _model(
    rng: np.random.Generator,
    size: int,
    pairs: int,
    weights: np.ndarray,
    terms: int = 0,
    symmetric: bool = False,
    binary: bool = False,
) -> Model:
    first, second = rng.choice(np.triu_indices(size, 1), pairs, replace=False, axis=1)
    members = [rng.choice(size, 4, replace=False).tolist() for _ in range(terms)]
    return Model(
        rng.choice(weights, size) * (not symmetric),
        Couplings.from_pairs(size, first, second, rng.choice(weights, pairs)),
        Terms.from_lists(members, rng.choice(weights, terms), binary),
    )


def _sparse_annealing(placement: Placement, rng: np.random.Generator) -> _Checks:
    model = placement.model
    annealer = CudaAnnealer(placement, ColourSweeps(placement), States.random(_REPLICAS, model.size, rng), _SEED)
    annealer.randomise(_SEED)
    spins = reference.random_spins(_REPLICAS, model.size, _SEED)
    yield "random states", np.array_equal(annealer.states().all_spins(), spins)

    chosen = rng.permutation(_REPLICAS)[:9]
    annealer.overwrite(chosen, annealer.take(chosen[::-1]))
    spins[chosen] = spins[chosen[::-1]]
    yield "copying states", np.array_equal(annealer.states().all_spins(), spins)
    yield "reading a state", np.array_equal(annealer.spins(_REPLICAS - 1), spins[-1])

    temperatures = model.largest_weight * np.array([1.0, 0.1])
    plan = plan_sweeps(model, np.argsort(colours(model), kind="stable"))
    moved, spins = annealer.sweep(temperatures), reference.swept(plan, spins, temperatures, _SEED)
    yield f"annealing in {plan.rest.dtype}", moved and np.array_equal(annealer.states().all_spins(), spins)

    errors = annealer.energies() - reference.contributions(model, spins).sum(axis=1)
    yield "energies", np.abs(errors).max() < 1e-13 * model.largest_weight

    # Nearly mirrored donors show whether a symmetric model's pairs are aligned first.
    keepers = spins[:_MERGED_PAIRS]
    donors = keepers * rng.choice([-1, 1], keepers.shape, p=[0.3, 0.7]) * np.resize([1, -1], (len(keepers), 1))
    parents = States.from_spins(np.stack([keepers, donors], axis=1).reshape(-1, model.size))
    children = [reference.merged(model, *pair) for pair in zip(keepers, donors, strict=True)]
    yield "merging", np.array_equal(annealer.merged(len(keepers), lambda: False, parents).all_spins(), children)


def _dense_annealing(placement: Placement, sweeps: FieldSweeps, rng: np.random.Generator) -> _Checks:
    start, temperatures = States.random(3, placement.model.size, rng), np.array([12.0, 8.0, 4.0])
    annealer = CudaAnnealer(placement, sweeps, start, _SEED)
    moved = annealer.sweep(temperatures[:1]) and annealer.sweep(temperatures[1:])
    expected = reference.swept_densely(placement.model, start.all_spins(), temperatures, _SEED)
    yield "dense annealing", moved and np.array_equal(annealer.states().all_spins(), expected)


def _analogue(model: Model, forces: CudaForces, rng: np.random.Generator) -> _Checks:
    matrix, (positions, velocities) = dense_matrix(model), rng.uniform(-0.7, 0.7, (2, 3, model.size)).astype(np.float32)
    linear = scaled(model.linear, unit_of(model))
    relaxations = (
        forces.relaxation(positions, 0.1),
        ArrayRelaxation(positions, linear, 0.1, matrix.__rmatmul__, np.copy),
    )
    for relaxation in relaxations:
        relaxation.advance(np.array([0.0, 0.5]))
    yield "matrix products", np.allclose(relaxations[0].vectors(), relaxations[1].vectors(), atol=1e-2)

    for discrete in (False, True):
        motion, releases = Motion(0.4, 0.1, 0.9, 0.8, 0.5, 0.3, 1.0, 0.2, discrete), np.array([0.1, 0.3])
        particles = forces.particles(motion, positions, velocities)
        particles.advance(releases)
        found = np.array([particles.positions(replica) for replica in range(len(positions))])
        yield (
            "particles",
            np.allclose(found, reference.moved(model, motion, positions, velocities, releases), atol=1e-3),
        )
        yield "the signs of particles", np.array_equal(particles.states().all_spins() > 0, found > 0)


def _enumeration(polynomial: Polynomial, device: Device) -> _Checks:
    first, count = polynomial.blocks // 3 & ~1, 2
    found = CudaEnumerator(polynomial, [device], SERIAL).minima(first, count, np.inf)
    expected = polynomial.energies(first * BLOCK + np.arange(count * BLOCK)).reshape(count, BLOCK).min(axis=1)
    yield "brute force", np.array_equal(found, expected)
