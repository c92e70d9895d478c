"""What the benchmark scripts share: choosing rows, printing tables, public instances and the dwave-samplers peer."""

import csv
import os
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import spinscape as ss

DATA = Path(os.environ.get("SPINSCAPE_DATA", Path(__file__).parents[2] / "shared" / "instances"))
THREADS = 2
# Tuning uses seeds below 100.
SEEDS = range(1000, 1005)


def run_rows(rows: Mapping[str, Callable[[], None]], default: Iterable[str] | None = None) -> None:
    """Run the rows that the command line names, or the default ones."""
    chosen = sys.argv[1:] or list(default or rows)
    if unknown := set(chosen) - set(rows):
        sys.exit(f"Unknown rows: {', '.join(sorted(unknown))}. Choose from: {', '.join(rows)}.")
    for name in chosen:
        rows[name]()


def print_header(*titles: str) -> None:
    print()
    print_row(*titles)
    print("|" + "---|" * len(titles))


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def known_values() -> dict[str, float]:
    """The best-known value of each public instance, by its path under DATA."""
    if not DATA.is_dir():
        print(f"Skipped: no public instances at {DATA}. Set SPINSCAPE_DATA.")
        return {}
    with (DATA / "known.csv").open() as table:
        return {row["file"]: float(row["value"]) for row in csv.DictReader(table) if row["value"]}


def timed_solve(problem: ss.Problem, seconds: float, seed: int = 0, **options: object) -> ss.Result:
    return ss.solve(problem, time_limit=seconds, seed=seed, threads=THREADS, backend="cpu", **options)


@dataclass(frozen=True)
class PeerRun:
    energy: float
    seconds: float
    updates_per_second: float


def dwave_anneal(problem: ss.Problem, seconds: float, seed: int = 0) -> PeerRun:
    """dwave-samplers at its best for the time: one long anneal on each thread, with its set-up left off the clock."""
    from dwave.samplers import SimulatedAnnealingSampler

    model = problem.to_dimod().change_vartype("SPIN", inplace=False)

    def anneal(sweeps: int) -> tuple[float, float]:
        def one(thread: int) -> object:
            return SimulatedAnnealingSampler().sample(model, num_reads=1, num_sweeps=sweeps, seed=seed + thread)

        with ThreadPoolExecutor(THREADS) as pool:
            runs = list(pool.map(one, range(THREADS)))
        return min(run.first.energy for run in runs), max(run.info["timing"]["sampling_ns"] for run in runs) / 1e9

    sweeps = max(10, 10_000_000 // problem.num_variables)
    for share in (0.1, 1):
        sweeps = max(1, int(sweeps * share * seconds / anneal(sweeps)[1]))
    energy, took = anneal(sweeps)
    return PeerRun(energy, took, THREADS * sweeps * problem.num_variables / took)


def dwave_tabu(problem: ss.Problem, seconds: float, seed: int = 0) -> float:
    """The lowest energy of dwave-samplers' tabu search, one on each thread."""
    from dwave.samplers import TabuSampler

    model = problem.to_dimod()

    def search(thread: int) -> float:
        return TabuSampler().sample(model, timeout=round(1000 * seconds), seed=seed + thread).first.energy

    with ThreadPoolExecutor(THREADS) as pool:
        return min(pool.map(search, range(THREADS)))


def stopwatch(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started
