"""Lower bounds and proofs: how near the bound comes to the best state, and how soon a proof ends.

    python benchmarks/bounds.py [chips] [gset] [planted] [qplib] [qplib-long]

qplib-long gives each of the 14 unconstrained QPLIB files ten minutes, and runs only when named.
"""

from statistics import median

import spinscape as ss
from common import DATA, SEEDS, print_header, print_row, run_rows, timed_solve

QPLIB = DATA.parent / "workloads" / "qplib_qubo"
TITLES = ("Problem", "Method", "Limit", "Bound's distance from the best value", "Certified", "Time")


def distance(result: ss.Result) -> float:
    """As a share of the value in the problem's own terms, such as the cut."""
    return abs(result.problem.objective.value(result.lower_bound) / result.value - 1)


def print_runs(title: str, problems: list[ss.Problem], method: str, seconds: float) -> list[ss.Result]:
    """The median over the problems."""
    results = [timed_solve(problem, seconds, seed, method=method) for seed, problem in enumerate(problems)]
    certified = f"{sum(result.certified for result in results)} of {len(results)}"
    took = median(result.seconds for result in results)
    print_row(
        title, f"`{method}`", f"{seconds:g} s", f"{median(map(distance, results)):.2%}", certified, f"{took:.2g} s"
    )
    return results


def generated(family: str, size: int) -> list[ss.Problem]:
    return [ss.generate(family, size, seed=seed) for seed in SEEDS[:3]]


def chips() -> None:
    print_header(*TITLES)
    for method in ("auto", "exact"):
        print_runs("Pegasus 4", generated("pegasus", 4), method, 60)
    for family, size in (("pegasus", 16), ("zephyr", 12)):
        print_runs(f"{family.title()} {size}", generated(family, size), "auto", 5)
        print_runs(f"{family.title()} {size}", generated(family, size), "exact", 10)


def gset() -> None:
    if not DATA.is_dir():
        print(f"Skipped: no public instances at {DATA}. Set SPINSCAPE_DATA.")
        return
    print_header(*TITLES)
    print_runs("G22", [ss.load(DATA / "gset" / "G22.txt")] * 3, "auto", 2)


def planted() -> None:
    print_header(*TITLES)
    for method in ("auto", "exact"):
        print_runs("Tile planting, L = 100", generated("tile", 100), method, 5)


def qplib_rows(numbers: list[str], seconds: float) -> None:
    if not QPLIB.is_dir():
        print(f"Skipped: no QPLIB files at {QPLIB}. Set SPINSCAPE_DATA to the folder beside workloads.")
        return
    print_header(*TITLES)
    runs = [print_runs(f"QPLIB {n}", [ss.load(QPLIB / f"QPLIB_{n}.lp")], "exact", seconds)[0] for n in numbers]
    print(f"\n{sum(run.certified for run in runs)} of {len(runs)} certified.")


ROWS = {
    "chips": chips,
    "gset": gset,
    "planted": planted,
    "qplib": lambda: qplib_rows(["5725", "3822", "3642", "3850", "5875", "5882", "5909"], 10),
    "qplib-long": lambda: qplib_rows([path.stem[-4:] for path in sorted(QPLIB.glob("QPLIB_*.lp"))], 600),
}

if __name__ == "__main__":
    run_rows(ROWS, default=list(ROWS)[:-1])
