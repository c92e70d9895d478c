"""A method's handle on the solve that it serves: its budget, its random numbers, and where it reports."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from spinscape.backends.protocol import Backend, Viewable
from spinscape.model import Model
from spinscape.runtime.monitor import Monitor
from spinscape.states import States

CHUNK_SECONDS = 0.01
_LONGEST_CHUNK = 1 << 16

Lift = Callable[[np.ndarray], np.ndarray]
"""Maps spins of a derived model to spins of the model that it came from, at no higher energy."""
Report = Callable[[float], None]
"""Is told each lower bound on a model's energy as it is proven."""


@dataclass(frozen=True, eq=False)
class Run:
    """Methods never read a clock or call the user: they take steps from `pace` and report here.

    Without a deadline, nothing that a method learns from a Run depends on timing, except the sizes of chunks. A
    method whose steps do not depend on how they are chunked therefore repeats exactly.
    """

    backend: Backend
    rng: np.random.Generator
    monitor: Monitor
    replicas: int
    """How many states to evolve: `num_reads`, or a default that suits the back end."""
    num_reads: int | None = None
    """The rows that the user asked for, as far as time allows. The driver trims or repeats a method's states."""
    initial_states: States | None = None
    deadline: float = math.inf
    heuristic: "Callable[[Model, Run], States] | None" = None
    """A short search for good states, which an exact method prunes with."""
    explanation: list[str] = field(default_factory=list)
    lift: Lift = np.copy
    lifting_is_dear: bool = False
    """If so, states are reported only as often as snapshots are taken."""
    optimal_energy: float = -math.inf
    """An energy that is proven to be the lowest if it is reached, so that a search can end there."""
    top_level: bool = True
    sampling: bool = False
    """Whether the states are wanted as samples. If not, a constant temperature is annealed at like any other."""
    kept: int | None = None
    """If set, only so many of the lowest states are returned. The other replicas are there to fill a device."""

    @property
    def timed(self) -> bool:
        return self.deadline < math.inf

    @property
    def repeats(self) -> bool:
        """Whether the outcome is to depend on the seed alone, and not on what a snapshot happened to see."""
        return not (self.timed or self.monitor.stop_reason or self.monitor.restarted)

    @property
    def remaining(self) -> float:
        """Seconds to the deadline: infinite without one, and zero once the solve has been stopped."""
        return 0.0 if self.monitor.stop_reason else max(0.0, self.deadline - self.monitor.clock.seconds())

    @property
    def stopped(self) -> bool:
        """Whether to return the best state so far at once: on Stop, Ctrl-C, the target or the deadline."""
        return self.remaining == 0

    def seed(self) -> int:
        """A fresh 63-bit key for a kernel's random streams."""
        return int(self.rng.integers(2**63))

    def starting_states(self, size: int, count: int | None = None) -> States:
        """The user's initial states, repeated as needed, or else random ones."""
        count = count or self.replicas
        return self.initial_states.repeated(count) if self.initial_states else States.random(count, size, self.rng)

    def within(self, seconds: float) -> "Run":
        """The same run with a deadline at most `seconds` from now."""
        return replace(self, deadline=min(self.deadline, self.monitor.clock.seconds() + seconds), top_level=False)

    def derived(self, lift: Lift, initial_states: States | None = None) -> "Run":
        """The same run on a derived model (reduced, contracted, quadratised) whose energies match this one's."""
        own = replace(self, initial_states=initial_states, top_level=False)
        return replace(own, lift=lambda spins: self.lift(lift(spins)))

    def pace(self, steps: int | None) -> Iterator[np.ndarray]:
        """Chunks of a schedule, as each step's position in (0, 1], until the last step lands on 1.

        There are `steps` steps, or fewer where the deadline would come first, so that the schedule is compressed
        and not cut off. With `steps=None` they fill the time. A stopped solve ends the schedule wherever it is.
        """
        if steps is None and not self.timed:
            raise ValueError("A schedule needs a number of steps or a deadline.")
        clock, done, position, length, step_seconds = self.monitor.clock, 0, 0.0, 1, 0.0
        while position < 1 and not self.monitor.stop_reason:
            allowed = math.inf if steps is None else steps - done
            affordable = self.remaining / step_seconds if step_seconds else math.inf if self.remaining else 0
            left = max(1, int(min(allowed, affordable, 2**40)))
            count = min(length, left)
            if steps is not None and not self.timed:
                positions = np.arange(done + 1, done + count + 1) / steps
            else:
                positions = 1 - (1 - position) * (1 - np.arange(1, count + 1) / left)
            started = clock.seconds() - self.monitor.watching_seconds
            yield positions
            done, position = done + count, float(positions[-1])
            if self.top_level:
                self.monitor.fraction = position
            measured = max(clock.seconds() - self.monitor.watching_seconds - started, 1e-7) / count
            # Follow a faster pace at once, since short first chunks are mostly overhead, and a slower one gradually.
            step_seconds = min(measured, (measured + step_seconds) / 2) if step_seconds else measured
            chunk_seconds = min(CHUNK_SECONDS, max(self.remaining / 3, 0.001))
            length = max(1, min(8 * count, int(chunk_seconds / step_seconds), _LONGEST_CHUNK))

    def count(self, updates: int) -> None:
        """Add single-spin updates, over all replicas, to the solve's total."""
        self.monitor.updates += int(updates)

    def offer(self, spins: np.ndarray, energy: float) -> None:
        """Report a state with its energy, offset included. It may reach the target, and it survives a stop."""
        if self.monitor.improves(energy) and (not self.lifting_is_dear or self.monitor.snapshot_due()):
            self.monitor.keep(self.lift(spins), energy)

    def show(self, replicas: Viewable, stage: str, temperature: float = math.nan) -> None:
        """Let the trace and live views look at the replicas. Cheap unless a snapshot is due: call it every chunk."""
        if not self.monitor.snapshot_due():
            return
        started = self.monitor.clock.seconds()
        energies = replicas.energies()
        lowest = int(energies.argmin())
        if self.monitor.improves(energies[lowest]):
            self.monitor.keep(self.lift(replicas.spins(lowest)), float(energies[lowest]))
        self.monitor.snapshot(started, stage, energies, lambda: self.lift(replicas.spins(0)), float(temperature))

    def show_state(self, spins: np.ndarray, energy: float, stage: str) -> None:
        """`offer` and `show` for a method that holds a single state."""
        self.offer(spins, energy)
        if self.monitor.snapshot_due():
            started = self.monitor.clock.seconds()
            self.monitor.snapshot(started, stage, np.array([energy]), lambda: self.lift(spins), math.nan)

    def bound_reporter(self) -> Report:
        """Where a method tells its bounds as they rise. Those of a nested run are not the problem's, and go nowhere."""
        return self.monitor.raise_bound if self.top_level else lambda bound: None

    def explain(self, sentence: str) -> None:
        """Tell the user what was chosen and why."""
        if sentence not in self.explanation:
            self.explanation.append(sentence)
