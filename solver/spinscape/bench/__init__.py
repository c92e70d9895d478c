"""Benchmark sweeps: families × sizes × instances × solvers × repeats, measured as in arXiv:2501.19221."""

from spinscape.bench.embedded import EmbeddedSolver
from spinscape.bench.grid import Case, cases
from spinscape.bench.overlay import Overlay, load_overlay
from spinscape.bench.plan import IteratedReference, Solver, Sweep
from spinscape.bench.presets import PRESETS, preset
from spinscape.bench.results import Results
from spinscape.bench.runner import run
from spinscape.bench.store import load_results

__all__ = [
    "PRESETS",
    "Case",
    "EmbeddedSolver",
    "IteratedReference",
    "Overlay",
    "Results",
    "Solver",
    "Sweep",
    "cases",
    "load_overlay",
    "load_results",
    "preset",
    "run",
]
