"""The rows that `auto` returns: the lowest distinct local minima that it can find.

Where annealing reaches those too, it ends in the very lowest again and again, and a list of distinct states would look
worse than its reads. So there most of the list gives way to copies of the lowest level.
"""

import math
from dataclasses import replace

import numpy as np

from spinscape.auto import tuning
from spinscape.auto.archive import Archive
from spinscape.auto.sparse import sweep_seconds
from spinscape.backends.cpu.backend import CpuBackend
from spinscape.energy import energies
from spinscape.exact.excitations import MOST_STATES, combine, wanted_states
from spinscape.kernels.lanes import LANES, blocks_for
from spinscape.methods.base import Outcome
from spinscape.methods.cooling import cool, measure_costs
from spinscape.methods.local_minima import descend_exactly
from spinscape.methods.merging import Merger
from spinscape.model import Model
from spinscape.runtime.run import Run
from spinscape.states import States


def before_reads(model: Model, run: Run) -> Run:
    """The run less the time that `make_reads` needs, and asking for no more states than that can use."""
    count = _capacity(model, run, run.replicas)
    if run.timed:
        sweep = _sweep_seconds(model, count)
        survey = _full_survey(model) * sweep
        droplets = _droplet_sources(model, run) * sweep_seconds(model)
        seconds = min(tuning.READ_SWEEPS * sweep + droplets, _share(run) * run.remaining)
        seconds += survey if survey < tuning.SURVEY_SHARE * run.remaining else 0
        run = replace(run, deadline=run.deadline - seconds)
    return replace(run, replicas=count, num_reads=run.num_reads and count)


def make_reads(model: Model, outcome: Outcome, run: Run, distinct: bool) -> States:
    """The reads, from the states that a proof or a search ended with. With `distinct`, each state comes once."""
    found, proven = outcome.states, outcome.tolerance is not None
    count = run.num_reads or max(wanted_states(model, run), found.count)
    if proven and count == 1:
        return found
    capacity = _capacity(model, run, count)
    pool, count = _Pool(model, run, capacity), run.num_reads or capacity
    if run.monitor.stop_reason not in (None, "target") or "states_visited" in outcome.details:
        pool.add(found)
    else:
        # The excitations that come with a proof are low levels, though most are no local minima.
        searched = not proven or outcome.lower_bound is not None
        pool.gather(found, searched, count if distinct else math.ceil(tuning.SPECTRUM_SHARE * count))
    states, scores = pool.archive.states, pool.archive.energies
    if distinct or (states.count == count and scores.max() < pool.lowest_annealed and not proven):
        return states
    ranked = np.argsort(scores, kind="stable")
    repeats = apportion(scores[ranked], count, pool.rounding)
    if repeats.max() > 1:
        run.explain("The reads are the lowest states found, with the very lowest repeated. They are not independent.")
    return states.take(np.repeat(ranked, repeats))


def apportion(ascending: np.ndarray, count: int, rounding: float) -> np.ndarray:
    """How many of `count` reads each state gets: one for each of the lowest few, and the rest for the lowest level."""
    places, lowest = np.arange(len(ascending)), np.count_nonzero(ascending <= ascending[0] + rounding)
    level_starts = np.maximum.accumulate(np.where(np.diff(ascending, prepend=ascending[0]) > rounding, places, 0))
    shown = (places < lowest) | (places - level_starts < math.ceil(tuning.LEVEL_SHARE * count))
    repeats = (shown & (np.cumsum(shown) <= tuning.SPECTRUM_SHARE * count)).astype(np.int64)
    repeats[:lowest] = np.bincount(np.arange(count - repeats[lowest:].sum()) % lowest, minlength=lowest)
    return repeats


def _capacity(model: Model, run: Run, count: int) -> int:
    """As many distinct states as reads, unless they would take too much of the time limit."""
    affordable = 2 * LANES * _share(run) * run.deadline / (tuning.READ_SWEEPS * sweep_seconds(model))
    return min(count, int(np.clip(affordable, tuning.FEWEST_DISTINCT_READS, MOST_STATES)))


def _share(run: Run) -> float:
    return tuning.READ_SHARE if run.num_reads else tuning.UNASKED_READ_SHARE


def _droplet_sources(model: Model, run: Run) -> int:
    """How many states to compare with the best. Each costs about a sweep."""
    most = min(tuning.DROPLET_SOURCES, 1 + tuning.DROPLET_NONZEROS // model.nonzeros)
    most = int(min(most, 1 + _share(run) * run.deadline / sweep_seconds(model) / 2))
    return most if model.density < tuning.DENSE else 0


def _full_survey(model: Model) -> int:
    return min(tuning.SURVEY_SWEEPS, tuning.SURVEY_SWEEPS_PER_VARIABLE * model.size)


def _sweep_seconds(model: Model, count: int) -> float:
    """By a cost model, so that a seed repeats."""
    return sweep_seconds(model) * max(1, blocks_for(count) / tuning.NOMINAL_THREADS)


class _Pool:
    """The lowest distinct states, from every source that is cheap."""

    def __init__(self, model: Model, run: Run, capacity: int) -> None:
        self._model, self._run, self._capacity = model, run, capacity
        self.archive = Archive(model, capacity)
        self.lowest_annealed = -math.inf

    @property
    def rounding(self) -> float:
        """Energies this close are one level."""
        lowest = float(self.archive.energies.min())
        return 1e-13 * abs(lowest - self._model.offset) + 2 * math.ulp(lowest)

    def add(self, states: States) -> np.ndarray:
        """Returns their energies."""
        scores = energies(self._model, states, self._run.backend.threads)
        self.archive.add(states, scores)
        return scores

    def gather(self, found: States, descend: bool, needed: int) -> None:
        """Fill the pool from what was found, of which only the `needed` lowest states and their ties can count."""
        model, run, archive = self._model, self._run, self.archive
        scores = energies(model, found, run.backend.threads)
        ranked = np.argsort(scores, kind="stable")
        best, monitor = found.spins(ranked[0]), run.monitor
        # A state seen in passing may be lower than any that a search ends with. An untimed run repeats without it.
        usable = run.timed or monitor.stop_reason
        if usable and monitor.best_spins is not None and monitor.best_energy() < scores.min():
            best = monitor.best_spins
        self.add(self._descended(States.from_spins(best)))
        if self._capacity == 1:
            return
        # The best state itself may have come from merging.
        self.lowest_annealed = scores[ranked[:2]].max()
        self._add_droplets(found)

        accumulates, full = model.size <= tuning.LARGEST_ARCHIVED, archive.states.count == self._capacity
        ceiling = min(scores[ranked[:needed]].max(), archive.energies.max() if full else math.inf)
        wanted = ranked[scores[ranked] <= ceiling + self.rounding]
        if len(wanted) > 1 and (accumulates or archive.states.count == 1):
            others = found.take(wanted)
            self.add(self._descended(others) if descend else others)
        if accumulates:
            self._survey()
        if accumulates and model.flip_symmetric and len(lowest := self._lowest_level()) < self._capacity:
            archive.add(States(~archive.states.take(lowest).words, len(lowest)), archive.energies[lowest])

    def _descended(self, states: States, near: np.ndarray | None = None) -> States:
        return descend_exactly(self._model, states, self._run.backend.threads, near)

    def _add_droplets(self, others: States) -> None:
        """The clusters by which other states differ from the best are its excitations, alone or together."""
        model = self._model
        sources = min(others.count - 1, _droplet_sources(model, self._run))
        if not sources or self._run.monitor.stop_reason:
            return
        best = self.archive.states.spins(int(self.archive.energies.argmin()))
        replicas = np.linspace(others.count - 1, 0, sources, endpoint=False, dtype=np.int64)
        if droplets := Merger(model).droplets(best, others, replicas, self._capacity):
            near = np.concatenate([droplet.sites for droplet in droplets])
            self.add(self._descended(combine(best, droplets, self._capacity), near))

    def _survey(self) -> None:
        """Anneal afresh while that finds more states of the lowest level: a proof ends with one, a search with few."""
        model, run, replicas = self._model, self._run, max(self._capacity, 2 * LANES)
        seconds = min(tuning.SURVEY_SECONDS if run.num_reads else tuning.UNASKED_SURVEY_SECONDS, run.remaining)
        affordable = int(seconds / _sweep_seconds(model, replicas))
        sweeps = min(affordable, _full_survey(model))
        if sweeps < tuning.FEWEST_SURVEY_SWEEPS:
            return
        # Work this small is not worth sending to a device and back.
        backend = CpuBackend(run.backend.threads)
        for _ in range(min(tuning.SURVEY_ROUNDS, affordable // sweeps)):
            known = len(self._lowest_level())
            if known == self._capacity or run.stopped:
                return
            annealer = backend.annealer(model, States.random(replicas, model.size, run.rng), run.seed())
            schedule = measure_costs(annealer, model, run).schedule()
            cool(annealer, schedule, sweeps, run.within(run.remaining / 2), replicas * model.size)
            annealed = self._descended(annealer.states())
            self.lowest_annealed = min(self.lowest_annealed, self.add(annealed).min())
            if not run.stopped:
                self._add_droplets(annealed)
            if len(self._lowest_level()) == known:
                return

    def _lowest_level(self) -> np.ndarray:
        scores = self.archive.energies
        return np.flatnonzero(scores <= scores.min() + self.rounding)
