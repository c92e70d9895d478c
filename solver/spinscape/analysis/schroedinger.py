"""How often an ideal quantum anneal ends in a ground state, from the Schrödinger equation."""

import math
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spinscape.analysis.annealing import Anneal
from spinscape.analysis.inputs import problem_of
from spinscape.analysis.tables import Analysis
from spinscape.applications.common import real_array
from spinscape.errors import InputError
from spinscape.kernels.jit import kernel
from spinscape.kernels.threads import Threads, available_threads
from spinscape.problem import Problem

# In one step, no flip gains more than this phase.
_PHASE_A_STEP = 0.5
_FEWEST_STEPS = 40
_SECONDS_PER_UPDATE = 1e-9
_DEFAULT_SECONDS, _MOST_SECONDS = 1.0, 600.0
_DEFAULT_TIMES = 10 ** np.arange(-1, 3.01, 0.25)
_FEWEST_TIMES = 7


@dataclass(frozen=True, eq=False, repr=False)
class AnnealingSuccess(Analysis):
    """A row for each annealing `time`, in units of ħ over the energy's, with the `probability` of a ground state."""

    problem: Problem
    guess: float
    """The probability that a random state is a ground state, which is what an instant anneal gives."""


def annealing_success(source: Any, times: Any = None) -> AnnealingSuccess:
    """The probability of ending in a ground state of E, along H(s) = -(1 - s) Σ X + s E with s = t / time.

    A classical simulation of a closed system at zero temperature, by second-order splitting, good to about 0.002.

    Args:
        source: A Problem, a dimod model or a Result, of at most 22 variables and any degree.
        times: Annealing times. By default from 0.1 to 1,000, or as far as about a second of work reaches.

    Example:
        >>> import spinscape as ss
        >>> annealing_success(ss.Problem.from_ising([1.0], {}), [0, 100]).table["probability"].round(2).tolist()
        [0.5, 1.0]
    """
    problem = problem_of(source)
    anneal = Anneal(problem)
    given = _DEFAULT_TIMES if times is None else real_array(np.atleast_1d(times), "annealing times", 1)
    if not len(given) or given.min() < 0:
        raise InputError("Give at least one annealing time, and none below 0.")
    steps = np.ceil(given * max(4.0, _dearest_flip(anneal)) / _PHASE_A_STEP).clip(_FEWEST_STEPS)
    seconds = np.cumsum(steps) * (len(anneal.energies) + 8) * (anneal.size + 2) * _SECONDS_PER_UPDATE
    count = len(given) if times is not None else max(_FEWEST_TIMES, int((seconds <= _DEFAULT_SECONDS).sum()))
    if seconds[count - 1] > _MOST_SECONDS:
        raise InputError(
            f"These anneals would take about {seconds[count - 1] / 60:,.0f} minutes to simulate. Give shorter times, "
            'scale the weights down, or use solve(problem, method="sqa").'
        )

    def probability(row: int) -> float:
        state = _evolve(anneal.energies, bool(anneal.parity), float(given[row]), int(steps[row]))
        return min(1.0, float(np.square(np.abs(state[anneal.is_ground])).sum()))

    with closing(Threads(available_threads())) as threads:
        table = pd.DataFrame({"time": given[:count], "probability": threads.map(probability, range(count))})
    note = "A classical simulation of an ideal quantum annealer: no noise, no heat, and a linear schedule."
    return AnnealingSuccess(table, True, note, problem, float(anneal.is_ground.mean()))


def _dearest_flip(anneal: Anneal) -> float:
    energies = np.concatenate([anneal.energies, anneal.energies[::-1]]) if anneal.parity else anneal.energies
    return max(float(np.abs(np.diff(energies.reshape(-1, 2, 1 << site), axis=1)).max()) for site in range(anneal.size))


@kernel
def _evolve(energies: np.ndarray, even: bool, time: float, steps: int) -> np.ndarray:
    """Strang splitting. The last half step of E is left out, since it changes no probability."""
    count, tick = len(energies), time / steps
    state = np.full(count, complex(1 / math.sqrt(count)))
    # The phase of E between two steps of the field grows by the same factor each time.
    growth = np.exp(-1j * tick / steps * energies)
    phases = np.exp(-1j * tick / (8 * steps) * energies)
    for step in range(steps):
        for place in range(count):
            state[place] *= phases[place]
            phases[place] = phases[place] * growth[place] if step else growth[place]
        angle = tick * (1 - (step + 0.5) / steps)
        cos, sin, bit = math.cos(angle), math.sin(angle), 1
        while bit < count << even:
            # In the even sector, flipping the last spin is flipping all the others.
            flipped, run = np.uint64(bit if bit < count else count - 1), min(bit, count // 2)
            for first in range(0, count, 2 * bit):
                for down in range(np.uint64(first), np.uint64(first + run)):
                    one, other = state[down], state[down ^ flipped]
                    state[down] = complex(cos * one.real - sin * other.imag, cos * one.imag + sin * other.real)
                    state[down ^ flipped] = complex(
                        cos * other.real - sin * one.imag, cos * other.imag + sin * one.real
                    )
            bit *= 2
    return state
