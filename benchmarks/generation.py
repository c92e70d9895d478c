"""The memory that generating an instance takes, and how memory and time grow with its size.

    python benchmarks/generation.py [FAMILY ...]

The allowance is 17 bytes a coupling or higher-order term (32 a coupling in float64) and 70 a variable. Growth compares
an instance with one of a tenth of its variables, and is scaled to a ratio of exactly ten.
"""

import sys
import time
import tracemalloc
from typing import NamedTuple

import numpy as np

import spinscape as ss

# A size, and one with about ten times the variables.
SIZES = {
    "zephyr": (100, 316),
    "pegasus": (100, 316),
    "chimera": (200, 632),
    "lattice": (1000, 3162),
    "tile": (1000, 3162),
    "3r3x": (200_000, 2_000_000),
    "chain3": (500_000, 5_000_000),
    "max3sat": (500_000, 5_000_000),
}
REPEATS = 3


class Cost(NamedTuple):
    variables: int
    couplings: int
    peak: int
    allowance: int
    seconds: float


def cost_of(family: str, size: int) -> Cost:
    tracemalloc.start()
    problem = ss.generate(family, size, seed=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    variables, pairs, terms = problem.num_variables, problem.num_couplings, problem.num_higher_order_terms
    a_pair = 17 if problem.model.couplings.weights.dtype == np.float32 else 32
    del problem
    times = []
    for seed in range(REPEATS):
        start = time.process_time()
        ss.generate(family, size, seed=seed)
        times.append(time.process_time() - start)
    return Cost(variables, pairs + terms, peak, a_pair * pairs + 17 * terms + 70 * variables, min(times))


def main(families: list[str]) -> None:
    if unknown := set(families) - set(SIZES):
        sys.exit(f"Unknown rows {sorted(unknown)}. Valid: {', '.join(SIZES)}.")
    print("| Instance | Variables | Peak bytes a coupling | Of the allowance | CPU s | Memory growth | Time growth |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for family in families or SIZES:
        ss.generate(family, 8)
        small, large = (cost_of(family, size) for size in SIZES[family])
        to_ten = 10 * small.variables / large.variables
        print(
            f"| {family} {SIZES[family][1]:,} | {large.variables:,} | {large.peak / large.couplings:.1f} "
            f"| {large.peak / large.allowance:.0%} | {large.seconds:.2f} | {to_ten * large.peak / small.peak:.1f}× "
            f"| {to_ten * large.seconds / small.seconds:.1f}× |",
            flush=True,
        )


if __name__ == "__main__":
    main(sys.argv[1:])
