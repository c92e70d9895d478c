"""Proofs whose cost is known beforehand: enumeration, contraction along a plan, or one walk down a tree."""

from dataclasses import dataclass, replace

import numpy as np

from spinscape.auto import tuning
from spinscape.backends.enumeration import MOST_VARIABLES
from spinscape.energy import energy
from spinscape.exact.bnb.method import BranchAndBound, seconds_per_place
from spinscape.exact.brute.method import brute_seconds, enumerate_lowest
from spinscape.exact.tropical.contraction import contract, contraction_tolerance
from spinscape.exact.tropical.planning import Plan, Planner
from spinscape.memory import fits_in_memory
from spinscape.methods.base import Outcome
from spinscape.model import Model
from spinscape.rounding import Rounding
from spinscape.runtime.run import Run
from spinscape.states import States

_PLANNING_BYTES_PER_NONZERO = 10


@dataclass(frozen=True, eq=False)
class Route:
    seconds: float
    """On one ordinary core."""
    plan: Plan | None = None
    """None stands for enumeration."""

    def follow(self, model: Model, run: Run) -> Outcome | None:
        """A certified ground state, or None if the run stops first."""
        if self.plan is None:
            outcome = enumerate_lowest(model, run, 1)
            return None if outcome.tolerance is None else outcome
        contracted = contract(model, self.plan, run)
        if contracted is None or contracted.spins is None:
            return None
        self._explain(model, run)
        return Outcome(States.from_spins(contracted.spins), tolerance=contraction_tolerance(model, self.plan))

    def confirm(self, model: Model, spins: np.ndarray, run: Run) -> Outcome | None:
        """As `follow`, given a state that is likely to be the lowest. If it is not, a bound may be all that comes.

        Tracing a state back takes a bit for every entry of every table, many times what the lowest energy alone needs.
        """
        if self.plan is None:
            return self.follow(model, run)
        tracing = self.plan.memory(state=True, count=False)
        if tracing < tuning.MOST_BYTES_TO_TRACE and fits_in_memory(tracing):
            return self.follow(model, run)
        contracted = contract(model, self.plan, run, state=False)
        if contracted is None:
            return None
        self._explain(model, run)
        rounding = Rounding.of(model)
        bound = rounding.bound(contracted.energy)
        known = Outcome(States.from_spins(spins), bound, rounding.proof(energy(model, spins), bound))
        return (known.tolerance is None and fits_in_memory(tracing) and self.follow(model, run)) or known

    def _explain(self, model: Model, run: Run) -> None:
        assert self.plan is not None
        run.explain(f"Contracted {model.size:,} variables exactly, with tables over at most {self.plan.width}.")


def cheapest_route(model: Model, run: Run, seconds: float, planning: float, traced: bool = True) -> Route | None:
    """The cheapest route within `seconds`, from a search that takes about `planning` if it finds none.

    Unless it is to be `traced`, there may be memory only to `confirm` a state by it.
    """
    enumeration = brute_seconds(model)
    best = Route(enumeration) if enumeration <= seconds and model.size <= MOST_VARIABLES else None
    if (best and enumeration < tuning.NEGLIGIBLE_SECONDS) or not fits_in_memory(
        _PLANNING_BYTES_PER_NONZERO * model.nonzeros
    ):
        return best
    planner = Planner(model, min(seconds, enumeration))
    if planner.worth_sweeping(planning):
        planner.sweep()
    plan = planner.search(min(planning, enumeration / 4), run)
    return Route(plan.seconds, plan) if plan and fits_in_memory(plan.memory(state=traced, count=False)) else best


def likely_pool(size: int) -> float:
    """The partial states that a proof by the convex bound takes on a dense random model."""
    return float(2 ** min(size / tuning.VARIABLES_PER_DOUBLING, 200))


def try_branching(model: Model, run: Run, seconds: float) -> Outcome | None:
    """A proof from one walk with the convex bound, if a pool that is likely to suffice fits in `seconds`."""
    if len(model.terms) or model.size > tuning.MOST_FOR_BRANCHING:
        return None
    affordable = (seconds - 5e-3 - 1e-4 * model.size) / seconds_per_place(model.size)
    if affordable < min(likely_pool(model.size), tuning.AMPLE_POOL):
        return None
    quiet = replace(run, num_reads=None, explanation=[], top_level=False)
    outcome = BranchAndBound.configure(pool=int(min(affordable, 2 * tuning.AMPLE_POOL))).solve(model, quiet)
    if outcome.tolerance is None:
        return None
    run.explain(quiet.explanation[-1])
    return outcome
