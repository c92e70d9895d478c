"""Path-integral Monte Carlo for H = E - Γ Σ X, with the Trotter slices of a path in neighbouring lanes of a word.

At temperature T, P slices are a classical model at temperature P T, in which each spin is also coupled to its copies
in the slices before and after by J = -(P T / 2) ln tanh(Γ / P T).
"""

import numpy as np

from spinscape.backends.sweep_plan import TABLE_SIZE, plan_sweeps
from spinscape.energy import energies, product_word
from spinscape.kernels.bits import GOLDEN, ONE, mix
from spinscape.kernels.jit import kernel
from spinscape.kernels.lanes import LANES
from spinscape.kernels.masks import add_where, add_where_at, where_at
from spinscape.kernels.threads import SERIAL, Threads
from spinscape.kernels.vectors import less, load, splat
from spinscape.model import Model
from spinscape.states import States

_WORTH_A_THREAD = 100_000
_EVEN_LANES = np.uint64(0x5555555555555555)
_WINDOW = np.uint64(TABLE_SIZE - 1)
_HALF_WORD = np.uint64(32)


class Paths:
    """Replica r of `states` is slice r % slices of path r // slices."""

    def __init__(self, model: Model, start: States, slices: int, seed: int, threads: Threads) -> None:
        self._model, self._plan, self._slices = model, plan_sweeps(model), slices
        self._seed, self._threads, self._sweeps_done = seed, threads, 0
        self.states = start.take(np.arange(start.count).repeat(slices))

    def sweep(self, fields: np.ndarray, temperature: float) -> None:
        """Offer every spin of every slice one flip, at each transverse field in turn."""
        plan, words, warmth = self._plan, self.states.words, self._slices * temperature
        (scaled,), variates, (_, cap) = plan.thresholds(np.array([warmth]))
        # A flip between two slices that agree with it costs 4 J more, and between two that disagree 4 J less.
        kinks = (-2 * scaled * np.log(np.tanh(fields / warmth).clip(1e-300))).astype(scaled.dtype)
        thresholds = (2 * scaled * variates.astype(scaled.dtype), kinks, cap, plan.rest.dtype.kind == "i")
        terms = plan.terms if len(self._model.terms) else None
        firsts = np.uint64(sum(1 << lane for lane in range(0, LANES, self._slices)))
        threads = self._threads if len(fields) * self._model.nonzeros * len(words) > _WORTH_A_THREAD else SERIAL
        shares = min(threads.count, len(words))

        def sweep_share(share: int) -> None:
            blocks = (len(words) * share // shares, len(words) * (share + 1) // shares)
            rings, stream = (firsts, np.uint64(self._slices - 1)), (self._seed, self._sweeps_done)
            _sweep(words, blocks, plan.order, plan.rest, plan.couplings, terms, thresholds, rings, stream)

        threads.map(sweep_share, range(shares))
        self._sweeps_done += len(fields)

    def energies(self) -> np.ndarray:
        return energies(self._model, self.states, self._threads)

    def spins(self, replica: int) -> np.ndarray:
        return self.states.spins(replica)


@kernel
def _sweep(
    all_words: np.ndarray,
    blocks: tuple,
    order: np.ndarray,
    rest: np.ndarray,
    couplings: tuple,
    terms: tuple | None,
    thresholds: tuple,
    rings: tuple,
    stream: tuple,
) -> None:
    """Metropolis flips in the even slices and then the odd ones, which share one sum over the site's neighbours.

    Kinks are rarer than one window of the table resolves, and a window's lanes would act together within a path. So
    a flip has to pass two windows at twice the temperature: the lesser of two exponential variates is one too.
    """
    starts, neighbours, weights = couplings
    if terms is not None:
        term_starts, term_weights, other_starts, others, binary = terms
    variates, kinks, cap, whole = thresholds
    firsts, last = rings
    seed, first_sweep = stream
    length = len(variates)
    dear, level, cheap = np.empty(length, rest.dtype), np.empty(length, rest.dtype), np.empty(length, rest.dtype)
    for step in range(len(kinks)):
        for table, shift in ((dear, -kinks[step]), (level, kinks[step] - kinks[step]), (cheap, kinks[step])):
            for index in range(length):
                limit = max(-cap, min(variates[index] + shift, cap))
                table[index] = np.ceil(limit) if whole else limit
        for block in range(blocks[0], blocks[1]):
            words = all_words[block]
            key = mix(mix(np.uint64(seed) + GOLDEN * np.uint64(block)) + GOLDEN * np.uint64(first_sweep + step))
            for row in range(len(order)):
                rise = splat(rest[row])
                for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
                    rise = add_where_at(words, np.uint32(neighbours[entry]), rise, splat(weights[entry]))
                if terms is not None:
                    for term in range(np.uint64(term_starts[row]), np.uint64(term_starts[row + 1])):
                        product = product_word(words, others, other_starts[term], other_starts[term + ONE], binary)
                        rise = add_where(product, rise, splat(term_weights[term]))
                site = np.uint32(order[row])
                cost, random = where_at(words, site, -rise, rise), mix(key + GOLDEN * np.uint64(site))
                one, other = random & _WINDOW, random >> _HALF_WORD & _WINDOW
                against_both = less(cost, load(dear, one)) & less(cost, load(dear, other))
                against_one = less(cost, load(level, one)) & less(cost, load(level, other))
                against_none = less(cost, load(cheap, one)) & less(cost, load(cheap, other))
                word = words[site]
                for lanes in (_EVEN_LANES, ~_EVEN_LANES):
                    before = word ^ (word << ONE & ~firsts | word >> last & firsts)
                    after = word ^ ((word & ~firsts) >> ONE | (word & firsts) << last)
                    word ^= lanes & (against_both | against_one & (before | after) | against_none & before & after)
                words[site] = word
