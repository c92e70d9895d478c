"""Branch and cut: tighten a relaxation until it meets the best state, and if it stalls, fix a product both ways."""

import heapq
import math
from dataclasses import dataclass, field

import numpy as np

from spinscape.energy import energy
from spinscape.exact.bounds.base import Relaxation
from spinscape.exact.bounds.edges import Merging
from spinscape.exact.costs import Work
from spinscape.methods.base import Outcome
from spinscape.methods.merging import Merger
from spinscape.model import Model
from spinscape.rounding import Rounding
from spinscape.runtime.run import Report, Run
from spinscape.states import States

# The fewest rounds over which a relaxation is judged to have stalled: at the root, and below it.
_ROOT_PATIENCE, _NODE_PATIENCE = 10, 3
# A branch raises the bound by a share of a typical site's field. Gaps of 3 such fields were closed in hundreds of
# nodes, and one of 16 hardly moved. With a gap beyond reach, the root goes on until it gains only the second share.
_FIELDS_IN_REACH, _LAST_GAIN = 8, 0.02
# The root hands over a smaller model once reduced costs leave this share of the sites, or the second if it has stalled.
_FEW_LEFT, _FEW_LEFT_IF_STALLED = 0.2, 0.85
# Waiting nodes may take this much memory. Beyond it the search goes depth first, which adds few.
_MOST_BYTES = 256 << 20
_ROUNDING_PERIOD, _SECONDS_PER_NODE, _SECONDS_PER_EDGE = 4, 5e-4, 2e-7


@dataclass(order=True)
class _Node:
    """The states that keep `merging` of a parent's sites. `lineage` leads from the model's sites to the parent's."""

    bound: float
    number: int
    parent: Relaxation = field(compare=False)
    lineage: Merging = field(compare=False)
    merging: Merging = field(compare=False)


class BranchAndCut:
    """The search of one quadratic spin model, from a good state. `spins` is always the best that it knows."""

    def __init__(self, model: Model, root: Relaxation, spins: np.ndarray, run: Run, work: Work, report: Report) -> None:
        self._model, self._root, self._run, self._work, self._report = model, root, run, work, report
        self._rounding, self._merger = Rounding.of(model), Merger(model)
        self.spins, self._best = spins, energy(model, spins)
        self._whole = Merging(np.arange(model.size + 1), np.ones(model.size + 1, np.int8), model.size + 1)
        self._waiting: list[_Node] = []
        self._diving: list[_Node] = []
        self._current = root.bound
        """The bound of the node in hand."""
        self._ruled_out = math.inf
        """The least bound of the states that were set aside."""
        self._proven, self._error, self._nodes = -math.inf, 0.0, 0

    def tighten_root(self) -> Merging | None:
        """Until it stalls. Returns a merging that keeps every ground state, if one leaves a much smaller model."""
        root = self._root
        for count, _ in enumerate(root.rounds(self._run, self._work), 1):
            gain = root.root_gain if self.within_reach else _LAST_GAIN
            stalled = self._review(root, self._whole, count, _ROOT_PATIENCE, gain)
            if self._closed(root):
                break
            if stalled or not count % _ROUNDING_PERIOD:
                merging = root.implied(self._best + 3 * self._rounding.slack)
                if merging and merging.size <= (_FEW_LEFT_IF_STALLED if stalled else _FEW_LEFT) * root.edges.size:
                    return merging
            if stalled:
                break
        self._round(root, self._whole)
        return None

    @property
    def within_reach(self) -> bool:
        """Whether the root's gap is small enough that branching may well close it."""
        edges = self._root.edges
        typical = math.ldexp(math.sqrt(np.square(edges.weights).sum() / edges.size), edges.exponent)
        return self._best - self._root.bound <= _FIELDS_IN_REACH * typical

    def branch(self) -> None:
        """Search the tree under the root, the lowest bound first, until none is left or the budget ends."""
        if not self._over:
            self._divide(self._root, self._whole)
        while (self._waiting or self._diving) and not self._over:
            node = self._diving.pop() if self._diving else heapq.heappop(self._waiting)
            relaxation, lineage = node.parent, node.lineage
            if not self._closed(relaxation):
                relaxation, lineage = relaxation.merged(node.merging), lineage.then(node.merging)
                self._work.seconds -= _SECONDS_PER_NODE + _SECONDS_PER_EDGE * len(node.parent.edges)
                for count, _ in enumerate(relaxation.rounds(self._run, self._work), 1):
                    stalled = self._review(relaxation, lineage, count, _NODE_PATIENCE, relaxation.node_gain)
                    if stalled or self._closed(relaxation):
                        break
            self._divide(relaxation, lineage)

    @property
    def bound(self) -> float:
        """Valid for the whole model, at any moment."""
        waiting = [node.bound for node in self._waiting[:1] + self._diving]
        least = min(self._current, self._ruled_out, self._best, *waiting)
        self._proven = max(self._proven, self._rounding.bound(least))
        return self._proven

    def outcome(self) -> Outcome:
        tolerance = self._rounding.proof(self._best, self.bound, 2 * self._error + 2 * self._rounding.slack)
        nodes = f", in {self._nodes:,} nodes of branch and cut" if self._nodes else ""
        if tolerance is None:
            self._run.explain(f"The lower bound comes from {self._root.name}{nodes}.")
        else:
            self._run.explain(f"The bound from {self._root.name} met the best state{nodes}.")
        return Outcome(States.from_spins(self.spins), self.bound, tolerance)

    @property
    def _over(self) -> bool:
        return self._work.spent or self._run.stopped

    def _review(self, relaxation: Relaxation, lineage: Merging, count: int, patience: int, gain: float) -> bool:
        """Learn from a round, and say whether the relaxation has stalled."""
        self._current, self._error = relaxation.bound, max(self._error, relaxation.error)
        if not count % _ROUNDING_PERIOD:
            self._round(relaxation, lineage)
        self._report(self.bound)
        self._run.show_state(self.spins, self._best, "bounding")
        return relaxation.gain(patience) <= gain * (self._cutoff(relaxation) - relaxation.bound)

    def _round(self, relaxation: Relaxation, lineage: Merging) -> None:
        """Take what is better in the relaxation's own state."""
        self._work.seconds -= _SECONDS_PER_EDGE * len(relaxation.edges)
        rounded = lineage.lift(relaxation.rounded())
        for spins in (rounded, self._merger.merge(self.spins, rounded)):
            if (score := energy(self._model, spins)) < self._best:
                self.spins, self._best = spins, score

    def _cutoff(self, relaxation: Relaxation) -> float:
        """States at this energy or above are no better than the best, or are too near it to tell."""
        slack = self._rounding.slack
        return self._best - max(self._rounding.step - 4 * slack, 2 * relaxation.error + slack)

    def _closed(self, relaxation: Relaxation) -> bool:
        return relaxation.bound >= self._cutoff(relaxation)

    def _divide(self, relaxation: Relaxation, lineage: Merging) -> None:
        """Set the node in hand aside, or put its children in its place."""
        if not self._closed(relaxation):
            self._round(relaxation, lineage)
        self._current, cutoff = math.inf, self._cutoff(relaxation)
        # Without edges a node has one energy, which rounding has just scored.
        if self._closed(relaxation) or not len(relaxation.edges):
            return self._set_aside(relaxation.bound)
        implied = relaxation.implied(cutoff) or Merging.of(relaxation.edges.size, *np.empty((3, 0)))
        if implied.size < relaxation.edges.size:
            self._set_aside(cutoff)
        if not implied.consistent:
            return None
        pair = implied.sites[list(relaxation.branching_pair())]
        for product in (1, -1):
            choice = Merging.of(implied.size, pair[:1], pair[1:], np.array([product]))
            if choice.consistent:
                self._nodes += 1
                node = _Node(relaxation.bound, -self._nodes, relaxation, lineage, implied.then(choice))
                if len(self._waiting) * self._root.nbytes < _MOST_BYTES:
                    heapq.heappush(self._waiting, node)
                else:
                    self._diving.append(node)
        return None

    def _set_aside(self, bound: float) -> None:
        self._ruled_out = min(self._ruled_out, bound)
