"""What a relaxation that tightens in rounds is."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from spinscape.exact.bounds.edges import Edges, Merging
from spinscape.exact.costs import Work
from spinscape.runtime.run import Run


class Relaxation(ABC):
    """Replaces the products of spins by numbers in [-1, 1], and adds the cuts that those violate."""

    name: str
    root_gain: float
    """Branching pays once the latest rounds close under this share of the gap."""
    node_gain: float
    """The same, below the root."""

    def __init__(self, edges: Edges, bound: float) -> None:
        self.edges = edges
        self.bound = max(bound, edges.energy(-float(np.abs(edges.weights).sum())))
        """The best so far. `Rounding.bound` of the model that the edges came from makes it valid."""
        self.error = 0.0
        """What was taken off it for the rounding of the multipliers' sums."""
        self._own = -math.inf
        self._bounds: list[float] = []

    def rounds(self, run: Run, work: Work) -> Iterator[None]:
        """Tighten until the work is spent or the run stops. The bound holds after every round, whole or not."""
        while len(self.edges) and not (work.spent or run.stopped):
            self._tighten(run, work)
            self._bounds.append(self._own)
            yield

    def gain(self, fewest: int) -> float:
        """What the last third of the rounds added to its own bound, or that many rounds if it is more.

        The bound that it started with is left out, since rounds that are still catching up with that are not stalled.
        """
        window = max(fewest, len(self._bounds) // 3)
        return self._own - self._bounds[-1 - window] if len(self._bounds) > window else math.inf

    def rounded(self) -> np.ndarray:
        """Spins that agree with the surest products, along a spanning forest."""
        products = self.products()
        order = np.argsort(-np.abs(products), kind="stable")
        return Merging.of(self.edges.size, self.edges.first[order], self.edges.second[order], products[order]).signs

    def implied(self, energy: float) -> Merging | None:
        """Products that every state below this energy has, if any are known."""
        return None

    def _record(self, total: float, error: float) -> float:
        """Take a bound on the sum over the edges, and return it as an energy."""
        bound = self.edges.energy(total - error)
        self._own = max(self._own, bound)
        if bound > self.bound:
            self.bound, self.error = bound, math.ldexp(error, self.edges.exponent)
        return bound

    @property
    @abstractmethod
    def nbytes(self) -> int: ...

    @abstractmethod
    def products(self) -> np.ndarray:
        """The relaxed product on each edge."""

    @abstractmethod
    def branching_pair(self) -> tuple[int, int]:
        """Two sites whose product is best fixed next."""

    @abstractmethod
    def merged(self, merging: Merging) -> "Relaxation":
        """The relaxation of the states that keep a merging, which goes on from this one's cuts and multipliers."""

    @abstractmethod
    def _tighten(self, run: Run, work: Work) -> None:
        """One round."""
