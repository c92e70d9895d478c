"""minorminer's embedders as a script: one JSON request on standard input, and one answer on standard output.

minorminer holds the GIL while it searches and cannot be interrupted, so in our process it would freeze a dashboard
for all of its users. This file imports nothing of Spinscape's, to start quickly.
"""

import bisect
import itertools
import json
import sys
import time
from typing import Any

Chains = list[list[int]]

# Without its cache, minorminer 0.2.22's clique embedder never returns for some cliques that fit in one unit cell.
_CELL_CLIQUE = 8
_MOST_CURVE_POINTS = 12


def heuristic(chip: Any, seed: int, variables: int, pairs: list[list[int]], time_limit: float) -> Chains:
    """A chain for each variable, or none at all."""
    import minorminer
    import networkx

    source = networkx.empty_graph(variables)
    source.add_edges_from(pairs)
    found = minorminer.find_embedding(source, chip, random_seed=seed, timeout=time_limit)
    return [list(found[variable]) for variable in range(len(found))]


def clique(chip: Any, seed: int, variables: int) -> Chains:
    """Chains that all touch each other, or none at all."""
    from minorminer import busclique

    if variables <= _CELL_CLIQUE:
        return heuristic(chip, seed, variables, list(map(list, itertools.combinations(range(variables), 2))), 10)
    # The cache is a folder of pickles in the user's home, which may be read-only or shared.
    found = busclique.find_clique_embedding(variables, chip, seed=seed, use_cache=False)
    return [list(found[variable]) for variable in range(len(found))]


def overhead(chip: Any, seed: int) -> list[tuple[int, int, int]]:
    """(variables, qubits, longest chain) for cliques of round sizes, and last for the largest that fits."""
    # No clique on these graphs is larger than three times the root of the number of qubits.
    sizes = range(1, 3 * round(len(chip) ** 0.5) + 2)
    largest = bisect.bisect(sizes, False, key=lambda size: not clique(chip, seed, size))
    step = next(step for step in (1, 2, 5, 10, 20, 50, 100) if largest <= step * _MOST_CURVE_POINTS)
    cliques = [clique(chip, seed, size) for size in [*range(step, largest, step), largest]]
    return [(len(chains), sum(map(len, chains)), max(map(len, chains))) for chains in cliques if chains]


def main() -> None:
    import dwave.graphs
    import minorminer.busclique  # noqa: F401 (before the clock starts)

    request = json.load(sys.stdin)
    chip = getattr(dwave.graphs, f"{request.pop('topology')}_graph")(*request.pop("shape"))
    chip.remove_nodes_from(set(chip) - set(request.pop("qubits")))
    if "couplers" in request:
        working = set(map(frozenset, request.pop("couplers")))
        chip.remove_edges_from([edge for edge in chip.edges if frozenset(edge) not in working])
    tasks: dict[str, Any] = {"clique": clique, "heuristic": heuristic, "overhead": overhead}
    started = time.perf_counter()
    found = tasks[request.pop("task")](chip, **request)
    json.dump([found, time.perf_counter() - started], sys.stdout)


if __name__ == "__main__":
    main()
