"""Parallel tempering."""

import math
from typing import Any

import numpy as np
import param

from spinscape.backends.cpu.annealer import LaneAnnealer
from spinscape.backends.cpu.heat_bath import HeatBath
from spinscape.backends.sweep_plan import plan_sweeps
from spinscape.kernels.lanes import LANES, blocks_for
from spinscape.memory import require_memory
from spinscape.methods.base import METHODS, Method, Outcome
from spinscape.methods.batches import affordable
from spinscape.methods.cooling import MoveCosts, Schedule, before_descent, descend, measure_costs
from spinscape.methods.tempering.cluster_moves import ClusterMoves
from spinscape.methods.tempering.ladder import Ladder
from spinscape.model import Model
from spinscape.options import POSITIVE
from spinscape.runtime.run import Run
from spinscape.states import States

DEFAULT_SWEEPS = 1000
# The energies that an exchange needs cost as much as several sweeps.
_SWEEPS_A_ROUND = 10
# The hottest temperature over that from which annealing starts. A search only has to melt a glass, while samples also
# need a ferromagnet to lose its order.
_SEARCH_HEAT, _SAMPLING_HEAT = 1.2, 3.0
# A hundred heat-bath sweeps of one block, below which more ladders would only spoil the samples of all.
_LEAST_SECONDS_PER_NONZERO, _LEAST_SECONDS = 2e-6, 1e-3


@METHODS.register
class ParallelTempering(Method):
    """Replicas on a ladder of fixed temperatures, which exchange their states and trade clusters.

    The exchanges and the ladder's spacing follow Syed, Bouchard-Côté, Deligiannidis and Doucet, arXiv:1905.02939.
    The cluster moves are Houdayer's, as in Zhu, Ochoa and Katzgraber, arXiv:1501.05630.

    Example:
        >>> import spinscape as ss
        >>> triangle = {(0, 1): 1, (1, 2): 1, (0, 2): 1}
        >>> ladder = {"cold": 0.5, "hot": 4, "num_temperatures": 4}
        >>> result = ss.solve([0, 0, 0], triangle, method="pt", descend=False, num_reads=100, seed=1, **ladder)
        >>> result.energy, result.details["spins"].shape
        (-1.0, (4, 100, 3))
    """

    key, title, rank = "pt", "Parallel tempering", 15

    num_sweeps = param.Integer(
        None, bounds=(1, None), allow_None=True, doc="Sweeps a replica. Default: fill the time limit, or 1,000."
    )
    hot = param.Number(None, doc="The highest temperature. Default: measured from the cost of moves.", **POSITIVE)
    cold = param.Number(None, doc="The lowest temperature. Default: measured from the cost of moves.", **POSITIVE)
    num_temperatures = param.Integer(
        None, bounds=(2, LANES), allow_None=True, doc="Rungs of the ladder. Default: from the size and the range."
    )
    spacing = param.Selector(
        objects=["auto", "geometric"], doc="Of the temperatures. auto: moved until exchanges are equally likely."
    )
    cluster_moves = param.Boolean(True, doc="Let pairs of replicas at one temperature trade clusters of spins.")
    descend = param.Boolean(
        True, doc="End in local minima. Without it, the states are Boltzmann samples at the lowest temperature."
    )

    @property
    def sampling(self) -> bool:
        return not self.descend

    def solve(self, model: Model, run: Run) -> Outcome:
        return self._sample(model, run) if run.sampling and self.sampling else self._search(model, run)

    def _search(self, model: Model, run: Run) -> Outcome:
        start = run.starting_states(model.size, _in_pairs(blocks_for(run.replicas)) * LANES)
        chains = LaneAnnealer(model, plan_sweeps(model), start, run.seed(), run.backend.threads)
        costs = measure_costs(chains, model, run)
        chains.load(start)
        ladder = self._ladder(model, costs.schedule(warm=True) if run.initial_states else _heated(costs, _SEARCH_HEAT))
        details, lowest = self._temper(model, chains, ladder, before_descent(model, start.count, run, 0.03))
        if lowest is not None:
            States(chains.words, start.count).put(int(chains.energies().argmax()), lowest)
        if self.descend:
            descend(chains, run)
        return Outcome(chains.states(), details=details, backend="cpu")

    def _sample(self, model: Model, run: Run) -> Outcome:
        """Each read is the coldest state of a ladder of its own."""
        if self.hot and self.cold:
            ends = Schedule(self.hot, self.cold)
        else:
            probes = run.backend.annealer(model, run.starting_states(model.size, 8), run.seed())
            ends = _heated(measure_costs(probes, model, run), _SAMPLING_HEAT)
        ladder = self._ladder(model, ends)
        seconds_a_block = (_LEAST_SECONDS + _LEAST_SECONDS_PER_NONZERO * model.nonzeros) / run.backend.threads.count
        count = affordable(run.replicas, seconds_a_block, run, ladder.in_a_block)
        count = min(run.replicas, max(count, 2 * ladder.in_a_block))
        blocks = _in_pairs(-(-count // ladder.in_a_block))
        require_memory(4 * blocks * LANES * (model.size + 8), f"{count:,} samples at {ladder.rungs} temperatures")
        # A given state starts every rung of its ladder.
        start = States.random(blocks * LANES, model.size, run.rng)
        if given := run.initial_states:
            sources, places = np.zeros(start.count, np.int64), ladder.replicas(blocks)
            sources[places] = np.arange(places.shape[1]) % given.count
            start = given.take(sources)
        chains = HeatBath(model, start, run.seed(), run.backend.threads)
        details, _ = self._temper(model, chains, ladder, before_descent(model, start.count, run, 0.03))
        states, places = chains.states(), ladder.replicas(blocks)[:, :count]
        details |= {"spins": states.all_spins()[places], "energies": chains.energies()[places]}
        return Outcome(states.take(places[0]), details=details, backend="cpu")

    def _ladder(self, model: Model, ends: Schedule) -> Ladder:
        ends = ends.overridden(self.hot, self.cold)
        # Energies spread as the root of the size. A power of two leaves no lane idle.
        needed = math.sqrt(model.size) * (math.log(ends.hot) - math.log(ends.cold)) / 2
        return Ladder(
            ends.cold, ends.hot, self.num_temperatures or 2 ** math.ceil(math.log2(np.clip(needed, 4, LANES)))
        )

    def _temper(
        self, model: Model, chains: LaneAnnealer | HeatBath, ladder: Ladder, run: Run
    ) -> tuple[dict[str, Any], np.ndarray | None]:
        """Returns the details of the run, and the lowest state that an exchange saw."""
        colder_half = np.arange(LANES) % ladder.rungs < ladder.rungs / 2
        clusters = ClusterMoves(model, colder_half, run.backend.threads) if self.cluster_moves else None
        made, next_spacing, lowest, lowest_energy = 0, 4.0 * _SWEEPS_A_ROUND, None, math.inf
        for positions in run.pace(self.num_sweeps or (None if run.timed else DEFAULT_SWEEPS)):
            for stretch in np.split(positions, range(-made % _SWEEPS_A_ROUND, len(positions), _SWEEPS_A_ROUND)):
                if not len(stretch):
                    continue
                chains.sweep_lanes(ladder.lane_temperatures, len(stretch))
                made += len(stretch)
                if made % _SWEEPS_A_ROUND:
                    continue
                energies = chains.energies()
                if energies.min() < lowest_energy:
                    lowest, lowest_energy = chains.spins(int(energies.argmin())), float(energies.min())
                    run.offer(lowest, lowest_energy)
                ladder.exchange(chains.words, energies, run.seed())
                if clusters:
                    clusters.make(chains.words, run.seed())
                if isinstance(chains, HeatBath):
                    chains.reshuffle()
                # The second half of the run has fixed temperatures, so that it can reach their equilibrium.
                if self.spacing == "auto" and made >= next_spacing and stretch[-1] <= 0.5:
                    ladder.respace()
                    next_spacing = 1.5 * made
            run.count(len(positions) * len(chains.words) * LANES * model.size)
            run.show(chains, "tempering", ladder.temperatures[0])
        _explain(ladder, len(chains.words), made, run)
        return {"sweeps": made, "temperatures": ladder.temperatures, "exchange_rates": ladder.exchange_rates}, lowest


def _in_pairs(blocks: int) -> int:
    return blocks + blocks % 2


def _heated(costs: MoveCosts, factor: float) -> Schedule:
    annealing = costs.schedule()
    return Schedule(factor * annealing.hot, annealing.cold)


def _explain(ladder: Ladder, blocks: int, sweeps: int, run: Run) -> None:
    run.explain(
        f"Tempered {blocks * ladder.in_a_block:,} ladders of {ladder.rungs} temperatures for {sweeps:,} sweeps, "
        f"between T = {ladder.temperatures[0]:.4g} and {ladder.temperatures[-1]:.4g}."
    )
    if sweeps >= _SWEEPS_A_ROUND:
        run.explain(f"The slowest gap in the ladder took {ladder.exchange_rates.min():.0%} of its exchanges.")
