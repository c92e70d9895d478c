"""From a sample to the application that its problem came from."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from functools import partial

from spinscape.applications import assets, colouring, cut, independence, matching, packing, partition, sat, tour
from spinscape.applications.answer import Answer
from spinscape.applications.common import VERSION
from spinscape.errors import InputError
from spinscape.interop import as_row
from spinscape.labels import Sample
from spinscape.problem import Problem
from spinscape.result import Result
from spinscape.summary import broken_text

_DECODERS = {
    "colouring": colouring.decode,
    "tsp": tour.decode,
    "partition": partition.decode,
    "portfolio": assets.decode,
    "maxsat": sat.decode,
    "knapsack": packing.decode,
    "assignment": matching.decode,
    "independent_set": independence.decode,
}


def decode(source: Problem | Result, sample: Mapping[Hashable, int] | Iterable[int] | None = None) -> Answer | None:
    """What a sample means in the terms of its application, or None if the problem is no application.

    Args:
        source: A Result or a Problem.
        sample: A mapping from labels, as `Result.sample` is, or values in variable order, as `Result.state()` is. By
            default, a Result's best.

    Example:
        >>> decode(max_cut([("a", "b"), ("b", "c")]), {"a": -1, "b": 1, "c": -1}).solution
        {'a': 0, 'b': 1, 'c': 0}
    """
    problem = source.problem if isinstance(source, Result) else source
    if sample is None and isinstance(source, Result):
        sample = source.state()
    if not isinstance(problem, Problem) or sample is None:
        raise InputError("decode takes a Result, or a Problem and a sample.")
    record = problem.origin.get("application")
    if record is None:
        # A cut needs nothing but the model, so one read from a graph file decodes too.
        decoder = cut.decode if problem.objective.name == "cut" else None
    elif record["version"] == VERSION and record["kind"] in _DECODERS:
        decoder = _DECODERS[record["kind"]]
    else:
        raise InputError(f"This problem's application, {record['kind']!r}, needs a later version of Spinscape.")
    if decoder is None:
        return None
    if decoder is sat.decode and isinstance(source, Result):
        decoder = partial(sat.decode, lower_bound=source.lower_bound)
    answer = decoder(problem, as_row(problem, sample))
    if problem.is_constrained and (broken := tuple(problem.violations(sample).items())):
        summary = f"Not allowed: it breaks {broken_text(dict(broken))}." if answer.feasible else answer.summary
        answer = replace(answer, feasible=False, summary=summary, broken=(*broken, *answer.broken))
    return replace(answer, solution=answer.solution.for_users()) if isinstance(answer.solution, Sample) else answer
