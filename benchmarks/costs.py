"""What Spinscape costs: importing, compiling, memory, growth with size, and the largest Zephyr graph of the paper.

python benchmarks/costs.py [start] [memory] [growth] [zephyr1750]

Each figure comes from a process of its own. zephyr1750 needs 22 GiB and is not run by default.
"""

import json
import os
import subprocess
import sys
import tempfile

from common import print_header, print_row, run_rows, stopwatch

# Peak memory is counted from after a small solve of the same kind, which loads the libraries and the kernels.
MEASURE = """
import json, sys, time, psutil, spinscape as ss

def peak():
    return 1024 * int(next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1])

family, size, small, options = json.loads(sys.argv[1])
ss.solve(ss.generate(family, small, seed=1), threads=2, **options | {"time_limit": 2})
base, started = psutil.Process().memory_info().rss, time.perf_counter()
open("/proc/self/clear_refs", "w").write("5")
problem = ss.generate(family, size, seed=1000)
generating = time.perf_counter() - started
result = ss.solve(problem, threads=2, **options)
print(json.dumps({
    "variables": problem.num_variables, "couplings": problem.num_couplings, "rows": result.num_reads,
    "generating": generating, "solving": result.seconds, "growth": peak() - base, "peak": peak(),
    "per_spin": (result.energy - problem.ising_offset) / problem.num_variables,
}))
"""
FIRST_SOLVE = """
import spinscape as ss, sys
print(ss.solve(ss.generate(sys.argv[1], int(sys.argv[2]), seed=1), effort="fast").timing["compile"])
"""


def python(*arguments: str, **environment: str) -> str:
    command = [sys.executable, "-c", *arguments]
    return subprocess.run(command, env=os.environ | environment, check=True, stdout=subprocess.PIPE, text=True).stdout


def measure(family: str, size: int, small: int, **options: object) -> dict:
    return json.loads(python(MEASURE, json.dumps([family, size, small, options])))


def start() -> None:
    print_header("What", "Measured")
    imports = ("import spinscape", "import numba, dimod")
    rounds = [[stopwatch(lambda line=line: python(line)) for line in imports] for _ in range(5)]
    ours, floor = map(min, zip(*rounds, strict=True))
    print_row("`import spinscape`", f"{ours:.2f} s, {ours / floor:.2f} times `import numba, dimod`")
    for family, size in (("pegasus", "16"), ("wishart", "500")):
        with tempfile.TemporaryDirectory() as empty:
            cold, warm = (float(python(FIRST_SOLVE, family, size, NUMBA_CACHE_DIR=empty)) for _ in range(2))
        print_row(f"First solve, {family} {size}", f"{cold:.1f} s of compiling; {warm:.1f} s of loading afterwards")


def memory() -> None:
    print_header("Instance", "Peak growth", "Allowed: 17 B a coupling, 70 a variable, and the samples")
    for size in (150, 400):
        run = measure("zephyr", size, 80, time_limit=10)
        allowed = 17 * run["couplings"] + (70 + run["rows"] / 8) * run["variables"]
        print_row(f"Zephyr {size}", f"{run['growth'] / 2**20:,.0f} MiB", f"{allowed / 2**20:,.0f} MiB")


def growth() -> None:
    print_header("Zephyr 100 to 316", "Variables", "20 sweeps of `sa`", "Memory")
    small, large = (measure("zephyr", size, 90, method="sa", num_sweeps=20, descend=False) for size in (100, 316))
    print_row("Ratio", *(f"{large[key] / small[key]:.1f}" for key in ("variables", "solving", "growth")))


def zephyr1750() -> None:
    print_header("Instance", "Spins", "Generating", "Solving", "Peak memory", "Energy a spin")
    run = measure("zephyr", 1750, 80, time_limit=float(os.environ.get("SECONDS_FOR_ZEPHYR", 400)))
    times = (f"{run[key]:.0f} s" for key in ("generating", "solving"))
    print_row(
        "Zephyr 1750", f"{run['variables']:,}", *times, f"{run['peak'] / 2**30:.1f} GiB", f"{run['per_spin']:.5f}"
    )


if __name__ == "__main__":
    rows = {"start": start, "memory": memory, "growth": growth, "zephyr1750": zephyr1750}
    run_rows(rows, default=list(rows)[:-1])
