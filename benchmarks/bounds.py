"""Lower bounds and proofs: how near the bound comes to the best state, and how soon a proof ends.

    python benchmarks/bounds.py [chips] [gset] [planted] [qplib] [proofs]

The first four take under four minutes together. proofs gives each of the 14 unconstrained QPLIB files a minute,
and runs only when named.
"""

from collections.abc import Sequence
from statistics import median

import spinscape as ss
from common import DATA, SEEDS, print_header, print_row, run_rows, timed_solve

QPLIB = DATA.parent / "workloads" / "qplib_qubo"
TITLES = ("Problem", "Method", "Limit", "From the bound to the state", "Certified", "Time")


def distance(result: ss.Result) -> float:
    """As a share of the value in the problem's own terms, such as the cut."""
    return abs(result.problem.objective.value(result.lower_bound) / result.value - 1)


def print_runs(title: str, problems: Sequence[ss.Problem], method: str, seconds: float) -> int:
    """Print the median over the problems, each with its own seed, and count the proofs."""
    results = [timed_solve(one, seconds, seed, method=method) for seed, one in zip(SEEDS, problems, strict=False)]
    proofs, took = sum(result.certified for result in results), median(result.seconds for result in results)
    gap = median(map(distance, results))
    print_row(title, f"`{method}`", f"{seconds:g} s", f"{gap:.2%}", f"{proofs} of {len(results)}", f"{took:.3g} s")
    return proofs


def generated(family: str, size: int) -> list[ss.Problem]:
    return [ss.generate(family, size, seed=seed) for seed in SEEDS[:3]]


def chips() -> None:
    print_header(*TITLES)
    print_runs("Pegasus 4", generated("pegasus", 4), "exact", 60)
    for family, size in (("pegasus", 16), ("zephyr", 12)):
        print_runs(f"{family.title()} {size}", generated(family, size), "auto", 5)
        print_runs(f"{family.title()} {size}", generated(family, size), "exact", 10)


def gset() -> None:
    if not DATA.is_dir():
        print(f"Skipped: no public instances at {DATA}. Set SPINSCAPE_DATA.")
        return
    print_header(*TITLES)
    print_runs("Gset G22", [ss.load(DATA / "gset" / "G22.txt")] * 3, "auto", 2)


def planted() -> None:
    print_header(*TITLES)
    for method in ("auto", "exact"):
        print_runs("Tile planting, L = 100", generated("tile", 100), method, 5)


def qplib(numbers: Sequence[str], seconds: float) -> None:
    """One run a file: the seed only moves the first state, and the bound follows from the file."""
    if not QPLIB.is_dir():
        print(f"Skipped: no QPLIB files at {QPLIB}. Set SPINSCAPE_DATA to the folder beside workloads.")
        return
    print_header(*TITLES)
    proofs = [print_runs(f"QPLIB {n}", [ss.load(QPLIB / f"QPLIB_{n}.lp")], "exact", seconds) for n in numbers]
    print(f"\n{sum(proofs)} of {len(proofs)} certified.")


ROWS = {
    "chips": chips,
    "gset": gset,
    "planted": planted,
    "qplib": lambda: qplib(["5725", "3822", "3642", "3850", "5875", "5882", "5909"], 10),
    "proofs": lambda: qplib([path.stem[-4:] for path in sorted(QPLIB.glob("QPLIB_*.lp"))], 60),
}

if __name__ == "__main__":
    run_rows(ROWS, default=list(ROWS)[:-1])
