"""Carrying states, bounds and proofs from a presolved model, or from independent parts, back to the whole."""

from collections.abc import Callable

import numpy as np

from spinscape.exact.bounds.best import termwise_bound
from spinscape.exact.incumbent import best_of
from spinscape.exact.presolve.components import Assembly, Part
from spinscape.exact.presolve.rules import Presolved
from spinscape.methods.base import Outcome
from spinscape.model import Model
from spinscape.rounding import Rounding
from spinscape.runtime.run import Report, Run
from spinscape.states import States


def solve_core(
    model: Model, core: Presolved, run: Run, report: Report, solve: Callable[[Model, Run, Report], Outcome]
) -> Outcome:
    """One state and a bound, by calling `solve` on what presolve left, if it left anything."""
    rounding = Rounding.of(model)
    if core.model.size:
        inner = run.derived(core.lift, core.restrict(run.initial_states))
        outcome = solve(core.model, inner, lambda bound: report(rounding.bound(bound)))
    else:
        outcome = Outcome(States.from_spins(np.empty(0, np.int8)), core.model.offset, 0.0)
    assert outcome.lower_bound is not None
    tolerance = None if outcome.tolerance is None else outcome.tolerance + core.tolerance(model)
    return Outcome(core.lift_states(outcome.states), rounding.bound(outcome.lower_bound), tolerance)


def solve_parts(
    model: Model,
    parts: list[Part],
    spins: np.ndarray,
    run: Run,
    report: Report,
    solve: Callable[[int, Model, np.ndarray, Run, Report], Outcome],
) -> Outcome:
    """One state and a bound, by calling `solve` with each part's number, model and share of `spins`."""
    assembly, rounding = Assembly(model, parts, spins), Rounding.of(model)
    bounds, tolerances = np.array([termwise_bound(part.model) for part in parts]), []

    def whole_bound() -> float:
        return rounding.bound(model.offset + float(bounds.sum()))

    for index, part in enumerate(parts):
        focused, share = assembly.focus(part, run)

        def raise_bound(bound: float, index: int = index, offset: float = focused.offset) -> None:
            bounds[index] = max(bounds[index], bound - offset)
            report(whole_bound())

        outcome = solve(index, focused, assembly.spins[part.sites], share, raise_bound)
        best, energy = best_of(focused, outcome.states)
        assembly.improve(part, best)
        tolerances.append(outcome.tolerance)
        if outcome.tolerance is not None:
            raise_bound(Rounding.of(focused).bound(energy - outcome.tolerance))
        if outcome.lower_bound is not None:
            raise_bound(outcome.lower_bound)
    proven = [tolerance for tolerance in tolerances if tolerance is not None]
    return Outcome(States.from_spins(assembly.spins), whole_bound(), sum(proven) if proven == tolerances else None)
