"""What a back end offers. Methods are written once against these, and never touch a kernel's arrays."""

from typing import Protocol

import numpy as np

from spinscape.backends.cpu.threads import Threads
from spinscape.model import Model
from spinscape.states import States


class Replicas(Protocol):
    """Independent states of one spin model, held wherever the back end computes. All answers are host arrays."""

    def energies(self) -> np.ndarray:
        """The float64 energy of each replica, offset included."""

    def spins(self, replica: int) -> np.ndarray:
        """One replica, as int8 spins."""

    def states(self) -> States:
        """A copy of all replicas."""


class Annealer(Replicas, Protocol):
    """Single-spin Metropolis dynamics. The outcome depends on neither the threads nor the chunking of sweeps."""

    def sweep(self, temperatures: np.ndarray) -> bool:
        """Visit every site once at each temperature, and say whether the last sweep moved any spin.

        A flip that costs dE is taken with probability min(1, exp(-dE / T)); at T = 0, only if dE < 0.
        """

    def load(self, states: States) -> None:
        """Go on from a copy of these states."""


class Backend(Protocol):
    name: str
    """What `Result.backend` says: "cpu" or "cuda"."""
    threads: Threads
    """The host's threads, for the work that always runs there, such as merging and exact energies."""

    def replicas_to_fill(self, model: Model) -> int:
        """The fewest replicas that keep the whole device busy."""

    def annealer(self, model: Model, states: States, seed: int) -> Annealer:
        """Replicas of a spin model, starting from a copy of `states`."""
