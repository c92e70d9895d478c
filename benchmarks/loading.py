"""How fast text files load, and how time and memory grow with their size.

    python benchmarks/loading.py [FORMAT ...]

The target is a million couplings a second. Growth compares a file of a million couplings with one of a tenth as many,
and should stay below 13 for time and 11 for memory. For cnf, the count is of three-literal clauses.
"""

import sys
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import scipy.sparse

import spinscape as ss
from spinscape import formats

# By row: the format, and the name of its file.
ROWS = {
    "maxcut": ("maxcut", "graph.txt"),
    "gzip": ("maxcut", "graph.txt.gz"),
    "biqmac": ("biqmac", "p.sparse"),
    "ising": ("ising", "p.txt"),
    "csv": ("ising", "p.csv"),
    "coo": ("coo", "p.coo"),
    "qubo": ("qubo", "p.qubo"),
    "mtx": ("mtx", "p.mtx"),
    "qplib": ("qplib", "p.qplib"),
    "matrix": ("matrix", "q.csv"),
    "json": ("json", "p.json"),
    "lp": ("lp", "p.lp"),
    "cnf": ("cnf", "p.cnf"),
}
COUPLINGS = 1_000_000
REPEATS = 3


def instance(format: str, couplings: int) -> ss.Problem:
    """Random couplings of four decimals, ten to a variable or else all pairs."""
    rng, size = np.random.default_rng(1), couplings // 10
    if format == "cnf":
        return ss.applications.max_sat(rng.integers(1, size, (couplings, 3)) * rng.choice([-1, 1], (couplings, 3)))
    if format == "matrix":
        size = round((2 * couplings) ** 0.5)
        return ss.Problem.from_qubo(np.triu(rng.normal(size=(size, size)).round(4)))
    pairs = scipy.sparse.coo_array(
        (rng.normal(size=couplings).round(4), np.sort(rng.integers(size, size=(2, couplings)), 0)), (size, size)
    )
    return ss.Problem.from_ising([], scipy.sparse.triu(pairs, 1)) if format == "maxcut" else ss.Problem.from_qubo(pairs)


def cost_of(row: str, couplings: int) -> tuple[float, int, int]:
    """The least seconds of a load with detection, its peak bytes, and the file's bytes."""
    format, name = ROWS[row]
    with (
        tempfile.TemporaryDirectory() as folder,
        warnings.catch_warnings(action="ignore", category=formats.LossWarning),
    ):
        formats.save(instance(format, couplings), path := Path(folder, name), format)
        seconds = []
        for _ in range(REPEATS):
            start = time.perf_counter()
            ss.load(path)
            seconds.append(time.perf_counter() - start)
        tracemalloc.start()
        ss.load(path)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return min(seconds), peak, path.stat().st_size


def main(rows: list[str]) -> None:
    if unknown := set(rows) - set(ROWS):
        sys.exit(f"Unknown rows: {', '.join(sorted(unknown))}. Choose from {', '.join(ROWS)}.")
    print("| File | MB | Million couplings a second | Peak bytes a coupling | Growth in time | Growth in memory |")
    print("|---|---|---|---|---|---|")
    for row in rows or ROWS:
        (small_seconds, small_peak, _), (seconds, peak, size) = cost_of(row, COUPLINGS // 10), cost_of(row, COUPLINGS)
        growth = f"{seconds / small_seconds:.1f} | {peak / small_peak:.1f}"
        figures = f"{size / 1e6:.0f} | {COUPLINGS / seconds / 1e6:.2f} | {peak / COUPLINGS:.0f} | {growth}"
        print(f"| {row} | {figures} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
