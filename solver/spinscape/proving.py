"""`prove`: going on from a result to a proof, or to a tighter bound."""

import threading
from collections.abc import Callable
from dataclasses import replace

from spinscape.driver import solve
from spinscape.errors import InputError
from spinscape.result import Progress, Result


def prove(
    result: Result,
    *,
    time_limit: float | None = 60.0,
    threads: int | None = None,
    on_progress: Callable[[Progress], object] | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Try to prove a result optimal, with the `exact` method started from its states.

    The new result's state is no worse and its bound no lower. If it is not `certified`, the minimum lies between its
    `lower_bound` and its `energy`. A result that is already proven comes back as it is.

    Args:
        result: From any method, with or without constraints.
        time_limit: Seconds. With None, a problem that is out of reach is refused, as `solve` would refuse it.
        threads: The most CPU threads to use.
        on_progress: Called with a Progress, whose `lower_bound` rises towards its `energy`.
        stop: Set this event, or press Ctrl-C, to get the bound so far.

    Example:
        >>> import spinscape as ss
        >>> rough = ss.solve(ss.generate("pegasus", 3, seed=1), method="sa", num_sweeps=5, seed=1)
        >>> proven = ss.prove(rough)
        >>> rough.certified, proven.certified, proven.energy <= rough.energy
        (False, True, True)
    """
    if not isinstance(result, Result):
        raise InputError(f"prove takes a Result, not a {type(result).__name__}. Use solve(problem, method='exact').")
    if result.certified or result.proved_infeasible:
        return result

    def raised(bound: float | None) -> float | None:
        return max((known for known in (bound, result.lower_bound) if known is not None), default=None)

    def relay(progress: Progress) -> None:
        assert on_progress is not None
        on_progress(replace(progress, lower_bound=raised(progress.lower_bound)))

    proof = solve(
        result.problem,
        method="exact",
        initial_states=result,
        time_limit=time_limit,
        seed=result.settings.get("seed"),
        threads=threads,
        on_progress=relay if callable(on_progress) else on_progress,
        stop=stop,
    )
    details = dict(proof.details)
    if "bound_trace" in details:
        details["bound_trace"] = [[seconds, raised(bound)] for seconds, bound in details["bound_trace"]]
    bound = None if proof.proved_infeasible else raised(proof.lower_bound)
    return replace(proof, lower_bound=bound, details=details, reference_energy=result.reference_energy)
