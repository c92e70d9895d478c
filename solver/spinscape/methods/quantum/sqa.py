"""Simulated quantum annealing."""

import numpy as np
import param

from spinscape.errors import InputError
from spinscape.kernels.lanes import LANES, blocks_for
from spinscape.memory import require_memory
from spinscape.methods.analogue import before_settling, settle
from spinscape.methods.base import METHODS, Method, Outcome
from spinscape.methods.batches import affordable
from spinscape.methods.cooling import measure_costs
from spinscape.methods.quantum.paths import Paths
from spinscape.model import Model
from spinscape.options import POSITIVE
from spinscape.runtime.run import Run

DEFAULT_SWEEPS = 1000
DEFAULT_PATHS = 32
# As shares of the typical cost of a flip: the temperature of a slice, and the first field, cold and from a given state.
_SLICE_TEMPERATURE, _FIRST_FIELD, _WARM_FIELD = 0.15, 0.25, 0.08
# A hundred sweeps of one block, below which more paths would only make each of them worse.
_LEAST_SECONDS_PER_NONZERO = 4e-7


@METHODS.register
class SimulatedQuantumAnnealing(Method):
    """A classical simulation of quantum annealing: path-integral Monte Carlo while a transverse field falls.

    After Martoňák, Santoro and Tosatti, Phys. Rev. B 66, 094203 (2002). It follows the equilibrium of
    H = E - Γ Σ X, and not the real-time dynamics of an annealer.

    Example:
        >>> import spinscape as ss
        >>> ss.solve([0, 0, 0], {(0, 1): 1, (1, 2): 1, (0, 2): 1}, method="sqa", num_sweeps=50, seed=1).energy
        -1.0
    """

    key, title, rank = "sqa", "Quantum annealing (simulated)", 55

    num_sweeps = param.Integer(
        None, bounds=(1, None), allow_None=True, doc="Sweeps of every slice. Default: fill the time limit, or 1,000."
    )
    num_slices = param.Selector(default=16, objects=[2, 4, 8, 16, 32, 64], doc="Trotter slices in imaginary time.")
    temperature = param.Number(None, doc="It stays fixed. Default: measured from the cost of moves.", **POSITIVE)
    first_field = param.Number(None, doc="The first transverse field. Default: from the cost of moves.", **POSITIVE)
    last_field = param.Number(0.0, bounds=(0, None), doc="The last transverse field, reached in a straight line.")
    descend = param.Boolean(
        True, doc="End in local minima. Without it, at a fixed field and temperature, the states are thermal samples."
    )

    @property
    def sampling(self) -> bool:
        return self.temperature is not None and self.first_field == self.last_field and not self.descend

    def solve(self, model: Model, run: Run) -> Outcome:
        slices, together = self.num_slices, LANES // self.num_slices
        count = run.num_reads or DEFAULT_PATHS
        count = max(min(count, together), affordable(count, _LEAST_SECONDS_PER_NONZERO * model.nonzeros, run, together))
        require_memory(blocks_for(count * slices) * (8 * model.size + 2048), f"{count:,} paths of {slices} slices")
        temperature, first, last = self._schedule(model, run)
        paths = Paths(model, run.starting_states(model.size, count), slices, run.seed(), run.backend.threads)

        annealing, made = before_settling(model, count * slices, run), 0
        for positions in annealing.pace(self.num_sweeps or (None if run.timed else DEFAULT_SWEEPS)):
            paths.sweep(first + (last - first) * positions, temperature)
            made += len(positions)
            run.count(len(positions) * count * slices * model.size)
            run.show(paths, "simulated quantum annealing")
        run.explain(
            f"Simulated quantum annealing by Monte Carlo: {count:,} paths of {slices} slices for {made:,} sweeps at "
            f"T = {temperature:.4g}, with the field from {first:.4g} to {last:.4g}. No quantum annealer took part."
        )
        # A sample is any one slice of a path, and an answer is its lowest.
        chosen = 0 if run.sampling and self.sampling else paths.energies().reshape(count, slices).argmin(axis=1)
        states = paths.states.take(slices * np.arange(count) + chosen)
        details = {"sweeps": made, "temperature": temperature, "first_field": first, "last_field": last}
        return Outcome(settle(model, states, run) if self.descend else states, details=details, backend="cpu")

    def _schedule(self, model: Model, run: Run) -> tuple[float, float, float]:
        """The temperature, the first field and the last."""
        temperature, first = self.temperature, self.first_field
        if first and first < self.last_field:
            raise InputError(f"last_field ({self.last_field}) must not be above first_field ({first}).")
        if not (temperature and first):
            probes = run.backend.annealer(model, run.starting_states(model.size, 8), run.seed())
            typical = measure_costs(probes, model, run).typical
            temperature = temperature or _SLICE_TEMPERATURE * typical / self.num_slices
            first = first or max((_WARM_FIELD if run.initial_states else _FIRST_FIELD) * typical, self.last_field)
        return temperature, first, self.last_field
