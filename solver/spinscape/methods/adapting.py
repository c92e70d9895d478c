"""Running a method on a model that it cannot take as it stands."""

from dataclasses import replace

import numpy as np

from spinscape.methods.analogue import settle
from spinscape.methods.base import Method, Outcome
from spinscape.model import Model
from spinscape.runtime.run import Run
from spinscape.states import States


def run_method(method: Method, model: Model, run: Run) -> Outcome:
    """Run any method on any spin model, reducing it first for a method that takes only quadratic ones."""
    if model.size == 0:
        return Outcome(States.from_spins(np.empty((1, 0), np.int8)), tolerance=0.0)
    reduces = method.quadratic_only and len(model.terms)
    outcome = _run_reduced(method, model, run) if reduces else method.solve(model, run)
    if run.kept is None:
        return outcome
    states = run.backend.lowest(model, outcome.states, run.kept)
    if states.count < outcome.states.count:
        run.explain(f"The reads are the lowest {states.count:,} of the GPU's {outcome.states.count:,} replicas.")
    return replace(outcome, states=states)


def _run_reduced(method: Method, model: Model, run: Run) -> Outcome:
    from spinscape.reduction import quadratize

    reduction = quadratize(model)
    run.explain(f"Reduced the higher-order terms with {reduction.model.size - model.size:,} auxiliary variables.")
    start = run.initial_states and States.from_spins(reduction.extend(run.initial_states.all_spins()))
    outcome = method.solve(reduction.model, run.derived(lambda spins: spins[: model.size].copy(), start))
    states = States(np.ascontiguousarray(outcome.states.words[:, : model.size]), outcome.states.count)
    if getattr(method, "descend", False):
        # Penalties hold a reduced model in minima that the polynomial itself does not have.
        states = settle(model, states, run)
    return replace(outcome, states=states)
