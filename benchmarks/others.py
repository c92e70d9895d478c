"""Other people's QUBOs, with nothing but a time limit: penalty models, glasses, and a varied set beside peers.

python benchmarks/others.py [mis] [brock] [portfolio] [converted] [glasses] [tempering] [autocorrelation]
                            [held-out] [tuning]

SPINSCAPE_SEEDS says over how many seeds to take the median; the default is 3.
"""

import csv
import statistics
from collections import Counter
from functools import partial
from itertools import combinations_with_replacement

import dimod
import numpy as np

import spinscape as ss
import varied
import workloads
from common import DATA, SEEDS, dwave_anneal, dwave_tabu, known_values, print_header, print_row, run_rows, timed_solve
from constrained import REPEATS, WORKLOADS, gap

VARIED_SECONDS = 2.0


def known(prefix: str) -> dict[str, float]:
    with (WORKLOADS / "known.csv").open() as table:
        return {row["file"]: float(row["value"]) for row in csv.DictReader(table) if row["file"].startswith(prefix)}


def report(name: str, problem: ss.Problem, best: float, seconds: float) -> None:
    """A run ends early at the best known value."""
    results = [timed_solve(problem, seconds, seed, target_value=best) for seed in REPEATS]
    value, took = (statistics.median(getattr(result, key) for result in results) for key in ("value", "seconds"))
    sign = np.sign(problem.objective.value(1) - problem.objective.value(0))
    cells = f"{best:,.0f}", f"{value:,.0f}", gap(sign * value, sign * best), f"{took:.2f} of {seconds:g}"
    print_row(name, f"{problem.num_variables:,}", *cells)


def header(title: str) -> None:
    print_header(title, "Variables", "Best known", "`auto`", "Gap", "Seconds")


def files(prefix: str, seconds: float) -> None:
    header(prefix)
    for name, best in known(prefix).items():
        if ".lp" not in name:
            report(name.partition("/")[2], ss.load(WORKLOADS / name), best, seconds)


def converted() -> None:
    header("After `cqm_to_bqm`")
    for name, best in (known("qaplib") | known("tsplib") | known("qkp")).items():
        knapsack = name.startswith("qkp")
        model = workloads.quadratic_knapsack(WORKLOADS / name) if knapsack else ss.load(WORKLOADS / name).to_dimod()
        if len(model.variables) <= 52**2:
            report(name, ss.Problem.from_dimod(dimod.cqm_to_bqm(model)[0]), -best if knapsack else best, 10)


def glasses() -> None:
    files("lanl", 3)
    files("torus", 60)
    header("Gset")
    for name, best in known_values().items():
        if name in ("gset/G35.txt", "gset/G55.txt", "gset/G81.txt"):
            report(name, ss.load(DATA / name), best, 60)


def tempering() -> None:
    print_header("In 3 s", "`auto`", "`pt`")
    paths = [WORKLOADS / name for name in known("lanl") | known("torus")]
    for path in [*paths, *(DATA / "gset" / f"{name}.txt" for name in ("G35", "G55", "G81"))]:
        problem = ss.load(path)
        runs = [[timed_solve(problem, 3, seed, method=method).value for seed in REPEATS] for method in ("auto", "pt")]
        print_row(path.stem, *(f"{statistics.median(values):,.0f}" for values in runs))


def autocorrelation() -> None:
    """The optima are Packebusch and Mertens's, arXiv:1512.02475."""
    header("Low autocorrelation")
    for size, optimum in ((50, 153), (60, 218)):
        terms: Counter[frozenset[int]] = Counter()
        for lag in range(1, size):
            for one, other in combinations_with_replacement(range(size - lag), 2):
                terms[frozenset({one, one + lag} ^ {other, other + lag})] += 1 if one == other else 2
        report(f"{size} spins", ss.Problem.from_dimod(dimod.BinaryPolynomial(terms, "SPIN")), optimum, 10)


def beside_peers(kinds: list) -> None:
    limits = (VARIED_SECONDS, VARIED_SECONDS / 10)
    peers = (f"dwave-samplers {name}, {VARIED_SECONDS:g} s" for name in ("annealing", "tabu"))
    print_header("Kind", "Variables", *peers, *(f"`auto`, {limit:g} s" for limit in limits))
    as_low = np.zeros(len(limits), int)
    for kind in kinds:
        problem = ss.Problem.from_dimod(kind(np.random.default_rng(SEEDS[0])))
        theirs = dwave_anneal(problem, VARIED_SECONDS).energy, dwave_tabu(problem, VARIED_SECONDS)
        ours = [statistics.median(timed_solve(problem, limit, seed).energy for seed in REPEATS) for limit in limits]
        matched = np.array(ours) <= min(theirs) + 1e-9 * abs(min(theirs))
        as_low += matched
        cells = [f"{energy:,.7g}" + " (higher)" * (not low) for energy, low in zip(ours, matched, strict=True)]
        print_row(kind.__name__, f"{problem.num_variables:,}", *(f"{energy:,.7g}" for energy in theirs), *cells)
    print_row("As low as both", "", "", "", *(f"{count} of {len(kinds)}" for count in as_low))


if __name__ == "__main__":
    run_rows(
        {
            "mis": partial(files, "mis", 10),
            "brock": partial(files, "mis/brock", 60),
            "portfolio": partial(files, "portfolio", 10),
            "converted": converted,
            "glasses": glasses,
            "tempering": tempering,
            "autocorrelation": autocorrelation,
            "held-out": partial(beside_peers, varied.HELD_OUT),
            "tuning": partial(beside_peers, varied.TUNING),
        }
    )
