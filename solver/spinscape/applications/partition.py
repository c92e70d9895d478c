"""Number partitioning: split numbers into two sets whose sums are as close as they can be."""

import math
from typing import Any

import numpy as np

from spinscape.applications.answer import Answer, Picture
from spinscape.applications.common import captions, index_names, names_for, origin, real_array
from spinscape.interop.frames import is_series
from spinscape.memory import require_memory
from spinscape.model import Model, every_pair
from spinscape.problem import Objective, Problem

PARTITION_BYTES_A_CELL = 14
_ROUNDING = (
    "The numbers are so large that energies are rounded, and close partitions may not be told apart. "
    "The decoded answer gives the true difference."
)


def number_partitioning(numbers: Any) -> Problem:
    """A spin for each number, whose sign is its set. `Result.value` is the square of the difference of the sums.

    Args:
        numbers: A list or an array; or a Series, whose index labels the variables.

    Example:
        >>> number_partitioning([2, 1, 1]).energy([1, -1, -1])
        0.0
    """
    values = real_array(numbers, "numbers", 1)
    require_memory(PARTITION_BYTES_A_CELL * len(values) ** 2, f"Partitioning {len(values):,} numbers")
    # Squares that overflow are refused by Problem, with the cause.
    with np.errstate(over="ignore"):
        model = Model(np.zeros(len(values)), every_pair(np.outer(2 * values, values)), offset=np.square(values).sum())
    return Problem(
        model,
        names_for(len(values), index_names(numbers) if is_series(numbers) else None, "numbers"),
        name="Number partitioning",
        objective=Objective("squared difference"),
        origin=origin("partition"),
        notes=(_ROUNDING,) if np.abs(values).sum() > 2**26.5 else (),
        extras={"numbers": values},
    )


def decode(problem: Problem, state: np.ndarray) -> Answer:
    numbers, sets = problem.extras["numbers"], (state > 0).astype(np.int64)
    members = tuple(np.flatnonzero(sets == which).tolist() for which in (0, 1))
    first, second = (math.fsum(numbers[indices]) for indices in members)
    picture = Picture(
        bar_heights=numbers,
        bar_groups=sets,
        bar_labels=captions(problem.labels),
        group_names=(f"set 0, sum {first:,.15g}", f"set 1, sum {second:,.15g}"),
        x_name="item",
        y_name="number",
    )
    difference = abs(math.fsum(numbers * state))
    summary = f"The two sets sum to {first:,.15g} and {second:,.15g}, which differ by {difference:,.10g}."
    labelled = tuple([problem.labels[index] for index in indices] for indices in members)
    return Answer(True, summary, labelled, picture)
