"""What every method is, and the registry of methods."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from spinscape.constraints.model import ConstrainedModel
from spinscape.model import Model
from spinscape.options import Options, Registry
from spinscape.runtime.run import Run
from spinscape.states import States


@dataclass(frozen=True, eq=False)
class Outcome:
    """A method's states, in any order, and what it has proven. The driver scores them itself."""

    states: States
    lower_bound: float | None = None
    """No state lies below this energy (offset included), rounding allowed for."""
    tolerance: float | None = None
    """Set only on a proof that no state lies more than this below the best of `states`."""
    details: Mapping[str, Any] = field(default_factory=dict)
    backend: str | None = None
    """Where it ran, if not on the run's own back end."""
    infeasible: bool = False
    """Set only on a proof that no state is feasible. Bounds and proofs above speak of feasible states alone."""


class Method(Options):
    """A way to minimise a spin model. Its parameters are its options; see `Run` for how it spends its budget."""

    quadratic_only: ClassVar[bool] = False
    """If so, the driver reduces higher-order terms first and drops the auxiliary variables afterwards."""
    exact: ClassVar[bool] = False
    """Whether it sets out to prove the optimum, and so has no replicas to share out."""
    takes_constraints: ClassVar[bool] = False
    """Whether it has `solve_constrained`. If not, it is given penalties, and its states are decoded."""
    uses_gpu: ClassVar[bool] = False
    """Whether its main work runs on the run's back end, which may be a GPU, and not always on the CPU."""

    @property
    def sampling(self) -> bool:
        """Whether its states are samples of a distribution, which selecting or adding better states would spoil."""
        return False

    def solve(self, model: Model, run: Run) -> Outcome:
        """Minimise a model in spin form that has at least one variable."""
        raise NotImplementedError

    def solve_constrained(self, model: ConstrainedModel, run: Run) -> Outcome:
        """Minimise a model with at least one variable. The run's states and the outcome's are the model's digits."""
        raise NotImplementedError


METHODS: Registry[Method] = Registry("method", "spinscape.methods", "spinscape.exact", "spinscape.auto")
