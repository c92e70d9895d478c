"""Proofs by bounds: a relaxation is tightened, what it decides is taken out, and the rest is split or branched on."""

import math
from dataclasses import replace

import numpy as np

from spinscape.auto import tuning
from spinscape.auto.proofs.parts import solve_core, solve_parts
from spinscape.auto.proofs.routes import cheapest_route
from spinscape.energy import energy
from spinscape.exact.bounds.best import best_bound, relax, termwise_bound
from spinscape.exact.bounds.edges import Edges, Merging
from spinscape.exact.branch_and_cut import BranchAndCut
from spinscape.exact.costs import Work
from spinscape.exact.incumbent import best_of, local_minima, warm_start, warm_start_seconds
from spinscape.exact.presolve.components import split
from spinscape.exact.presolve.rules import presolve, presolve_seconds
from spinscape.kernels.lanes import LANES
from spinscape.methods.base import Outcome
from spinscape.model import Model
from spinscape.rounding import Rounding
from spinscape.runtime.run import Report, Run
from spinscape.states import States


def bound_before_search(model: Model, run: Run, seconds: float, report: Report) -> tuple[float, Outcome | None]:
    """A bound on any spin model from about `seconds` of one core, and the state that came with it, perhaps proven."""
    if len(model.terms) or seconds < tuning.CUTTING_SECONDS_PER_NONZERO * model.nonzeros:
        report(bound := best_bound(model, run, seconds))
        return bound, None
    work = Work(seconds)

    def solve(core: Model, inner: Run, report: Report) -> Outcome:
        searching = warm_start_seconds(core)
        if searching < tuning.WARM_START_SHARE * seconds:
            states, work.seconds = warm_start(core, replace(inner, deadline=math.inf)), work.seconds - searching
        else:
            states = local_minima(core, inner)
        return prove_by_cutting(core, best_of(core, states)[0], inner, work, report, persist=False)

    # Random numbers of its own, so that the search after it goes just as it would without a bound.
    apart = replace(run, rng=run.rng.spawn(1)[0], num_reads=None, replicas=2 * LANES)
    outcome = solve_core(model, presolve(model), apart, report, solve)
    assert outcome.lower_bound is not None
    return outcome.lower_bound, outcome


def prove_by_cutting(model: Model, spins: np.ndarray, run: Run, work: Work, report: Report, persist: bool) -> Outcome:
    """A state no worse than `spins` and a bound, for a quadratic spin model; and a tolerance if they meet.

    It branches where a proof seems within reach, or with `persist` in any case.
    """
    rounding, score = Rounding.of(model), energy(model, spins)
    run.show_state(spins, score, "bounding")
    opening, root = relax(model, run, work)
    report(bound := max(termwise_bound(model), rounding.bound(opening)))
    if root is None:
        if (tolerance := rounding.proof(score, bound)) is not None:
            run.explain("A lower bound met the best state.")
        return Outcome(States.from_spins(spins), bound, tolerance)

    search = BranchAndCut(model, root, spins, run, work, report)
    merging = search.tighten_root()
    if merging is None:
        if persist or search.within_reach:
            search.branch()
        return search.outcome()
    outcome = _prove_merged(root.edges, merging, search.spins, run, work, lambda b: report(rounding.bound(b)), persist)
    assert outcome.lower_bound is not None
    run.explain(f"The bound from {root.name} decided all but {merging.size - 1:,} of {model.size:,} variables.")
    tolerance = None if outcome.tolerance is None else outcome.tolerance + rounding.tolerance
    return Outcome(outcome.states, max(search.bound, rounding.bound(outcome.lower_bound)), tolerance)


def _prove_merged(
    edges: Edges, merging: Merging, spins: np.ndarray, run: Run, work: Work, report: Report, persist: bool
) -> Outcome:
    """Solve what is left once sites are merged, which often falls into parts that are narrow enough to contract."""

    def lift(merged: np.ndarray) -> np.ndarray:
        return merging.lift(np.insert(merged, 0, 1))

    def solve(core: Model, inner: Run, report: Report) -> Outcome:
        parts = split(core)

        def solve_part(index: int, part: Model, spins: np.ndarray, run: Run, report: Report) -> Outcome:
            left = len(parts) - index
            seconds = min(work.seconds / left, tuning.SHORT_ROUTE_SECONDS)
            route = None if run.stopped else cheapest_route(part, run, seconds, tuning.RISKED_SHARE * seconds / 2)
            if route and (proof := route.follow(part, run)):
                work.seconds -= route.seconds
                return proof
            with work.share(1 / left) as share:
                return prove_by_cutting(part, spins, run.within(run.remaining / left), share, report, persist)

        assert inner.initial_states is not None
        return solve_parts(core, parts, inner.initial_states.spins(0), inner, report, solve_part)

    smaller = edges.merged(merging)[0].model()
    work.seconds -= 2 * presolve_seconds(smaller)
    start = States.from_spins(np.insert(spins, 0, 1)[merging.representatives[1:]])
    quiet = replace(run.derived(lift, start), explanation=[])
    outcome = solve_core(smaller, presolve(smaller, least_share=0), quiet, report, solve)
    return replace(outcome, states=States.from_spins(lift(outcome.states.spins(0))))
