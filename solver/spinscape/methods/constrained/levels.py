"""Multilevel search, for sparse objectives in which bits want to be alike, as when a graph is to be cut in parts.

Single flips cannot move a long boundary far. So strongly tied bits are merged, level upon level; the smallest model is
searched, and its answer refined on the way back (Hendrickson and Leland, 1995).
"""

import math
from collections.abc import Generator, Iterator
from operator import itemgetter, methodcaller

import numpy as np

from spinscape.constraints.model import ConstrainedModel
from spinscape.constraints.substitution import Substitution
from spinscape.kernels.jit import lean_kernel
from spinscape.methods.constrained.best import Best
from spinscape.methods.constrained.chains import STEP_WORK
from spinscape.methods.constrained.layout import Layout
from spinscape.methods.constrained.rounds import share_out
from spinscape.methods.constrained.settings import Settings
from spinscape.methods.constrained.walker import ChainWalker
from spinscape.runtime.run import Run

STAGE = "multilevel annealing"
_SMALLEST, _LEAST_SHRINKING = 60, 0.9
_SWEEPS, _MELTING_SWEEPS, _PATIENCE = 150, 3000, 3


class MultilevelSearch:
    def __init__(self, best: Best, run: Run, walkers: int) -> None:
        self._best, self._run, self._count = best, run, walkers
        self.threads, self.rounds, self.steps_made = run.backend.threads.count, 0, 0

    def chunks(self) -> Iterator[bool]:
        """A round is one way down and up. Most keep a good state, and merge only bits on which it agrees."""
        run, kept, rank, failures = self._run, None, (math.inf, math.inf), 0
        while True:
            models, merges = [self._best.model], list[Substitution]()
            start = np.zeros(self._best.model.size, np.int64) if kept is None else kept
            while models[-1].size > _SMALLEST and not run.stopped:
                merge = _matching(models[-1], start, run.rng)
                if len(merge.lower) > _LEAST_SHRINKING * models[-1].size:
                    break
                models, merges, start = [*models, merge.apply(models[-1])], [*merges, merge], merge.restrict(start)
                yield False
            # Meshes want a warm boundary and steady weights, and graphs with hubs the opposite.
            warmths, starts = run.rng.random(self._count), [start] * self._count
            for level in reversed(range(len(models))):
                melt = level == len(merges) and kept is None
                walkers = yield from self._refine(models[level], starts, warmths, melt)
                starts = [merges[level - 1].lift(walker.current()) for walker in walkers] if level else []
            reached, state = min(((self._best.offer(w.best(), STAGE), w.best()) for w in walkers), key=itemgetter(0))
            if reached < rank:
                kept, rank, failures = state, reached, 0
            elif (failures := failures + 1) > (_PATIENCE if rank <= self._best.rank else 0):
                kept, rank = None, (math.inf, math.inf)
            self.rounds += 1
            yield True

    def conclude(self) -> None:
        """A round that has not come back up to the whole model has nothing to offer."""

    def _refine(
        self, model: ConstrainedModel, starts: list[np.ndarray], warmths: np.ndarray, melt: bool
    ) -> Generator[bool, None, list[ChainWalker]]:
        run, layout, ties = self._run, Layout.of(model), np.abs(model.objective.couplings.weights)
        tie = float(ties.mean()) if len(ties) else 1.0
        steps = 1 + (_MELTING_SWEEPS if melt else _SWEEPS) * layout.sweep_work // STEP_WORK
        walkers = [ChainWalker(layout, run.seed()) for _ in starts]
        for walker, start, warmth in zip(walkers, starts, warmths, strict=True):
            hot = tie * 0.15 * 5**warmth
            settings = Settings(3 * tie if melt else hot, hot / 5, depth=0, rate=0, swing=0.03**warmth)
            walker.load(start, 0.3 * tie / layout.row_scales, settings, steps)
        for positions in run.pace(steps):
            share_out(run, self.threads, walkers, methodcaller("advance", positions))
            self.steps_made += len(positions)
            self._best.show(STAGE, lambda: self._best.values)
            yield False
        run.count(sum(walker.moves for walker in walkers))
        return walkers


def _matching(model: ConstrainedModel, values: np.ndarray, rng: np.random.Generator) -> Substitution:
    """Pairs of bits that have the same value, each bit with the free neighbour that it is most strongly tied to."""
    couplings, targets = model.objective.couplings, np.full(model.size, -1)
    sizes = 1 + abs(model.rows.matrix).sum(axis=0)
    ties = -couplings.weights / sizes[couplings.neighbours] * rng.uniform(0.7, 1, len(couplings.weights))
    count = _match(couplings.starts, couplings.neighbours, ties, np.array(values), rng.permutation(model.size), targets)
    ones = np.ones(model.size, np.int64)
    return Substitution(targets, ones, 0 * ones, 0 * ones[:count], ones[:count])


@lean_kernel
def _match(
    starts: np.ndarray,
    neighbours: np.ndarray,
    ties: np.ndarray,
    values: np.ndarray,
    order: np.ndarray,
    targets: np.ndarray,
) -> int:
    count = 0
    for bit in order:
        if targets[bit] < 0:
            partner, strongest = bit, 0.0
            for pair in range(starts[bit], starts[bit + 1]):
                other = neighbours[pair]
                if targets[other] < 0 and values[other] == values[bit] and ties[pair] > strongest:
                    partner, strongest = other, ties[pair]
            targets[bit] = targets[partner] = count
            count += 1
    return count
