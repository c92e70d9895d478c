"""Running one cell, here or on a worker."""

import math
import platform
import threading
import time
from dataclasses import dataclass, replace
from importlib.metadata import version
from typing import Any

from llvmlite import binding

from spinscape.bench.plan import Cell, IteratedReference
from spinscape.errors import InputError
from spinscape.families import generate
from spinscape.kernels.clock import Clock
from spinscape.kernels.threads import available_threads
from spinscape.problem import Problem
from spinscape.reduction.models import Allotment
from spinscape.result import Gap, Result, energy_rounding
from spinscape.summary import infeasibility_text

_VERSION = version("spinscape")
_GROWTH = 1.5
_ROUNDS_IN_A_ROW = 3
_LONGEST_ERROR = 500


@dataclass(frozen=True)
class Record:
    """What is stored of a cell. The first seven fields are its key. A failed cell has an `error` and no energy.

    A run that ends infeasible has failed too, but keeps its times.
    """

    family: str
    size: int
    options: str
    instance: int
    role: str
    solver: str
    repeat: int
    seed: int
    error: str | None = None
    num_variables: int | None = None
    paper_variables: int | None = None
    """With the auxiliary variables of the quadratic form."""
    paper_offset: float | None = None
    """The constant that the paper leaves out of this instance's energies."""
    ground_energy: float | None = None
    energy: float | None = None
    certified: bool = False
    solver_seconds: float | None = None
    job_seconds: float | None = None
    wall_seconds: float | None = None
    compile_seconds: float | None = None
    note: str = ""
    backend: str | None = None
    threads: int | None = None
    machine: str | None = None
    version: str | None = None

    @property
    def key(self) -> tuple[str, int, str, int, str, str, int]:
        return self.family, self.size, self.options, self.instance, self.role, self.solver, self.repeat


def failure(cell: Cell, cause: BaseException | str) -> Record:
    text = str(cause) if isinstance(cause, str | InputError) else f"{type(cause).__name__}: {cause}"
    # A lone surrogate, as in an undecodable file name, could not be stored.
    return Record(*cell.key, cell.seed, error=text[:_LONGEST_ERROR].encode(errors="replace").decode() or "Failed.")


class Workbench:
    """Runs cells one after another, keeping the latest instance for the next."""

    def __init__(self, stop: threading.Event, threads: int | None = None) -> None:
        self._stop, self._threads = stop, threads or available_threads()
        self._key: tuple[Any, ...] = ()
        self._forms: dict[bool, Problem] = {}

    def measure(self, cell: Cell) -> Record | None:
        """The cell's record, or None if it was stopped: a run cut short is no measurement."""
        try:
            record = self._measured(cell)
        except (Exception, SystemExit) as error:
            record = failure(cell, error)
        return None if self._stop.is_set() else record

    def _measured(self, cell: Cell) -> Record:
        problem = self._instance(cell, reduced=False)
        record = Record(
            *cell.key,
            cell.seed,
            num_variables=problem.num_variables,
            paper_variables=problem.num_variables + Allotment(problem.polynomial.terms).num_auxiliaries,
            paper_offset=0.0 if problem.is_constrained else problem.ising_offset,
            ground_energy=problem.ground_energy,
            machine=f"{binding.get_host_cpu_name()} ({platform.system()} {platform.machine()})",
            version=_VERSION,
        )
        if cell.role == "reference" and problem.ground_energy is not None:
            return replace(record, energy=problem.ground_energy, note="Not run: the optimum is planted.")

        problem = self._instance(cell, cell.solver.reduced)
        settings = {"threads": self._threads} | cell.solver.settings(cell.time_limit)
        clock = Clock()
        if isinstance(cell.solver, IteratedReference):
            best, times, note = self._iterate(problem, cell.solver, cell.seed, settings)
        else:
            best = cell.solver.solve(problem, seed=cell.seed, stop=self._stop, **settings)
            times, note = [_times(best)], cell.solver.note(best)
        wall, compiling = clock.seconds(), clock.wall_seconds() - clock.seconds()
        error = failure(cell, infeasibility_text(best)).error if _breaks_a_row(best) else None
        return replace(
            record,
            error=error,
            energy=None if error else best.energy,
            certified=best.certified,
            solver_seconds=sum(solver for solver, _ in times),
            job_seconds=sum(job for _, job in times),
            # A job may be charged for work that it shares with an earlier one.
            wall_seconds=max(wall, sum(job for _, job in times)),
            compile_seconds=max(0.0, compiling),
            note=note,
            backend=best.backend,
            threads=best.settings.get("threads"),
        )

    def _iterate(
        self, problem: Problem, plan: IteratedReference, seed: int, settings: dict[str, Any]
    ) -> tuple[Result, list[tuple[float, float]], str]:
        best, times, in_a_row, states = None, [], 0, plan.states
        rounding = energy_rounding(problem)
        for number in range(plan.max_rounds):
            result = plan.solve(problem, seed=seed + number, num_reads=states, stop=self._stop, **settings)
            times.append(_times(result))
            if best is None or _breaks_a_row(best):
                gap = -1.0
            else:
                gap = 1.0 if _breaks_a_row(result) else Gap(result.energy, best.energy, "reference", rounding)
            in_a_row = 1 if gap < 0 else in_a_row + 1 if gap == 0 else 0
            best = result if best is None or gap < 0 or result.certified else best
            if result.certified:
                return best, times, f"Proven optimal in round {number + 1}."
            if result.proved_infeasible:
                return best, times, f"Proven infeasible in round {number + 1}."
            if in_a_row == _ROUNDS_IN_A_ROW or self._stop.is_set():
                return best, times, f"Settled in round {number + 1}, at {states:,} states."
            states = math.ceil(states * _GROWTH)
        assert best is not None
        return best, times, f"Did not settle in {plan.max_rounds} rounds."

    def _instance(self, cell: Cell, reduced: bool) -> Problem:
        if self._key != cell.key[:4]:
            # The old instance goes first: two large ones may not fit.
            self._key, self._forms = (), {}
            self._forms[False] = generate(cell.case.family, cell.case.size, seed=cell.instance, **cell.case.options)
            self._key = cell.key[:4]
        if reduced not in self._forms:
            self._forms[reduced] = self._forms[False].to_quadratic()
        return self._forms[reduced]


def measure_on_worker(cell: Cell, worker: Any) -> tuple[Record | None, float]:
    """The record, and the seconds spent here, by which the client tells how long the cell travelled and waited."""
    started = time.perf_counter()
    return Workbench(worker.stop, worker.threads).measure(cell), time.perf_counter() - started


def _breaks_a_row(result: Result) -> bool:
    """A QUBO is measured by its energy alone, even where that holds an application's penalties."""
    return result.problem.is_constrained and not result.feasible


def _times(result: Result) -> tuple[float, float]:
    """Solver time and job time. As in the paper, a QPU's solver time is its access time."""
    own = result.timing["setup"] + result.timing["solve"]
    return result.details.get("qpu_access_time", own), result.seconds
