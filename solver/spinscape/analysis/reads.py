"""What a Result's rows are, and the rows of several as one."""

from collections.abc import Iterable

import numpy as np

from spinscape.analysis.inputs import problem_of
from spinscape.errors import InputError
from spinscape.kernels.lanes import LANES
from spinscape.methods.base import METHODS
from spinscape.problem import Problem
from spinscape.result import Result
from spinscape.states import States


def is_archive(result: Result) -> bool:
    """Whether a run's rows are the low states that one search kept, and not independent reads.

    How narrow an archive is, or how alike its states are, says nothing of how reliable the method is.

    Args:
        result: A run. `auto` and the exact methods return archives, and a pool is one if any of its runs is.

    Example:
        >>> import spinscape as ss
        >>> problem = ss.generate("lattice", 3, seed=1)
        >>> is_archive(ss.solve(problem)), is_archive(ss.solve(problem, method="sa"))
        (True, False)
    """
    if result.method == "pool":
        return bool(result.details["archive"])
    # The last two are dimod's, which list every state.
    listing = result.method in ("auto", "ExactSolver", "ExactPolySolver")
    return listing or (result.method in METHODS and METHODS[result.method].exact)


def pool(results: Iterable[Result]) -> Result:
    """The rows of several runs of one problem as one Result, lowest first, for any analysis or plot.

    `details["run"]` holds the position in `results` of each row's run. A single run is returned as it is.

    Args:
        results: Runs of the same problem.

    Example:
        >>> import spinscape as ss
        >>> problem = ss.generate("lattice", 3, seed=1)
        >>> pool(ss.solve(problem, method=method, num_reads=8) for method in ("sa", "sb")).num_reads
        16
    """
    runs = list(results) if isinstance(results, Iterable) else []
    if not runs or not all(isinstance(run, Result) for run in runs):
        raise InputError("pool takes a list of one Result or more.")
    if len(runs) == 1:
        return runs[0]
    for position, run in enumerate(runs):
        if not _same_energies(problem_of(run), problem_of(runs[0])):
            raise InputError(f"Only runs of one problem can be pooled, and run {position} is of another than run 0.")
    # Each run's lanes begin a new block of words.
    starts = LANES * np.cumsum([0, *(len(run.lanes.words) for run in runs)])
    lanes = np.concatenate([start + np.arange(run.num_reads) for start, run in zip(starts, runs, strict=False)])
    energies = np.concatenate([run.energies for run in runs])
    order = np.argsort(energies, kind="stable")
    return Result(
        problem=runs[0].problem,
        lanes=States(np.concatenate([run.lanes.words for run in runs]), int(starts[-1])).take(lanes[order]),
        energies=energies[order],
        method="pool",
        backend=runs[0].backend,
        timing={"wall": sum(run.seconds for run in runs), "compile": 0.0},
        details={
            "run": np.repeat(np.arange(len(runs)), [run.num_reads for run in runs])[order],
            "archive": any(map(is_archive, runs)),
        },
    )


def rows_name(result: Result) -> str:
    """What to call a run's rows."""
    return "rows" if is_archive(result) else "reads"


def _same_energies(one: Problem, other: Problem) -> bool:
    """Whether a row of values has the same energy in both."""
    parts = (
        [model.binary, model.offset, model.linear, *model.couplings.arrays, *model.terms.arrays]
        for model in (one.unconstrained_model(), other.unconstrained_model())
    )
    return one is other or all(map(np.array_equal, *parts))
