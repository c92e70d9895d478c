"""`auto` beside its peers on dense and penalty models, each on two threads.

python benchmarks/dense.py [dense] [penalty]

The dense row also runs `simulated-bifurcation` where that package and PyTorch are installed.
"""

import importlib.util
import itertools
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler, TabuSampler

import spinscape as ss
from common import SEEDS, THREADS, dwave_anneal, print_header, print_row, run_rows, stopwatch, timed_solve

DENSE_SIZE, PEER_SECONDS, SPEED_UP = 2000, 5.0, 5
PENALTY_SECONDS, PENALTY_RUNS = 0.1, 4
STEPS_A_SECOND: dict[str, float] = {}

Peer = Callable[[ss.Problem, float], tuple[float, float]]
"""From a problem and the seconds allowed, to the lowest energy and the seconds taken."""


def fitted(name: str, work: Callable[[int], tuple[float, float]], seconds: float) -> tuple[float, float]:
    """Run `work` with as many steps as fill the time, going by this peer's last run."""
    if name not in STEPS_A_SECOND:
        STEPS_A_SECOND[name] = 1000 / work(1000)[1]
    steps = int(seconds * STEPS_A_SECOND[name])
    energy, took = work(steps)
    STEPS_A_SECOND[name] = steps / took
    return energy, took


def dwave_peer(problem: ss.Problem, seconds: float) -> tuple[float, float]:
    run = dwave_anneal(problem, seconds)
    return run.energy, run.seconds


def openjij_peer(problem: ss.Problem, seconds: float) -> tuple[float, float]:
    """One long anneal a thread, at its default temperatures. They run in turn, and only one of them is charged."""
    import openjij

    model = problem.to_dimod()

    def anneal(sweeps: int, seed: int = 0) -> tuple[float, float]:
        response = openjij.SASampler().sample(model, num_sweeps=sweeps, seed=seed, sparse=False)
        return model.energy(response.first.sample), response.info["execution_time"] / 1e6

    runs = [fitted("OpenJij", partial(anneal, seed=seed), seconds) for seed in range(THREADS)]
    return min(energy for energy, _ in runs), max(took for _, took in runs)


def bifurcation_peer(mode: str) -> Peer:
    def peer(problem: ss.Problem, seconds: float) -> tuple[float, float]:
        import simulated_bifurcation
        import torch

        torch.set_num_threads(THREADS)
        matrix = torch.tensor(problem.model.couplings.matrix().toarray() / 2, dtype=torch.float32)
        options = {"domain": "spin", "agents": 16, "mode": mode, "early_stopping": False, "verbose": False}

        def bifurcate(steps: int) -> tuple[float, float]:
            found = []
            took = stopwatch(lambda: found.extend(simulated_bifurcation.minimize(matrix, max_steps=steps, **options)))
            return problem.energy(found[0].numpy()), took

        return fitted(mode, bifurcate, seconds)

    return peer


def dense() -> None:
    peers = {"dwave-samplers": dwave_peer}
    if importlib.util.find_spec("openjij"):
        peers["OpenJij"] = openjij_peer
    if importlib.util.find_spec("simulated_bifurcation"):
        peers |= {f"simulated-bifurcation, {mode}": bifurcation_peer(mode) for mode in ("ballistic", "discrete")}
    print_header(f"±1, N={DENSE_SIZE}, seed", *peers, "Best peer", "Spinscape", f"As low in 1/{SPEED_UP} of the time")
    rows = []
    # Three instances, since the peers take minutes to convert each.
    for seed in SEEDS[:3]:
        problem = ss.generate("complete", DENSE_SIZE, couplings="pm1", seed=seed)
        theirs = [peer(problem, PEER_SECONDS) for peer in peers.values()]
        ours = timed_solve(problem, min(theirs)[1] / SPEED_UP, seed)
        rows.append([*theirs, min(theirs), (ours.energy, ours.seconds)])
        print_dense_row(seed, rows[-1])
    print_dense_row("mean", np.mean(rows, axis=0).tolist())


def print_dense_row(label: object, runs: list) -> None:
    cells = [f"{energy:,.0f} in {seconds:.2f} s" for energy, seconds in runs]
    print_row(label, *cells, "yes" if runs[-1][0] <= runs[-2][0] else "NO")


Feasible = Callable[[ss.Problem, np.ndarray], bool]


def assignment(seed: int, size: int = 10) -> ss.Problem:
    """Workers to jobs, one each, at costs from 1 to 99, under penalties of ten times the dearest."""
    penalty, ones, identity = 1000, np.ones(size), np.eye(size)
    constraints = np.vstack([np.kron(identity, ones), np.kron(ones, identity)])
    costs = np.random.default_rng(seed).integers(1, 100, size**2)
    matrix = penalty * constraints.T @ constraints + np.diag(costs - 4 * penalty)
    return ss.Problem.from_qubo(matrix, offset=2 * size * penalty)


def is_permutation(problem: ss.Problem, state: np.ndarray) -> bool:
    table = state.reshape(round(len(state) ** 0.5), -1)
    return bool((table.sum(axis=0) == 1).all() and (table.sum(axis=1) == 1).all())


def is_colouring(problem: ss.Problem, state: np.ndarray) -> bool:
    """Its energy counts clashes and broken constraints."""
    return problem.energy(state) == 0


def best_of_threads(problem: ss.Problem, sample: Callable[[int], dimod.SampleSet]) -> np.ndarray:
    with ThreadPoolExecutor(THREADS) as pool:
        best = dimod.concatenate(list(pool.map(sample, range(THREADS)))).first.sample
    return np.array([best[label] for label in problem.labels])


def annealed(problem: ss.Problem, seed: int) -> np.ndarray:
    """Reads of the default length, for as long as there is time."""
    model = problem.to_dimod()
    reads = SimulatedAnnealingSampler().sample(model, num_reads=4).info["timing"]["sampling_ns"] / 4e9
    options = {"num_reads": max(1, round(PENALTY_SECONDS / reads))}
    return best_of_threads(
        problem, lambda thread: SimulatedAnnealingSampler().sample(model, seed=seed + thread, **options)
    )


def tabu_searched(problem: ss.Problem, seed: int) -> np.ndarray:
    model, options = problem.to_dimod(), {"timeout": round(1000 * PENALTY_SECONDS)}
    return best_of_threads(problem, lambda thread: TabuSampler().sample(model, seed=seed + thread, **options))


def penalty() -> None:
    models: dict[str, tuple[Callable[[int], ss.Problem], Feasible]] = {
        "12-city tour": (lambda seed: ss.generate("tsp", 12, seed=seed), is_permutation),
        "10 × 10 assignment": (assignment, is_permutation),
        "4-colouring, 100 nodes": (lambda seed: ss.generate("colouring", 100, colours=4, seed=seed), is_colouring),
    }
    solvers = {
        "dwave-samplers annealing": annealed,
        "dwave-samplers tabu": tabu_searched,
        "Spinscape": lambda problem, seed: timed_solve(problem, PENALTY_SECONDS, seed).state(),
    }
    print_header(f"Mean energy in {PENALTY_SECONDS} s, and feasible runs", *solvers, "Runs no worse than both")
    for name, (make, feasible) in models.items():
        runs = list(itertools.product(map(make, SEEDS), range(0, THREADS * PENALTY_RUNS, THREADS)))
        energies, cells = [], []
        for solver in solvers.values():
            states = [(problem, solver(problem, seed)) for problem, seed in runs]
            energies.append([problem.energy(state) for problem, state in states])
            cells.append(f"{np.mean(energies[-1]):.2f}, {sum(itertools.starmap(feasible, states))}/{len(runs)}")
        no_worse = np.count_nonzero(energies[-1] <= np.min(energies[:-1], axis=0) + 1e-6)
        print_row(name, *cells, f"{no_worse}/{len(runs)}")


if __name__ == "__main__":
    run_rows({"dense": dense, "penalty": penalty})
