"""The default method, which picks and combines the others."""

import param

from spinscape.methods.auto.sparse import Overrides, SparseSearch
from spinscape.methods.base import METHODS, Method, Outcome
from spinscape.model import Model
from spinscape.run import Run


@METHODS.register
class Auto(Method):
    """Picks and combines methods from the problem's structure, with nothing to tune."""

    key, title, rank = "auto", "Automatic", 0

    effort = param.Selector(
        default="balanced", objects=["fast", "balanced", "thorough"], doc="How long to search without a time limit."
    )

    def solve(self, model: Model, run: Run) -> Outcome:
        return Outcome(SparseSearch(model, run, self.effort, Overrides()).search())
