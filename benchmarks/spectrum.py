"""The reads of `auto` beside those of `sa`, at equal time and reads, on every family.

    python benchmarks/spectrum.py [family ...]

Each family has a small instance, on which `sa` mostly ends in the lowest state, and a larger one. Energies are given
above the lowest that either method found, as a share of it. `auto` repeats its lowest states, so the table also gives
how many of its reads differ, and the median of the distinct states that `distinct=True` gives.
"""

from functools import partial

import numpy as np

import spinscape as ss
from common import SEEDS, print_header, print_row, run_rows, timed_solve
from spinscape.energy import flip_costs

# Seconds and reads. The larger run is the paper's, on Pegasus 16.
SMALL, LARGE = (0.2, 128), (0.83, 1024)
SIZES = {
    "pegasus": (4, 16),
    "zephyr": (3, 12),
    "chimera": (4, 16),
    "complete": (100, 500),
    "lattice": (12, 64),
    "tile": (12, 100),
    "wishart": (40, 500),
    "3r3x": (40, 200),
    "chain3": (100, 5000),
    "max3sat": (100, 5000),
    "maxcut": (100, 2000),
    "colouring": (30, 200),
    "tsp": (6, 15),
    "partition": (20, 200),
    "portfolio": (20, 200),
    "maxsat": (50, 500),
}


def compare(family: str) -> None:
    for size, (seconds, reads) in zip(SIZES[family], (SMALL, LARGE), strict=True):
        problem = ss.generate(family, size, seed=SEEDS[0])
        solve = partial(timed_solve, problem, seconds, num_reads=reads)
        auto, annealed, distinct = solve(), solve(method="sa"), solve(distinct=True)
        lowest = min(result.energy for result in (auto, annealed, distinct))
        medians = [np.median(each) for each in (auto.energies, annealed.energies, distinct.sampleset.record.energy)]
        energies = [auto.energy, annealed.energy, *medians]
        print_row(
            f"{family} {size}",
            f"{reads:,} in {seconds} s",
            *(excess(energy, lowest) for energy in energies),
            f"{len(auto.sampleset):,} and {len(annealed.sampleset):,}",
            f"{share_of_local_minima(auto):.0%}" + (", certified" if auto.certified else ""),
            "yes" if medians[0] <= medians[1] + 1e-12 * abs(lowest) else "**no**",
        )


def excess(energy: float, lowest: float) -> str:
    """As a plain difference where the lowest energy is near zero, as a count of broken constraints is."""
    return f"{(energy - lowest) / abs(lowest):.4%}" if abs(lowest) > 1 else f"+{energy - lowest:.3g}"


def share_of_local_minima(result: ss.Result) -> float:
    model = result.problem.model.spin_form()
    costs = np.array([flip_costs(model, spins).min() for spins in result.lanes.all_spins()])
    return float(np.mean(costs > -1e-12 * model.largest_weight))


if __name__ == "__main__":
    energies = ["Best, `auto`", "Best, `sa`", "Median, `auto`", "Median, `sa`", "Median, `distinct`"]
    print_header("Instance", "Reads", *energies, "Distinct, `auto` and `sa`", "Local minima", "Median no higher")
    run_rows({family: partial(compare, family) for family in SIZES})
