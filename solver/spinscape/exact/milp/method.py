"""Integer programming on the linearised model, by HiGHS or CPLEX."""

import math
from contextlib import closing
from importlib.util import find_spec
from typing import Any

import numpy as np
import param

from spinscape.energy import energies, energy
from spinscape.errors import InputError
from spinscape.exact.bounds.best import best_bound
from spinscape.exact.costs import max_hours_option
from spinscape.exact.incumbent import best_of, warm_start
from spinscape.exact.milp import worker as script
from spinscape.exact.milp.linearisation import Programme, count_products, linearise
from spinscape.exact.milp.process import Worker
from spinscape.memory import fits_in_memory, format_bytes
from spinscape.methods.base import METHODS, Method, Outcome
from spinscape.model import Model
from spinscape.rounding import Rounding
from spinscape.runtime.run import Run
from spinscape.states import States

MOST_PRODUCTS_UNTIMED = 20_000
_MOST_PRODUCTS = 2_000_000
_BYTES_PER_PRODUCT, _SECONDS_PER_PRODUCT = 4000, 2e-6


@METHODS.register
class IntegerProgramming(Method):
    """Branch and cut on the linearised problem, from the state that `auto` finds. Best on sparse problems.

    It runs CPLEX, or HiGHS: Huangfu and Hall, Math. Program. Comput. 10, 119 (2018).

    Example:
        >>> import spinscape as ss
        >>> ss.solve([0, 0, 0], {(0, 1): 1, (1, 2): 1, (0, 2): 1}, method="milp", solver="highs").certified
        True
    """

    key, title, rank = "milp", "Integer programming", 64
    exact = True

    solver = param.Selector(
        objects=["auto", "highs", "cplex"], doc="auto: CPLEX where it is installed and takes the size, else HiGHS."
    )
    max_hours = max_hours_option()

    def solve(self, model: Model, run: Run) -> Outcome:
        if refusal := milp_refusal(model, run):
            raise InputError(f"{refusal} Use method='exact', which presolves first, or method='auto'.")
        if self.solver == "cplex" and not find_spec("cplex"):
            raise InputError("solver='cplex' needs IBM's package: pip install cplex. Or use solver='highs'.")
        # Started first, so that it loads while the heuristic runs.
        with closing(Worker()) as worker:
            states = warm_start(model, run)
            bound = best_bound(model, run, min(0.2, run.remaining / 10))
            return self._improve(model, run if run.timed else run.within(3600 * self.max_hours), worker, states, bound)

    def from_states(self, model: Model, run: Run, states: States, bound: float) -> Outcome:
        """`solve`, for a caller that has a warm start and a bound already."""
        with closing(Worker()) as worker:
            return self._improve(model, run, worker, states, bound)

    def _improve(self, model: Model, run: Run, worker: Worker, states: States, bound: float) -> Outcome:
        spins, best = best_of(model, states)
        # Writing the programme cannot be interrupted.
        if run.stopped or _SECONDS_PER_PRODUCT * count_products(model) > run.remaining:
            run.explain("No time was left for integer programming.")
            return Outcome(states, bound)
        programme, rounding = linearise(model, spins), Rounding.of(model)
        # Every column's reduced cost may be off at once.
        error = math.ldexp(script.ABSOLUTE_GAP + script.OPTIMALITY * len(programme.costs), programme.exponent)
        solvers = [self.solver] if self.solver != "auto" else ["cplex", "highs"] if find_spec("cplex") else ["highs"]
        details: dict[str, Any] = {"columns": len(programme.costs), "rows": len(programme.sides)}
        worst, objective, finished = int(energies(model, states).argmax()), -math.inf, False

        for kind, value in worker.messages(_request(programme, model.size, solvers), run):
            if kind == "failed":
                raise InputError(f"Integer programming failed: {value}. Try solver='highs' or method='exact'.")
            if kind == "solver":
                details["solver"] = value
            elif kind == "bound":
                objective = value
            elif kind == "finished":
                finished = value
            elif kind == "bits" and (found := energy(model, candidate := np.where(value > 0.5, 1, -1))) < best:
                spins, best = candidate.astype(np.int8), found
                states.put(worst, spins)
            run.show_state(spins, best, "proving")

        name, claimed = details.get("solver", "The solver"), rounding.bound(programme.energy(objective) - error)
        if claimed > best:
            run.explain(f"{name} gave a bound above a known state, so its bound and its proof are not used.")
            return Outcome(states, bound, rounding.proof(best, bound), details)
        bound = max(bound, claimed)
        # A bit may be 1e-6 from whole, so the solver's own optimum can lie some such shares below the state it means.
        tolerance = rounding.proof(best, bound, 2 * error + (1e-5 * rounding.total if finished else 0))
        run.explain(
            f"{name} was ended before a proof." if tolerance is None else f"{name} closed the gap to the bound."
        )
        return Outcome(states, bound, tolerance, details)


def milp_refusal(model: Model, run: Run) -> str | None:
    """Why the programme is too large to try, if it is."""
    products = count_products(model)
    needed = _BYTES_PER_PRODUCT * (products + model.size)
    cost = f"Integer programming would need {products + model.size:,} columns and about {format_bytes(needed)}"
    if products + model.size > _MOST_PRODUCTS or not fits_in_memory(needed):
        return f"{cost}, which is too much."
    if products > MOST_PRODUCTS_UNTIMED and not run.timed:
        return f"{cost}, and seldom finishes at that size. Set a time_limit to get its best state and bound."
    return None


def _request(programme: Programme, size: int, solvers: list[str]) -> dict[str, Any]:
    arrays = {name: getattr(programme, name) for name in ("costs", "limits", "integral", "sides", "start")}
    matrix = programme.matrix.indptr.astype(np.int32), programme.matrix.indices.astype(np.int32), programme.matrix.data
    return arrays | {"matrix": matrix, "size": size, "solvers": solvers}
