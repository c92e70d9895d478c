"""Multilevel search, for sparse objectives in which bits want to be alike, as when a graph is to be cut in parts.

Single flips cannot move a long boundary far. So strongly tied bits are merged, level upon level; the smallest model is
searched, and its answer refined on the way back (Hendrickson and Leland, 1995).
"""

import os
from collections.abc import Iterator
from operator import methodcaller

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


def E(k: str, d: float) -> float:
    return float(os.environ.get(k, d))


STAGE = "multilevel annealing"
_SMALLEST, _LEAST_SHRINKING = 60, 0.9


class MultilevelSearch:
    def __init__(self, best: Best, run: Run, walkers: int) -> None:
        self._best, self._run, self._count = best, run, walkers
        self.threads, self.rounds, self.steps_made = run.backend.threads.count, 0, 0

    def chunks(self) -> Iterator[bool]:
        """A round is one way down and up. Every other round keeps the best state, and merges only within it."""
        while True:
            keeping = self._best.feasible and self.rounds % 3 == 2
            models, merges, start = [self._best.model], [], self._best.values * keeping
            while models[-1].size > _SMALLEST and not self._run.stopped:
                merge = _matching(models[-1], start, self._run.rng)
                if len(merge.lower) > _LEAST_SHRINKING * models[-1].size:
                    break
                models, merges, start = [*models, merge.apply(models[-1])], [*merges, merge], merge.restrict(start)
                yield False
            starts = [start] * self._count
            for level in reversed(range(len(models))):
                walkers = yield from self._refine(models[level], starts, hot=level == len(merges) and not keeping)
                starts = [merges[level - 1].lift(walker.current()) for walker in walkers] if level else []
            for walker in walkers:
                self._best.offer(walker.best(), STAGE)
            self.rounds += 1
            yield True

    def _refine(self, model: ConstrainedModel, starts: list[np.ndarray], hot: bool):
        run, layout, ties = self._run, Layout.of(model), np.abs(model.objective.couplings.weights)
        tie = float(ties.mean()) if len(ties) else 1.0
        settings = Settings(
            tie * (3 if hot else E("HOT", 0.7)), tie * E("COLD", 0.15), depth=int(E("D", 0)), rate=0, swing=E("SWING", 0.02)
        )
        steps = int((3000 if hot else E("SW", 100)) * 20 * model.size / STEP_WORK) + 1
        walkers = [ChainWalker(layout, run.seed()) for _ in starts]
        for walker, start in zip(walkers, starts, strict=True):
            walker.load(start, E("W", 0.03) * tie / layout.row_scales, settings, steps)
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
