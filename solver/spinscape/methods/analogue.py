"""What the methods with continuous spins share: the couplings' spectrum, setting out, moving and settling."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from spinscape.backends.cpu.forces import FEW_REPLICAS
from spinscape.backends.protocol import Forces, Motion, Particles
from spinscape.kernels.lanes import LANES, blocks_for
from spinscape.memory import require_memory
from spinscape.methods.batches import affordable, batch_size, in_batches
from spinscape.methods.cooling import before_descent, descend
from spinscape.model import Model
from spinscape.runtime.run import Run
from spinscape.states import States

DEFAULT_STEPS = 1000
_LANCZOS_STEPS = 16
_SOFT_RANGE = 0.06
_BYTES_PER_PARTICLE = 32
# For one replica among a block of 64: setting it up, reading its signs, and a step.
_LAUNCH_SECONDS_PER_SITE = 1e-7
_READING_SECONDS_PER_SITE = 4e-9
_STEP_SECONDS_PER_SITE = 4e-9
_STEP_SECONDS_PER_NONZERO = 3e-11
# The steps below which replicas give way: those that the user asked for, and those of the default.
_FEWEST_STEPS_OF_READS = 30
_FEWEST_STEPS = 60
_PLANNING_SECONDS_PER_SITE = 8e-8


@dataclass(frozen=True, eq=False)
class Landscape:
    """A quadratic model with its forces and their scales, all in the forces' unit."""

    model: Model
    forces: Forces
    softest: float
    """Minus the least eigenvalue of J: the spring below which the origin stops being stable."""
    stiffest: float
    """The greatest eigenvalue of J, which limits the length of a step."""
    soft_share: float
    """The share of J's eigenvalues that lie in the lowest 6% of their range."""

    @classmethod
    def measure(cls, model: Model, run: Run) -> Self:
        """Lanczos's estimates. Sums are NumPy's own, since those of BLAS depend on its threads."""
        forces = run.backend.forces(model)
        vector = run.rng.standard_normal(model.size)
        vector /= np.sqrt(np.square(vector).sum())
        previous, lengths = np.zeros(model.size), [0.0]
        diagonal: list[float] = []
        hurried = run.within(run.remaining / 4)
        while len(diagonal) < _LANCZOS_STEPS:
            image = forces.product(vector.astype(np.float32)[None])[0] - lengths[-1] * previous
            diagonal.append((image * vector).sum())
            image -= diagonal[-1] * vector
            lengths.append(np.sqrt(np.square(image).sum()))
            if lengths[-1] < 1e-4 * max(lengths) or not lengths[-1] or (hurried.stopped and len(diagonal) > 1):
                break
            previous, vector = vector, image / lengths[-1]
        values, vectors = scipy.linalg.eigh_tridiagonal(diagonal, lengths[1:-1])
        # These are the nodes and weights of Gauss's quadrature for the density of eigenvalues.
        shares = np.square(vectors[0])
        soft = values[0] + _SOFT_RANGE * (values[-1] - values[0])
        soft_share = max(np.interp(soft, values, shares.cumsum() - shares / 2), shares[values <= soft].sum())
        # The largest coupling is 1, which puts eigenvalues at or beyond -1 and +1.
        return cls(model, forces, max(1.0, -float(values[0])), max(1.0, float(values[-1])), float(soft_share))

    def ballistic_motion(self, reach: float, coupling: float | None = None) -> Motion:
        """Walls and no friction. Steps are stable while `reach`, dt^2 times the greatest curvature, is below 4."""
        coupling = coupling or 1 / self.softest
        return Motion(step=min(1.5, reach / (1 + coupling * self.stiffest)), coupling=coupling)

    def launch(self, motion: Motion, count: int, run: Run) -> Particles:
        """Replicas near the origin, or near the run's initial states."""
        size = self.model.size
        require_memory(_BYTES_PER_PARTICLE * LANES * blocks_for(count) * size, f"{count:,} analogue replicas")
        positions, velocities = np.empty((2, count, size), np.float32)
        # Without walls to stir them, replicas that start equally close all follow the softest direction to one state.
        widest = 1.6 if motion.cubic and not run.initial_states else 0.2
        # Drawn by the batch, so that a back end which takes several at once gets the same replicas.
        for first in range(0, count, batch_size(size)):
            for values in (part[first : first + batch_size(size)] for part in (positions, velocities)):
                run.rng.random(dtype=np.float32, out=values)
                values -= 0.5
                values *= np.linspace(0.2, widest, len(values), dtype=np.float32)[:, None]
        velocities *= motion.step**0.5
        if run.initial_states:
            positions += 0.9 * run.starting_states(size, count).all_spins().astype(np.float32)
        return self.forces.particles(motion, positions, velocities)


def releases(steps: int | None, run: Run) -> Iterator[np.ndarray]:
    """Chunks of the releases that take a pump from 1 to 0 in a straight line."""
    left = 1.0
    for positions in run.pace(steps):
        pumps = np.concatenate([[left], 1 - positions])
        yield 1 - pumps[1:] / pumps[:-1]
        left = pumps[-1]


def drive(particles: Particles, steps: int | None, run: Run, stage: str, updates_per_step: int) -> int:
    """Release the pumps over `steps`, or until the run's deadline. Returns the steps made."""
    made = 0
    for chunk in releases(steps, run):
        particles.advance(chunk)
        made += len(chunk)
        run.count(len(chunk) * updates_per_step)
        run.show(particles, stage)
    return made


def evolve(landscape: Landscape, motion: Motion, steps: int | None, run: Run, stage: str) -> tuple[States, int]:
    """The signs of the run's replicas after `steps`, or its time, or the default; and the steps made.

    Where the time is too short to take them all far enough, there are fewer.
    """
    model = landscape.model
    if run.stopped:
        return run.starting_states(model.size, min(run.replicas, LANES)), 0
    steps = steps or (None if run.timed else DEFAULT_STEPS)

    def search(batch: Run) -> tuple[States, int]:
        particles = landscape.launch(motion, batch.replicas, batch)
        reading = _READING_SECONDS_PER_SITE * batch.replicas * model.size
        moving = batch.within(batch.remaining - reading) if batch.timed else batch
        made = drive(particles, steps, moving, stage, batch.replicas * model.size)
        return particles.states(), made

    count, batch = _affordable_replicas(model, steps, before_settling(model, run.replicas, run)), batch_size(model.size)
    batch *= -(-run.backend.replicas_to_fill(model) // batch)
    return in_batches(search, count, batch, before_settling(model, count, run))


def _affordable_replicas(model: Model, steps: int | None, run: Run) -> int:
    if run.backend.name != "cpu":
        return affordable(run.replicas, _LAUNCH_SECONDS_PER_SITE * model.size, run) or 1
    fewest_steps = min(steps or _FEWEST_STEPS, _FEWEST_STEPS_OF_READS if run.num_reads else _FEWEST_STEPS)
    step = _STEP_SECONDS_PER_SITE * model.size + _STEP_SECONDS_PER_NONZERO * model.nonzeros
    block, threads = LANES * (_LAUNCH_SECONDS_PER_SITE * model.size + fewest_steps * step), run.backend.threads.count
    # Beyond a block for each thread, more replicas come at the price of steps.
    count = affordable(run.replicas, 2 * block, run, LANES * threads)
    return count or min(run.replicas, LANES * threads if block < run.remaining else min(threads, FEW_REPLICAS))


def settle(model: Model, states: States, run: Run, even_if_late: bool = False) -> States:
    """The local minima below these states. Past the deadline they stay as they are, or if asked get one sweep."""
    if run.monitor.stop_reason if even_if_late else run.stopped:
        return states
    annealer = run.backend.annealer(model, states, run.seed())
    descend(annealer, run)
    return annealer.states()


def before_settling(model: Model, replicas: int, run: Run) -> Run:
    """The run less the time that `settle` needs for so many replicas."""
    return before_descent(model, replicas, run, 0.1, _PLANNING_SECONDS_PER_SITE * model.size)
