"""The paper's table: `auto` on two threads, with the time that VeloxQ took on its H100s.

python benchmarks/paper.py [ROW ...]

Gaps are on the paper's scale: the energy of the quadratic Ising form without its constant. Where no optimum is known,
the reference is the best of the timed run, one with 30 times its budget, and a long dwave-samplers anneal.
VeloxQ's figures are from Pawłowski et al., arXiv:2501.19221, on other instances of the same families.
"""

import re
from dataclasses import dataclass, field
from functools import partial
from statistics import mean

import spinscape as ss
from common import DATA, SEEDS, dwave_anneal, known_values, print_header, print_row, run_rows, timed_solve


@dataclass(frozen=True)
class Row:
    title: str
    family: str
    size: int
    limit: float
    target: str
    options: dict = field(default_factory=dict)
    instances: int = len(SEEDS)
    reduced: bool = False


ROWS = {
    "pegasus16": Row("Pegasus 16", "pegasus", 16, 0.074, "0.005%"),
    "zephyr12": Row("Zephyr 12", "zephyr", 12, 0.053, "0.005%"),
    "pegasus150": Row("Pegasus 150", "pegasus", 150, 4.0, "0.01%", instances=1),
    "zephyr150": Row("Zephyr 150", "zephyr", 150, 14.0, "0.003%", instances=1),
    "complete": Row("Complete, 160", "complete", 160, 0.047, "0"),
    "tile100": Row("Tile L=100, p2=0.8", "tile", 100, 0.45, "0.08%", {"p2": 0.8}),
    "tile300": Row("Tile L=300, p2=0.8", "tile", 300, 3.8, "0.08%", {"p2": 0.8}),
    "tile300easy": Row("Tile L=300, p2=0.2", "tile", 300, 3.7, "0", {"p2": 0.2}),
    "3r3x": Row("3R3X, 5,000 equations", "3r3x", 5000, 0.47, "1.3%"),
    "3r3xreduced": Row("The same, reduced to pairs", "3r3x", 5000, 0.47, "2.1%", reduced=True),
    "wishart1000": Row("Wishart N=1000, α=0.2", "wishart", 1000, 0.56, "1.7%", {"alpha": 0.2}),
    "wishart5000": Row("Wishart N=5000, α=0.2", "wishart", 5000, 5.3, "1.8%", {"alpha": 0.2}, 1),
    "wishart1000easy": Row("Wishart N=1000, α=1", "wishart", 1000, 0.56, "0", {"alpha": 1.0}),
    "wishart5000easy": Row("Wishart N=5000, α=1", "wishart", 5000, 15.0, "0", {"alpha": 1.0}, 1),
}
SLOW = ("pegasus150", "zephyr150")


def reference_energy(problem: ss.Problem, result: ss.Result, limit: float) -> float:
    if problem.ground_energy is not None:
        return problem.ground_energy
    longer = timed_solve(problem, 30 * limit, seed=1)
    return min(result.energy, longer.energy, dwave_anneal(problem, min(max(3.0, 5 * limit), 30.0)).energy)


def measure(row: Row) -> None:
    gaps, seconds = [], []
    for seed in SEEDS[: row.instances]:
        problem = ss.generate(row.family, row.size, seed=seed, **row.options)
        problem = problem.to_quadratic() if row.reduced else problem
        if not gaps:
            timed_solve(problem, min(row.limit, 1.0))
        result = timed_solve(problem, row.limit)
        reference = reference_energy(problem, result, row.limit)
        gap = (result.energy - reference) / abs(reference - problem.ising_offset)
        gaps.append(gap if gap > 1e-12 else 0.0)
        seconds.append(result.seconds)
    print_row(row.title, f"{row.limit:g} s", f"{max(seconds):.3g} s", f"{mean(gaps):.4%}", row.target)


def gka() -> None:
    """The 19 files of the paper's table: sets a, c, d and e."""
    known = {file: value for file, value in known_values().items() if re.search(r"gka\d[acde]", file)}
    if known:
        results = {file: timed_solve(ss.load(DATA / file), 0.05) for file in known}
        optimal = sum(result.value == known[file] for file, result in results.items())
        longest = max(result.seconds for result in results.values())
        print_row(f"{len(known)} GKA files", "0.05 s", f"{longest:.3g} s", f"{optimal} optimal", "all")


if __name__ == "__main__":
    rows = {name: partial(measure, row) for name, row in ROWS.items()} | {"gka": gka}
    print_header("Instance", "Limit", "Longest run", "Mean gap", "Target")
    run_rows(rows, default=[name for name in rows if name not in SLOW])
