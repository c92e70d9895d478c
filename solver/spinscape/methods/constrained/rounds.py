"""Rounds of annealing by repair chains, which grow longer and tune themselves.

In a contest, one walker keeps the settings that have done best and the others vary them. All start alike, and the
winner's settings stay. Between contests, the walkers reheat the best state.
"""

import itertools
import math
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace
from operator import methodcaller
from typing import Any

import numpy as np

from spinscape.methods.constrained.best import Best
from spinscape.methods.constrained.chains import STEP_WORK
from spinscape.methods.constrained.layout import Layout
from spinscape.methods.constrained.neighbourhoods import Neighbourhoods
from spinscape.methods.constrained.settings import Settings, presets
from spinscape.methods.constrained.walker import ChainWalker
from spinscape.runtime.run import Run

STAGE = "annealing by repair chains"
_GROWTH = 1.3
_FEWEST_FOR_REGIONS = 400
# The contests before which all the presets are tried: early, and again when rounds are long enough to tell.
_HEATS = (1, 9)


def share_out(run: Run, threads: int, walkers: Sequence[Any], advance: Callable[[Any], object]) -> None:
    """Advance every walker, on at most this many of the run's threads."""
    shares = [walkers[first::threads] for first in range(min(threads, len(walkers)))]
    run.backend.threads.map(lambda share: list(map(advance, share)), shares)


class ChainSearch:
    def __init__(self, best: Best, run: Run, walkers: int) -> None:
        self._best, self._run, self.layout = best, run, Layout.of(best.model)
        self._walkers = [ChainWalker(self.layout, run.seed()) for _ in range(max(2, walkers))]
        self.threads, self.rounds, self.steps_made = run.backend.threads.count, 0, 0
        self._running: list[ChainWalker] = []
        self._step_seconds, self._fresh_starts_work = 0.0, True
        self._neighbourhoods, objective = Neighbourhoods(best.model, run.rng), best.model.objective
        self._rescale(max(objective.largest_weight, np.abs(best.model.squares).max()) or 1.0)

    def chunks(self) -> Iterator[bool]:
        """Search without end, a few milliseconds at a time. Yields whether a round has just ended."""
        steps = 30 + 60 * self.layout.sweep_work / STEP_WORK
        yield from self._measure(steps / 2)
        for number in itertools.count():
            if number in _HEATS:
                yield from self._heat(steps)
            yield from self._contest(self._fitted(steps, 1.6))
            yield from self._reheat(self._fitted(steps / 2, 1))
            if (
                self._best.feasible
                and self._best.model.size >= _FEWEST_FOR_REGIONS
                and not len(self.layout.shared.priced)
            ):
                yield from self._reheat_regions(steps)
            if self._best.feasible and len(self.layout.shared.priced) == len(self.layout.shared.dependents) == 1:
                yield from self._squeeze(steps)
            steps *= _GROWTH

    def conclude(self) -> None:
        """Offer what the round under way has found so far."""
        for walker in self._running:
            self._best.offer(walker.best(), STAGE)

    def _rescale(self, change: float) -> None:
        """Set the temperatures and the weights from what a move typically changes the energy by."""
        self._presets = presets(change)
        self._settings = self._presets[0]
        self._first_weights = self._weights = 2 * change / self.layout.row_scales

    def _fitted(self, steps: float, with_sequel: float) -> float:
        """This many, or nearly all that the time allows if the rest would be too few for a round of its own."""
        if not self._run.timed:
            return steps
        left = self._run.remaining / self._step_seconds
        return (
            steps
            if left > (with_sequel + 1) * steps
            else max(min(left / with_sequel**0.4, 3 * steps if with_sequel < 2 else left / with_sequel), 1)
        )

    def _measure(self, steps: float) -> Iterator[bool]:
        """A first descent, until enough moves have been turned down to show the scale of the energy."""
        run, first = self._run, self._walkers[0]
        quench = Settings(self._settings.hot / 30, self._settings.hot / 3000, rate=1.0, swing=0.3)
        for attempt in range(7):
            for walker in self._walkers:
                walker.load(
                    self._best.values if attempt or walker is first else self._shuffled(), self._weights, quench, steps
                )
            yield from self._round(self._walkers, steps * 2**attempt, run.within(run.remaining / 8))
            if first.changes_seen >= 100:
                break
        if first.typical_change:
            self._rescale(first.typical_change)

    def _shuffled(self) -> np.ndarray:
        """A random state with about as many bits set as the best."""
        return self._run.rng.permutation(self._best.values).clip(self._best.model.lower, self._best.model.upper)

    def _heat(self, steps: float) -> Iterator[bool]:
        """Each preset twice, the first time to find its weights, and the present settings too if they are others."""
        entrants = [(settings, self._weights) for settings in dict.fromkeys([self._settings, *self._presets])]
        ranks = []
        for first in range(0, len(entrants), len(self._walkers)):
            group = slice(first, first + len(self._walkers))
            for _ in range(2):
                walkers = yield from self._trial(entrants[group], self._fitted(steps, 12))
                entrants[group] = [(walker.settings, self._bounded(walker.weights)) for walker in walkers]
            ranks += [walker.best_rank for walker in walkers]
        self._settings, self._weights = entrants[ranks.index(min(ranks))]

    def _contest(self, steps: float) -> Iterator[bool]:
        rivals = [self._settings.varied(self._run.rng) for _ in self._walkers[1:]]
        walkers = yield from self._trial([(settings, self._weights) for settings in (self._settings, *rivals)], steps)
        winner = min(walkers, key=lambda walker: (walker.best_rank, -walker.settings.hot))
        self._settings = winner.settings.after_last_gain_at(winner.last_gain)
        self._weights = self._bounded(np.sqrt(winner.weights * self._weights))

    def _trial(
        self, entrants: list[tuple[Settings, np.ndarray]], steps: float
    ) -> Generator[bool, None, list[ChainWalker]]:
        """A round in which each of these settings, with its weights, anneals from the same state."""
        # Random orders of jobs are nearly always cyclic.
        fresh = self._fresh_starts_work and self._best.feasible and not len(self.layout.shared.dependents)
        start, walkers = self._shuffled() if fresh else self._best.values, self._walkers[: len(entrants)]
        for walker, (settings, weights) in zip(walkers, entrants, strict=True):
            # From the best state, the coldest would win by staying there.
            walker.load(start, weights, settings, steps, 0.3 if self._best.feasible and not fresh else 0.0)
        yield from self._round(walkers, steps, self._run)
        self._fresh_starts_work = any(walker.best_rank[0] == 0 for walker in walkers) if fresh else self.rounds % 8 < 2
        return walkers

    def _bounded(self, weights: np.ndarray) -> np.ndarray:
        return weights.clip(self._first_weights / 1e4, self._first_weights * 1e3)

    def _reheat(self, steps: float) -> Iterator[bool]:
        settings = self._settings
        for walker in self._walkers:
            hot = settings.cold * (settings.hot / settings.cold) ** self._run.rng.uniform(0.1, 0.8)
            walker.load(self._best.values, self._weights, replace(settings, hot=hot), steps)
        yield from self._round(self._walkers, steps, self._run)

    def _squeeze(self, steps: float) -> Iterator[bool]:
        """A makespan is flat under most moves. Held one step below its best, it breaks rows, which show the way."""
        best, (index,), rng = self._best, self.layout.shared.priced, self._run.rng
        variable = self.layout.variables[index]
        while not self._run.stopped:
            before, start, length = best.rank, best.values.copy(), self._fitted(3 * steps, 1)
            start[index] += variable["rest"]
            if not variable["lower"] <= start[index] <= variable["upper"]:
                return
            for walker in self._walkers:
                depth, breadth = int(rng.choice([1, 2])), int(rng.choice([4, 16, 48]))
                style = replace(
                    self._presets[-1], depth=depth, breadth=breadth, rate=10 ** rng.uniform(-0.5, 1), swing=0
                )
                walker.load(start, self._first_weights, style, length, held=index)
            yield from self._round(self._walkers, length, self._run)
            if best.rank == before:
                return

    def _reheat_regions(self, steps: float) -> Iterator[bool]:
        """A large model is seldom at its best everywhere at once. So parts of it are annealed anew, while that pays."""
        best, rng, unrewarded = self._best, self._run.rng, 0.0
        while unrewarded < steps and not self._run.stopped:
            start, before, share = best.values, best.rank, 0.03 * 8 ** rng.random()
            length = self._fitted(steps * share, 1)
            for walker in self._walkers:
                settings = replace(
                    self._settings, hot=max(self._settings.hot * 0.3 ** rng.random(), self._settings.cold)
                )
                walker.load(start, self._weights, settings, length)
                walker.confine(self._neighbourhoods.region(start, share))
            yield from self._round(self._walkers, length, self._run)
            # Gains in different parts add up.
            together = start + sum(walker.best() - start for walker in self._walkers)
            best.offer(together.clip(best.model.lower, best.model.upper), STAGE)
            unrewarded = 0.0 if best.rank < before else unrewarded + length

    def _round(self, walkers: list[ChainWalker], steps: float, run: Run) -> Iterator[bool]:
        best, before, made = self._best, run.remaining, 0
        self._running = walkers
        for positions in run.pace(math.ceil(steps)):
            moves = sum(walker.moves for walker in walkers)
            share_out(run, self.threads, walkers, methodcaller("advance", positions))
            made += len(positions)
            run.count(sum(walker.moves for walker in walkers) - moves)
            leader = min(walkers, key=lambda walker: walker.best_rank)
            if leader.best_rank < best.rank and run.monitor.snapshot_due():
                best.glimpse(leader.best(), STAGE)
            best.show(STAGE, walkers[0].current, walkers[0].settings.temperatures(positions[-1:])[0])
            yield False
        self.conclude()
        self.steps_made, self.rounds = self.steps_made + made, self.rounds + 1
        if run.timed:
            self._step_seconds = max((before - run.remaining) / max(made, 1), 1e-7)
        yield True
