"""Simulated bifurcation."""

from dataclasses import replace

import param

from spinscape.backends.protocol import Motion
from spinscape.backends.scaling import unit_of
from spinscape.methods.analogue import Landscape, evolve, settle
from spinscape.methods.base import METHODS, Method, Outcome
from spinscape.model import Model
from spinscape.options import POSITIVE
from spinscape.runtime.run import Run


@METHODS.register
class SimulatedBifurcation(Method):
    """Coupled oscillators, pumped until each one falls to one side.

    After Goto, Tatsumura and Dixon, Sci. Adv. 5, eaav2372 (2019). The ballistic and discrete variants are from Goto et
    al., Sci. Adv. 7, eabe7953 (2021).

    Example:
        >>> import spinscape as ss
        >>> ss.solve([0, 0, 0], {(0, 1): 1, (1, 2): 1, (0, 2): 1}, method="sb", variant="discrete", seed=1).energy
        -1.0
    """

    key, title, rank = "sb", "Simulated bifurcation", 30
    uses_gpu = True
    quadratic_only = True

    variant = param.Selector(
        default="ballistic",
        objects=["adiabatic", "ballistic", "discrete"],
        doc="adiabatic: a quartic well. ballistic: walls at +-1. discrete: walls, and forces from the signs.",
    )
    num_sweeps = param.Integer(
        None, bounds=(1, None), allow_None=True, doc="Time steps. Default: fill the time limit, or 1,000."
    )
    dt = param.Number(None, doc="The time step. Default: a stable one, from the greatest eigenvalue.", **POSITIVE)
    c0 = param.Number(None, doc="The couplings' strength. Default: 1 / |least eigenvalue|.", **POSITIVE)
    hold = param.Number(0.0, bounds=(0, 1), doc="How far a spin near a wall holds back its own pump.")
    descend = param.Boolean(True, doc="End in local minima.")

    def motion(self, landscape: Landscape, warm: bool = False) -> Motion:
        motion = landscape.ballistic_motion(2.5, self.c0 and self.c0 * unit_of(landscape.model))
        motion = replace(motion, hold=self.hold, spring=0.4 if warm else 1.0)
        if self.variant == "adiabatic":
            # The walls only catch spins that strong fields would throw beyond the reach of a stable step.
            motion = replace(motion, step=2 / (7 + motion.coupling * landscape.stiffest), cubic=1.0, wall=2.0)
        elif self.variant == "discrete":
            motion = replace(motion, discrete=True)
        return replace(motion, step=self.dt**2) if self.dt else motion

    def solve(self, model: Model, run: Run) -> Outcome:
        landscape = Landscape.measure(model, run)
        motion = self.motion(landscape, warm=bool(run.initial_states))
        states, made = evolve(landscape, motion, self.num_sweeps, run, "bifurcation")
        dt, c0 = motion.step**0.5, motion.coupling / unit_of(model)
        run.explain(
            f"Took {states.count:,} replicas through {made:,} {self.variant} steps, dt = {dt:.3g}, c0 = {c0:.4g}."
        )
        return Outcome(
            settle(model, states, run, even_if_late=True) if self.descend else states,
            details={"sweeps": made, "dt": dt, "c0": c0},
        )
