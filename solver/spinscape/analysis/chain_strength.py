"""What chain strength does to an embedded problem, with classical annealing standing in for the quantum annealer."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spinscape.analysis.embedding import Embedding
from spinscape.analysis.tables import Analysis
from spinscape.applications.common import real_array
from spinscape.driver import solve
from spinscape.errors import InputError
from spinscape.model import magnitude
from spinscape.options import whole_number
from spinscape.problem import Problem

STRENGTH_FACTORS = (1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2, 4)
"""The multiples of `Embedding.default_chain_strength` that are tried unless others are given."""

# An annealer scales its couplings to a fixed range and runs at a fixed temperature, so strong chains drown the problem.
# The stand-in's temperatures are likewise multiples of the strongest coupling.
_HOT, _COLD = 2.0, 0.02
_REFERENCE_EFFORT = 10


@dataclass(frozen=True, eq=False, repr=False)
class ChainScan(Analysis):
    """A row for each `chain_strength`: the share of chains that are `broken`, and over the reads after majority vote
    the `best_energy`, the `best_gap` and the `median_gap`.

    Gaps are fractions on the VeloxQ paper's scale: (E - reference_energy) / |reference_energy - ising_offset|.
    """

    embedding: Embedding
    reference_energy: float
    gap_kind: str
    """"optimality" against a proven optimum, or "reference" against the lowest energy of any run."""
    direct_gap: float
    """The median gap of the same number of reads and sweeps without embedding."""
    broken_chains: np.ndarray
    """(strengths, variables): the chains that are broken in the median read at each strength."""


def chain_strength_scan(
    embedding: Embedding,
    strengths: Any = None,
    *,
    num_reads: int = 64,
    num_sweeps: int = 1000,
    seed: int = 0,
    threads: int | None = None,
) -> ChainScan:
    """Anneal the embedded problem classically at each chain strength, and score the answers on the original.

    This is a classical stand-in: it shows how chains break or freeze, and predicts nothing of a QPU.

    Args:
        embedding: From `embed`.
        strengths: The chain strengths to try. By default, from 1/32 to 4 times `embedding.default_chain_strength`.
        num_reads: Anneals at each strength.
        num_sweeps: The length of each anneal.
        seed: For the anneals.
        threads: As for `solve`.

    Example:
        >>> import spinscape as ss
        >>> embedding = embed(ss.generate("complete", 4, seed=1), "chimera", 1)
        >>> chain_strength_scan(embedding, [0, 10], num_sweeps=20).table["broken"].is_monotonic_decreasing
        True
    """
    if not isinstance(embedding, Embedding):
        raise InputError(f"Expected an Embedding, as `embed` returns, not a {type(embedding).__name__}.")
    if strengths is None:
        strengths = embedding.default_chain_strength * np.array(STRENGTH_FACTORS)
    strengths = real_array(strengths, "chain strengths", 1)
    if not len(strengths) or strengths.min() < 0:
        raise InputError("Give at least one chain strength, and none below 0.")
    problem, num_sweeps = embedding.problem, whole_number("num_sweeps", num_sweeps, 1)
    shared: dict[str, Any] = {
        "method": "sa",
        "num_reads": num_reads,
        "seed": seed,
        "threads": threads,
        "backend": "cpu",
    }

    def stand_in(annealed: Problem) -> np.ndarray:
        scale = magnitude(annealed.unconstrained_model().spin_form().couplings.weights) or 1.0
        return solve(annealed, hot=_HOT * scale, cold=_COLD * scale, num_sweeps=num_sweeps, **shared).states

    unembedded = [embedding.unembed(stand_in(embedding.physical(strength))) for strength in strengths]
    energies = np.array([problem.energies(states) for states, _ in unembedded])
    broken = np.array([chains for _, chains in unembedded])
    direct = solve(problem, num_sweeps=num_sweeps, **shared).energies

    reference, kind = problem.ground_energy, "optimality"
    if reference is None:
        long_run = solve(problem, num_sweeps=_REFERENCE_EFFORT * num_sweeps, merge=True, **shared)
        reference, kind = float(min(long_run.energy, direct.min(), energies.min())), "reference"

    def gap(energy: Any) -> Any:
        return np.maximum(energy - reference, 0) / (abs(reference - problem.ising_offset) or 1.0)

    table = pd.DataFrame(
        {
            "chain_strength": strengths,
            "broken": broken.mean(axis=(1, 2)),
            "best_energy": energies.min(axis=1),
            "best_gap": gap(energies.min(axis=1)),
            "median_gap": gap(np.median(energies, axis=1)),
        }
    )
    note = (
        f"A classical stand-in, not a quantum annealer: {len(direct):,} reads of {num_sweeps:,} sweeps of simulated "
        f"annealing at each strength, with {kind} gaps."
    )
    median_reads = np.argsort(energies, axis=1, kind="stable")[:, len(direct) // 2]
    typical = broken[np.arange(len(table)), median_reads]
    return ChainScan(table, False, note, embedding, reference, kind, float(gap(np.median(direct))), typical)
