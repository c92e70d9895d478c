"""The search for sparse and higher-order models: rounds of annealing, each merged into the best state so far.

What the first rounds measure decides the rest. Where merging gains much (lattices, annealer graphs), many short rounds
do best. Where it gains little (random graphs, 3R3X), a few long ones with resampling do.
"""

from dataclasses import dataclass

import numpy as np

from spinscape.auto import tuning
from spinscape.auto.archive import Archive
from spinscape.auto.population import Annealed, Population, Scored
from spinscape.energy import energies
from spinscape.kernels.lanes import LANES
from spinscape.methods.cooling import Schedule
from spinscape.model import Model
from spinscape.runtime.run import Run
from spinscape.states import States


@dataclass(frozen=True)
class Overrides:
    """The options of the annealing search, as `Auto` declares them."""

    num_sweeps: int | None = None
    num_rounds: int | None = None
    hot: float | None = None
    cold: float | None = None
    merge: bool = True
    renormalise: bool = True
    resample: str = "auto"


def sweep_seconds(model: Model) -> float:
    """About how long one ordinary core takes to sweep a block of replicas."""
    return 2.5e-9 * (model.nonzeros + 4 * model.size)


class SparseSearch:
    def __init__(self, model: Model, run: Run, effort: tuning.Effort, overrides: Overrides) -> None:
        self._model, self._run, self._effort, self._overrides = model, run, effort, overrides
        # More reads would only shorten a CPU's rounds, whose lowest states the archive collects anyway.
        asked = 0 if run.num_reads and run.backend.name == "cpu" else run.replicas
        replicas = max(asked, 2 * LANES, run.backend.replicas_to_fill(model) if run.timed else 0)
        self._population = Population(model, replicas, run)
        self._stretch = tuning.DEVICE_STRETCH if self._population.device else 1
        self._archive = Archive(model, run.replicas)
        self._best: Scored | None = None
        self._sweeps_made = self._rounds = self._stalled_rounds = 0
        self._merging_is_strong, self._replicas_agree, self._rounds_agree = True, False, False
        self._sweep_seconds = sweep_seconds(model) * replicas / run.backend.replicas_to_fill(model)
        self._merging_seconds = tuning.MERGING_SWEEPS * self._sweep_seconds
        self._total_sweeps = self._affordable_sweeps()

    def search(self) -> States:
        run, costs = self._run, self._population.costs
        first = min(self._stretch * tuning.FIRST_SWEEPS, 10 + self._model.size)
        sweeps = self._fitted(min(first, max(tuning.FEWEST_FIRST_SWEEPS, tuning.FIRST_SHARE * self._total_sweeps)))
        if run.initial_states:
            self._warm_start(run.initial_states, sweeps)
        schedule = costs.schedule().overridden(self._overrides.hot, self._overrides.cold)
        if self._overrides.hot is None and self._affordable_sweeps() > tuning.ROUNDS_FOR_TRIALS * sweeps:
            schedule, annealed = self._try_schedules(schedule, sweeps)
        else:
            annealed = self._anneal(schedule, sweeps, resample=self._resamples)
        while True:
            self._absorb(annealed, sweeps)
            del annealed
            if self._finished():
                break
            if self._rounds == 1 and self._resamples:
                self._enlarge_population()
            sweeps = self._fitted(max(self._next_length(sweeps), self._busy_length))
            annealed = self._anneal(schedule, sweeps, resample=self._resamples)
        self._explain(schedule)
        assert self._best is not None
        return self._archive.with_best(self._best.spins, self._best.energy)

    @property
    def _resamples(self) -> bool:
        if self._overrides.resample != "auto":
            return self._overrides.resample == "always"
        return not self._merging_is_strong and not self._replicas_agree

    @property
    def _busy_length(self) -> float:
        """The fewest sweeps that keep a GPU annealing for most of a timed round."""
        waits = self._population.device and self._run.timed
        return tuning.DEVICE_BUSY * self._merging_seconds / self._sweep_seconds if waits else 0

    def _enlarge_population(self) -> None:
        """Over a very long anneal, resampling leaves a small population with one ancestor."""
        factor = min(int(self._affordable_sweeps() / tuning.SWEEPS_A_POPULATION), tuning.MOST_POPULATIONS)
        if factor > 1 and self._run.timed and not self._population.device and self._overrides == Overrides():
            self._population = Population(self._model, factor * self._population.replicas, self._run)
            self._sweep_seconds, self._total_sweeps = factor * self._sweep_seconds, self._total_sweeps / factor

    def _warm_start(self, start: States, sweeps: int) -> None:
        self._best = Annealed(start, energies(self._model, start)).best
        schedule = self._population.costs.schedule(warm=True)
        self._absorb(self._anneal(schedule, sweeps, start.repeated(self._population.replicas)), sweeps)
        self._rounds = self._stalled_rounds = 0

    def _try_schedules(self, schedule: Schedule, sweeps: int) -> tuple[Schedule, Annealed]:
        """Walk the first temperature down or up while the replicas' mean energy falls."""
        best = self._anneal(schedule, sweeps)

        def wins(hot: float) -> bool:
            nonlocal schedule, best
            if self._run.stopped:
                return False
            trial = schedule.overridden(hot)
            annealed = self._anneal(trial, sweeps)
            margin = tuning.COLDER_MARGIN * best.spread if trial.hot < schedule.hot else 0
            if annealed.energies.mean() >= best.energies.mean() - margin:
                return False
            schedule, best = trial, annealed
            return True

        for step in (1 / tuning.TRIAL_STEP, tuning.TRIAL_STEP):
            moves = 0
            while moves < tuning.MOST_TRIAL_STEPS and wins(max(schedule.hot * step, schedule.cold)):
                moves += 1
            if moves:
                break
        return schedule, best

    def _anneal(self, schedule: Schedule, sweeps: int, start: States | None = None, resample: bool = False) -> Annealed:
        run = self._run
        before, updates = run.remaining, run.monitor.updates
        share = run.within(max(before - self._merging_seconds, before / 2))
        annealed = self._population.anneal(schedule, sweeps, share, start, resample)
        made = (run.monitor.updates - updates) // (self._population.replicas * self._model.size)
        self._sweeps_made += made
        if run.timed and made >= tuning.SHORTEST_ROUND and not run.stopped:
            self._sweep_seconds = (before - run.remaining) / made
        return annealed

    def _absorb(self, annealed: Annealed, sweeps: int) -> None:
        """Merge a round into the best state, and learn from it how the next should go."""
        run, population, before = self._run, self._population, self._run.remaining
        self._archive.add(annealed.states, annealed.energies[: annealed.states.count])
        resampled, lowest = self._resamples, annealed.best
        merged, previous = [lowest], [self._best] if self._best else []
        if self._overrides.merge and not run.stopped:
            merged = population.merge_groups(annealed, run.within(0.7 * run.remaining))
            child = population.recombine(merged + previous, sweeps, run, self._overrides.renormalise)
        else:
            child = lowest
        best = min([child, *previous], key=lambda state: state.energy)
        rounding = 1e-12 * abs(best.energy - self._model.offset)
        improved = not previous or best.energy < previous[0].energy - rounding
        if not self._rounds:
            # Judged on short anneals alone: longer ones leave merging less to gain, without making it weaker.
            gain = lowest.energy - min(state.energy for state in merged)
            self._merging_is_strong = bool(gain > tuning.STRONG_MERGING * annealed.spread + rounding)
        # Copies of one replica agree whether or not they are right.
        level = best.energy + rounding
        groups = np.mean([state.energy <= level for state in merged]) if len(merged) > 1 else 0
        agreeing = max(groups / 2, np.mean(annealed.energies <= level))
        self._replicas_agree = not resampled and bool(agreeing >= tuning.AGREEMENT)
        self._rounds_agree = not improved and lowest.energy <= level
        self._best, self._rounds = best, self._rounds + 1
        self._stalled_rounds = 0 if improved else self._stalled_rounds + 1
        run.show_state(best.spins, best.energy, "merging")
        if run.timed:
            self._merging_seconds = before - run.remaining

    def _finished(self) -> bool:
        assert self._best is not None
        if (
            self._run.stopped
            or self._rounds == self._overrides.num_rounds
            or self._best.energy <= self._run.optimal_energy
        ):
            return True
        if self._run.timed or self._overrides.num_rounds:
            return self._affordable_sweeps() < tuning.SHORTEST_ROUND
        if self._affordable_sweeps() < tuning.FIRST_SWEEPS:
            return True
        if self._replicas_agree:
            return self._stalled_rounds >= self._effort.patience // 3
        # Where merging is weak, the lowest basin can be a rare one: the later the last gain came, the longer the wait.
        last_gain = 1 if self._merging_is_strong else self._rounds - self._stalled_rounds
        return self._stalled_rounds >= self._effort.patience * max(last_gain, 1)

    def _next_length(self, sweeps: int) -> float:
        if not self._merging_is_strong and self._rounds_agree and self._run.timed:
            # Rounds already reach the bottom of their basin, so a rarer basin is likelier found by more of them.
            return max(sweeps, min(tuning.RESAMPLED_GROWTH * sweeps, self._total_sweeps / tuning.MERGING_ROUNDS))
        if not self._merging_is_strong and self._run.timed:
            return tuning.RESAMPLED_GROWTH * sweeps
        if not self._merging_is_strong:
            return max(sweeps, min(tuning.GROWTH * sweeps, self._total_sweeps / tuning.RESAMPLED_ROUNDS))
        if self._stalled_rounds or not self._run.timed:
            return 2 * sweeps
        return max(sweeps, min(tuning.GROWTH * sweeps, self._total_sweeps / tuning.MERGING_ROUNDS))

    def _fitted(self, sweeps: float) -> int:
        """This many sweeps, or all that are left if the rest would be too few for another round."""
        if self._overrides.num_sweeps:
            return self._overrides.num_sweeps
        left = self._affordable_sweeps()
        merging = self._merging_seconds / self._sweep_seconds if self._run.timed else 0
        return max(1, int(left if left < 2 * sweeps + merging else sweeps))

    def _affordable_sweeps(self) -> float:
        """What is left of the budget, as the sweeps of one more round."""
        if self._run.timed:
            seconds = self._run.remaining
            return max(seconds - self._merging_seconds, seconds / 2 if not self._rounds else 0) / self._sweep_seconds
        effort, model = self._effort, self._model
        work = self._stretch * effort.work
        sweeps = max(min(work / model.nonzeros, effort.sweeps_per_variable * model.size), effort.fewest_sweeps)
        if self._overrides.num_rounds:
            return max(sweeps / self._overrides.num_rounds, tuning.FIRST_SWEEPS)
        return sweeps - self._sweeps_made

    def _explain(self, schedule: Schedule) -> None:
        run, rounds = self._run, "1 round" if self._rounds == 1 else f"{self._rounds:,} rounds"
        run.explain(
            f"Annealed {self._population.replicas:,} replicas in {rounds} ({self._sweeps_made:,} sweeps),"
            f" from T = {schedule.hot:.3g} to {schedule.cold:.3g}, as the measured cost of moves suggested."
        )
        if self._overrides.merge and self._merging_is_strong:
            run.explain("Merging clusters of replicas gained much, so the rounds were kept short.")
        elif self._rounds > 1 and self._overrides.resample == "auto" and self._resamples:
            run.explain("Merging gained little, so the rounds were made long, with the best replicas copied.")
