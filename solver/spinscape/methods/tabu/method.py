"""Tabu search."""

import param

from spinscape.backends.cpu.dense_matrix import padded
from spinscape.memory import require_memory
from spinscape.methods.analogue import before_settling, settle
from spinscape.methods.base import METHODS, Method, Outcome
from spinscape.methods.batches import affordable, batch_size, in_batches
from spinscape.methods.tabu.search import WINDOW, TabuSearch
from spinscape.model import Model
from spinscape.runtime.run import Run
from spinscape.states import States

DEFAULT_SWEEPS = 100
_DEFAULT_REPLICAS = 16
# For one replica: setting it up, and a move for each site that it looks at.
_START_SECONDS_PER_SITE = 1e-7
_START_SECONDS_PER_NONZERO = 2e-9
_MOVE_SECONDS_PER_SITE = 2e-10


@METHODS.register
class Tabu(Method):
    """Always takes the best flip, uphill too, but may not undo its recent ones.

    Its restarts from a shaken best state are after Palubeckis, Ann. Oper. Res. 131, 259 (2004).

    Example:
        >>> import spinscape as ss
        >>> ss.solve([0, 0, 0], {(0, 1): 1, (1, 2): 1, (0, 2): 1}, method="tabu", num_sweeps=5, seed=1).energy
        -1.0
    """

    key, title, rank = "tabu", "Tabu search", 40

    num_sweeps = param.Integer(
        None,
        bounds=(1, None),
        allow_None=True,
        doc="Moves a replica, in units of the number of variables. Default: fill the time limit, or 100.",
    )
    tenure = param.Integer(
        None,
        bounds=(0, 2**31),
        allow_None=True,
        doc="A flipped variable is held for this many moves and 1 to 10 more. Default: drawn for each round.",
    )
    patience = param.Integer(
        None,
        bounds=(1, 2**53),
        allow_None=True,
        doc="Moves without a new best before the best state is shaken. Default: 10 a variable.",
    )

    def solve(self, model: Model, run: Run) -> Outcome:
        threads = run.backend.threads.count
        count = run.num_reads or max(_DEFAULT_REPLICAS, threads if run.timed else 0)
        sweeps = self.num_sweeps or (None if run.timed else DEFAULT_SWEEPS)

        def search(batch: Run) -> tuple[States, int]:
            replicas = start_tabu(model, batch.starting_states(model.size), batch, self.tenure, self.patience)
            # The first move sums all the fields, so it would be a poor guide to the pace of the others.
            replicas.advance(1)
            batch.count(batch.replicas)
            left = sweeps and sweeps * model.size - 1
            made = 1 + (0 if left == 0 else walk(replicas, left, batch.replicas, batch))
            return replicas.states(), made

        count = affordable(count, _least_seconds(model), run.within(run.remaining / 6), threads) or min(count, threads)
        states, made = in_batches(search, count, batch_size(model.size), before_settling(model, count, run))
        run.explain(f"Took {states.count:,} replicas through {made:,} tabu moves.")
        return Outcome(settle(model, states, run, even_if_late=True), details={"moves": made})


def _least_seconds(model: Model) -> float:
    """For a replica to start, and to flip each site of a window once."""
    window = min(model.size, WINDOW)
    start = _START_SECONDS_PER_SITE * padded(model.size) + _START_SECONDS_PER_NONZERO * model.nonzeros
    return start + _MOVE_SECONDS_PER_SITE * window * padded(window)


def start_tabu(
    model: Model, states: States, run: Run, tenure: int | None = None, patience: int | None = None
) -> TabuSearch:
    """A search from these states, on the host's threads whatever the back end: its moves come one at a time."""
    require_memory(26 * states.count * model.size, f"{states.count:,} replicas of tabu search")
    return TabuSearch(model, states, run.seed(), run.backend.threads, tenure, patience or 10 * min(model.size, WINDOW))


def walk(search: TabuSearch, moves: int | None, replicas: int, run: Run) -> int:
    """Advance for `moves`, or until the run's deadline. Returns the moves made by each replica."""
    made = 0
    for chunk in run.pace(moves):
        search.advance(len(chunk))
        made += len(chunk)
        run.count(len(chunk) * replicas)
        run.show(search, "tabu search")
    return made
