"""How hard `auto` tries, and what its user may decide in its place."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Effort:
    """The budget of a solve without a time limit. It is counted in work and never in time, so that runs repeat."""

    patience: int
    """Rounds in a row that find nothing lower, where rounds are short."""
    work: float
    """Sweeps times nonzeros. One core reads about 4e8 entries a second."""
    fewest_sweeps: int
    sweeps_per_variable: int
    """Caps the work on small models."""
    proof_seconds: float
    """By the exact methods' cost model."""


EFFORTS = {
    "fast": Effort(patience=1, work=1e8, fewest_sweeps=30, sweeps_per_variable=4, proof_seconds=0.05),
    "balanced": Effort(patience=3, work=2e9, fewest_sweeps=100, sweeps_per_variable=40, proof_seconds=1.0),
    "thorough": Effort(patience=6, work=3e10, fewest_sweeps=500, sweeps_per_variable=400, proof_seconds=20.0),
}


@dataclass(frozen=True)
class Overrides:
    """The options of the annealing search, as `Auto` declares them."""

    num_sweeps: int | None = None
    num_rounds: int | None = None
    hot: float | None = None
    cold: float | None = None
    merge: bool = True
    renormalise: bool = True
    resample: str = "auto"
