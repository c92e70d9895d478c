"""Constrained models, with nothing but a time limit, beside SCIP and CP-SAT.

The peers run in another interpreter, since OR-Tools and highspy cannot share one. Name it in SPINSCAPE_PEER_PYTHON,
after `pip install pyscipopt ortools`. SPINSCAPE_SEEDS says over how many seeds to take the median; the default is 3.
"""

import csv
import os
import statistics
import subprocess
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import dimod
import numpy as np

import planning
import spinscape as ss
import workloads
from common import DATA, SEEDS, print_header, print_row, run_rows, stopwatch, timed_solve

WORKLOADS = DATA.parent / "workloads"
PEER_PYTHON = os.environ.get("SPINSCAPE_PEER_PYTHON")
REPEATS = SEEDS[: int(os.environ.get("SPINSCAPE_SEEDS", 3))]
READERS = {"qkp": workloads.quadratic_knapsack, "mkp": workloads.multiple_knapsack, "bisection": workloads.bisection}


def peer_energy(peer: str, problem: ss.Problem, seconds: float) -> float:
    """The energy of the peer's answer, by our own scoring: infinite if it has no feasible one."""
    with tempfile.TemporaryDirectory() as folder:
        model, path = problem.model, Path(folder, "model.npz")
        rows, pairs = model.rows, model.objective.couplings.pairs()
        np.savez(
            path,
            bounds=[model.lower, model.upper],
            costs=[model.objective.linear, model.squares],
            pairs=pairs,
            sides=[rows.lower, rows.upper],
            entries=[rows.row_of_entry, rows.matrix.indices, rows.matrix.data],
            products=[rows.products.rows, rows.products.first, rows.products.second, rows.products.weights],
        )
        command = [PEER_PYTHON, Path(__file__).with_name("mip_peers.py"), peer, path, str(seconds)]
        values = np.array(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split(), int)
    return float(problem.energy(values)) if len(values) and not problem.violations(values) else np.inf


def gap(energy: float, best: float) -> str:
    if energy == np.inf:
        return "none feasible"
    share = (energy - best) / abs(best)
    return "0" if abs(share) < 1e-8 else f"{share:.2%}"


def ours(problem: ss.Problem, seconds: float, target: float | None = None) -> tuple[float, float]:
    """The medians of the energy and of the time taken. A run ends early only on a proof, or at the best known."""
    results = [timed_solve(problem, seconds, seed, target=target) for seed in REPEATS]
    energies = [result.energy if result.feasible else np.inf for result in results]
    return statistics.median(energies), statistics.median(result.seconds for result in results)


def public(folder: str, seconds: float, peers: tuple[str, ...] = ()) -> None:
    with (WORKLOADS / "known.csv").open() as table:
        known = [row for row in csv.DictReader(table) if row["file"].startswith(folder) and row["format"] != "qs"]
    peers = peers if PEER_PYTHON else ()
    print_header(f"{folder}, {seconds:g} s", "Variables", "Gap to the best known", "Seconds", *peers)
    for row in known:
        path, sign = WORKLOADS / row["file"], -1 if row["sense"] == "max" else 1
        problem = ss.Problem.from_dimod(READERS[folder](path)) if folder in READERS else ss.load(path)
        best = sign * float(row["value"])
        energy, took = ours(problem, seconds, best + 1e-9 * abs(best))
        others = [gap(peer_energy(peer, problem, seconds), best) for peer in peers]
        print_row(path.name, problem.num_variables, gap(energy, best), f"{took:.2f}", *others)


def planners() -> None:
    peers = ("SCIP", "CP-SAT") if PEER_PYTHON else ()
    print_header("Model, 10 s", "Variables", "Rows", "Spinscape", *peers, "Against the better peer")
    for kind in planning.KINDS:
        problem = ss.Problem.from_dimod(kind(np.random.default_rng(SEEDS[0])))
        energies = [ours(problem, 10)[0], *(peer_energy(peer, problem, 10) for peer in peers)]
        cells = ["none feasible" if energy == np.inf else f"{energy:,.0f}" for energy in energies]
        against = gap(energies[0], min(energies[1:])) if min(energies[1:], default=np.inf) < np.inf else ""
        print_row(kind.__name__, problem.num_variables, len(problem.constraints), *cells, against)


def growth() -> None:
    """Rosters of more and more nurses. A pass is as many moves as there are variables."""
    print_header("Nonzeros", "Loading and first move, s", "A pass, ms", "Peak memory, MiB")
    for nurses in (30, 90, 900):
        cqm: dimod.ConstrainedQuadraticModel = planning.roster(np.random.default_rng(SEEDS[0]), nurses)
        moves: list[ss.Progress] = []
        loading = stopwatch(partial(ss.Problem.from_dimod, cqm))
        problem = ss.Problem.from_dimod(cqm)
        timed_solve(problem, 3, on_progress=moves.append, prove=False)
        first, last = next(move for move in moves if move.updates), moves[-2]
        a_pass = (last.seconds - first.seconds) / (last.updates - first.updates) * problem.num_variables
        tracemalloc.start()
        timed_solve(ss.Problem.from_dimod(cqm), 2, prove=False)
        peak = tracemalloc.get_traced_memory()[1] / 2**20
        tracemalloc.stop()
        nonzeros = problem.model.rows.matrix.nnz
        print_row(f"{nonzeros:,}", f"{loading + first.seconds:.2f}", f"{1000 * a_pass:.1f}", f"{peak:.0f}")


if __name__ == "__main__":
    both = ("SCIP", "CP-SAT")
    run_rows(
        {
            "qplib": partial(public, "qplib_constrained", 10),
            "qaplib": partial(public, "qaplib", 10),
            "tsplib": partial(public, "tsplib", 5),
            "qkp": partial(public, "qkp", 1, both),
            "mkp": partial(public, "mkp", 10, both),
            "portfolio": partial(public, "portfolio", 10),
            "bisection": partial(public, "bisection", 10, both),
            "planners": planners,
            "growth": growth,
        }
    )
