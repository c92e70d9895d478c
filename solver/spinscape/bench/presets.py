"""The six regimes of the paper's summary table (arXiv:2501.19221), each in a quick and a full size.

The full sizes are among the paper's, up to what a workstation's memory holds. Its quantum machines are stood in for by
classical simulations, and their published figures can be overlaid.
"""

from collections.abc import Callable
from types import MappingProxyType
from typing import Any

from spinscape.analysis.miner import has_minorminer
from spinscape.bench.embedded import EmbeddedSolver
from spinscape.bench.grid import cases
from spinscape.bench.plan import IteratedReference, Solver, Sweep
from spinscape.errors import InputError, unknown_name


def _native(full: bool) -> dict[str, Any]:
    pegasus = [2, 4, 8, 12, 16, 30, 50, 100, 150] if full else [2, 4, 8, 16]
    zephyr = [1, 2, 4, 8, 12, 30, 50, 100, 150] if full else [1, 3, 6, 12]
    automatic = Solver("auto") if full else Solver("auto", time_limit=0.3)
    sweeps = 1000 if full else 200
    simulated = Solver("sqa", label="sqa (simulated)", num_sweeps=sweeps)
    return {
        "cases": cases("pegasus", pegasus) + cases("zephyr", zephyr),
        "solvers": [automatic, Solver("auto", effort="fast"), Solver("sa", num_sweeps=sweeps), simulated],
        "reference": _long_anneal(full),
    }


def _embedded(full: bool) -> dict[str, Any]:
    stand_in: dict[str, Any] = {"num_sweeps": 1000 if full else 200, "descend": False}
    annealers = [
        EmbeddedSolver("sqa", label="sqa (simulated, embedded)", **stand_in),
        EmbeddedSolver("sqa", label="sqa (simulated, with embedding time)", count_embedding=True, **stand_in),
    ]
    return {
        "cases": cases("complete", range(20, 161, 20) if full else [20, 40, 80, 160]),
        "solvers": [Solver("auto"), Solver("auto", effort="fast"), Solver("sa"), *annealers * has_minorminer()],
        "reference": Solver("milp", time_limit=60 if full else 1),
        **({} if has_minorminer() else {"title": "Complete graphs, not embedded: minorminer is not installed"}),
    }


def _hubo(full: bool) -> dict[str, Any]:
    sizes = [100, 156, 433, 1000, 10_000, 100_000, 1_000_000] if full else [100, 433, 1000, 10_000]
    sweeps = 1000 if full else 200
    anneal = Solver("sa", num_sweeps=sweeps, reduced=True)
    longest = 1000 if full else 433
    simulated = Solver("dcqo", label="dcqo (simulated)", only=lambda case: case.size <= longest)
    return {
        "cases": cases("chain3", sizes) + cases("max3sat", sizes),
        "solvers": [Solver("auto"), Solver("auto", reduced=True), Solver("sa", num_sweeps=sweeps), anneal, simulated],
        "reference": Solver("tropical"),
    }


def _certified(full: bool) -> dict[str, Any]:
    enumerable, contractible = (38, 5) if full else (28, 3)
    dense = cases("complete", [20, 26, 32, 38] if full else [16, 20, 24, 28])
    return {
        "cases": dense + cases("chimera", 8, columns=[2, 3, 4, 5, 8, 12, 16] if full else [2, 3, 8, 16]),
        "solvers": [
            Solver("auto"),
            Solver("exact", time_limit=600 if full else 5),
            Solver("brute", only=lambda case: case.num_variables <= enumerable),
            Solver("tropical", only=lambda case: case.options.get("columns", contractible + 1) <= contractible),
        ],
    }


def _planted(full: bool) -> dict[str, Any]:
    if full:
        xorsat = cases("3r3x", [5, 10, 25, 50, 100, 500, 1000, 5000, 50_000])
        tile = cases("tile", [10, 20, 50, 100, 200, 300], p2=[0.2, 0.8]) + cases("tile", 50, p2=[0, 0.4, 0.6, 1])
        wishart = cases("wishart", [100, 200, 500, 1000, 2000, 5000], alpha=[0.2, 1])
        wishart += cases("wishart", 200, alpha=[0.1, 0.4, 0.6, 0.8])
    else:
        xorsat = cases("3r3x", [10, 50, 200])
        tile = cases("tile", [10, 20, 40], p2=[0.2, 0.8]) + cases("tile", 40, p2=0.5)
        wishart = cases("wishart", [50, 100, 200], alpha=[0.2, 1]) + cases("wishart", 200, alpha=0.5)
    steps: dict[str, Any] = {} if full else {"num_sweeps": 300}
    rivals = [Solver("pa", label="pa", **steps), Solver("sb", label="sb adiabatic", variant="adiabatic", **steps)]
    auto = Solver("auto") if full else Solver("auto", label="auto", time_limit=0.2)
    return {"cases": tile + wishart + xorsat, "solvers": [auto, *rivals]}


def _branch_and_bound(full: bool) -> dict[str, Any]:
    pools = [Solver("bnb", label=f"bnb {bound}", bound=bound, pool=1024 if full else 64) for bound in ("base", "psd")]
    return {
        "cases": cases("complete", [1000, 2000, 4000, 7000, 10_000] if full else [50, 100, 200, 400]),
        "solvers": [Solver("auto", num_reads=150), *pools],
        "reference": IteratedReference() if full else IteratedReference(states=128, max_rounds=5, effort="fast"),
        **({"instances": 1} if full else {}),
    }


def _long_anneal(full: bool) -> Solver:
    return Solver("sa", label="long anneal", num_sweeps=10_000 if full else 2000, merge=True)


_REGIMES: dict[str, tuple[str, Callable[[bool], dict[str, Any]]]] = {
    "native": ("Annealer-native graphs", _native),
    "embedded": ("Complete graphs, to 160 spins", _embedded),
    "hubo": ("Higher-order chains", _hubo),
    "certified": ("Certified solvers", _certified),
    "planted": ("Planted solutions", _planted),
    "bnb": ("Branch and bound", _branch_and_bound),
}
PRESETS = MappingProxyType({name: title for name, (title, _) in _REGIMES.items()})
"""The title of each preset, by its name."""


def preset(name: str, full: bool = False, **changes: Any) -> Sweep:
    """One of the sweeps in `PRESETS`, on the paper's energy scale.

    Args:
        name: A name from `PRESETS`.
        full: The paper's sizes, in place of quick ones.
        **changes: Keywords of `Sweep`, which replace the preset's own.

    Example:
        >>> preset("planted", repeats=1).repeats
        1
    """
    if not isinstance(name, str) or name not in _REGIMES:
        raise InputError(unknown_name("preset", name, _REGIMES))
    title, regime = _REGIMES[name]
    counts = {"instances": 5, "repeats": 5} if full else {"instances": 2, "repeats": 2}
    usual: dict[str, Any] = {"title": f"{title} ({'full' if full else 'quick'})", "scale": "paper"} | counts
    return Sweep(**usual | regime(bool(full)) | changes)
