"""Parallel annealing."""

import param

from spinscape.backends.protocol import Motion
from spinscape.methods.analogue import Landscape, evolve, settle
from spinscape.methods.base import METHODS, Method, Outcome
from spinscape.model import Model
from spinscape.options import POSITIVE
from spinscape.runtime.run import Run


@METHODS.register
class ParallelAnnealing(Method):
    """Gradient descent on analogue spins, with forces from their signs, while a convex term fades.

    After Jiang, Shan, He and Li, Nat. Commun. 14, 5927 (2023), in the form of the appendix of arXiv:2501.19221.

    Example:
        >>> import spinscape as ss
        >>> ss.solve([0, 0, 0], {(0, 1): 1, (1, 2): 1, (0, 2): 1}, method="pa", num_sweeps=50, seed=1).energy
        -1.0
    """

    key, title, rank = "pa", "Parallel annealing", 20
    uses_gpu = True
    quadratic_only = True

    num_sweeps = param.Integer(
        None, bounds=(1, None), allow_None=True, doc="Gradient steps. Default: fill the time limit, or 1,000."
    )
    learning_rate = param.Number(None, doc="The step eta. Default: from the greatest eigenvalue.", **POSITIVE)
    momentum = param.Number(0.97, bounds=(0, 1), doc="The share alpha of a step that carries over to the next.")
    convexity = param.Number(1.3, bounds=(0, None), doc="The first lambda, which falls to zero in a straight line.")
    descend = param.Boolean(True, doc="End in local minima.")

    def motion(self, landscape: Landscape, warm: bool = False) -> Motion:
        coupling = 1 / landscape.softest
        return Motion(
            step=self.learning_rate or 0.7 / (1 + coupling * landscape.stiffest),
            coupling=coupling,
            spring=self.convexity * (0.3 if warm else 1.0),
            momentum=self.momentum,
            rebound=1.0,
            discrete=True,
        )

    def solve(self, model: Model, run: Run) -> Outcome:
        landscape = Landscape.measure(model, run)
        motion = self.motion(landscape, warm=bool(run.initial_states))
        states, made = evolve(landscape, motion, self.num_sweeps, run, "parallel annealing")
        run.explain(f"Took {states.count:,} replicas through {made:,} gradient steps of {motion.step:.3g}.")
        details = {"sweeps": made, "learning_rate": motion.step}
        return Outcome(settle(model, states, run, even_if_late=True) if self.descend else states, details=details)
