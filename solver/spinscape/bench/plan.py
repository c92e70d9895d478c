"""What a sweep is to run. Everything is checked here, before any of it starts."""

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import dimod
import numpy as np

from spinscape.bench.grid import Case, listed, options_text
from spinscape.driver import SolveOptions, solve
from spinscape.errors import InputError, unknown_name
from spinscape.methods.base import METHODS
from spinscape.options import whole_number
from spinscape.problem import Problem
from spinscape.result import Result

SCALES = {"own": "the problems’ own energy scale", "paper": "the paper’s energy scale, without constant terms"}
_LARGEST_SEED = 2**31 - 1


class Solver:
    """A method with its options, under one name in tables and plots.

    Args:
        method: A name from `METHODS`, or any dimod sampler.
        label: By default, the method's name and its options.
        reduced: Solve the quadratic form of a higher-order instance, as the paper does.
        only: A test of a Case, for a solver that suits only some of a sweep.
        **options: For `solve`: the method's own, and `time_limit`, `num_reads`, `threads` and `backend`.

    Example:
        >>> Solver("sa", num_sweeps=100, label="short anneal").label
        'short anneal'
    """

    def __init__(
        self,
        method: Any = "auto",
        /,
        *,
        label: str | None = None,
        reduced: bool = False,
        only: Callable[[Case], bool] | None = None,
        **options: Any,
    ) -> None:
        self.method = self._checked(options.pop("method", method), options)
        self.reduced, self.only, self.options = bool(reduced), only, options
        if only is not None and not callable(only):
            raise InputError(f"only must be a function of one Case, not {only!r}.")
        self.label = self._default_label() if label is None else label
        if not (isinstance(self.label, str) and self.label.strip() and self.label.isprintable()):
            raise InputError(f"A solver's label must be one line of text, not {label!r}.")

    def definition(self, time_limit: float | None) -> dict[str, Any]:
        """All that a store has to know in order to tell whether two runs are of the same solver."""
        name = self.method if isinstance(self.method, str) else _sampler_name(self.method)
        return {"method": name, "reduced": self.reduced, "options": self.settings(time_limit)}

    def settings(self, time_limit: float | None) -> dict[str, Any]:
        """The keywords for `solve`, with the sweep's time limit unless the solver has its own."""
        settings = {"time_limit": time_limit} | self.options
        return {name: value for name, value in settings.items() if value is not None}

    def solve(self, problem: Problem, **settings: Any) -> Result:
        return solve(problem, method=self.method, **settings)

    def note(self, result: Result) -> str:
        """What to store beside a run's figures."""
        return ""

    def _checked(self, method: Any, options: dict[str, Any]) -> Any:
        method = METHODS.find(method).key if isinstance(method, str) else method
        _check_options(method, options)
        return method

    def _default_label(self) -> str:
        name = self.method if isinstance(self.method, str) else type(self.method).__name__
        plain = {option: value for option, value in self.options.items() if isinstance(value, int | float | str)}
        return " ".join(filter(None, [name, options_text(plain), "(reduced)" * self.reduced]))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.label!r}>"


class IteratedReference(Solver):
    """The paper's reference where no optimum is known: solve with half as many states again each round, until the
    lowest energy has come back three rounds in a row.

    Args:
        method, **options: As for `Solver`.
        states: How many the first round has.
        max_rounds: Where to give up. The cell's note then says that the energy did not settle.

    Example:
        >>> sweep = Sweep(cases("pegasus", 4), "sa", reference=IteratedReference(states=100))
    """

    def __init__(self, method: Any = "auto", /, *, states: int = 1000, max_rounds: int = 10, **options: Any) -> None:
        if "num_reads" in options:
            raise InputError("An iterated reference sets num_reads by itself. Give the first round's as states=.")
        self.states, self.max_rounds = whole_number("states", states, 1), whole_number("max_rounds", max_rounds, 3)
        super().__init__(method, **options)

    def definition(self, time_limit: float | None) -> dict[str, Any]:
        return super().definition(time_limit) | {"states": self.states, "max_rounds": self.max_rounds}

    def _default_label(self) -> str:
        return f"iterated {super()._default_label()}"


@dataclass(frozen=True)
class Cell:
    """One run of one solver on one instance: the unit that is stored, resumed and sent to a worker."""

    case: Case
    instance: int
    """The seed with which `generate` makes the instance."""
    solver: Solver
    repeat: int
    time_limit: float | None
    role: str = "solver"
    """Or "reference", for a run that only supplies an energy to measure the others against."""

    @property
    def key(self) -> tuple[str, int, str, int, str, str, int]:
        options = options_text(self.case.options)
        return self.case.family, self.case.size, options, self.instance, self.role, self.solver.label, self.repeat

    @property
    def seed(self) -> int:
        """The solve's seed. It depends on nothing else in the sweep, so neither order nor resuming can change it."""
        entropy = [self.instance, self.repeat, int(self.role == "reference")]
        return int(np.random.SeedSequence(entropy).generate_state(1)[0] >> 1)

    @property
    def definition(self) -> str:
        return json.dumps(self.solver.definition(self.time_limit), sort_keys=True, default=_as_json)


class Sweep:
    """Every solver, on every instance of every case, several times.

    Args:
        cases: From `cases`. Add lists together for several families.
        solvers: Solvers, names of methods or dimod samplers.
        instances: How many of each case. Their seeds are `seed`, `seed + 1`, ...
        repeats: Runs of each solver on each instance.
        time_limit: Seconds a run, for each solver that has no limit of its own.
        reference: One more run on each instance whose optimum is not planted: a Solver, or "iterated". Gaps are
            taken to the lowest energy of any run, this one included.
        scale: "paper" takes gaps relative to energies without their constant terms; "own" keeps the constants.
        seed: The first instance's.
        title: For reports. By default, it names the families.

    Example:
        >>> sweep = Sweep(cases("tile", [10, 20]), ["auto", "sa"], instances=2, repeats=3, time_limit=0.1)
        >>> len(list(sweep.cells()))
        24
    """

    def __init__(
        self,
        cases: Case | Iterable[Case],
        solvers: Any = "auto",
        *,
        instances: int = 3,
        repeats: int = 3,
        time_limit: float | None = None,
        reference: Any = None,
        seed: int = 0,
        scale: str = "own",
        title: str | None = None,
    ) -> None:
        given = listed(cases)
        if not given or not all(isinstance(case, Case) for case in given):
            raise InputError('A sweep needs one Case or more, such as cases("tile", [10, 20]).')
        self.cases = list({repr(case): case for case in given}.values())
        self.solvers = [_as_solver(solver) for solver in listed(solvers)]
        labels = [solver.label for solver in self.solvers]
        if not labels:
            raise InputError("A sweep needs at least one solver.")
        if repeated := [label for label in labels if labels.count(label) > 1]:
            raise InputError(f"Two solvers are labelled {repeated[0]!r}. Give one of them a label of its own.")
        self.instances, self.repeats = whole_number("instances", instances, 1), whole_number("repeats", repeats, 1)
        self.time_limit = SolveOptions.configure(time_limit=time_limit).time_limit
        self.reference = None if reference is None else _as_solver(reference)
        self.seed = whole_number("seed", seed, 0)
        if self.seed > _LARGEST_SEED:
            raise InputError(f"seed must be at most {_LARGEST_SEED}, not {seed}.")
        self.scale = checked_scale(scale)
        families = dict.fromkeys(case.family for case in self.cases)
        self.title = f"Benchmark of {', '.join(families)}" if title is None else str(title)

    def cells(self) -> Iterator[Cell]:
        """In the order in which they run: an instance's cells together, so that it is built once."""
        for case in self.cases:
            for instance in range(self.seed, self.seed + self.instances):
                if self.reference and _suits(self.reference, case):
                    yield Cell(case, instance, self.reference, 0, None, "reference")
                for solver in self.solvers:
                    for repeat in range(self.repeats * _suits(solver, case)):
                        yield Cell(case, instance, solver, repeat, self.time_limit)

    def __repr__(self) -> str:
        counts = f"{len(self.cases)} cases × {self.instances} instances × {len(self.solvers)} solvers"
        return f"<Sweep {self.title!r}: {counts} × {self.repeats} repeats>"


def checked_scale(scale: Any) -> str:
    if not isinstance(scale, str) or scale not in SCALES:
        raise InputError(unknown_name("scale", scale, SCALES))
    return scale


def _suits(solver: Solver, case: Case) -> bool:
    return solver.only is None or bool(solver.only(case))


def _as_solver(given: Any) -> Solver:
    if isinstance(given, Solver):
        return given
    return IteratedReference() if isinstance(given, str) and given == "iterated" else Solver(given)


def _check_options(method: Any, options: dict[str, Any]) -> None:
    if not isinstance(method, str | dimod.Sampler | dimod.PolySampler):
        raise InputError(f"A solver is a method's name or a dimod sampler instance, not {method!r}.")
    if "seed" in options:
        raise InputError("Each run of a sweep gets a seed of its own. Set the sweep's seed instead.")
    common = {name: value for name, value in options.items() if name in SolveOptions.declared()}
    SolveOptions.configure(**common)
    own = {name: value for name, value in options.items() if name not in common}
    taken = METHODS[method].declared() if isinstance(method, str) else method.parameters
    for name in own.keys() - set(taken):
        raise InputError(unknown_name("solver option", name, {*taken, *SolveOptions.declared()} - {"seed"}))
    if isinstance(method, str):
        METHODS[method].configure(**own)


def _sampler_name(sampler: Any) -> str:
    """With the samplers that a composite wraps."""
    children = ", ".join(map(_sampler_name, getattr(sampler, "children", None) or ()))
    return f"{type(sampler).__name__}({children})"


def _as_json(value: Any) -> Any:
    # An object's repr may hold its address, which would make every process's solver a different one.
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else type(value).__name__
