"""The energy at which a solve may stop, from a target in either of the problem's two measures."""

import math
import warnings
from numbers import Real

from spinscape.errors import AmbiguityWarning, InputError
from spinscape.problem import Problem


def target_energy(problem: Problem, target: float | None, target_value: float | None) -> float | None:
    """`target` is an energy, and `target_value` is in the problem's own terms."""
    objective = problem.objective
    if target_value is not None:
        if target is not None:
            raise InputError("Give target (an energy) or target_value (in the problem's own terms), not both.")
        if isinstance(target_value, bool) or not isinstance(target_value, Real) or not math.isfinite(target_value):
            raise InputError(f"target_value must be a finite number, not {target_value!r}.")
        return float(objective.energy(float(target_value)))
    if target is not None and objective.energy(target) < target and _looks_like_a_value(problem, target):
        warnings.warn(
            f"target={target:.10g} is taken as an energy, which even random states reach: it stands for "
            f"{objective.name} = {objective.value(target):.10g}. To stop at {objective.name} = {target:.10g}, "
            f"write target_value={target:.10g}.",
            AmbiguityWarning,
            stacklevel=3,
        )
    return target


def _looks_like_a_value(problem: Problem, target: float) -> bool:
    """Whether the mean energy of all states meets the target as an energy, and misses it as a value."""
    if problem.is_constrained:
        # The mean says little of feasible states. A maximised value with the wrong sign is the usual slip.
        return problem.objective.energy(target) < 0 < target
    model = problem.unconstrained_model().spin_form()
    terms = model.terms
    mean = model.offset + (float((terms.weights * 0.5**terms.degrees).sum()) if terms.binary else 0.0)
    return bool(problem.objective.energy(target) < mean <= target)
