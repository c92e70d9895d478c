"""Metropolis sweeps over sparse and higher-order models, with 64 replicas in the lanes of a vector."""

from typing import Any

import numpy as np

from spinscape.backends.sweep_plan import TABLE_SIZE, SweepPlan
from spinscape.energy import energies, product_word
from spinscape.kernels.bits import GOLDEN, NONE, ONE, mix
from spinscape.kernels.jit import inline, kernel
from spinscape.kernels.lanes import LANES
from spinscape.kernels.lookups import LOOKUPS_PAY, add_looked_up, flip_affordable, gather, spread
from spinscape.kernels.masks import add_where, add_where_at, where_at
from spinscape.kernels.threads import SERIAL, Threads
from spinscape.kernels.vectors import less, load, splat
from spinscape.model import Model
from spinscape.states import States

# Waking another thread takes about as long as reading this many nonzeros.
_WORTH_A_THREAD = 100_000
# With fewer neighbours a site, a look-up is mostly padding. With more nonzeros, its tables fall out of the caches.
_LEAST_DEGREE_FOR_LOOKUPS, _MOST_NONZEROS_FOR_LOOKUPS = 2.5, 1_000_000
_FOUR = np.uint64(4)
_WINDOW_SHIFT = np.uint64(64 - (TABLE_SIZE - 1).bit_length())


class LaneAnnealer:
    def __init__(self, model: Model, plan: SweepPlan, states: States, seed: int, threads: Threads) -> None:
        self._model = model
        self._plan = plan
        self._seed = seed
        self._threads = threads
        self._sweeps_done = 0
        # Numba compiles out a part that is None, which frees registers for the others.
        triples = len(model.terms) > 0 and model.degree == 3 and not model.terms.binary
        by_fours = _suits_lookups(model, plan)
        self._parts = (
            plan.quartets if by_fours else None,
            plan.couplings if not by_fours and (len(model.couplings) or not triples) else None,
            plan.terms if triples else None,
            plan.terms if len(model.terms) and not triples else None,
        )
        self.load(states)

    def load(self, states: States) -> None:
        self._states = States(states.words.copy(), states.count)

    @property
    def words(self) -> np.ndarray:
        """The replicas themselves, for moves that are made between sweeps."""
        return self._states.words

    def sweep_lanes(self, temperatures: np.ndarray, sweeps: int) -> None:
        """Sweep with a temperature for each of a block's lanes."""
        hottest = temperatures.max()
        self.sweep(np.full(sweeps, hottest), temperatures / hottest)

    def sweep(self, temperatures: np.ndarray, lane_shares: np.ndarray | None = None) -> bool:
        plan = self._plan
        thresholds = plan.thresholds(temperatures)
        shares = None if lane_shares is None else lane_shares.astype(thresholds[0].dtype)

        def sweep_block(block: int) -> bool:
            stream = (self._seed, block, self._sweeps_done)
            words = self._states.words[block]
            return _sweep(words, plan.order, plan.rest, *self._parts, shares, thresholds, stream)

        moved = self._threads_for(len(temperatures)).map(sweep_block, range(len(self._states.words)))
        self._sweeps_done += len(temperatures)
        return any(moved)

    def energies(self) -> np.ndarray:
        return energies(self._model, self._states, self._threads_for(2))

    def spins(self, replica: int) -> np.ndarray:
        return self._states.spins(replica)

    def states(self) -> States:
        return States(self._states.words.copy(), self._states.count)

    def _threads_for(self, passes: int) -> Threads:
        work = passes * self._model.nonzeros * len(self._states.words)
        return self._threads if work > _WORTH_A_THREAD else SERIAL


def _suits_lookups(model: Model, plan: SweepPlan) -> bool:
    fits = LOOKUPS_PAY and plan.rest.dtype.kind == "i" and not len(model.terms)
    linked = 2 * len(model.couplings) > _LEAST_DEGREE_FOR_LOOKUPS * model.size
    return fits and linked and model.nonzeros <= _MOST_NONZEROS_FOR_LOOKUPS


@inline
def _add_neighbour(rise: Any, words: np.ndarray, neighbours: np.ndarray, weights: np.ndarray, entry: np.uint64) -> Any:
    return add_where_at(words, np.uint32(neighbours[entry]), rise, splat(weights[entry]))


@kernel
def _sweep(
    words: np.ndarray,
    order: np.ndarray,
    rest: np.ndarray,
    quartets: tuple | None,
    couplings: tuple | None,
    triples: tuple | None,
    terms: tuple | None,
    lane_shares: np.ndarray | None,
    thresholds: tuple,
    stream: tuple,
) -> bool:
    """Sweep one block of replicas, `words` (size,), once for each temperature. See SweepPlan for the arrays.

    Each site's cost is summed afresh for all 64 replicas, by masked adds or look-ups, which is cheaper than keeping
    64 local fields a site up to date. The replicas' thresholds are a window of the table, at an offset hashed from
    (seed, block, sweep, site), so the outcome does not depend on how sweeps are split into calls. With
    `lane_shares`, each lane has that share of the temperature, so its thresholds are worked out site by site.
    """
    if quartets is not None:
        members, tables, ends_a_row = quartets
        nibbles = spread(words, rest.dtype.type(0))
    if couplings is not None:
        starts, neighbours, weights = couplings
    if triples is not None:
        triple_starts, triple_weights, _, partners, _ = triples
    if terms is not None:
        term_starts, term_weights, other_starts, others, binary_terms = terms
    temperatures, variates, limits = thresholds
    seed, block, first_sweep = stream
    round_up, cap = limits[0], limits[1]
    table = np.empty(len(variates), rest.dtype)
    block_key = mix(np.uint64(seed) + GOLDEN * np.uint64(block))
    moved = NONE
    for step in range(len(temperatures)):
        temperature = temperatures[step]
        if lane_shares is None:
            for index in range(len(table)):
                table[index] = min(temperature * variates[index] + round_up, cap)
        key = mix(block_key + GOLDEN * np.uint64(first_sweep + step))
        multiplier = mix(key)
        moved, entry, triple = NONE, NONE, NONE
        for row in range(len(order)):
            rise = splat(rest[row])
            if quartets is not None:
                while True:
                    rise = add_looked_up(nibbles, members, tables, entry, rise)
                    entry += ONE
                    if ends_a_row[entry - ONE]:
                        break
            # Unrolled by hand: on rows this short, LLVM's own unrolling spends longer choosing a path than adding.
            if couplings is not None:
                end = np.uint64(starts[row + 1])
                while entry + _FOUR <= end:
                    for ahead in range(4):
                        rise = _add_neighbour(rise, words, neighbours, weights, entry + np.uint64(ahead))
                    entry += _FOUR
                for _ahead in range(3):
                    if entry == end:
                        break
                    rise = _add_neighbour(rise, words, neighbours, weights, entry)
                    entry += ONE
            if triples is not None:
                end = np.uint64(triple_starts[row + 1])
                while triple < end:
                    for _ahead in range(4):
                        if triple == end:
                            break
                        pair = triple + triple
                        unlike = words[np.uint32(partners[pair])] ^ words[np.uint32(partners[pair + ONE])]
                        rise = add_where(~unlike, rise, splat(triple_weights[triple]))
                        triple += ONE
            if terms is not None:
                for term in range(np.uint64(term_starts[row]), np.uint64(term_starts[row + 1])):
                    product = product_word(words, others, other_starts[term], other_starts[term + ONE], binary_terms)
                    rise = add_where(product, rise, splat(term_weights[term]))
            site = np.uint32(order[row])
            window = (key + multiplier * np.uint64(site)) >> _WINDOW_SHIFT
            if lane_shares is not None:
                for lane in range(LANES):
                    variate = variates[window + np.uint64(lane)]
                    table[lane] = min(temperature * lane_shares[lane] * variate + round_up, cap)
                window = NONE
            if quartets is None:
                flips = less(where_at(words, site, -rise, rise), load(table, window))
                words[site] ^= flips
            else:
                flips = flip_affordable(nibbles, site, rise, load(table, window))
            moved |= flips
    if quartets is not None:
        gather(nibbles, words, rest.dtype.type(0))
    return moved != NONE
