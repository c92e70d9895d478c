"""Simulated annealing."""

from dataclasses import replace

import numpy as np
import param

from spinscape.backends.protocol import DeviceAnnealer
from spinscape.methods.base import METHODS, Method, Outcome
from spinscape.methods.cooling import Schedule, before_descent, cool, descend, measure_costs
from spinscape.methods.merging import Merger
from spinscape.methods.sampling import sample
from spinscape.model import Model
from spinscape.options import POSITIVE
from spinscape.runtime.run import Run

DEFAULT_SWEEPS = 1000


@METHODS.register
class SimulatedAnnealing(Method):
    """Metropolis sweeps over independent replicas while the temperature falls.

    After Kirkpatrick, Gelatt and Vecchi, Science 220, 671 (1983).

    Example:
        >>> import spinscape as ss
        >>> ss.solve([0, 0, 0], {(0, 1): 1, (1, 2): 1, (0, 2): 1}, method="sa", num_sweeps=50, seed=1).energy
        -1.0
    """

    key, title, rank = "sa", "Simulated annealing", 10
    uses_gpu = True

    num_sweeps = param.Integer(
        None, bounds=(1, None), allow_None=True, doc="Sweeps a replica. Default: fill the time limit, or 1,000."
    )
    hot = param.Number(None, doc="The first temperature. Default: measured from the cost of moves.", **POSITIVE)
    cold = param.Number(None, doc="The last temperature. Default: measured from the cost of moves.", **POSITIVE)
    schedule = param.Selector(
        objects=["auto", "linear", "geometric"], doc="How the temperature falls. auto: geometric over a wide range."
    )
    descend = param.Boolean(
        True, doc="End in local minima. Without it, and with hot equal to cold, the states are Boltzmann samples."
    )
    merge = param.Boolean(False, doc="Also merge the replicas' best clusters into one state.")

    @property
    def sampling(self) -> bool:
        return self.hot is not None and self.hot == self.cold and not self.descend and not self.merge

    def solve(self, model: Model, run: Run) -> Outcome:
        sweeps = self.num_sweeps or (None if run.timed else DEFAULT_SWEEPS)
        if run.sampling and self.sampling:
            return sample(model, self.hot, sweeps, run)
        start = run.starting_states(model.size)
        annealer = run.backend.annealer(model, start, run.seed())
        if self.hot and self.cold:
            schedule = Schedule(self.hot, self.cold, geometric=self.hot > 30 * self.cold)
        else:
            schedule = measure_costs(annealer, model, run).schedule(warm=run.initial_states is not None)
            annealer.load(start)
        del start
        schedule = schedule.overridden(self.hot, self.cold)
        if self.schedule != "auto":
            schedule = replace(schedule, geometric=self.schedule == "geometric")
        hot, cold = schedule.hot, schedule.cold

        cooling = before_descent(model, run.replicas, run, 0.15 if self.merge else 0.03)
        made = cool(annealer, schedule, sweeps, cooling, run.replicas * model.size)
        run.explain(f"Annealed {run.replicas:,} replicas for {made:,} sweeps, from T = {hot:.4g} to {cold:.4g}.")
        if self.descend:
            descend(annealer, run)
        states = annealer.states()
        if self.merge and not run.stopped:
            ranked = np.argsort(annealer.energies(), kind="stable")
            if isinstance(annealer, DeviceAnnealer):
                child = annealer.merged(1, lambda: run.stopped).spins(0)
            else:
                child = Merger(model, run.backend.threads).fold(states.spins(ranked[0]), states)
            if not np.array_equal(child, states.spins(ranked[0])):
                states.put(ranked[-1], child)
        return Outcome(states, details={"sweeps": made, "hot": hot, "cold": cold})
