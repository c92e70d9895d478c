"""How the methods move: recordings of the solver's own annealing, bifurcation and parallel annealing."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spinscape.analysis import packed
from spinscape.analysis.excerpts import affordable_part
from spinscape.analysis.inputs import problem_of
from spinscape.analysis.recorder import REPLICAS, run_observed
from spinscape.analysis.tables import Analysis
from spinscape.energy import energies
from spinscape.errors import InputError
from spinscape.methods.base import METHODS
from spinscape.options import whole_number
from spinscape.problem import Problem
from spinscape.result import Result
from spinscape.states import States

DEFAULT_STEPS = 300
_MOST_FRAMES = 300
# `sa` starts just above freezing. A recording starts this many times hotter, to show the disordered side too.
_HOTTER = 8


@dataclass(frozen=True, eq=False, repr=False)
class Recording(Analysis):
    """A frame a row, in order of `step`, with the `energy` of the one state that is followed."""

    problem: Problem
    """What was recorded: the problem that was given or, if that is too large, a connected part of it."""
    sites: np.ndarray
    """The index of each of its variables in the problem that was given."""
    whole: bool
    """Whether the two are the same."""
    _rows: np.ndarray

    def state(self, frame: int = -1) -> np.ndarray:
        """The followed state in a frame, in the problem's variable type and order.

        Args:
            frame: A row of the table. By default, the last.
        """
        return self.problem.values_of(packed.unpack(self._rows[self._position(frame)], self.problem.num_variables))


@dataclass(frozen=True, eq=False, repr=False)
class Trajectories(Recording):
    """Also the `low`, `mean` and `high` energy of all replicas. An analogue state's energy is that of its signs."""

    positions: np.ndarray
    """The followed replica's analogue spins, (frames, variables)."""


@dataclass(frozen=True, eq=False, repr=False)
class Cooling(Recording):
    """Also each sweep's `temperature`, the share of its flips that were taken as `acceptance`, and the `low`, `mean`
    and `high` energy of all replicas.
    """

    working_range: tuple[float, float]
    """The first and last temperature that `sa` picks for this problem when left to itself."""


def trajectories(
    source: Problem | Result, method: str = "sb", *, steps: int = DEFAULT_STEPS, seed: int = 0, **options: Any
) -> Trajectories:
    """Record the analogue spins of simulated bifurcation or parallel annealing.

    Higher-order terms are reduced as in `solve`, and the auxiliary variables are left out of the recording.

    Args:
        source: A Problem, or a Result for its problem. Of a large one, a connected part is recorded.
        method: "sb" or "pa".
        steps: How many steps.
        seed: For the start.
        **options: The method's own, such as `variant`.

    Example:
        >>> import spinscape as ss
        >>> trajectories(ss.generate("complete", 10, seed=1), steps=50).positions[-1].shape
        (10,)
    """
    if method not in ("sb", "pa"):
        raise InputError(f"method must be 'sb' or 'pa', the two with analogue spins, not {method!r}.")
    whole = problem_of(source)
    problem, sites = affordable_part(whole)
    solver = _configured(method, steps, options)
    frames, positions = _Frames(problem, 1, steps), {}

    def observe(step: int, particles: Any, _: float) -> None:
        if step in frames.steps:
            frames.add(step, particles.states())
            positions[step] = particles.positions(0)[: len(sites)].copy()

    run_observed(problem, solver, seed, observe)
    note = recording_note(f"{REPLICAS} replicas over {steps:,} steps", problem, whole)
    return Trajectories(
        frames.table(), False, note, problem, sites, problem is whole, frames.rows(), np.array([*positions.values()])
    )


def cooling(source: Problem | Result, *, steps: int = DEFAULT_STEPS, seed: int = 0, **options: Any) -> Cooling:
    """Record simulated annealing, sweep by sweep.

    By default the temperature falls geometrically, from well above the range that `sa` would pick to the end of it.

    Args:
        source: A Problem, or a Result for its problem. Of a large one, a connected part is recorded.
        steps: How many sweeps.
        seed: For the start and the flips.
        **options: Those of `sa`, such as `hot` and `cold`.

    Example:
        >>> import spinscape as ss
        >>> taken = cooling(ss.generate("lattice", 8, seed=1), steps=50).table["acceptance"].dropna()
        >>> bool(taken.iloc[0] > taken.iloc[-1])
        True
    """
    whole = problem_of(source)
    problem, sites = affordable_part(whole)
    picked = run_observed(problem, _configured("sa", 2, {}), seed).details
    given = _configured("sa", steps, options)
    hot = given.hot or max(_HOTTER * picked["hot"], given.cold or 0)
    wide = {"hot": hot, "cold": given.cold or min(picked["cold"], hot), "schedule": "geometric"}
    solver = _configured("sa", steps, wide | {name: value for name, value in options.items() if value is not None})
    frames, before = _Frames(problem, 2, steps), np.empty(0)

    def observe(step: int, annealer: Any, temperature: float) -> None:
        nonlocal before
        states = annealer.states()
        if step in frames.steps:
            # A sweep offers every spin one flip, so the spins that changed are the flips that were taken.
            flips = np.bitwise_count((states.words[0] ^ before) & np.uint64(2**REPLICAS - 1)).sum()
            frames.add(step, states, temperature=temperature, acceptance=flips / (REPLICAS * len(sites)))
        before = states.words[0]

    run_observed(problem, solver, seed, observe)
    note = recording_note(f"{REPLICAS} replicas over {steps:,} sweeps", problem, whole)
    return Cooling(
        frames.table(), False, note, problem, sites, problem is whole, frames.rows(), (picked["hot"], picked["cold"])
    )


def recording_note(what: str, part: Problem, whole: Problem) -> str:
    if part is whole:
        return f"Recorded from {what}."
    return (
        f"Recorded from {what}, on a connected part with {part.num_variables:,} of the {whole.num_variables:,} "
        "variables: the energies are that part's."
    )


def _configured(method: str, steps: int, options: dict[str, Any]) -> Any:
    """The method without its final descent, which no frame would show."""
    if "num_sweeps" in options:
        raise InputError("Give a recording's length as steps, not as num_sweeps.")
    return METHODS.find(method).configure(**{"num_sweeps": whole_number("steps", steps, 2), "descend": False} | options)


class _Frames:
    """The replicas at evenly spread steps, scored on the problem's own coefficients."""

    def __init__(self, problem: Problem, first: int, last: int) -> None:
        self.steps = set(np.linspace(first, last, _MOST_FRAMES).round().astype(int).tolist())
        self._model = problem.unconstrained_model()
        self._records: dict[int, dict[str, float]] = {}
        self._rows: dict[int, np.ndarray] = {}

    def add(self, step: int, states: States, **columns: float) -> None:
        states = States(np.ascontiguousarray(states.words[:, : self._model.size]), states.count)
        scores = energies(self._model, states)
        band = {"energy": scores[0], "low": scores.min(), "mean": scores.mean(), "high": scores.max()}
        self._records[step] = {"step": step, **columns, **band}
        self._rows[step] = packed.pack(states.spins(0))

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(list(self._records.values()))

    def rows(self) -> np.ndarray:
        return np.array(list(self._rows.values()))
