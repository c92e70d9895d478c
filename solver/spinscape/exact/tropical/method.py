"""The `tropical` method: contraction with its plan, its refusal and its count of ground states."""

import math
from typing import Any

import param

from spinscape.errors import InputError
from spinscape.exact.bounds.best import best_bound
from spinscape.exact.costs import duration, max_hours_option
from spinscape.exact.excitations import with_excitations
from spinscape.exact.incumbent import best_of, local_minima, unfinished, warm_start
from spinscape.exact.presolve.components import neighbourhood
from spinscape.exact.tropical.contraction import (
    COUNTS,
    LOGARITHMS,
    NO_COUNTS,
    contract,
    contraction_tolerance,
    table_scale,
)
from spinscape.exact.tropical.planning import Plan, Planner, contraction_seconds, least_seconds
from spinscape.memory import available_memory, format_bytes
from spinscape.methods.base import METHODS, Method, Outcome
from spinscape.model import Model
from spinscape.rounding import EPSILON, Rounding
from spinscape.runtime.run import Run
from spinscape.states import States

_PLANNING_SECONDS = 2.0
_PROBED_SITES = 10_000
_INSTEAD = "Use method='exact', which presolves first, method='milp' with a time_limit, or method='auto'."


@METHODS.register
class Tropical(Method):
    """Tensor-network contraction in the min-plus algebra: exact on chains, trees, strips and other narrow graphs.

    After Liu, Wang and Zhang, Phys. Rev. Lett. 126, 090506 (2021).

    Example:
        >>> import spinscape as ss
        >>> ss.solve([0, 0, 0], {(0, 1): 1, (1, 2): 1, (0, 2): 1}, method="tropical").details["degeneracy"]
        6
    """

    key, title, rank = "tropical", "Tropical contraction", 62
    exact = True

    state = param.Boolean(True, doc="Trace the ground state back. Without it, the ground energy is the lower bound.")
    count = param.Boolean(True, doc="Also count the ground states, in twice the memory.")
    max_hours = max_hours_option()

    def solve(self, model: Model, run: Run) -> Outcome:
        plan = self._plan(model, run)
        if plan is None:
            return unfinished(model, run)
        fallback = None
        if plan.seconds > run.remaining / 4:
            fallback = Outcome(warm_start(model, run), best_bound(model, run, run.remaining / 10))
        rounding = Rounding.of(model)
        resolution = 0.0 if rounding.step else min(rounding.slack, 4096 * EPSILON * table_scale(model, plan))
        counting = COUNTS if self.count else NO_COUNTS
        contracted = contract(model, plan, run, state=self.state, counting=counting, resolution=resolution)
        if contracted is None:
            run.explain("The contraction was cut short, so the states come from a heuristic.")
            return fallback or unfinished(model, run)

        run.explain(f"Contracted {model.size:,} variables exactly, with tables over at most {plan.width}.")
        details = {"width": plan.width, "table_entries": plan.work, "ground_energy": contracted.energy}
        if self.count:
            details |= _degeneracy(model, plan, run, contracted.count, resolution)
        if contracted.spins is None:
            states = fallback.states if fallback else local_minima(model, run)
            return _energy_alone(model, states, rounding.bound(contracted.energy), rounding, details)
        states = (
            with_excitations(model, contracted.spins, run) if run.num_reads else States.from_spins(contracted.spins)
        )
        return Outcome(states, tolerance=contraction_tolerance(model, plan), details=details)

    def _plan(self, model: Model, run: Run) -> Plan | None:
        allowed = math.inf if run.timed else 3600 * self.max_hours * run.backend.threads.count
        plan = _find_plan(model, allowed, run)
        if plan is None and run.stopped:
            return None
        if plan is None:
            width = Planner(model, allowed).most_width
            raise InputError(
                f"Contraction found no order for these {model.size:,} variables with tables over fewer than about "
                f"{width}. It would take over {duration(contraction_seconds(model, 2.0**width))} of one core and "
                f"{format_bytes(8 * 2.0**width)}. {_INSTEAD}"
            )
        needed = plan.memory(state=self.state, count=self.count)
        if needed > (available := available_memory()):
            raise InputError(
                f"Contraction would need tables over {plan.width} variables: about {duration(plan.seconds)} of one "
                f"core and {format_bytes(needed)}, but {format_bytes(available)} is free. {_INSTEAD}"
            )
        return plan


def _find_plan(model: Model, seconds: float, run: Run) -> Plan | None:
    """The cheapest plan within `seconds` from a search of a second or two, or of one attempt if that is longer."""
    planner = Planner(model, seconds)
    plan = planner.sweep()
    if planner.hopeless or (plan and plan.seconds < 2 * least_seconds(model)):
        return plan
    # No graph is narrower than a piece of it, and a piece is quickly tried.
    if plan is None and model.size > 2 * _PROBED_SITES:
        piece = Planner(neighbourhood(model, _PROBED_SITES), seconds)
        if not piece.search(piece.attempt_seconds, run) and not run.stopped:
            return None
    planning = min(_PLANNING_SECONDS, run.remaining / 5)
    return planner.search(planning if plan else max(planning, planner.attempt_seconds), run)


def _degeneracy(model: Model, plan: Plan, run: Run, count: float, resolution: float) -> dict[str, Any]:
    if count < math.inf:
        degeneracy = int(count) if count < 2**53 else count
        return {"degeneracy": degeneracy, "log2_degeneracy": math.log2(count), "resolution": resolution}
    again = contract(model, plan, run, state=False, counting=LOGARITHMS, resolution=resolution)
    return {"log2_degeneracy": again.count, "resolution": resolution} if again else {}


def _energy_alone(model: Model, states: States, bound: float, rounding: Rounding, details: dict[str, Any]) -> Outcome:
    return Outcome(states, bound, rounding.proof(best_of(model, states)[1], bound), details)
