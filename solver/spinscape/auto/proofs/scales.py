"""Running a method that may prove its answer on the model that is left once dominant coefficients are taken out."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, cast

import numpy as np

from spinscape.auto.proofs.verdict import is_fine_enough
from spinscape.energy import energies, energy
from spinscape.exact.brute.method import BruteForce
from spinscape.exact.presolve.dominant import Tied, without_dominant
from spinscape.methods.base import Method, Outcome
from spinscape.model import Model
from spinscape.problem import Problem
from spinscape.rounding import Rounding, scoring_error
from spinscape.runtime.monitor import Monitor
from spinscape.runtime.reads import known_states
from spinscape.runtime.run import Run
from spinscape.states import States

_ENERGIES = ("ground_energy", "levels")
_OF_ALL_STATES = ("density_of_states", "density_edges")


def run_at_one_scale(
    runner: Callable[[Method, Model, Run], Outcome], method: Method, problem: Problem, model: Model, run: Run
) -> Outcome:
    """Call `runner` on `model`, which is the problem's spin form, or on what is left of it to search."""
    tied = _worth_tying(method, problem, model, run)
    if tied is None:
        return runner(method, model, run)
    run.explain(f"Took out the {tied.count:,} largest of the coefficients, which every ground state satisfies.")
    noise = scoring_error(problem.unconstrained_model(), Rounding.of(problem.unconstrained_model()))
    inner = replace(
        run.derived(tied.lift, tied.restrict(run.initial_states)),
        monitor=cast(Monitor, _TiedMonitor(run.monitor, tied, noise)),
        top_level=run.top_level,
    )
    outcome = runner(method, tied.model, inner)

    # The whole model's energies are too coarse to rank the states, so none may seem to be below the best one.
    order = np.argsort(energies(tied.model, outcome.states), kind="stable")
    states = tied.lift_states(outcome.states.take(order))
    scores = energies(problem.unconstrained_model(), states)
    details = {
        name: value + tied.constant if name in _ENERGIES else value
        for name, value in outcome.details.items()
        if name not in _OF_ALL_STATES
    }
    bound, tolerance = outcome.lower_bound, outcome.tolerance
    if bound is not None:
        bound += tied.constant - tied.error - noise
    if tolerance is not None:
        # A known state that only seems lower will be put first, and then the proof has to cover it too.
        misled = any(score < scores[0] for score, _ in known_states(problem.unconstrained_model(), run))
        tolerance += tied.error + (noise if misled else 0.0)
    return replace(
        outcome,
        states=states.take(np.flatnonzero(scores >= scores[0])),
        lower_bound=bound,
        tolerance=tolerance,
        details=details,
    )


def _worth_tying(method: Method, problem: Problem, model: Model, run: Run) -> Tied | None:
    if not (method.exact or (getattr(method, "prove", False) and getattr(method, "presolve", False))):
        return None
    # Small weights that were lost as the model was built cannot be had back.
    tied = None if "finest_weight" in problem.origin else without_dominant(problem.unconstrained_model())
    if tied is None:
        return None
    # The density of states, and more rows than satisfy the ties, need the whole model.
    too_few_states = (run.num_reads or 1) > 2 ** min(tied.model.size, 64)
    if (too_few_states or isinstance(method, BruteForce)) and is_fine_enough(problem, Rounding.of(model)):
        return None
    return None if too_few_states and isinstance(method, BruteForce) else tied


class _TiedMonitor:
    """A monitor as the tied model sees it: without the constant, which would round its energies' differences away."""

    _monitor: Monitor
    _tied: Tied
    _noise: float
    floor = -math.inf

    def __init__(self, monitor: Monitor, tied: Tied, noise: float) -> None:
        vars(self).update(_monitor=monitor, _tied=tied, _noise=noise)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._monitor, name)

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self._monitor, name, value)

    @property
    def best_spins(self) -> np.ndarray | None:
        whole = self._monitor.best_spins
        best = self._tied.restrict(None if whole is None else States.from_spins(whole))
        return None if best is None else best.spins(0)

    def best_energy(self) -> float:
        spins = self.best_spins
        return math.inf if spins is None else energy(self._tied.model, spins)

    def improves(self, estimate: float) -> bool:
        return self._monitor.improves(estimate + self._tied.constant)

    def keep(self, spins: np.ndarray, estimate: float) -> None:
        self._monitor.keep(spins, estimate + self._tied.constant)

    def raise_bound(self, bound: float) -> None:
        self._monitor.raise_bound(bound + (self._tied.constant - self._tied.error - self._noise))

    def snapshot(self, started: float, stage: str, energies: np.ndarray, *rest: Any) -> None:
        self._monitor.snapshot(started, stage, energies + self._tied.constant, *rest)
