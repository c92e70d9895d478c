"""The low-rank relaxation."""

from collections.abc import Callable

import numpy as np
import param

from spinscape.backends.protocol import Relaxation
from spinscape.backends.scaling import scaled, unit_of
from spinscape.energy import energy
from spinscape.kernels.lanes import blocks_for
from spinscape.memory import require_memory
from spinscape.methods.analogue import Landscape, before_settling, settle
from spinscape.methods.base import METHODS, Method, Outcome
from spinscape.methods.batches import affordable
from spinscape.model import Model
from spinscape.runtime.run import Run
from spinscape.states import States

DEFAULT_STEPS = 500
_STEPS_BETWEEN_CHECKS = 40
_LEAST_SECONDS_PER_COMPONENT = 4e-7
_ROUNDING_SECONDS = 4e-5
_ROUNDING_SECONDS_PER_COMPONENT = 1.5e-9


@METHODS.register
class LowRankRelaxation(Method):
    """Lets each spin be a unit vector, which smooths the landscape, then rounds the vectors to spins.

    After Burer and Monteiro, Math. Program. 95, 329 (2003).

    Example:
        >>> import spinscape as ss
        >>> ss.solve([0, 0, 0], {(0, 1): 1, (1, 2): 1, (0, 2): 1}, method="relax", dimension=2, seed=1).energy
        -1.0
    """

    key, title, rank = "relax", "Low-rank relaxation", 50
    uses_gpu = True
    quadratic_only = True

    num_sweeps = param.Integer(
        None, bounds=(1, None), allow_None=True, doc="Gradient steps. Default: fill the time limit, or 500."
    )
    dimension = param.Integer(8, bounds=(2, 1024), doc="The length of each spin's vector.")
    descend = param.Boolean(True, doc="End in local minima.")

    def solve(self, model: Model, run: Run) -> Outcome:
        # On a large model, a few steps in many dimensions can take longer than all the time there is.
        dimension = max(2, affordable(self.dimension, _LEAST_SECONDS_PER_COMPONENT * model.size, run))
        relaxation = start_relaxation(Landscape.measure(model, run), dimension, run)
        steps = self.num_sweeps or (None if run.timed else DEFAULT_STEPS)
        seconds_each = _ROUNDING_SECONDS + _ROUNDING_SECONDS_PER_COMPONENT * dimension * model.size
        count = affordable(run.replicas, seconds_each, run.within(0.3 * run.remaining)) or 1
        rounding = before_settling(model, count, run)
        relaxing = rounding.within(0.9 * rounding.remaining - count * seconds_each) if run.timed else run
        made = relax(relaxation, model, steps, relaxing)
        run.explain(f"Relaxed the spins to {dimension} dimensions for {made:,} steps, then rounded them.")
        states = roundings(model, relaxation.vectors(), count, run.rng, lambda: rounding.stopped)
        return Outcome(
            settle(model, states, run, even_if_late=True) if self.descend else states, details={"sweeps": made}
        )


def start_relaxation(landscape: Landscape, dimension: int, run: Run) -> Relaxation:
    """Random vectors, leaning towards the first of the run's initial states if it has any."""
    size = landscape.model.size
    require_memory(32 * dimension * size, f"A relaxation in {dimension} dimensions")
    vectors = run.rng.standard_normal((dimension, size), np.float32)
    if run.initial_states:
        vectors[0] += 2 * dimension**0.5 * run.initial_states.spins(0)
    vectors /= np.sqrt(np.square(vectors).sum(axis=0))
    return landscape.forces.relaxation(vectors, 1 / (1.1 * landscape.stiffest))


def relax(relaxation: Relaxation, model: Model, steps: int | None, run: Run, done: int = 0) -> int:
    """Go on from step `done` with Nesterov's momentum, for `steps` or to the deadline. Returns the steps in all."""
    for chunk in run.pace(steps):
        counts = done + np.arange(len(chunk))
        relaxation.advance(counts / (counts + 3))
        done += len(chunk)
        run.count(len(chunk) * model.size)
        run.show(_Rounded(model, relaxation), "relaxation")
    return done


def relax_until_aligned(relaxation: Relaxation, landscape: Landscape, most_steps: int, run: Run) -> tuple[int, bool]:
    """Go on until the vectors share one axis or come to rest. Returns the steps made, and whether they share one."""
    model, done, last_energy = landscape.model, 0, np.inf
    fields = scaled(model.linear, unit_of(model))
    while done < most_steps and not run.stopped:
        done = relax(relaxation, model, _STEPS_BETWEEN_CHECKS, run, done)
        vectors = relaxation.vectors()
        if main_axis(model, vectors)[1] > 0.6:
            return done, True
        relaxed = (landscape.forces.product(vectors) * vectors).sum(dtype=float) / 2 + (fields * vectors[0]).sum()
        if abs(last_energy - relaxed) < 1e-6 * abs(relaxed):
            break
        last_energy = relaxed
    return done, False


def roundings(
    model: Model, vectors: np.ndarray, count: int, rng: np.random.Generator, stopped: Callable[[], bool] = lambda: False
) -> States:
    """Signs along the main axis, then along directions that stray ever further from it, up to random ones."""
    axis = main_axis(model, vectors)[0]
    states = States(np.zeros((blocks_for(count), model.size), np.uint64), count)
    for replica, spread in enumerate(np.linspace(0, 1, count)):
        direction = (1 - spread) * axis + spread * rng.standard_normal(len(axis)) / len(axis) ** 0.5
        states.put(replica, _along(direction, vectors))
        if stopped():
            return States(states.words[: blocks_for(replica + 1)], replica + 1)
    return states


def main_axis(model: Model, vectors: np.ndarray) -> tuple[np.ndarray, float]:
    """The top singular direction, and the share of the vectors' squared length along it."""
    gram = np.einsum("ai,bi->ab", vectors, vectors).astype(np.float64) / model.size
    values, axes = np.linalg.eigh(gram)
    return axes[:, -1], float(values[-1])


def _along(direction: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    # The fields are couplings to one more spin, on the first axis, which has to round to +1.
    oriented = direction if direction[0] >= 0 else -direction
    return 2 * (np.einsum("a,ai->i", oriented.astype(np.float32), vectors) > 0).view(np.int8) - 1


class _Rounded:
    """A relaxation as one replica for the live views, rounded only if they look."""

    def __init__(self, model: Model, relaxation: Relaxation) -> None:
        self._model = model
        self._relaxation = relaxation

    def spins(self, replica: int) -> np.ndarray:
        vectors = self._relaxation.vectors()
        return _along(main_axis(self._model, vectors)[0], vectors)

    def energies(self) -> np.ndarray:
        return np.array([energy(self._model, self.spins(0))])

    def states(self) -> States:
        return States.from_spins(self.spins(0))
