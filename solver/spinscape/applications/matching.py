"""The assignment problem: pair workers with tasks, one to one, at the least total cost."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse

from spinscape.applications.answer import Answer, Picture
from spinscape.applications.common import captions, names_for, origin, with_named_rows
from spinscape.constraints.model import ConstrainedModel
from spinscape.constraints.rows import Rows
from spinscape.errors import InputError
from spinscape.interop.frames import is_frame
from spinscape.labels import Labels
from spinscape.memory import require_memory
from spinscape.model import Couplings, Model
from spinscape.problem import Objective, Problem


def assignment(costs: Any, maximise: bool = False) -> Problem:
    """A bit (worker, task) for each pair that is allowed. `Result.value` is the total cost.

    Where the numbers of workers and tasks differ, each of the fewer is paired, and some of the others are not.

    Args:
        costs: A matrix or a data frame with a row for each worker and a column for each task, where a blank or an
            infinite cost forbids the pair. Or a mapping {(worker, task): cost}, or a frame of those three columns.
        maximise: Whether the numbers are gains.

    Example:
        >>> import spinscape as ss
        >>> problem = assignment({("crane", "lift"): 2, ("crane", "dig"): 5, ("digger", "dig"): 1})
        >>> ss.applications.decode(ss.solve(problem)).solution
        {'crane': 'lift', 'digger': 'dig'}
    """
    workers, tasks, table = _table(costs)
    worker, task = np.nonzero(np.isfinite(table))
    if not len(worker):
        raise InputError("An assignment needs at least one pair of a worker and a task with a cost.")
    count, sign = len(worker), -1.0 if maximise else 1.0
    require_memory(400 * count, f"An assignment with {count:,} pairs")
    places = np.concatenate([worker, len(workers) + task]), np.tile(np.arange(count), 2)
    matrix = scipy.sparse.csr_array((np.ones(2 * count), places), shape=(sum(table.shape), count))
    least = np.repeat([1 if length == min(table.shape) else -np.inf for length in table.shape], table.shape)
    objective = Model(sign * table[worker, task], Couplings.none(count), binary=True)
    return Problem(
        ConstrainedModel.of(objective, Rows.of(matrix, least, 1)),
        Labels([(workers[row], tasks[column]) for row, column in zip(worker, task, strict=True)]),
        name="Assignment",
        objective=Objective("gain" if maximise else "cost", scale=sign),
        origin=origin("assignment", workers=len(workers), tasks=len(tasks)),
        extras={"pairs": np.column_stack([worker, task])},
        constraint_names=(*(("worker", name) for name in workers), *(("task", name) for name in tasks)),
    )


def _table(costs: Any) -> tuple[Labels, Labels, np.ndarray]:
    workers = tasks = None
    if is_frame(costs) and costs.shape[1] == 3 and len(costs.iloc[:, 1:2].select_dtypes("number").columns) == 0:
        if costs.duplicated(list(costs.columns[:2])).any():
            raise InputError("A pair of a worker and a task stands in more than one row.")
        costs = {(worker, task): cost for worker, task, cost in costs.itertuples(index=False)}
    if isinstance(costs, Mapping):
        if not all(isinstance(pair, tuple) and len(pair) == 2 for pair in costs):
            raise InputError("The keys of the costs must be pairs (worker, task).")
        workers, tasks = (list(dict.fromkeys(pair[side] for pair in costs)) for side in (0, 1))
        costs = [[costs.get((worker, task)) for task in tasks] for worker in workers]
    elif is_frame(costs):
        costs = with_named_rows(costs)
        workers, tasks, costs = costs.index.tolist(), costs.columns.tolist(), costs.to_numpy(object, na_value=None)
    try:
        table = np.array(costs, np.float64)
    except (TypeError, ValueError):
        table = np.empty(0)
    if table.ndim != 2:
        raise InputError("The costs must be a table of numbers, with a row for each worker and a column for each task.")
    return names_for(len(table), workers, "workers"), names_for(table.shape[1], tasks, "tasks"), table


def decode(problem: Problem, state: np.ndarray) -> Answer:
    record, chosen = problem.origin["application"], np.flatnonzero(state)
    counts = record["workers"], record["tasks"]
    names: Any = problem.constraints.names[: sum(counts)]
    pairs = problem.extras["pairs"][chosen] + [0, counts[0]]
    sides = np.repeat([0, 1], counts)
    heights = np.concatenate([-(np.arange(count) + 0.5) / count for count in counts])
    picture = Picture(
        points=np.column_stack([sides, heights]),
        point_groups=np.where(np.bincount(pairs.ravel(), minlength=sum(counts)) == 1, sides, 2),
        point_labels=captions([name for _, name in names]),
        segments=pairs,
        segment_groups=np.zeros(len(pairs), np.int64),
        group_names=("worker", "task", "unpaired, or paired twice"),
        segment_group_names=("assigned",),
    )
    total = problem.objective.value(problem.energy(state))
    among = f"{counts[0]:,} workers and {counts[1]:,} tasks"
    summary = f"{len(chosen):,} pairs from {among}, at a {problem.objective.name} of {total:,.10g}."
    return Answer(True, summary, dict(problem.labels[pair] for pair in chosen), picture)
