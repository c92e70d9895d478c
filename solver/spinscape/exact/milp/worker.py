"""The process in which HiGHS or CPLEX runs. It is started as a script and imports nothing of Spinscape, to start fast.

Neither solver can be interrupted inside a large linear programme, but a process can be ended at any moment.
Both use one thread, since their paths, and so their choice among equal states, depend on the number.

It reads pickled requests from standard input, and answers each in pickled messages: ("bits", array) for each better
state, ("bound", objective), ("solver", name), ("infeasible", True) or ("duals", reduced costs), and last ("finished",
proven) or ("failed", text). CPLEX takes only 0 <= x <= limits and matrix @ x <= sides. HiGHS also takes lower limits
and sides, options, a start for only the first columns, and a number of checks after which to give up.
"""

import importlib
import itertools
import math
import os
import pickle
import queue
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

Report = Callable[[str, Any], None]

ENDINGS = ("finished", "failed")
ABSOLUTE_GAP = 1e-6
OPTIMALITY = 1e-7
"""How far a reduced cost may be on the wrong side of zero. The bound's allowance rests on it, so it is always set."""
_FEASIBILITY = 1e-6
_CPLEX_SIZE_LIMITED = 1016


def _highs(request: dict[str, Any], report: Report) -> bool:
    highspy = importlib.import_module("highspy")
    solver, size = highspy.Highs(), request["size"]
    options = {"log_to_console": False, "mip_rel_gap": 0.0, "mip_abs_gap": ABSOLUTE_GAP, "threads": 1}
    options |= {"dual_feasibility_tolerance": OPTIMALITY, "mip_feasibility_tolerance": _FEASIBILITY}
    for name, value in (options | request.get("options", {})).items():
        solver.setOptionValue(name, value)
    costs, sides = request["costs"], request["sides"]
    solver.addVars(len(costs), request.get("lower_limits", np.zeros(len(costs))), request["limits"])
    everything = np.arange(len(costs), dtype=np.int32)
    solver.changeColsCost(len(costs), everything, costs)
    solver.changeColsIntegrality(len(costs), everything, request["integral"].astype(np.uint8))
    starts, columns, values = request["matrix"]
    lower_sides = request.get("lower_sides", np.full(len(sides), -np.inf))
    solver.addRows(len(sides), lower_sides, sides, len(values), starts[:-1], columns, values)
    if len(start := request["start"]):
        solver.setSolution(len(start), everything[: len(start)], start)
    checks = itertools.count()

    def check(event: Any) -> None:
        report("bound", event.data_out.mip_dual_bound)
        # Unlike a time limit, this ends the same search at the same place on any machine.
        if next(checks) > request.get("most_checks", math.inf):
            event.interrupt()

    solver.cbMipImprovingSolution += lambda event: report("bits", np.array(event.data_out.mip_solution[:size]))
    solver.cbMipInterrupt += check
    solver.cbMipLogging += lambda event: report("bound", event.data_out.mip_dual_bound)
    report("solver", "HiGHS")
    solver.run()
    if solver.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        report("infeasible", True)
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return False
    report("bits", np.array(solver.getSolution().col_value[:size]))
    if request["integral"].any():
        report("bound", solver.getInfo().mip_dual_bound)
    else:
        report("duals", np.array(solver.getSolution().col_dual[:size]))
    return True


def _cplex(request: dict[str, Any], report: Report) -> bool:
    cplex = importlib.import_module("cplex")
    solver, size = cplex.Cplex(), request["size"]
    for silence in (
        solver.set_log_stream,
        solver.set_results_stream,
        solver.set_warning_stream,
        solver.set_error_stream,
    ):
        silence(None)
    solver.parameters.threads.set(1)
    solver.parameters.mip.tolerances.mipgap.set(0.0)
    solver.parameters.mip.tolerances.absmipgap.set(ABSOLUTE_GAP)
    solver.parameters.mip.tolerances.integrality.set(_FEASIBILITY)
    solver.parameters.simplex.tolerances.feasibility.set(_FEASIBILITY)
    solver.parameters.simplex.tolerances.optimality.set(OPTIMALITY)
    kinds = "".join(np.where(request["integral"], "I", "C"))
    solver.variables.add(obj=request["costs"].tolist(), ub=request["limits"].tolist(), types=kinds)
    starts, columns, values = (part.tolist() for part in request["matrix"])
    rows = [[columns[first:last], values[first:last]] for first, last in itertools.pairwise(starts)]
    solver.linear_constraints.add(lin_expr=rows, senses="L" * len(rows), rhs=request["sides"].tolist())
    start = request["start"].tolist()
    solver.MIP_starts.add([list(range(len(start))), start], solver.MIP_starts.effort_level.check_feasibility)

    class Watcher(cplex.callbacks.MIPInfoCallback):  # type: ignore[name-defined]
        best = math.inf

        def __call__(self) -> None:
            report("bound", self.get_best_objective_value())
            if self.has_incumbent() and self.get_incumbent_objective_value() < self.best:
                self.best = self.get_incumbent_objective_value()
                report("bits", np.array(self.get_incumbent_values()[:size]))

    solver.register_callback(Watcher)
    report("solver", "CPLEX")
    try:
        solver.solve()
    except cplex.exceptions.CplexSolverError as error:
        if error.args[2] != _CPLEX_SIZE_LIMITED:
            raise
        raise PermissionError("the community edition of CPLEX takes at most 1,000 variables and constraints") from None
    status = solver.solution.status
    if solver.solution.get_status() not in (status.MIP_optimal, status.optimal_tolerance):
        return False
    report("bits", np.array(solver.solution.get_values()[:size]))
    report("bound", solver.solution.MIP.get_best_objective())
    return True


def _reporter() -> Report:
    # Whatever the solvers print must not get into the messages.
    channel, lock, bound = os.fdopen(os.dup(1), "wb"), threading.Lock(), -math.inf
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)

    def report(kind: str, value: Any) -> None:
        nonlocal bound
        with lock:
            if kind == "bound":
                if not bound < value < 1e20:
                    return
                bound = value
            elif kind in ENDINGS:
                bound = -math.inf
            pickle.dump((kind, value), channel)
            channel.flush()

    return report


def _listen(requests: queue.SimpleQueue[dict[str, Any]]) -> None:
    """Also while a solver runs, so as to end with the parent."""
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    os._exit(0)


def _answer(request: dict[str, Any], report: Report) -> None:
    failure = ""
    for name in request["solvers"]:
        try:
            report("finished", {"highs": _highs, "cplex": _cplex}[name](request, report))
            return
        except Exception as error:  # The next solver may do, and otherwise the parent says why none did.
            failure = str(error) or type(error).__name__
    report("failed", failure)


def _main() -> None:
    # Ctrl-C reaches the whole process group, and the parent decides what it means.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    report, requests = _reporter(), queue.SimpleQueue[dict[str, Any]]()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    while True:
        _answer(requests.get(), report)


if __name__ == "__main__":
    _main()
