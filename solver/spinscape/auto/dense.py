"""The search for dense and penalty models: a race among the methods that suit the model's structure.

Every method in the race gets the same work in a round, and the rounds grow. Those that keep trailing drop out. While
several reach the same energy the model is easy, and they go on taking turns. If not, the leader gets most of the rest.
"""

import math
from dataclasses import replace

import numpy as np

from spinscape.auto import tuning
from spinscape.auto.archive import Archive
from spinscape.auto.heuristics import Budget, Heuristic, before_closing, closing_seconds
from spinscape.auto.population import Annealed
from spinscape.auto.portfolio import choose_portfolio, has_heavy_tail, has_penalties, is_dense
from spinscape.energy import energies
from spinscape.methods.analogue import Landscape, settle
from spinscape.methods.merging import Merger
from spinscape.methods.relax import relax_until_aligned, roundings, start_relaxation
from spinscape.model import Model
from spinscape.runtime.run import Run
from spinscape.states import States


def suits(model: Model) -> bool:
    """Whether this search is likely to beat rounds of annealing and merging."""
    if len(model.terms):
        return model.size <= min(tuning.LARGEST_DENSE_POLYNOMIAL, len(model.terms.sites) / tuning.DENSE_TERMS_A_SITE)
    small = model.size <= tuning.LARGEST_SPARSE_IN_RACE
    return is_dense(model) or (small and (has_penalties(model) or has_heavy_tail(model)))


def search_dense(model: Model, run: Run, effort: tuning.Effort) -> States:
    """Varied low states of a spin model. `effort` decides when a search without a time limit ends."""
    return _Search(model, run, effort).search()


def _first_seconds(heuristics: list[Heuristic]) -> float:
    return max(tuning.SHORTEST_ATTEMPT, *(heuristic.least_seconds for heuristic in heuristics))


class _Search:
    def __init__(self, model: Model, run: Run, effort: tuning.Effort) -> None:
        self._model, self._given, self._patience = model, run, effort.patience
        self._run = replace(run, initial_states=None, top_level=False)
        self._threads = run.backend.threads.count if run.timed else tuning.NOMINAL_THREADS
        self._unspent = effort.dense_seconds
        self._archive = Archive(model, run.replicas)
        self._merger = Merger(model) if model.density < tuning.DENSEST_MERGED else None
        self._energy, self._spins, self._finder = math.inf, np.ones(model.size, np.int8), ""
        self._states_found, self._spread = 0, 0.0

    def search(self) -> States:
        whole, start = self._run, self._given.initial_states
        portfolio = choose_portfolio(self._model, self._given)
        if start:
            self._record(start, "the initial states")
            start = start.repeated(min(start.count, whole.replicas))
            self._loosen(portfolio.local_search, start, tuning.WARM_SHARE * self._left)
        if whole.num_reads:
            spreading = closing_seconds(self._model) + whole.num_reads * portfolio.local_search.least_seconds / 8
            self._run = whole.within(max(whole.remaining - spreading, (1 - tuning.SPREADING_SHARE) * whole.remaining))
        if portfolio.landscape:
            self._relax(portfolio.landscape)
        self._race(portfolio.heuristics, portfolio.reason)
        whole.explain(f"The lowest state came from {self._finder}.")

        self._run, missing = whole, (whole.num_reads or 0) - self._states_found
        if missing > 0 and not whole.stopped:
            found = self._archive.with_best(self._spins, self._energy)
            self._loosen(portfolio.local_search, found.repeated(missing), self._left)
        return self._archive.with_best(self._spins, self._energy)

    def _race(self, heuristics: list[Heuristic], reason: str) -> None:
        run, closing = self._run, closing_seconds(self._model)
        trials, after_trials, slowness = tuning.TRIAL_SHARE * self._left, (1 - tuning.TRIAL_SHARE) * self._left, 1.0
        # Leave out the slowest starters until a first round fits, but never the favourite.
        while heuristics[1:] and len(heuristics) * (_first_seconds(heuristics) + closing) > trials:
            slowest = max(heuristics[1:], key=lambda heuristic: heuristic.least_seconds)
            heuristics = [heuristic for heuristic in heuristics if heuristic is not slowest]
        names = [heuristic.name for heuristic in heuristics]
        run.explain(
            f"{reason}, so these took turns: {', '.join(names)}." if names[1:] else f"{reason}: chose {names[0]}."
        )

        seconds, rounds, stalled, ties = _first_seconds(heuristics), 0, 0, 0
        # Without a deadline even one method needs growing rounds, to show when they stop helping.
        while not self._done and (len(heuristics) > 1 or not run.timed):
            if stalled + ties >= self._patience and not run.timed:
                return
            left, before, cost = self._left, self._energy, len(heuristics) * (seconds + closing)
            if left - slowness * cost < (slowness * cost if ties or not run.timed else after_trials):
                break
            self._spread = 0.0
            scores = [self._attempt(heuristic, Budget(seconds, self._threads)) for heuristic in heuristics]
            stalled, ties = stalled + 1 if self._matches(before) else 0, max(0, sum(map(self._matches, scores)) - 1)
            hopeful = min(scores) + tuning.HOPELESS_DEVIATIONS * self._spread + self._rounding
            heuristics = [heuristics[index] for index in np.argsort(scores, kind="stable") if scores[index] <= hopeful]
            rounds, seconds, slowness = rounds + 1, 2 * seconds, (left - self._left) / cost
            if rounds > tuning.ROUNDS_WITHOUT_DROPPING:
                del heuristics[max(ties + 1, len(heuristics) - 1, 2) :]
        self._finish(heuristics)

    def _finish(self, ranked: list[Heuristic]) -> None:
        """Short trials can mislead, and more time gains little, so the runner-up gets a share where that is cheap."""
        hedged = len(ranked) > 1 and self._left > tuning.HEDGED_CLOSINGS * closing_seconds(self._model)
        whole = self._run
        for heuristic, share in [(ranked[0], tuning.LEADER_SHARE), (ranked[1], 1)] if hedged else [(ranked[0], 1)]:
            seconds = max(share * self._left, tuning.SHORTEST_ATTEMPT)
            self._run = whole.within(seconds) if whole.timed else whole
            self._attempt(heuristic, Budget(seconds, self._threads, fills=whole.timed))
            self._run = whole

    def _relax(self, landscape: Landscape) -> None:
        """Where many directions are nearly as soft as the softest, a planted state can hide among them.

        Vectors in place of spins can slide down to it, unless the floor is so wide that it holds many other vectors.
        """
        model, run = self._model, self._run
        dimension = 4 * max(2, round(math.sqrt(model.size) / 8.5))
        step_seconds = 1e-4 + 4e-11 * model.nonzeros * dimension / self._threads
        steps = min(300 + model.size, tuning.RELAXATION_SHARE * self._left / step_seconds)
        hiding = tuning.FLAT_FLOOR < landscape.soft_share < tuning.WIDEST_HIDING_FLOOR
        worthwhile = model.size >= tuning.FEWEST_FOR_RELAXATION and steps >= tuning.RELAXATION_STEPS * model.size
        if self._done or not (hiding and worthwhile):
            return
        relaxation = start_relaxation(landscape, dimension, run)
        allowed = before_closing(model, run.within(tuning.RELAXATION_SHARE * run.remaining))
        made, aligned = relax_until_aligned(
            relaxation, landscape, 300 + model.size if run.timed else int(steps), allowed
        )
        self._unspent -= made * step_seconds
        outcome = ", which lined them up" if aligned else ""
        run.explain(f"Many directions are soft, so the spins moved as vectors for {made:,} steps{outcome}.")
        self._record(settle(model, roundings(model, relaxation.vectors(), 8, run.rng), run), "the relaxation")

    def _loosen(self, heuristic: Heuristic, states: States, most_seconds: float) -> None:
        """Search briefly around each of these states."""
        if not self._run.stopped:
            run = replace(self._run.within(most_seconds) if self._run.timed else self._run, initial_states=states)
            budget = Budget(max(heuristic.least_seconds, tuning.SHORTEST_ATTEMPT), self._threads)
            self._record(heuristic.attempt(budget, run), f"{heuristic.name} around low states")

    def _attempt(self, heuristic: Heuristic, budget: Budget) -> float:
        """The lowest energy that it reached."""
        if self._done:
            return math.inf
        self._unspent -= budget.seconds + closing_seconds(self._model)
        return self._record(heuristic.attempt(budget, self._run), heuristic.name)

    def _record(self, states: States, finder: str) -> float:
        run, scores = self._run, energies(self._model, states, self._run.backend.threads)
        self._archive.add(states, scores)
        self._states_found += states.count
        self._spread = max(self._spread, Annealed(states, scores).spread)
        ranked = np.argsort(scores, kind="stable")
        spins, energy = states.spins(ranked[0]), float(scores[ranked[0]])
        if self._merger and not run.stopped:
            energy += self._merger.absorb(spins, states, ranked[1:32])
        reached = energy
        if self._merger and not run.stopped and self._energy < math.inf:
            energy += self._merger.absorb_state(spins, self._spins)
        if self._energy == math.inf or energy < self._energy - self._rounding:
            self._energy, self._spins, self._finder = energy, spins, finder
        run.show_state(self._spins, self._energy, "comparing")
        return reached

    def _matches(self, energy: float) -> bool:
        return energy <= self._energy + self._rounding

    @property
    def _rounding(self) -> float:
        return 1e-13 * abs(self._energy - self._model.offset)

    @property
    def _left(self) -> float:
        return self._run.remaining if self._run.timed else self._unspent

    @property
    def _done(self) -> bool:
        """Even a search that is stopped at once has to return a state."""
        return self._energy < math.inf and (self._run.stopped or self._energy <= self._run.optimal_energy)
