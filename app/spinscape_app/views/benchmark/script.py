"""A sweep as the Python that runs it and saves its figures."""

from collections.abc import Mapping
from typing import Any

from spinscape import bench
from spinscape_app.session.sweep_peers import PeerSolver

_RUN_AND_SAVE = """
results = bench.run(sweep)  # Add a file name, to keep the runs and to carry on after a stop.
print(results.summary())
series = {series!r}
plots.save(plots.gap_plot(results, series), "gap.pdf")
plots.save(plots.success_plot(results, series), "success.pdf")
"""


def preset_script(name: str, full: bool, series: list[str]) -> str:
    return _script(_call("bench.preset", name, **({"full": True} if full else {})), series, "plots")


def sweep_script(sweep: bench.Sweep, sizes: list[int], options: Mapping[str, list[Any]], series: list[str]) -> str:
    """For a sweep of one family, at these sizes and with these values of its options."""
    arguments = [
        _call("bench.cases", sweep.cases[0].family, sizes, **options),
        f"[{', '.join(map(_solver, sweep.solvers))}]",
        *(f"{name}={getattr(sweep, name)!r}" for name in ("instances", "repeats", "seed")),
        *[f"time_limit={sweep.time_limit!r}"] * (sweep.time_limit is not None),
        *([f"reference={_solver(sweep.reference)}"] if sweep.reference else []),
    ]
    imported = "PeerSolver, plots" if any(isinstance(solver, PeerSolver) for solver in sweep.solvers) else "plots"
    return _script("bench.Sweep(\n" + "".join(f"    {argument},\n" for argument in arguments) + ")", series, imported)


def _script(sweep: str, series: list[str], imported: str) -> str:
    imports = f"from spinscape import bench\nfrom spinscape_app import {imported}\n"
    return f"{imports}\nsweep = {sweep}{_RUN_AND_SAVE.format(series=series)}"


def _solver(solver: bench.Solver) -> str:
    kind = "PeerSolver" if isinstance(solver, PeerSolver) else f"bench.{type(solver).__name__}"
    return _call(kind, solver.method, **solver.options)


def _call(function: str, /, *values: Any, **options: Any) -> str:
    arguments = [*map(repr, values), *(f"{name}={value!r}" for name, value in options.items())]
    return f"{function}({', '.join(arguments)})"
