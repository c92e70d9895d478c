"""One round of the sparse search: anneal a population, then recombine it into one state."""

from dataclasses import dataclass

import numpy as np

from spinscape.auto import tuning
from spinscape.auto.block_spins import contract
from spinscape.backends.protocol import DeviceAnnealer
from spinscape.energy import energies
from spinscape.methods.cooling import Schedule, cool, descend, measure_costs
from spinscape.methods.merging import Merger
from spinscape.model import Model
from spinscape.runtime.run import Run
from spinscape.states import States

_NONZEROS_BETWEEN_CHECKS = 2_000_000


@dataclass(frozen=True, eq=False)
class Scored:
    spins: np.ndarray
    energy: float


@dataclass(frozen=True, eq=False)
class Annealed:
    states: States
    energies: np.ndarray
    """Of every replica. From a device they come in ascending order, and with only the first ones' states."""

    @property
    def best(self) -> Scored:
        lowest = int(self.energies.argmin())
        return Scored(self.states.spins(lowest), float(self.energies[lowest]))

    @property
    def spread(self) -> float:
        """The energies' standard deviation, by `hypot`, since their squares may overflow or vanish."""
        return float(np.hypot.reduce(self.energies - self.energies.mean()) / np.sqrt(len(self.energies)))


class Population:
    def __init__(self, model: Model, replicas: int, run: Run) -> None:
        self.model = model
        self.replicas = replicas
        self._annealer = run.backend.annealer(model, States.random(replicas, model.size, run.rng), run.seed())
        self.device = self._annealer if isinstance(self._annealer, DeviceAnnealer) else None
        self._on_device: Annealed | None = None
        self._merger = Merger(model)
        self.costs = measure_costs(self._annealer, model, run)

    def anneal(
        self, schedule: Schedule, sweeps: int, run: Run, start: States | None = None, resample: bool = False
    ) -> Annealed:
        """Cool fresh random states, or `start`, to local minima.

        With `resample`, copies of the best replicas keep replacing the worst (population annealing). That spends the
        variety that merging lives on, so it is for models on which merging gains little.
        """
        if self.device and not start:
            self.device.randomise(run.seed())
        else:
            self._annealer.load(start or States.random(self.replicas, self.model.size, run.rng))
        stages = max(1, min(tuning.RESAMPLINGS, sweeps // tuning.RESAMPLING_GAP)) if resample else 1
        shares = np.linspace(0, 1, stages + 1)
        ends = schedule.at(np.interp(shares, *tuning.LINGERING) if len(self.model.terms) else shares)
        for stage in range(stages):
            if stage:
                self._resample()
            part = Schedule(ends[stage], ends[stage + 1], schedule.geometric)
            share = run.within(run.remaining / (stages - stage))
            cool(self._annealer, part, -(-sweeps // stages), share, self.replicas * self.model.size)
            if run.stopped:
                break
        descend(self._annealer, run.within(run.remaining / 2), most_sweeps=3 + sweeps // 10)
        annealed = self._harvest(run)
        best = annealed.best
        run.offer(best.spins, best.energy)
        return annealed

    def merge_groups(self, annealed: Annealed, run: Run) -> list[Scored]:
        """Deal the best replicas into groups and merge each: a few good states that are still independent."""
        if self.device:
            # All replicas take part, unless a later anneal has replaced them.
            given = None if annealed is self._on_device else annealed.states
            children = self.device.merged(tuning.GROUPS, lambda: run.stopped, given)
            return list(map(Scored, children.all_spins(), energies(self.model, children).tolist()))
        ranked = np.argsort(annealed.energies, kind="stable")[: tuning.MERGED_REPLICAS]
        at_once = max(1, _NONZEROS_BETWEEN_CHECKS // self.model.nonzeros)

        def merge_group(group: np.ndarray) -> Scored | None:
            if run.stopped:
                return None
            spins, energy = annealed.states.spins(group[0]), float(annealed.energies[group[0]])
            for first in range(1, len(group), at_once):
                if not run.stopped:
                    energy += self._merger.absorb(spins, annealed.states, group[first : first + at_once])
            return Scored(spins, energy)

        groups = [ranked[first :: tuning.GROUPS] for first in range(min(tuning.GROUPS, len(ranked)))]
        return [merged for merged in run.backend.threads.map(merge_group, groups) if merged] or [annealed.best]

    def recombine(self, parents: list[Scored], sweeps: int, run: Run, renormalise: bool = True) -> Scored:
        """A state no worse than any parent: their merger, then the best that their block spins can make of it."""
        parents = sorted(parents, key=lambda parent: parent.energy)
        spins, energy = parents[0].spins.copy(), parents[0].energy
        for parent in parents[1:]:
            if not run.stopped:
                energy += self._merger.absorb_state(spins, parent.spins)
        child = Scored(spins, energy)
        run.offer(child.spins, child.energy)
        all_tied = parents[-1].energy <= child.energy + 1e-12 * abs(child.energy - self.model.offset)
        if renormalise and not (all_tied or run.stopped or len(self.model.terms)):
            child = self._renormalise(child, parents, sweeps, run)
        return child

    def _renormalise(self, child: Scored, parents: list[Scored], sweeps: int, run: Run) -> Scored:
        differences = np.zeros(self.model.size, np.uint16)
        for bit, parent in enumerate(parents):
            differs = parent.spins != child.spins
            if self.model.flip_symmetric and 2 * np.count_nonzero(differs) > len(differs):
                differs = ~differs
            differences |= differs.astype(np.uint16) << bit
        largest = int(tuning.LARGEST_BLOCK_SHARE * self.model.size)
        blocks = contract(self.model, child.spins, child.energy, differences, largest)
        if blocks is None or not len(blocks.model.couplings) or run.stopped:
            return child
        inner = run.derived(blocks.lift)
        population = Population(blocks.model, min(self.replicas, tuning.MERGED_REPLICAS), inner)
        sweeps = min(sweeps, tuning.BLOCK_SWEEPS, 10 + blocks.model.size)
        annealed = population.anneal(population.costs.schedule(), sweeps, inner.within(inner.remaining / 2))
        unchanged = Scored(np.ones(blocks.model.size, np.int8), child.energy)
        merged = population.merge_groups(annealed, inner.within(inner.remaining / 2))
        best = population.recombine([unchanged, *merged], sweeps, inner)
        return Scored(blocks.lift(best.spins), best.energy)

    def _harvest(self, run: Run) -> Annealed:
        scores = self._annealer.energies()
        if not self.device:
            return Annealed(self._annealer.states(), scores)
        ranked = np.argsort(scores, kind="stable")
        kept = self.device.take(ranked[: max(tuning.MERGED_REPLICAS, run.num_reads or 0)])
        self._on_device = Annealed(kept, scores[ranked])
        return self._on_device

    def _resample(self) -> None:
        ranked = np.argsort(self._annealer.energies(), kind="stable")
        replaced = int(tuning.REPLACED * len(ranked))
        if self.device and replaced:
            self.device.overwrite(ranked[-replaced:], self.device.take(ranked[:replaced]))
            return
        sources = np.arange(len(ranked))
        sources[ranked[len(ranked) - replaced :]] = ranked[:replaced]
        self._annealer.load(self._annealer.states().take(sources))
