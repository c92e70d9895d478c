"""Bias-field digitised counterdiabatic quantum optimisation, simulated."""

import math
from dataclasses import dataclass
from itertools import chain

import numpy as np
import param

from spinscape.energy import energies
from spinscape.errors import InputError
from spinscape.kernels.libraries import SERIAL_BLAS
from spinscape.memory import require_memory
from spinscape.methods.base import METHODS, Method, Outcome
from spinscape.methods.local_minima import descend_exactly
from spinscape.methods.quantum import state_vector
from spinscape.methods.quantum.circuit import Simulator
from spinscape.methods.quantum.matrix_product import MOST_WINDOW, Line, MatrixProductState
from spinscape.model import Model
from spinscape.runtime.run import Run
from spinscape.states import States

DEFAULT_SHOTS = 1000
QUANTILES = (0.0, 0.05, 0.25, 0.5, 0.75, 0.95, 1.0)
"""Those of each iteration's energies that `details["shot_quantiles"]` holds."""
_LONGEST_STEP_SECONDS = 60
_NOTABLE_TRUNCATION = 0.05
_INSTEAD = 'Use method="sqa" for a simulated quantum annealer, or "auto" for the best answer.'


@dataclass(frozen=True)
class _Shots:
    states: States
    scores: np.ndarray

    def energies(self) -> np.ndarray:
        return self.scores

    def spins(self, replica: int) -> np.ndarray:
        return self.states.spins(replica)


@METHODS.register
class CounterdiabaticOptimisation(Method):
    """A classical simulation of BF-DCQO: a short quantum circuit, whose best shots bias its next run.

    After Cadavid et al., arXiv:2405.13898, and Romero et al., arXiv:2409.04477. The circuit is free of noise.

    Example:
        >>> import spinscape as ss
        >>> result = ss.solve(ss.generate("chain3", 10, seed=1), method="dcqo", num_iterations=3, seed=1)
        >>> first, *_, last = result.details["mean_energies"]
        >>> last < first
        True
    """

    key, title, rank = "dcqo", "BF-DCQO (simulated)", 56

    num_iterations = param.Integer(10, bounds=(1, 10_000), doc="Runs of the circuit, each biased by the one before.")
    num_steps = param.Integer(3, bounds=(1, 100_000), doc="Trotter steps in the circuit.")
    num_shots = param.Integer(
        None, bounds=(1, None), allow_None=True, doc="Shots an iteration. Default: the reads, and at least 1,000."
    )
    elite = param.Number(
        0.02, bounds=(0, 1), inclusive_bounds=(False, True), doc="The share of lowest shots whose mean is the bias."
    )
    bias_strength = param.Number(1.0, bounds=(0, 1000), doc="The bias field on a spin that all those shots agree on.")
    simulator = param.Selector(
        objects=["auto", "statevector", "mps"], doc="mps: a matrix-product state, for chains. auto: the quicker."
    )
    max_bond = param.Integer(32, bounds=(1, 1024), doc="The largest bond dimension of a matrix-product state.")
    descend = param.Boolean(False, doc="Take the last shots down to local minima.")

    def solve(self, model: Model, run: Run) -> Outcome:
        count = self.num_shots or max(run.replicas, DEFAULT_SHOTS)
        require_memory(3 * count * (model.size + 256), f"{count:,} shots")
        with SERIAL_BLAS:
            simulator = self._simulator(model)
            shots, best, history = self._iterate(simulator, model, count, run)
        # The driver would keep the lowest, and rows are to be a fair sample.
        states = shots.take(np.arange(min(count, run.num_reads or count)))
        scores = energies(model, states)
        if best[0] < scores.min():
            states.put(int(scores.argmax()), best[1])
            run.explain("The lowest shot of all takes the place of the highest row.")
        self._explain(simulator, count, history["truncation_errors"], run)
        if self.descend:
            states = descend_exactly(model, states, run.backend.threads)
        details = {"simulator": simulator.name, "iterations": len(history["mean_energies"]), "shots": count}
        details["truncation_error"] = max(history["truncation_errors"], default=0.0)
        return Outcome(states, details=details | history, backend="cpu")

    def _iterate(
        self, simulator: Simulator, model: Model, count: int, run: Run
    ) -> tuple[States, tuple[float, np.ndarray], dict[str, list]]:
        """The last shots, the lowest shot with its energy, and a record of each iteration."""
        history: dict[str, list] = {"mean_energies": [], "shot_quantiles": [], "truncation_errors": []}
        shots, bias = run.starting_states(model.size, count), np.zeros(model.size)
        best = (math.inf, shots.spins(0))
        if run.initial_states:
            bias = self._bias(run.initial_states, energies(model, run.initial_states))
        for iteration, _ in enumerate(chain.from_iterable(run.pace(self.num_iterations)), 1):
            simulator.prepare(bias)
            angle = simulator.moments.angle(bias) / self.num_steps
            if not all(simulator.step(angle, run) for _ in range(self.num_steps)):
                break
            shots = simulator.measure(count, run.rng)
            scores = energies(model, shots, run.backend.threads)
            if scores.min() < best[0]:
                best = (float(scores.min()), shots.spins(int(scores.argmin())))
            history["mean_energies"].append(float(scores.mean()))
            history["shot_quantiles"].append(np.quantile(scores, QUANTILES).tolist())
            history["truncation_errors"].append(simulator.discarded)
            bias = self._bias(shots, scores)
            run.count(self.num_steps * model.size)
            run.offer(best[1], best[0])
            run.show(_Shots(shots, scores), f"simulated iteration {iteration}")
        return shots, best, history

    def _bias(self, shots: States, scores: np.ndarray) -> np.ndarray:
        lowest = np.argsort(scores, kind="stable")[: math.ceil(self.elite * len(scores))]
        return self.bias_strength * shots.take(lowest).all_spins().mean(axis=0)

    def _simulator(self, model: Model) -> Simulator:
        """The quicker of those that are allowed and can hold the model, or a refusal that says why neither can."""
        size, most = model.size, state_vector.MOST_SPINS
        # This bound spares a large dense model the search for an order.
        window = max(model.degree, 1 + int(np.count_nonzero(model.couplings.weights)) // size)
        if window <= MOST_WINDOW or size <= most:
            line = Line.narrowest(model)
            window = line.window
        seconds = line.step_seconds(self.max_bond) if window <= MOST_WINDOW else math.inf
        narrow = self.simulator != "statevector" and seconds <= _LONGEST_STEP_SECONDS
        small = self.simulator != "mps" and size <= most
        if narrow and not (small and state_vector.step_seconds(size) < seconds):
            return MatrixProductState(model, line, self.max_bond)
        if small:
            require_memory(state_vector.BYTES_PER_AMPLITUDE * 2**size, f"A state vector of {size} spins")
            return state_vector.StateVector(model, line.order)

        cost = f"take up to {seconds * self.num_steps * self.num_iterations / 60:,.0f} minutes at this max_bond"
        if window > MOST_WINDOW:
            cost = f"have to turn {window:,} spins or more at once (the most is {MOST_WINDOW})"
        reasons = {
            "statevector": f"a state vector would have 2^{size} amplitudes (the most is 2^{most})",
            "mps": f"a matrix-product state would {cost}",
        }
        reason = reasons.get(self.simulator) or ", and ".join(reasons.values())
        raise InputError(f"Too large to simulate BF-DCQO on {size:,} spins: {reason}. {_INSTEAD}")

    def _explain(self, simulator: Simulator, shots: int, errors: list[float], run: Run) -> None:
        if not errors:
            run.explain("The simulation ended before its first circuit did, so the rows are not its shots.")
            return
        run.explain(
            f"Simulated BF-DCQO on a {simulator.name}, without noise: {len(errors):,} iterations of "
            f"{self.num_steps:,} steps and {shots:,} shots. No quantum computer took part."
        )
        if isinstance(simulator, MatrixProductState):
            advice = " Raise max_bond for a truer simulation." if max(errors) > _NOTABLE_TRUNCATION else ""
            run.explain(f"Truncation dropped at most {max(errors):.2g} of the state's weight in an iteration.{advice}")
