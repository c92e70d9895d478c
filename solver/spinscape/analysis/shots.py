"""A recording of simulated BF-DCQO: every shot's energy, iteration by iteration."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spinscape.analysis import packed
from spinscape.analysis.dynamics import Recording, recording_note
from spinscape.analysis.excerpts import connected_part
from spinscape.analysis.inputs import problem_of
from spinscape.analysis.recorder import run_observed
from spinscape.driver import solve
from spinscape.errors import InputError
from spinscape.methods.base import METHODS
from spinscape.methods.energy_table import all_energies
from spinscape.methods.quantum.matrix_product import Line
from spinscape.options import whole_number
from spinscape.problem import Problem
from spinscape.result import Result

# What is simulated in a few seconds: so many spins of any problem, or a narrow one of this length and window.
_MOST_SPINS, _LONGEST_LINE, _WIDEST_WINDOW = 20, 500, 6
_PART_SPINS = 18
_MOST_ITERATIONS = 100


@dataclass(frozen=True, eq=False, repr=False)
class Shots(Recording):
    """Also the `low`, `mean` and `high` energy of an iteration's shots. The state that is followed is the lowest."""

    energies: np.ndarray
    """(iterations, shots)."""
    ground_energy: float
    """Proven. A problem that can be simulated can also be solved exactly."""


def dcqo_shots(source: Problem | Result, *, steps: int = 10, seed: int = 0, **options: Any) -> Shots:
    """Record a classical simulation of BF-DCQO.

    Args:
        source: A problem of up to 20 variables, or a chain of up to 500. Of any other, a part with 18 is recorded.
        steps: Iterations, at most 100.
        seed: For the shots.
        **options: Those of "dcqo".

    Example:
        >>> import spinscape as ss
        >>> dcqo_shots(ss.generate("chain3", 8, seed=1), steps=3, num_shots=50).energies.shape
        (3, 50)
    """
    if "num_iterations" in options:
        raise InputError("Give a recording's length as steps, not as num_iterations.")
    if whole_number("steps", steps, 1) > _MOST_ITERATIONS:
        raise InputError(f"A recording of BF-DCQO has at most {_MOST_ITERATIONS} iterations, not {steps:,}.")
    solver, whole = METHODS["dcqo"].configure(num_iterations=steps, **options), problem_of(source)
    model = whole.unconstrained_model()
    fits = model.size <= _MOST_SPINS or (model.size <= _LONGEST_LINE and Line.narrowest(model).window <= _WIDEST_WINDOW)
    problem, sites = (whole, np.arange(model.size)) if fits else connected_part(whole, _PART_SPINS)
    scores, rows = [], []

    def observe(_: int, shots: Any, __: float) -> None:
        scores.append(shots.energies())
        rows.append(packed.pack(shots.spins(int(scores[-1].argmin()))))

    details = run_observed(problem, solver, seed, observe).details
    energies = np.array(scores)
    low, mean, high = energies.min(axis=1), energies.mean(axis=1), energies.max(axis=1)
    table = pd.DataFrame({"step": np.arange(1, steps + 1), "energy": low, "low": low, "mean": mean, "high": high})
    what = f"a classical simulation of BF-DCQO, {details['shots']:,} shots an iteration"
    if details["truncation_error"]:
        what += f", with a truncation error of {details['truncation_error']:.1g}"
    note = recording_note(what, problem, whole)
    return Shots(table, False, note, problem, sites, fits, np.array(rows), energies, _ground_energy(problem))


def _ground_energy(problem: Problem) -> float:
    if problem.num_variables <= _MOST_SPINS:
        return float(all_energies(problem.unconstrained_model()).min())
    return solve(problem, method="tropical", backend="cpu").energy
