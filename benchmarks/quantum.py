"""The simulations of the paper's quantum side, on two threads.

python benchmarks/quantum.py [chains] [vector] [sqa] [spectrum] [spectrum_of_chain]

Without arguments, all but the last run.

BF-DCQO's gaps are to the optimum that `tropical` proves, on the paper's energy scale. OpenJij runs in the same
process with the same slices and sweeps, on one thread, and so does the `sqa` beside it.
"""

import time
from importlib.util import find_spec

import spinscape as ss
from common import SEEDS, THREADS, print_header, print_row, run_rows
from spinscape.analysis import annealing_spectrum

SEED = SEEDS[0]
SLICES, READS = 16, 4


def counterdiabatic(cases: list[tuple[str, int]], **options: object) -> None:
    print_header("BF-DCQO", "Simulator", "Time", "Best shot's gap", "Mean gap, first and last", "Truncation error")
    ss.solve(ss.generate("chain3", 12, seed=SEED), method="dcqo", num_iterations=1, **options)
    for family, size in cases:
        problem = ss.generate(family, size, seed=SEED)
        optimum = ss.solve(problem, method="tropical").energy
        result = ss.solve(problem, method="dcqo", seed=SEED, threads=THREADS, **options)
        details, scale = result.details, abs(optimum - problem.ising_offset)
        energies = (result.energy, details["mean_energies"][0], details["mean_energies"][-1])
        best, first, last = (f"{abs(energy - optimum) / scale:.2%}" for energy in energies)
        took, error = f"{result.seconds:.3g} s", f"{details['truncation_error']:.2g}"
        print_row(f"{family} {size}", details["simulator"], took, best, f"{first}, {last}", error)


def chains() -> None:
    counterdiabatic([(family, size) for family in ("chain3", "max3sat") for size in (156, 433)])


def vector() -> None:
    counterdiabatic([("chain3", 24)], simulator="statevector")


def sqa() -> None:
    if find_spec("openjij") is None:
        print("Skipped: OpenJij is not installed.")
        return
    from openjij import SQASampler

    print_header("Quantum annealing", "Sweeps", "sqa, updates/s", "OpenJij", "Ratio", "Energy: sqa", "OpenJij")
    for family, size, sweeps in (("pegasus", 6, 200), ("tile", 16, 500), ("complete", 160, 500)):
        problem = ss.generate(family, size, seed=SEED)
        options = {"num_slices": SLICES, "num_reads": READS, "descend": False, "threads": 1, "seed": SEED}
        ss.solve(problem, method="sqa", num_sweeps=2, **options)
        ours = ss.solve(problem, method="sqa", num_sweeps=sweeps, **options)
        bqm, _ = problem.to_dimod().relabel_variables_as_integers(inplace=False)
        theirs = SQASampler().sample(
            bqm, trotter=SLICES, num_reads=READS, num_sweeps=sweeps, sparse=family != "complete"
        )
        # Ours is the whole solve, and theirs the sweeps alone, in microseconds a read.
        seconds = ours.seconds, READS * theirs.info["execution_time"] / 1e6
        rates = [f"{SLICES * READS * sweeps * problem.num_variables / each:.3g}" for each in seconds]
        energies = f"{ours.energy:.6g}", f"{theirs.first.energy:.6g}"
        print_row(f"{family} {size}", sweeps, *rates, f"{seconds[1] / seconds[0]:.0f}", *energies)


def spectrum(family: str = "complete") -> None:
    print_header("Annealing spectrum", "Points", "Time", "Minimum gap", "At s")
    annealing_spectrum(ss.generate("complete", 15, seed=SEED), s=[0.5])
    problem, started = ss.generate(family, 20, seed=SEED), time.perf_counter()
    found = annealing_spectrum(problem)
    took = f"{time.perf_counter() - started:.3g} s"
    print_row(f"{family} 20", len(found), took, f"{found.minimum_gap:.4g}", f"{found.minimum_at:.4f}")


if __name__ == "__main__":
    usual = {row.__name__: row for row in (chains, vector, sqa, spectrum)}
    run_rows(usual | {"spectrum_of_chain": lambda: spectrum("chain3")}, usual)
