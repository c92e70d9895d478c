"""What an application's objective says by itself of the lowest energy."""

import math

from spinscape.problem import Objective, Problem
from spinscape.rounding import Rounding

# Each application's objective that is a sum of squares and of nonnegative costs, if this array of its own is.
_NEVER_NEGATIVE = {
    "tsp": ("tour length", "distances"),
    "maxsat": ("unsatisfied weight", "clause_weights"),
    "colouring": ("conflicts", None),
    "partition": ("squared difference", None),
}


def known_floor(problem: Problem) -> float:
    """An energy that no state lies below, such as 0 for the length of a tour. Minus infinity if none is known."""
    record = problem.origin.get("application")
    kind = record.get("kind") if isinstance(record, dict) else None
    if kind not in list(_NEVER_NEGATIVE) or problem.is_constrained:
        return -math.inf
    name, costs = _NEVER_NEGATIVE[kind]
    nonnegative = costs is None or (costs in problem.extras and (problem.extras[costs] >= 0).all())
    if problem.objective != Objective(name) or not nonnegative:
        return -math.inf
    if kind != "partition":
        return 0.0
    # The least square is a small difference of large products, and can lie below zero where those were rounded.
    rounding = Rounding.of(problem.unconstrained_model())
    return 0.0 if rounding.step else -rounding.slack
