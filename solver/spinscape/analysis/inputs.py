"""Checks on what the analyses are given."""

from typing import Any

import numpy as np

from spinscape.errors import InputError
from spinscape.interop import DIMOD_MODELS, as_row
from spinscape.problem import Problem
from spinscape.result import Result


def problem_of(source: Any) -> Problem:
    """Every analysis comes through here, and none knows of constraints."""
    if isinstance(source, Result):
        source = source.problem
    elif isinstance(source, DIMOD_MODELS):
        source = Problem.from_dimod(source)
    if not isinstance(source, Problem):
        raise InputError(f"Expected a Problem, a dimod model or a Result, not a {type(source).__name__}.")
    source.unconstrained_model("An analysis of the landscape")
    return source


def spins_of(problem: Problem, state: Any) -> np.ndarray:
    """One state, given by label or in variable order, as int8 spins."""
    return np.where(as_row(problem, state) > 0, np.int8(1), np.int8(-1))
