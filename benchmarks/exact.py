"""The exact methods: enumeration beside dimod, the paper's Chimera and chain families, and branch and bound.

    python benchmarks/exact.py [brute] [chimera] [tropical] [chains] [dense] [gka] [gka-full] [large]

gka-full uses the paper's pool of 2^20, and large runs branch and bound on up to 10,000 variables. They take minutes
each, and run only when named.
"""

import tracemalloc
from functools import partial

import dimod
import numpy as np

import spinscape as ss
from common import DATA, SEEDS, THREADS, known_values, print_header, print_row, run_rows, stopwatch, timed_solve

# The table of GKA results in the VeloxQ paper, from its authors' GPUs: the gap in percent and the seconds of its base
# bound, and then of its PSD bound, with a pool of 2^20.
PAPERS_GKA = {
    "1a": (0.0, 0.41, 0.0, 0.98),
    "2a": (0.0, 0.68, 0.0, 1.71),
    "3a": (0.7, 1.18, 0.7, 2.6),
    "4a": (0.0, 1.1, 0.0, 3.44),
    "5a": (0.0, 0.44, 0.0, 1.0),
    "1c": (0.0, 0.28, 0.0, 0.5),
    "2c": (0.0, 0.5, 0.0, 1.1),
    "3c": (1.85, 0.66, 0.0, 1.57),
    "4c": (0.0, 0.88, 0.92, 2.43),
    "5c": (2.62, 1.04, 0.08, 3.31),
    "1d": (4.34, 1.53, 0.0, 5.72),
    "2d": (2.27, 1.6, 7.73, 6.01),
    "3d": (1.77, 1.74, 1.28, 5.9),
    "4d": (5.48, 1.65, 2.5, 5.82),
    "5d": (3.16, 1.57, 0.64, 5.8),
    "1e": (1.17, 5.41, 10.9, 27.6),
    "2e": (11.17, 15.41, 6.76, 47.51),
    "4e": (5.72, 5.57, 3.8, 27.8),
    "5e": (7.5, 5.49, 5.28, 27.53),
}

solve = partial(ss.solve, seed=0, threads=THREADS, backend="cpu")


def print_proofs(title: str, results: list[ss.Result], *more: str) -> None:
    seconds = [result.seconds for result in results]
    certified = sum(result.certified for result in results)
    print_row(title, f"{certified} of {len(results)}", f"{np.mean(seconds):.3g} s", f"{max(seconds):.3g} s", *more)


def brute() -> None:
    print_header("Enumeration", "Variables", "States a second", "Ratio (target 5,000)")
    small = ss.generate("complete", 20, seed=SEEDS[0])
    model = small.to_dimod()
    peer = 2**20 / min(stopwatch(lambda: dimod.ExactSolver().sample(model)) for _ in range(3))
    print_row("dimod.ExactSolver", 20, f"{peer:.3g}", 1)
    solve(small, method="brute")
    for title, family in (("brute, dense", "complete"), ("brute, three-body terms", "3r3x")):
        rate = 2**35 / solve(ss.generate(family, 35, seed=SEEDS[0]), method="brute").seconds
        print_row(title, 35, f"{rate:.3g}", f"{rate / peer:,.0f}")


def chimera() -> None:
    print_header("Chimera 8x16 (target 5 s)", "Certified", "Mean", "Longest")
    problems = [ss.generate("chimera", 8, columns=16, seed=seed) for seed in SEEDS]
    for options in ({"method": "auto"}, {"method": "exact"}, {"method": "milp", "solver": "highs"}):
        print_proofs(options["method"], [timed_solve(problem, 5.0, **options) for problem in problems])


def tropical() -> None:
    print_header("Contraction", "Certified", "Mean", "Longest", "Width", "Table entries")
    modes = {"energy": {"state": False, "count": False}, "state": {"count": False}, "state and count": {}}
    for columns in (2, 4, 5):
        for mode, options in modes.items():
            problems = (ss.generate("chimera", 8, columns=columns, seed=seed) for seed in SEEDS[:2])
            results = [solve(problem, method="tropical", **options) for problem in problems]
            details = results[0].details
            print_proofs(f"Chimera 8x{columns}, {mode}", results, details["width"], f"{details['table_entries']:.3g}")


def chains() -> None:
    print_header(
        "Chain, by auto", "Spins", "Limit", "Time", "Certified", "Tolerance", "Bytes a spin beyond the problem"
    )
    for family, limit in (("chain3", 61), ("max3sat", 57)):
        timed_solve(ss.generate(family, 1000, seed=0), limit)
        for size in (500_000, 5_000_000, 50_000_000):
            problem = ss.generate(family, size, seed=SEEDS[0])
            tracemalloc.start()
            result = timed_solve(problem, limit)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            proof = ("yes", f"{result.tolerance:.1g}") if result.certified else ("no", "")
            print_row(family, f"{size:,}", f"{limit} s", f"{result.seconds:.3g} s", *proof, f"{peak / size:.0f}")
            del problem, result


def dense() -> None:
    print_header("Dense Gaussian couplings, by exact", "Certified", "Mean", "Longest")
    for size in (40, 60, 80):
        problems = (ss.generate("complete", size, seed=seed, couplings="gaussian") for seed in SEEDS)
        print_proofs(f"{size} variables", [timed_solve(problem, 20.0, method="exact") for problem in problems])


def gka(pool: int) -> None:
    if not (known := known_values()):
        return
    print_header(f"Gap and time, pool {pool:,}", "N", "base", "The paper's base", "psd", "The paper's PSD")
    for name, published in PAPERS_GKA.items():
        file = f"biqmac/gka/gka{name}.sparse"
        problem, cells = ss.load(DATA / file, sense="min"), []
        for bound, (gap, seconds) in (("base", published[:2]), ("psd", published[2:])):
            result = solve(problem, method="bnb", bound=bound, pool=pool)
            ours = f"{(result.value - known[file]) / abs(known[file]):.2%} in {result.seconds:.2g} s"
            cells += [ours + ", certified" * result.certified, f"{gap:.2f}% in {seconds} s"]
        print_row(f"gka{name}", problem.num_variables, *cells)


def large() -> None:
    print_header("Dense, pool 1,024", "Bound", "Time", "Gap to auto in 10 s", "Lower bound / auto's energy")
    for size in (1000, 4000, 10_000):
        problem = ss.generate("complete", size, seed=SEEDS[0], couplings="gaussian")
        reference = timed_solve(problem, 10.0).energy
        for bound in ("base", "psd"):
            result = solve(problem, method="bnb", bound=bound, pool=1024)
            gap, ratio = 1 - result.energy / reference, result.lower_bound / reference
            print_row(f"{size:,} variables", bound, f"{result.seconds:.3g} s", f"{gap:.2%}", f"{ratio:.2f}")


if __name__ == "__main__":
    usual = {row.__name__: row for row in (brute, chimera, tropical, chains, dense)} | {"gka": partial(gka, 1 << 16)}
    run_rows(usual | {"gka-full": partial(gka, 1 << 20), "large": large}, usual)
