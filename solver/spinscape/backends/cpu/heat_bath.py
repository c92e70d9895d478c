"""Heat-bath sweeps in float64, for samples whose distribution has to be right and not only low.

The annealers' Metropolis sweeps will not do. They take every free flip, in a fixed order, which can trap a chain in a
cycle; they may round the weights; and they know a probability only to 1 part in 8,192.
"""

from functools import cache

import numpy as np

from spinscape.backends.sweep_plan import TABLE_SIZE, plan_sweeps, shuffled_ranks
from spinscape.energy import energies, product_word
from spinscape.kernels.bits import GOLDEN, NONE, ONE, mix
from spinscape.kernels.intrinsics import lowest_bit
from spinscape.kernels.jit import kernel
from spinscape.kernels.lanes import LANES
from spinscape.kernels.masks import add_where, add_where_at
from spinscape.kernels.threads import Threads
from spinscape.kernels.vectors import less, load, splat, store
from spinscape.model import Model, frozen
from spinscape.states import States

# Reversing costs about two sweeps.
_SWEEPS_A_REVERSAL = 50


class HeatBath:
    """Replicas in which each spin in turn is drawn from its Boltzmann distribution, given all the others.

    Now and then each replica is also drawn from itself and its mirror image. That takes an ordered model between its
    two wells, in the proportion that its fields set, where single flips would take for ever.
    """

    def __init__(self, model: Model, states: States, seed: int, threads: Threads) -> None:
        self._model = model
        self._plan = plan_sweeps(model, unrounded=True)
        self._states = States(states.words.copy(), states.count)
        self._seed = seed
        self._rng = np.random.default_rng(seed)
        self._threads = threads
        self._sweeps_done = 0
        self._strata = _strata()

    @property
    def words(self) -> np.ndarray:
        """The replicas themselves, for moves that are made between sweeps."""
        return self._states.words

    def reshuffle(self) -> None:
        """Deal the strata anew. One fixed order correlates the lanes faintly, which would bias moves that mix them."""
        order = self._rng.permutation(TABLE_SIZE)
        order = np.concatenate([order, order[:LANES]])
        self._strata = tuple(frozen(part[order], np.float64) for part in _strata())

    def sweep_lanes(self, temperatures: np.ndarray, sweeps: int) -> None:
        """Sweep with a temperature for each of a block's lanes. The outcome depends on neither threads nor chunking."""
        end = self._sweeps_done + sweeps
        while self._sweeps_done < end:
            to_reversal = _SWEEPS_A_REVERSAL - self._sweeps_done % _SWEEPS_A_REVERSAL
            self._draw_spins(temperatures, min(end - self._sweeps_done, to_reversal))
            if self._sweeps_done % _SWEEPS_A_REVERSAL == 0:
                self._draw_reversals(temperatures)

    def energies(self) -> np.ndarray:
        return energies(self._model, self._states, self._threads)

    def spins(self, replica: int) -> np.ndarray:
        return self._states.spins(replica)

    def states(self) -> States:
        return States(self._states.words.copy(), self._states.count)

    def _draw_spins(self, temperatures: np.ndarray, sweeps: int) -> None:
        plan, words, shares = self._plan, self._states.words, self._threads.count
        terms = plan.terms if len(self._model.terms) else None
        scaled = np.maximum(temperatures / plan.unit, np.finfo(np.float64).tiny)

        def sweep_share(share: int) -> None:
            blocks, stream = np.arange(share, len(words), shares), (self._seed, self._sweeps_done, sweeps)
            _sweep(words, blocks, plan.rest, plan.couplings, terms, scaled, self._strata, stream)

        self._threads.map(sweep_share, range(min(shares, len(words))))
        self._sweeps_done += sweeps

    def _draw_reversals(self, temperatures: np.ndarray) -> None:
        words, count = self._states.words, self._states.count
        costs = energies(self._model, States(~words, count), self._threads) - self.energies()
        taken = costs < np.resize(temperatures, count) * self._rng.logistic(size=count)
        words ^= States.from_spins(taken[:, None]).words


@cache
def _strata() -> tuple[np.ndarray, ...]:
    """Equally likely ranges of the logistic distribution, shuffled: their ranks, and where they begin and end."""
    ranks = shuffled_ranks()
    with np.errstate(divide="ignore"):
        low, high = (np.log(edge / (TABLE_SIZE - edge)) for edge in (ranks, ranks + 1))
    return frozen(ranks, np.float64), frozen(low, np.float64), frozen(high, np.float64)


@kernel
def _sweep(
    all_words: np.ndarray,
    blocks: np.ndarray,
    rest: np.ndarray,
    couplings: tuple,
    terms: tuple | None,
    temperatures: np.ndarray,
    strata: tuple,
    stream: tuple,
) -> None:
    """Sweep these blocks of replicas, in the sites' own order. See SweepPlan for the arrays.

    A spin goes up if the cost of raising it is below T X, for a logistic X. A window of the strata settles that for
    nearly all lanes at once. Only where the cost lies within a lane's stratum is its X drawn to full precision.
    """
    starts, neighbours, weights = couplings
    if terms is not None:
        term_starts, term_weights, other_starts, others, binary_terms = terms
    ranks, lows, highs = strata
    seed, first_sweep, sweeps = stream
    costs = np.empty(LANES)
    for block in blocks:
        words, block_key = all_words[block], mix(np.uint64(seed) + GOLDEN * np.uint64(block))
        for sweep in range(first_sweep, first_sweep + sweeps):
            key = mix(block_key + GOLDEN * np.uint64(sweep))
            for site in range(len(words)):
                rise = splat(rest[site])
                for entry in range(np.uint64(starts[site]), np.uint64(starts[site + 1])):
                    rise = add_where_at(words, np.uint32(neighbours[entry]), rise, splat(np.float64(weights[entry])))
                if terms is not None:
                    for term in range(np.uint64(term_starts[site]), np.uint64(term_starts[site + 1])):
                        first, last = other_starts[term], other_starts[term + ONE]
                        product = product_word(words, others, first, last, binary_terms)
                        rise = add_where(product, rise, splat(term_weights[term]))
                draw = mix(key + GOLDEN * np.uint64(site))
                window = np.int64(draw % np.uint64(TABLE_SIZE))
                up = less(rise, load(temperatures, 0) * load(lows, window))
                open_lanes = less(rise, load(temperatures, 0) * load(highs, window)) & ~up
                if open_lanes != NONE:
                    store(costs, 0, rise)
                while open_lanes != NONE:
                    lane = lowest_bit(open_lanes)
                    within = np.float64(mix(draw + GOLDEN * np.uint64(lane + 1))) / 2.0**64
                    if ranks[window + lane] + within > TABLE_SIZE / (1 + np.exp(-costs[lane] / temperatures[lane])):
                        up |= ONE << np.uint64(lane)
                    open_lanes &= open_lanes - ONE
                words[site] = up
