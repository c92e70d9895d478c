"""Presolve, a search that suits the rows, backtracking where that may finish, and HiGHS."""

import math
import os
from contextlib import ExitStack

import numpy as np

from spinscape.auto import tuning
from spinscape.auto.constrained.highs import AROUND, WHOLE, Highs
from spinscape.auto.constrained.searches import choose_search
from spinscape.constraints.model import ConstrainedModel
from spinscape.constraints.presolve import presolve
from spinscape.exact.constrained.backtracking import backtrack
from spinscape.exact.constrained.claims import Claims
from spinscape.methods.constrained.neighbourhoods import Neighbourhoods
from spinscape.exact.constrained.programme import count_products, linearised
from spinscape.methods.base import Outcome
from spinscape.methods.constrained.best import Best
from spinscape.runtime.run import CHUNK_SECONDS, Run
from spinscape.states import States

_BACKTRACKING = "backtracking"
_RUNAWAY = 1e11


def solve_constrained(model: ConstrainedModel, run: Run, effort: tuning.Effort, prove: bool = True) -> Outcome:
    presolved = presolve(model)
    core, lift = presolved.model, presolved.substitution.lift
    if core.size < model.size:
        run.explain(f"Presolve fixed {model.size - core.size:,} of {model.size:,} variables.")
    inner = run.derived(lambda values: model.digits(lift(values)))
    best, claims = Best(core, inner), Claims(model, core)
    if run.initial_states:
        starts = model.values(run.initial_states.take(np.arange(min(run.initial_states.count, 64))).all_spins())
        for values in presolved.substitution.restrict(starts):
            best.offer(values, "the initial states")
    if presolved.impossible_row is not None:
        claims.add("the bounds that the rows imply", math.inf, 0.0)
    if core.size:
        with ExitStack() as workers:
            _Solving(best, claims, inner, effort, prove, workers).search()
    elif not best.feasible:
        claims.add("the bounds that the rows imply", math.inf, 0.0)

    states = States.from_spins(model.digits(lift(best.states())))
    energy = best.energy if best.feasible else math.inf
    (bound, source), tolerance = claims.bound(energy), claims.tolerance(energy) if best.feasible else None
    if best.feasible:
        run.explain(f"The best state came from {best.finder}.")
    if np.abs(best.values).max(initial=0) > _RUNAWAY and tolerance is None:
        run.explain("An integer has run beyond 1e11, so the objective may have no lower limit. Is a bound missing?")
    if tolerance is not None or bound == math.inf:
        run.explain(f"The proof is by {source}.")
    if bound == math.inf:
        return Outcome(states, infeasible=True)
    # Fixing a variable moves its terms into the offset, with rounding of its own.
    drift = abs(float(model.scores(lift(best.values)).energies[0]) - best.energy)
    informative = prove and (tolerance is not None or bound > -1e15)
    return Outcome(states, min(bound, energy) - drift if informative else None, tolerance and tolerance + drift)


class _Solving:
    def __init__(
        self, best: Best, claims: Claims, run: Run, effort: tuning.Effort, prove: bool, workers: ExitStack
    ) -> None:
        self._best, self._claims, self._run, self._effort, self._prove = best, claims, run, effort, prove
        self._model, self._workers, self._seconds = best.model, workers, run.remaining
        self._search = choose_search(best, run)
        self._chunks = self._search.chunks()

    def search(self) -> None:
        run, model = self._run, self._model
        self._rounds(2)
        if self._prove and model.size <= tuning.MOST_BACKTRACKED and not self._done:
            seconds = min(
                tuning.BACKTRACKING_SHARE * run.remaining if run.timed else math.inf, self._effort.proof_seconds
            )
            self._backtrack(seconds * (1 if model.size <= tuning.SURELY_SMALL else tuning.BACKTRACKING_SHARE))
        highs = self._highs()
        if not run.timed:
            self._in_turn(highs)
        elif highs:
            self._side_by_side(highs)
        while run.timed and not self._done:
            next(self._chunks)

    @property
    def _done(self) -> bool:
        best = self._best
        proven = (
            self._claims.tolerance(best.energy) is not None if best.feasible else self._claims.bound()[0] == math.inf
        )
        return proven or self._run.stopped

    def _rounds(self, count: int) -> None:
        """Even a stopped or hopeless search makes a first descent, to have something to show."""
        while count and not (self._done and self._search.rounds):
            count -= next(self._chunks)

    def _backtrack(self, seconds: float) -> None:
        best, model = self._best, self._model
        cutoff = best.energy if best.feasible else math.inf
        searched = backtrack(
            model, cutoff, seconds * tuning.BACKTRACKING_WORK_A_SECOND, self._run.within(self._run.remaining / 2)
        )
        if searched.values is not None:
            best.offer(searched.values, _BACKTRACKING)
        if searched.finished:
            self._claims.add(
                _BACKTRACKING, searched.bound, self._claims.error_of_sums(np.maximum(-model.lower, model.upper))
            )

    def _highs(self) -> Highs | None:
        model, run = self._model, self._run
        seconds = run.remaining if run.timed else self._effort.dense_seconds
        fits = model.nonzeros <= tuning.HIGHS_NONZEROS_A_SECOND * seconds and seconds >= tuning.HIGHS_START_SECONDS
        worthwhile = count_products(model) <= (tuning.HIGHS_MOST_PRODUCTS if self._prove else 0)
        if self._done or not (fits and worthwhile) or os.environ.get("NOHIGHS"):
            return None
        self._programme, self._neighbourhoods = linearised(model), Neighbourhoods(model, run.rng)
        return self._new_highs() if self._programme else None

    def _new_highs(self) -> Highs:
        assert self._programme is not None
        highs = Highs(self._programme, self._best, self._claims, self._neighbourhoods)
        self._workers.callback(highs.close)
        return highs

    def _in_turn(self, highs: Highs | None) -> None:
        """Without a deadline, everything is counted in work, and nothing runs beside anything else."""
        best, effort, search = self._best, self._effort, self._search
        steps, last_gain = effort.dense_seconds * tuning.CHAIN_STEPS_A_SECOND, search.steps_made
        fewest = steps / 100
        while not self._done and search.steps_made < steps / 2:
            before = best.rank
            self._rounds(1)
            last_gain = search.steps_made if best.rank < before else last_gain
            if best.feasible and search.steps_made > max(fewest, (1 + 2 * effort.patience) * last_gain):
                break
        if highs and not self._done:
            highs.solve_whole(
                most_checks=effort.dense_seconds * tuning.HIGHS_CHECKS_A_SECOND / (1 + self._model.nonzeros / 2000)
            )
            self._wait(highs)

    def _wait(self, highs: Highs) -> None:
        while highs.job and not self._run.stopped:
            highs.listen(CHUNK_SECONDS)
            self._best.show(highs.job or WHOLE, lambda: self._best.values)

    def _side_by_side(self, first: Highs) -> None:
        """HiGHS has one core, and the search the others. Whichever falls behind gives way to HiGHS around the best."""
        run, best, search, cores = self._run, self._best, self._search, self._run.backend.threads.count
        linear = count_products(self._model) <= tuning.NEARLY_LINEAR * self._model.size
        limit = self._seconds * (1 if linear else tuning.HIGHS_SHARE_IF_QUADRATIC)
        whole, around, searching, search_gained = first, [], True, 0.0
        whole.solve_whole(time_limit=limit)
        while not self._done:
            spent = 1 - run.remaining / self._seconds
            busy = bool(whole.job) + len(around)
            search.threads = max(1, cores - busy)
            round_ended = True
            if searching:
                before = best.rank
                round_ended = next(self._chunks)
                search_gained = spent if best.rank < before else search_gained
            for highs in (whole, *around):
                highs.listen(0 if searching else 0.002)
            best.show(whole.job or AROUND, lambda: best.values)
            if not linear or not best.feasible:
                searching = True
                continue
            gap = (best.energy - self._claims.bound(best.energy)[0]) / max(abs(best.energy), 1e-9)
            if whole.job and spent > tuning.whole_share(gap):
                whole.close()
                whole.job = ""
            idle = spent - search_gained > max(tuning.SEARCH_PATIENCE, search_gained / 2) and best.finder.startswith(
                WHOLE
            )
            if searching and idle and round_ended:
                searching = False
            while bool(whole.job) + searching + len(around) < min(cores, tuning.MOST_HIGHS_WORKERS):
                around.append(self._new_highs())
                if len(around) == 1:
                    around[0].relax(time_limit=self._seconds / 10)
            for highs in around:
                if not highs.job and not highs.failed:
                    highs.solve_around(time_limit=float(os.environ.get("LNS", 0.04)) * self._seconds)
            searching |= not whole.job and all(highs.failed for highs in around)
            if os.environ.get("DEBUG") and (state := (best.rank, searching, whole.job)) != getattr(self, "_s", 0):
                self._s = state
                print(f"{spent:.2f} {state} {best.finder} gap {gap:.4f}")
