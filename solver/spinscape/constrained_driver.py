"""What `solve` does differently under constraints: which method gets what, and what its outcome may claim."""

import math
from dataclasses import replace

import numpy as np

from spinscape.constraints.model import ConstrainedModel
from spinscape.energy import energies
from spinscape.methods.adapting import run_method
from spinscape.methods.base import Method, Outcome
from spinscape.methods.external import ExternalSampler
from spinscape.problem import Problem
from spinscape.reduction.penalties import Penalty
from spinscape.reduction.penalty_problems import notes_on, to_penalty
from spinscape.rounding import Rounding, scoring_error
from spinscape.runtime import reads
from spinscape.runtime.constrained import best_first, recoded, scores_of
from spinscape.runtime.run import Run
from spinscape.states import States

# A proof by penalties counts if it is good to this share of the objective's smallest coefficient.
_FINE_ENOUGH = 1e-3


def run_constrained(method: Method, problem: Problem, run: Run) -> Outcome:
    """Run any method on a constrained problem, by penalties if it takes no constraints."""
    model = problem.constrained_model
    if model.size == 0:
        nothing = np.empty((1, 0), np.int8)
        return Outcome(States.from_spins(nothing), tolerance=0.0, infeasible=bool(model.scores(nothing).broken[0]))
    return method.solve_constrained(model, run) if method.takes_constraints else _run_penalised(method, problem, run)


def concluded(problem: Problem, outcome: Outcome, run: Run, num_reads: int | None) -> tuple[Outcome, np.ndarray]:
    """The outcome with the result's states, best first, and only the claims that they bear out; and their energies."""
    model, scores = problem.constrained_model, scores_of(problem.constrained_model, outcome.states)
    # A proof is relative to the method's own best state, so it is void if that breaks a row. It is also void for a
    # problem whose weights were rounded as it was built.
    tolerance = None if scores.violations.all() or "finest_weight" in problem.origin else outcome.tolerance
    states, scores = best_first(model, outcome.states, scores, run, num_reads)
    bound, (violation, energy) = outcome.lower_bound, scores.rank()
    infeasible = outcome.infeasible and violation > 0
    if outcome.infeasible or (bound is not None and not np.isfinite(bound)):
        bound = None
    if bound is None and tolerance is not None:
        bound = energy - tolerance
    claims = replace(outcome, states=states, lower_bound=bound, tolerance=tolerance, infeasible=infeasible)
    return claims, scores.energies


def _run_penalised(method: Method, problem: Problem, run: Run) -> Outcome:
    model, penalised = problem.constrained_model, to_penalty(problem)
    penalty = penalised.penalty
    assert penalty is not None
    for note in notes_on(penalty):
        run.explain(note)
    if run.sampling:
        run.explain("The reads are samples of the penalised model, and not of the feasible states alone.")
    if isinstance(method, ExternalSampler):
        method = method.given(penalised)

    def lift(spins: np.ndarray) -> np.ndarray:
        return model.digits(penalty.decode(spins))

    start = run.initial_states and recoded(run.initial_states, lambda digits: penalty.encode(model.values(digits)))
    inner = run.derived(lift, start)
    if run.timed:
        # Decoding costs about as much as the scoring that the run has allowed for.
        inner = inner.within(
            max(run.remaining / 2, run.remaining - reads.scoring_seconds(model, run.replicas, run.backend.threads))
        )
    outcome = run_method(method, penalty.model.spin_form(), inner)
    # The method's other details, such as counts of states, are true only of the penalised model.
    details = {name: value for name, value in outcome.details.items() if name == "qpu_access_time"}
    details |= {"penalty_strength": penalty.strength, "penalty_variables": penalty.model.size}
    lifted = Outcome(recoded(outcome.states, lift), details=details, backend=outcome.backend)
    proven = outcome.tolerance is not None
    lifted = _with_claims(lifted, model, penalty, _bound(outcome, penalty), proven)
    if proven and lifted.tolerance is None and not lifted.infeasible:
        run.explain("Not certified: the proof is of the penalised model, which is too coarse a copy of this one.")
    return lifted


def _bound(outcome: Outcome, penalty: Penalty) -> float:
    """On feasible energies. The penalised model holds them all, so its bound is theirs at any strength."""
    bound = -math.inf if outcome.lower_bound is None else outcome.lower_bound
    if outcome.tolerance is not None:
        bound = max(bound, float(energies(penalty.model, outcome.states).min()) - outcome.tolerance)
    if not penalty.faithful or bound == -math.inf:
        return -math.inf
    return bound - penalty.error - scoring_error(penalty.model, Rounding.of(penalty.model))


def _with_claims(outcome: Outcome, model: ConstrainedModel, penalty: Penalty, bound: float, proven: bool) -> Outcome:
    if penalty.impossible or bound > penalty.ceiling:
        return replace(outcome, infeasible=True)
    if bound == -math.inf:
        return outcome
    scores = scores_of(model, outcome.states)
    violation, energy = scores.rank(scores.ranking()[0])
    gap = max(energy - bound, 0.0)
    certified = proven and not violation and gap <= _FINE_ENOUGH * min(1.0, penalty.smallest_cost)
    return replace(outcome, lower_bound=bound, tolerance=gap if certified else None)
