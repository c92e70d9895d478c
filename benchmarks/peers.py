"""Spinscape beside dwave-samplers on sparse problems, in one run and on two threads each.

python benchmarks/peers.py [rate] [energy] [gset]
"""

from statistics import mean, median

import spinscape as ss
from common import DATA, SEEDS, dwave_anneal, known_values, print_header, print_row, run_rows, timed_solve

PEER_SECONDS = 10.0
FAMILIES = {
    "Pegasus 16": lambda seed: ss.generate("pegasus", 16, seed=seed),
    "Zephyr 12": lambda seed: ss.generate("zephyr", 12, seed=seed),
    "Tile L=100, p2=0.8": lambda seed: ss.generate("tile", 100, p2=0.8, seed=seed),
}


def rate() -> None:
    print_header("Instance", "`sa`, updates/s", "dwave-samplers", "Ratio")
    for name in ("Pegasus 16", "Tile L=100, p2=0.8"):
        pairs = []
        for seed in SEEDS:
            problem = FAMILIES[name](seed)
            result = timed_solve(problem, 1.0, method="sa")
            pairs.append((result.updates / result.seconds, dwave_anneal(problem, 1.0).updates_per_second))
        ours, theirs = map(median, zip(*pairs, strict=True))
        print_row(name, f"{ours:.2e}", f"{theirs:.2e}", f"{ours / theirs:.0f}×")


def energy() -> None:
    limits = (PEER_SECONDS / 100, PEER_SECONDS / 1000)
    print_header("Instance", "dwave-samplers", *(f"`auto`, {limit:g} s" for limit in limits))
    for name, make in FAMILIES.items():
        problems = [make(seed) for seed in SEEDS]
        peers = [dwave_anneal(problem, PEER_SECONDS) for problem in problems]
        cells = [f"{mean(peer.energy for peer in peers):.2f} in {mean(peer.seconds for peer in peers):.1f} s"]
        for limit in limits:
            results = [timed_solve(problem, limit) for problem in problems]
            as_low = sum(ours.energy <= peer.energy + 1e-6 for ours, peer in zip(results, peers, strict=True))
            figures = f"{mean(result.energy for result in results):.2f}"
            cells.append(f"{figures} in {mean(r.seconds for r in results):.3f} s; as low on {as_low} of {len(peers)}")
        print_row(name, *cells)


def gset() -> None:
    if not (known := known_values()):
        return
    print_header("Graph", "Best known", "dwave-samplers, 10 s", "`auto`, 2 s", "`auto`, 10 s", "Gap at 10 s")
    for name in ("G22", "G35", "G55", "G70", "G81"):
        problem, best = ss.load(DATA / "gset" / f"{name}.txt"), known[f"gset/{name}.txt"]
        seeds = SEEDS[:2]
        peer = mean(problem.objective.value(dwave_anneal(problem, PEER_SECONDS, 2 * seed).energy) for seed in seeds)
        short, long = (mean(timed_solve(problem, limit, seed).value for seed in seeds) for limit in (2.0, 10.0))
        print_row(name, f"{best:.0f}", f"{peer:.1f}", f"{short:.1f}", f"{long:.1f}", f"{1 - long / best:.3%}")


if __name__ == "__main__":
    run_rows({"rate": rate, "energy": energy, "gset": gset})
