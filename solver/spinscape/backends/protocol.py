"""What a back end offers. Methods are written once against these, and never touch a kernel's arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from spinscape.errors import InputError
from spinscape.kernels.threads import Threads
from spinscape.model import Model
from spinscape.states import States


class DeviceError(InputError):
    """A device has failed, and whatever it held is lost."""

    stop_reason = "device_error"


class DeviceMemoryError(DeviceError):
    """A device has no room for the model and the smallest batch of replicas."""

    stop_reason = "out_of_memory"


class Viewable(Protocol):
    """What the trace and the live views read of a method's states."""

    def energies(self) -> np.ndarray:
        """The float64 energy of each replica, offset included."""

    def spins(self, replica: int) -> np.ndarray:
        """One replica, as int8 spins."""


class Replicas(Viewable, Protocol):
    """Independent states of one spin model, held wherever the back end computes. All answers are host arrays."""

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


@runtime_checkable
class DeviceAnnealer(Annealer, Protocol):
    """An annealer whose replicas are too many, and too far away, to pass through the host in every round."""

    def randomise(self, seed: int) -> None:
        """Go on from random states."""

    def take(self, replicas: np.ndarray) -> States:
        """A copy of the chosen replicas, in that order."""

    def overwrite(self, replicas: np.ndarray, states: States) -> None:
        """Replace each of these different replicas by the state in the same place of `states`."""

    def merged(self, most: int, stopped: Callable[[], bool], states: States | None = None) -> States:
        """Merge all the replicas, or else `states`, into at most `most` children. A stop cuts the merging short.

        Each child comes from a run of adjacent states and is no worse than any of them. The replicas stay as they are.
        """


@dataclass(frozen=True)
class Motion:
    """The one law of motion that parallel annealing and every kind of bifurcation are cases of.

    Each spin has a position x, a velocity v and a pump p that starts at 1. With J and h in the `Forces`' unit, a
    step with release r moves all spins at once, in float32:

        p <- p - r (1 - hold x^2) p
        v <- momentum v - step ((spring p + cubic x^2) x + coupling (J f(x) + h))
        x <- x + v
        where |x| > wall:  x <- wall sign(x),  v <- rebound v

    f(x) is x, or with `discrete` the spin: +1 where x > 0, and otherwise -1.
    """

    step: float
    coupling: float
    spring: float = 1.0
    momentum: float = 1.0
    cubic: float = 0.0
    hold: float = 0.0
    wall: float = 1.0
    rebound: float = 0.0
    discrete: bool = False


class Particles(Replicas, Protocol):
    """Replicas of analogue spins, whose states are their signs. They draw no random numbers."""

    def advance(self, releases: np.ndarray) -> None:
        """Take a step of the `Motion` for each release. The outcome depends on neither threads nor chunking."""

    def positions(self, replica: int) -> np.ndarray:
        """A copy of one replica's float32 positions."""


class Relaxation(Protocol):
    """A unit vector for each spin, as the columns of V (rank, size). The fields pull along the first axis."""

    def advance(self, momenta: np.ndarray) -> None:
        """For each momentum b: Y = V + b (V - the previous V), and V <- unit columns of Y - step (Y J + e_0 h)."""

    def vectors(self) -> np.ndarray:
        """A copy of V."""


class Forces(Protocol):
    """A quadratic model's J and h as `backends.scaling.scaled` gives them, held wherever the back end computes."""

    def product(self, rows: np.ndarray) -> np.ndarray:
        """rows @ J, from and to float32 host arrays (count, size)."""

    def particles(self, motion: Motion, positions: np.ndarray, velocities: np.ndarray) -> Particles:
        """Replicas that start from copies of these float32 host arrays (replicas, size)."""

    def relaxation(self, vectors: np.ndarray, step: float) -> Relaxation:
        """A relaxation that starts at rest from a copy of this float32 host array (rank, size) of unit columns."""


class Backend(Protocol):
    name: str
    """What `Result.backend` says: "cpu" or "cuda"."""
    threads: Threads
    """The host's threads, for the work that always runs there, such as merging and exact energies."""

    def replicas_to_fill(self, model: Model) -> int:
        """The fewest replicas that keep the whole device busy."""

    def device_replicas(self, model: Model) -> int:
        """The same if this model goes to a GPU, and otherwise 0."""

    def annealer(self, model: Model, states: States, seed: int) -> Annealer:
        """Replicas of a spin model, starting from a copy of `states`."""

    def forces(self, model: Model) -> Forces:
        """What the analogue methods need of a quadratic spin model. A sparse one stays sparse."""

    def lowest(self, model: Model, states: States, count: int) -> States:
        """The `count` lowest states, where a device can spare the host from scoring the others. Otherwise all."""

    def leave_device(self) -> bool:
        """After a `DeviceError`: whether the work can go on, on the CPU."""

    def close(self) -> None:
        """Give back what the solve has held on a device."""
