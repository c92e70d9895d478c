"""The `exact` method: presolve, then the cheapest proof for each part that remains."""

import math
from dataclasses import replace

import numpy as np

from spinscape.auto import tuning
from spinscape.auto.constrained.solving import solve_constrained
from spinscape.auto.portfolio import has_penalties
from spinscape.auto.proofs.cheap import prove_cheaply
from spinscape.auto.proofs.cutting import prove_by_cutting
from spinscape.auto.proofs.parts import solve_core, solve_parts
from spinscape.auto.proofs.routes import Route, cheapest_route, likely_pool, try_branching
from spinscape.backends.scaling import single_precision_serves
from spinscape.constraints.model import ConstrainedModel
from spinscape.energy import energy
from spinscape.errors import InputError
from spinscape.exact.bnb import method as bnb
from spinscape.exact.bounds.best import best_bound
from spinscape.exact.brute.method import brute_seconds
from spinscape.exact.costs import Work, duration, max_hours_option
from spinscape.exact.excitations import with_excitations
from spinscape.exact.incumbent import best_of, unfinished, warm_start
from spinscape.exact.milp.linearisation import count_products
from spinscape.exact.milp.method import MOST_PRODUCTS_UNTIMED, IntegerProgramming, milp_refusal
from spinscape.exact.presolve.components import split
from spinscape.exact.presolve.rules import Presolved, presolve, presolve_seconds
from spinscape.exact.tropical.planning import least_seconds
from spinscape.kernels.lanes import LANES
from spinscape.methods.base import METHODS, Method, Outcome
from spinscape.model import Model
from spinscape.rounding import Rounding
from spinscape.runtime.run import Report, Run
from spinscape.states import States


@METHODS.register
class Exact(Method):
    """Presolves, then proves each part by enumeration, contraction, branch and cut or integer programming.

    For the same plan on sparse graphs, compare QuBowl, by Rehfeldt, Koch and Shinano (2023).

    Example:
        >>> import spinscape as ss
        >>> ss.solve([0, 0, 0], {(0, 1): 1, (1, 2): 1, (0, 2): 1}, method="exact").certified
        True
    """

    key, title, rank = "exact", "Exact", 60
    exact = takes_constraints = True

    max_hours = max_hours_option()

    def solve(self, model: Model, run: Run) -> Outcome:
        if proof := prove_cheaply(model, run, tuning.FIRST_PROOF_SECONDS + 4 * least_seconds(model)):
            return proof
        if run.stopped:
            return unfinished(model, run)
        core = Presolved(model)
        if presolve_seconds(model) < run.remaining / 4:
            core = presolve(
                model, roof=min(tuning.ROOF_SECONDS, run.remaining / 5), least_share=tuning.EXACT_PRESOLVE_SITES
            )
        if core.removed:
            run.explain(f"Presolve removed {core.removed:,} of {model.size:,} variables.")
        single = replace(run, num_reads=None, replicas=2 * LANES)
        outcome = solve_core(model, core, single, run.bound_reporter(), self._solve_core)
        states = with_excitations(model, outcome.states.spins(0), run)
        if outcome.tolerance is not None:
            return Outcome(states, tolerance=outcome.tolerance)
        return Outcome(states, outcome.lower_bound)

    def solve_constrained(self, model: ConstrainedModel, run: Run) -> Outcome:
        return solve_constrained(model, run, tuning.EFFORTS["balanced"], insist=3600 * self.max_hours)

    def _solve_core(self, model: Model, run: Run, report: Report) -> Outcome:
        parts = split(model)
        allowed = run.remaining if run.timed else 3600 * self.max_hours
        planning = min(tuning.PLANNING_SECONDS, allowed / 10) / len(parts)
        seconds = allowed * run.backend.threads.count
        routes = [cheapest_route(part.model, run, seconds, planning, traced=False) for part in parts]
        for part, route in zip(parts, routes, strict=True):
            if not (route or run.timed or _worth_searching(part.model)):
                raise _too_large(part.model)

        def solve(index: int, part: Model, spins: np.ndarray, share: Run, report: Report) -> Outcome:
            route = routes[index]
            if run.timed and not (route and route.seconds < share.remaining):
                share = share.within(share.remaining / (len(parts) - index))
            return _solve_part(part, spins, share, route, report)

        spins = best_of(model, warm_start(model, run))[0]
        # Without a time limit, `max_hours` holds for all the parts together.
        return solve_parts(model, parts, spins, run.within(allowed), report, solve)


def _solve_part(model: Model, spins: np.ndarray, run: Run, route: Route | None, report: Report) -> Outcome:
    start = States.from_spins(spins)
    if run.stopped:
        return Outcome(start)
    trial = min(tuning.SHORT_ROUTE_SECONDS, run.remaining / 4, route.seconds if route else math.inf)
    if proof := try_branching(model, replace(run, initial_states=start), trial):
        return proof
    if route and route.seconds < tuning.SHORT_ROUTE_SECONDS:
        return route.confirm(model, spins, run) or Outcome(start)

    # A search has no known cost but is often far cheaper than the route, so it gets a share of the route's time.
    share = run.within(tuning.SEARCH_BEFORE_ROUTE * route.seconds / run.backend.threads.count) if route else run
    outcome = _bounded(model, spins, share, report, last_resort=route is None)
    start, bound = outcome.states, outcome.lower_bound
    assert bound is not None
    if outcome.tolerance is not None:
        return outcome
    if not share.stopped and _suits_branching(model):
        outcome = bnb.BranchAndBound.configure(backtrack=True).solve(model, replace(share, initial_states=start))
    elif not (share.stopped or milp_refusal(model, share)):
        outcome = IntegerProgramming().from_states(model, share, start, bound)
    if outcome.tolerance is None and route and (proof := route.confirm(model, best_of(model, outcome.states)[0], run)):
        return proof
    return replace(outcome, lower_bound=bound if outcome.lower_bound is None else max(bound, outcome.lower_bound))


def _bounded(model: Model, spins: np.ndarray, run: Run, report: Report, last_resort: bool) -> Outcome:
    """Branch and cut, which takes all the time unless another search is likely to do better."""
    if len(model.terms):
        report(bound := best_bound(model, run, min(tuning.SHORT_ROUTE_SECONDS / 4, run.remaining / 5)))
        if (tolerance := Rounding.of(model).proof(energy(model, spins), bound)) is not None:
            run.explain("A lower bound met the best state.")
        return Outcome(States.from_spins(spins), bound, tolerance)
    if _suits_branching(model):
        walking = likely_pool(model.size) * bnb.seconds_per_place(model.size)
        rival = walking if walking < run.remaining else math.inf
    else:
        suits_milp = (has_penalties(model) or not single_precision_serves(model)) and not milp_refusal(model, run)
        rival = min(tuning.MILP_SECONDS, run.remaining) if suits_milp else math.inf
    work = Work(tuning.SEARCH_BEFORE_ROUTE * rival)
    return prove_by_cutting(model, spins, run, work, report, persist=last_resort and rival == math.inf)


def _suits_branching(model: Model) -> bool:
    return not len(model.terms) and model.size <= bnb.MOST_VARIABLES and model.density > tuning.DENSITY_FOR_BRANCHING


def _worth_searching(model: Model) -> bool:
    if _suits_branching(model):
        return model.size <= tuning.MOST_DENSE_VARIABLES
    most = min(max(tuning.MOST_PRODUCTS, tuning.PRODUCTS_A_SITE_IF_SPARSE * model.size), MOST_PRODUCTS_UNTIMED)
    return count_products(model) <= most


def _too_large(model: Model) -> InputError:
    return InputError(
        f"No proof is within reach: {model.size:,} connected variables with {count_products(model):,} products remain "
        f"after presolve. They are too widely coupled for contraction, brute force would take "
        f"{duration(brute_seconds(model))}, and a search seldom ends at this size. Set a time_limit to search all the "
        "same and get the best state with a bound, or use method='auto'."
    )
