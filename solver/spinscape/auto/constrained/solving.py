"""Presolve, a search that suits the rows, backtracking where that may finish, and HiGHS."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack

import numpy as np

from spinscape.auto import tuning
from spinscape.auto.constrained.highs import WHOLE, Highs
from spinscape.auto.constrained.race import Race
from spinscape.auto.constrained.searches import choose_search
from spinscape.constraints.model import ConstrainedModel
from spinscape.constraints.presolve import presolve
from spinscape.exact.constrained.backtracking import backtrack
from spinscape.exact.constrained.claims import Claims
from spinscape.exact.constrained.programme import count_products, linearised
from spinscape.methods.base import Outcome
from spinscape.methods.constrained.best import Best
from spinscape.methods.constrained.neighbourhoods import Neighbourhoods
from spinscape.runtime.run import CHUNK_SECONDS, Run
from spinscape.states import LANES, States

_BACKTRACKING, _PROPAGATION = "backtracking", "the bounds that the rows imply"
_RUNAWAY = 1e11


def solve_constrained(
    model: ConstrainedModel,
    run: Run,
    effort: tuning.Effort,
    prove: bool = True,
    insist: float = 0.0,
    rival: float = math.inf,
) -> Outcome:
    """`insist` is for how many seconds to go on trying for a proof, where the run has no deadline of its own.

    `rival` is an energy that another search has reached. A timed search that is not soon as low gives up.
    """
    presolved = presolve(model)
    core, lift = presolved.model, presolved.substitution.lift
    if core.size < model.size:
        run.explain(f"Presolve fixed {model.size - core.size:,} of {model.size:,} variables.")
    inner = run.derived(lambda values: model.digits(lift(values)))
    best, claims = Best(core, inner), Claims(model, core)
    if run.initial_states:
        starts = run.initial_states.take(np.arange(min(run.initial_states.count, LANES))).all_spins()
        for values in presolved.substitution.restrict(model.values(starts)):
            best.offer(values, "the initial states")
    if presolved.impossible_row is not None or not (core.size or best.feasible):
        claims.add(_PROPAGATION, math.inf, 0.0)
    if core.size:
        with ExitStack() as workers:
            _Solving(best, claims, inner, effort, workers).search(prove, insist, rival)

    states = States.from_spins(model.digits(lift(best.states())))
    # Fixing a variable moves its terms into the offset, with rounding of its own.
    drift = abs(float(model.scores(lift(best.values)).energies[0]) - best.energy)
    return _outcome(states, best, claims, drift, run) if prove else Outcome(states)


def _outcome(states: States, best: Best, claims: Claims, drift: float, run: Run) -> Outcome:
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
    if tolerance is not None:
        return Outcome(states, energy - tolerance - drift, tolerance + drift)
    return Outcome(states, min(bound, energy) - drift if bound > -1e4 * _RUNAWAY else None)


class _Solving:
    def __init__(self, best: Best, claims: Claims, run: Run, effort: tuning.Effort, workers: ExitStack) -> None:
        self._best, self._claims, self._run, self._effort, self._workers = best, claims, run, effort, workers
        self._model, self._search = best.model, choose_search(best, run)
        self._chunks, self._last_gain = self._search.chunks(), 0

    def search(self, prove: bool, insist: float, rival: float) -> None:
        run, model = self._run, self._model
        trial = run.within(tuning.ROWS_TRIAL_SHARE * run.remaining)
        self._rounds(2)
        if prove and model.size <= tuning.MOST_BACKTRACKED and not self._done:
            self._backtrack(tuning.BACKTRACKING_SHARE * run.remaining if run.timed else self._effort.proof_seconds)
        products = count_products(model)
        linear = products <= tuning.NEARLY_LINEAR * model.size
        worthwhile = products <= (tuning.HIGHS_MOST_PRODUCTS * (100 if insist else 1) if prove else 0)
        new_highs = self._highs_maker(insist) if worthwhile and not self._done else None
        if not run.timed:
            # HiGHS often settles a linear model outright. On others it needs a good state to prune with.
            if not linear or insist:
                self._search_while_it_gains()
            if new_highs and not self._done:
                self._highs_alone(new_highs(), insist)
            self._search_while_it_gains()
            return
        turns: Iterator[object] = self._chunks
        if new_highs:
            race = Race(self._search, self._best, self._claims, run, new_highs)
            turns = race.turns(self._chunks, linear, bool(insist))
        while not (self._done or (trial.stopped and rival < math.inf and self._best.rank > (0, rival))):
            next(turns)
        self._search.conclude()

    @property
    def _done(self) -> bool:
        best, claims = self._best, self._claims
        if best.feasible and best.energy <= self._run.optimal_energy:
            return True
        proven = claims.tolerance(best.energy) is not None if best.feasible else claims.bound()[0] == math.inf
        return proven or self._run.stopped

    def _rounds(self, count: int) -> None:
        """Even a stopped or hopeless search makes a first descent, to have something to show."""
        before = self._best.rank
        while count and not (self._done and self._search.rounds):
            count -= next(self._chunks)
        self._search.conclude()
        if self._best.rank < before:
            self._last_gain = self._search.steps_made

    def _backtrack(self, seconds: float) -> None:
        best, model, run = self._best, self._model, self._run
        seconds = min(seconds, self._effort.proof_seconds) * (1 if model.size <= tuning.SURELY_SMALL else 0.1)
        work, cutoff = seconds * tuning.BACKTRACKING_WORK_A_SECOND, best.energy if best.feasible else math.inf
        searched = backtrack(model, cutoff, work, run.within(run.remaining / 2))
        if searched.values is not None:
            best.offer(searched.values, _BACKTRACKING)
        if searched.finished:
            error = self._claims.error_of_sums(np.maximum(-model.lower, model.upper))
            self._claims.add(_BACKTRACKING, searched.bound, error)

    def _highs_maker(self, insist: float) -> Callable[[], Highs] | None:
        model, run = self._model, self._run
        seconds = run.remaining if run.timed else insist or self._effort.dense_seconds
        if model.nonzeros > tuning.HIGHS_NONZEROS_A_SECOND * seconds or seconds < tuning.HIGHS_START_SECONDS:
            return None
        if (programme := linearised(model)) is None:
            return None
        neighbourhoods = Neighbourhoods(model, run.rng)

        def new_highs() -> Highs:
            highs = Highs(programme, self._best, self._claims, neighbourhoods)
            self._workers.callback(highs.close)
            return highs

        return new_highs

    def _search_while_it_gains(self) -> None:
        """Without a deadline, everything is counted in work, and nothing runs beside anything else."""
        best, search, effort = self._best, self._search, self._effort
        most = effort.dense_seconds * tuning.CHAIN_STEPS_A_SECOND
        fewest = most * min(1, self._model.size / tuning.SIZE_FOR_FULL_EFFORT)
        while not self._done:
            enough = max(fewest, (1 + effort.patience) * self._last_gain) * (1 if best.feasible else 4)
            if search.steps_made > min(most, enough):
                return
            self._rounds(1)

    def _highs_alone(self, highs: Highs, insist: float) -> None:
        checks = self._effort.dense_seconds * tuning.HIGHS_CHECKS_A_SECOND / (1 + self._model.nonzeros / 2000)
        highs.solve_whole(**{"time_limit": insist} if insist else {"most_checks": checks})
        while highs.job and not self._run.stopped:
            highs.listen(CHUNK_SECONDS)
            self._best.show(WHOLE, lambda: self._best.values)
