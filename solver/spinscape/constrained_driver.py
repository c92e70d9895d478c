"""What `solve` does differently under constraints: which method gets what, and what its outcome may claim."""

from dataclasses import replace

import numpy as np

from spinscape.constraints.model import ConstrainedModel
from spinscape.errors import InputError
from spinscape.methods.base import Method, Outcome
from spinscape.runtime.constrained import best_first, scores_of
from spinscape.runtime.run import Run
from spinscape.states import States


def run_constrained(method: Method, model: ConstrainedModel, run: Run) -> Outcome:
    """Run any method on a constrained model."""
    if model.size == 0:
        nothing = np.empty((1, 0), np.int8)
        return Outcome(States.from_spins(nothing), tolerance=0.0, infeasible=bool(model.scores(nothing).broken[0]))
    if method.takes_constraints:
        return method.solve_constrained(model, run)
    raise InputError(f"The method {method.key!r} does not take constraints.")


def concluded(model: ConstrainedModel, outcome: Outcome, run: Run, num_reads: int | None) -> tuple[Outcome, np.ndarray]:
    """The outcome with the result's states, best first, and only the claims that they bear out; and their energies."""
    scores = scores_of(model, outcome.states)
    # A proof is relative to the method's own best state, so it is void if that breaks a row.
    tolerance = None if scores.violations.all() else outcome.tolerance
    states, scores = best_first(model, outcome.states, scores, run, num_reads)
    bound, (violation, energy) = outcome.lower_bound, scores.rank()
    infeasible = outcome.infeasible and violation > 0
    if outcome.infeasible or (bound is not None and not np.isfinite(bound)):
        bound = None
    if bound is None and tolerance is not None:
        bound = energy - tolerance
    claims = replace(outcome, states=states, lower_bound=bound, tolerance=tolerance, infeasible=infeasible)
    return claims, scores.energies
