"""Spectra, landscapes, dynamics and time to solution: arrays and tables in and out, no plots.

Given a Problem of at most `EXACT_LIMIT` variables, an analysis enumerates every state and is exact. Given a Result,
it uses the states that the run found and is not. What it returns says which, in `exact` and `note`.
"""

from spinscape.analysis.annealing import AnnealingSpectrum, annealing_spectrum
from spinscape.analysis.barriers import BarrierPath, BarrierTree, barrier_path, barrier_tree
from spinscape.analysis.chain_strength import ChainScan, chain_strength_scan
from spinscape.analysis.clusters import Merging, merging
from spinscape.analysis.dynamics import Cooling, Recording, Trajectories, cooling, trajectories
from spinscape.analysis.embedding import Embedding, Overhead, embed, embedding_overhead
from spinscape.analysis.enumeration import EXACT_LIMIT
from spinscape.analysis.levels import Spectrum, low_states, spectrum
from spinscape.analysis.minima import flip_costs, local_minima
from spinscape.analysis.overlap import Overlaps, overlaps
from spinscape.analysis.reads import is_archive, pool
from spinscape.analysis.schroedinger import AnnealingSuccess, annealing_success
from spinscape.analysis.shots import Shots, dcqo_shots
from spinscape.analysis.success import TimeToSolution, time_to_solution
from spinscape.analysis.tables import Analysis, StateTable
from spinscape.analysis.working_graph import FittedSampler

__all__ = [
    "EXACT_LIMIT",
    "Analysis",
    "AnnealingSpectrum",
    "AnnealingSuccess",
    "BarrierPath",
    "BarrierTree",
    "ChainScan",
    "Cooling",
    "Embedding",
    "FittedSampler",
    "Merging",
    "Overhead",
    "Overlaps",
    "Recording",
    "Shots",
    "Spectrum",
    "StateTable",
    "TimeToSolution",
    "Trajectories",
    "annealing_spectrum",
    "annealing_success",
    "barrier_path",
    "barrier_tree",
    "chain_strength_scan",
    "cooling",
    "dcqo_shots",
    "embed",
    "embedding_overhead",
    "flip_costs",
    "is_archive",
    "local_minima",
    "low_states",
    "merging",
    "overlaps",
    "pool",
    "spectrum",
    "time_to_solution",
    "trajectories",
]
