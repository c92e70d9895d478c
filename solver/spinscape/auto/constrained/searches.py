"""The search that a model's structure calls for."""

from collections.abc import Iterator, Sequence
from operator import methodcaller
from typing import Protocol

import numpy as np

from spinscape.auto import tuning
from spinscape.constraints.model import ConstrainedModel
from spinscape.methods.constrained.assignment import find_assignment, find_tour
from spinscape.methods.constrained.best import Best
from spinscape.methods.constrained.conflicts import ConflictWalker, find_conflicts
from spinscape.methods.constrained.exchanges import ExchangeWalker
from spinscape.methods.constrained.levels import MultilevelSearch
from spinscape.methods.constrained.rounds import ChainSearch, share_out
from spinscape.methods.constrained.swaps import SwapSearch, find_blocks
from spinscape.methods.constrained.tours import TourWalker
from spinscape.runtime.run import Run


class Search(Protocol):
    threads: int
    """How many it may use just now."""
    rounds: int
    steps_made: int
    """Its work so far. A step takes some microseconds."""

    def chunks(self) -> Iterator[bool]:
        """Search without end, a few milliseconds at a time. Yields whether a round has just ended."""

    def conclude(self) -> None:
        """Offer what the round under way has found so far."""


def walker_count(run: Run) -> int:
    """A run that is to repeat cannot size itself by the machine."""
    return run.backend.threads.count if run.timed else tuning.NOMINAL_THREADS


def choose_search(best: Best, run: Run) -> Search:
    count = walker_count(run)
    if conflicts := find_conflicts(best.model):
        run.explain("The rows are conflicts, so variables were pushed into an independent set and their rivals out.")
        pushing = WalkerSearch([ConflictWalker(conflicts, run.seed()) for _ in range(count)], best, run)
        return pushing if np.ptp(conflicts.weights) == 0 else _Alternation([pushing, ChainSearch(best, run, count)])
    if (assignment := find_assignment(best.model)) and assignment.pairs.nnz:
        size = len(assignment.cells)
        if tour := find_tour(assignment):
            run.explain(f"The rows make a tour of {size:,} stops, which was improved by 2-opt and Or-opt.")
            return WalkerSearch([TourWalker(tour, run.seed()) for _ in range(count)], best, run)
        if factors := assignment.factors():
            run.explain(f"The rows make a permutation of {size:,}, which tabu search improved by exchanges.")
            return WalkerSearch([ExchangeWalker(assignment, factors, run.seed()) for _ in range(count)], best, run)
    run.explain("Annealed by chains of moves that repair the rows, under weights that adapt.")
    if _wants_levels(best.model):
        run.explain("The objective ties bits to their neighbours, so coarser models were searched too.")
        return _Alternation([ChainSearch(best, run, count), MultilevelSearch(best, run, count)])
    chains = ChainSearch(best, run, count)
    if blocks := find_blocks(chains.layout):
        run.explain("The objective is dense and the rows are few, so tabu search compared all swaps too.")
        return _Alternation([chains, SwapSearch(best, run, count, chains.layout, blocks)])
    return chains


def _wants_levels(model: ConstrainedModel) -> bool:
    weights = model.objective.couplings.weights
    shaped = model.size >= tuning.FEWEST_FOR_LEVELS and model.size <= len(weights) <= tuning.LEVELS_DEGREE * model.size
    few_rows = model.rows.matrix.nnz <= tuning.LEVELS_ROWS_A_BIT * model.size >= tuning.LEVELS_DEGREE * len(model.rows)
    return bool(shaped and few_rows and model.bits.all() and (weights < 0).mean() > tuning.LEVELS_ATTRACTION)


class _Alternation:
    """Searches that take turns by rounds, each for about the same work."""

    def __init__(self, searches: list[Search]) -> None:
        self._searches, self.threads = searches, searches[0].threads
        self.rounds = self.steps_made = 0

    def chunks(self) -> Iterator[bool]:
        running = [(search, search.chunks()) for search in self._searches]
        while True:
            search, chunks = min(running, key=lambda pair: pair[0].steps_made)
            search.threads = self.threads
            while not next(chunks):
                yield False
            self.rounds, self.steps_made = self.rounds + 1, sum(each.steps_made for each in self._searches)
            yield True

    def conclude(self) -> None:
        for search in self._searches:
            search.conclude()


class WalkerSearch:
    """Independent walkers, in rounds that grow."""

    def __init__(self, walkers: Sequence[TourWalker | ExchangeWalker | ConflictWalker], best: Best, run: Run) -> None:
        self._walkers, self._best, self._run = walkers, best, run
        self.threads, self.rounds, self.steps_made = run.backend.threads.count, 0, 0

    def chunks(self) -> Iterator[bool]:
        run, best, walkers = self._run, self._best, self._walkers
        for walker in walkers:
            walker.advance(1)
        while True:
            for chunk in run.pace(10 + min(self.steps_made // 2, 10_000)):
                moves = sum(walker.moves for walker in walkers)
                share_out(run, self.threads, walkers, methodcaller("advance", len(chunk)))
                run.count(sum(walker.moves for walker in walkers) - moves)
                self.steps_made += len(chunk)
                best.show(walkers[0].stage, walkers[0].current)
                if run.stopped:
                    break
                yield False
            self.conclude()
            self.rounds += 1
            yield True

    def conclude(self) -> None:
        for walker in self._walkers:
            self._best.offer(walker.best(), walker.stage)
