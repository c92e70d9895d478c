"""The constrained search on a plain model whose penalties stand for rows.

It only proposes states. Where the penalties are too weak, the model's own minimum breaks the rows, so the ordinary
search goes on from there, and the answer is judged on the model's own energy.
"""

from dataclasses import replace

import numpy as np

from spinscape.auto import tuning
from spinscape.auto.constrained.solving import solve_constrained
from spinscape.constraints.model import ConstrainedModel
from spinscape.constraints.rows import Rows
from spinscape.model import Model
from spinscape.runtime.run import Run
from spinscape.states import States


def propose(model: Model, rows: Rows, run: Run, effort: tuning.Effort) -> States:
    """Low states of a spin model that keep these linear rows, which are over its bits x = (1 + s) / 2."""
    totals = rows.matrix @ np.ones(model.size)
    over_spins = ConstrainedModel.of(model, replace(rows, lower=2 * rows.lower - totals, upper=2 * rows.upper - totals))
    share = run.within(tuning.ROWS_SHARE * run.remaining)
    return solve_constrained(over_spins, share, effort, prove=False).states
