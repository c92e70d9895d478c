"""The figures that a lesson's text can ask for, as in "{ground energy}". Each is worked out from the step's problem."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from spinscape import InputError, Problem
from spinscape.analysis import (
    EXACT_LIMIT,
    BarrierTree,
    Spectrum,
    annealing_spectrum,
    annealing_success,
    barrier_tree,
    local_minima,
    spectrum,
)
from spinscape.analysis.enumeration import Enumeration
from spinscape.rounding import level_tolerance
from spinscape_app.playground.theory import critical_temperature
from spinscape_app.ui.components import number

_MINIMA_ON_SHOW = 20
_MOST_ANNEALED = 16


class Facts:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def text(self, name: str) -> str:
        value = fact_named(name)(self)
        if value is None:
            raise InputError(f"{self.problem.name} has no {{{name}}}.")
        if isinstance(value, str):
            return value
        return number(value if float(value).is_integer() else float(f"{value:.4g}"))

    @cached_property
    def levels(self) -> Spectrum:
        return spectrum(self.small)

    @cached_property
    def tree(self) -> BarrierTree:
        return barrier_tree(self.small, _MINIMA_ON_SHOW)

    @property
    def small(self) -> Problem:
        if self.problem.num_variables > EXACT_LIMIT:
            raise InputError(f"This figure needs every state to be listed, and so at most {EXACT_LIMIT} variables.")
        return self.problem

    @property
    def annealable(self) -> Problem:
        if self.problem.num_variables > _MOST_ANNEALED:
            raise InputError(f"This figure simulates a quantum anneal, of at most {_MOST_ANNEALED} variables.")
        return self.problem

    @cached_property
    def slowest_anneal(self) -> Any:
        """The last point of the curve that Landscape's quantum page draws."""
        return annealing_success(self.annealable).table.iloc[-1]

    def minimum_gap(self) -> float | None:
        gap = annealing_spectrum(self.annealable, s=[0]).minimum_gap
        return None if np.isnan(gap) else float(f"{gap:.3g}")

    def ground_energy(self) -> float:
        known = self.problem.ground_energy
        return self.levels.table["energy"][0] if known is None else known

    def of_trap(self, barrier: bool) -> float | None:
        """The lowest minimum above the ground energy, on whose way out Barriers opens."""
        tree, energies = self.tree, self.tree.table["energy"]
        above = energies.index[energies > energies[0] + level_tolerance(self.small.unconstrained_model())]
        if not len(above):
            return None
        return tree.path(above[0], tree.escape(above[0])).barrier if barrier else energies[above[0]]

    def downhill_share(self) -> str:
        """Of all states, those from which steepest flips lead to a ground state."""
        levels = Enumeration(self.small.unconstrained_model()).levels
        states = onward = np.arange(len(levels))
        for site in range(self.small.num_variables):
            flipped = states ^ (1 << site)
            onward = np.where(levels[flipped] < levels[onward], flipped, onward)
        while ((further := onward[onward]) != onward).any():
            onward = further
        return f"{100 * np.mean(levels[onward] == 0):.3g}%"


FACTS: dict[str, Callable[[Facts], Any]] = {
    "variables": lambda facts: facts.problem.num_variables,
    "couplings": lambda facts: facts.problem.num_couplings,
    "states": lambda facts: 2**facts.small.num_variables,
    "ground energy": Facts.ground_energy,
    "ground states": lambda facts: facts.levels.table["degeneracy"][0],
    "gap": lambda facts: facts.levels.gap,
    "local minima": lambda facts: len(local_minima(facts.small)),
    "downhill share": Facts.downhill_share,
    "trap energy": lambda facts: facts.of_trap(barrier=False),
    "trap barrier": lambda facts: facts.of_trap(barrier=True),
    "minimum gap": Facts.minimum_gap,
    "anneal time": lambda facts: facts.slowest_anneal["time"],
    "anneal success": lambda facts: f"{facts.slowest_anneal['probability']:.1%}",
    "critical temperature": lambda facts: critical_temperature(facts.problem),
    "penalty": lambda facts: getattr(facts.problem, "strength", None),
}


def fact_named(name: str) -> Callable[[Facts], Any]:
    if name not in FACTS:
        raise InputError(f"There is no figure called {{{name}}}. There are: {', '.join(FACTS)}.")
    return FACTS[name]
