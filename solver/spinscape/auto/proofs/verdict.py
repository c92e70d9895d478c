"""What a result may claim: the one rule that every method's proof and count has to pass.

A method proves its state optimal to within a tolerance. That is a certificate only if no other energy can lie so near,
or if the tolerance is small beside the differences that matter. Otherwise it is a lower bound.
"""

from dataclasses import replace

from spinscape.methods.base import Outcome
from spinscape.problem import Problem
from spinscape.rounding import Rounding, finest_difference, scoring_error
from spinscape.runtime.run import Run

# A tolerance is a worst case, which real errors stay far below, so this margin is ample.
_SMALL = 0.05
_COUNTS = ("degeneracy", "log2_degeneracy", "levels", "degeneracies")


def judged(problem: Problem, outcome: Outcome, energy: float, run: Run) -> Outcome:
    """The outcome with only the claims that hold. `energy` is that of its best state, in the problem's own model."""
    model, tolerance, details = problem.unconstrained_model(), outcome.tolerance, outcome.details
    blur = max(tolerance or 0.0, details.get("resolution", 0.0))
    if tolerance is None and not blur:
        return outcome
    rounding = Rounding.of(model)
    exact = blur < _spacing(problem, rounding)
    # An energy that is far smaller than its terms, as a squared residue is, is itself a difference that matters.
    matters = min(_finest(problem), max(abs(energy), 1.0))
    bound = outcome.lower_bound
    if tolerance is not None:
        proven = energy - (0.0 if exact else tolerance) - scoring_error(model, rounding)
        bound = proven if bound is None else max(bound, proven)
    if exact or blur <= _SMALL * matters:
        return replace(outcome, lower_bound=bound)

    if tolerance is not None and tolerance > _SMALL * matters:
        claim, tolerance = "Not certified", None
    elif any(name in details for name in _COUNTS):
        claim = "The ground states are not counted"
    else:
        return replace(outcome, lower_bound=bound)
    run.explain(
        f"{claim}: at the scale of the largest coefficients, the arithmetic is good only to {blur:.2g}, and "
        f"differences of {matters:.2g} matter in this problem. Smaller penalties or a narrower range of weights help."
    )
    uncounted = {name: value for name, value in details.items() if name not in _COUNTS}
    return replace(outcome, lower_bound=bound, tolerance=tolerance, details=uncounted)


def is_fine_enough(problem: Problem, rounding: Rounding) -> bool:
    """Whether a proof by plain sums, with this rounding, can be a certificate."""
    return rounding.tolerance < max(_spacing(problem, rounding), _SMALL * _finest(problem))


def _finest(problem: Problem) -> float:
    """A problem whose weights were rounded as it was built says how fine they were."""
    return problem.origin.get("finest_weight") or finest_difference(problem.unconstrained_model())


def _spacing(problem: Problem, rounding: Rounding) -> float:
    """No two different energies are nearer than this. A step is stated for spins, and bits move half as far."""
    return 0.0 if "finest_weight" in problem.origin else rounding.step / (2 if problem.polynomial.binary else 1)
