"""Brute force: every state, in constant memory."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import param

from spinscape.backends.cpu.enumerator import CpuEnumerator, block_seconds
from spinscape.backends.enumeration import BLOCK, MOST_VARIABLES, Enumerator, Polynomial
from spinscape.errors import InputError
from spinscape.exact.bounds.best import termwise_bound
from spinscape.exact.costs import duration, max_hours_option
from spinscape.kernels.jit import kernel
from spinscape.kernels.threads import Threads
from spinscape.memory import require_memory
from spinscape.methods.base import METHODS, Method, Outcome
from spinscape.model import Model
from spinscape.rounding import Rounding
from spinscape.runtime.run import CHUNK_SECONDS, Run
from spinscape.states import States

_DEFAULT_BINS = 256
_MOST_VARIABLES_BINNED_BY_DEFAULT = 22
_BINNING_SECONDS_PER_BLOCK = 2e-9 * BLOCK
_BATCH = 32
_SECONDS_PER_LISTED_STATE, _SECONDS_PER_OPENED_BLOCK = 1e-6, 3e-5


@METHODS.register
class BruteForce(Method):
    """Visits every state: the `num_reads` lowest, their degeneracies and the density of states.

    Compare Jałowiecki, Rams and Gardas, Comput. Phys. Commun. 260, 107728 (2021).

    Example:
        >>> import spinscape as ss
        >>> ss.solve([0, 0, 0], {(0, 1): 1, (1, 2): 1, (0, 2): 1}, method="brute", num_reads=7).energies.tolist()
        [-1.0, -1.0, -1.0, -1.0, -1.0, -1.0, 3.0]
    """

    key, title, rank = "brute", "Brute force", 61
    uses_gpu = True
    exact = True

    bins = param.Integer(
        None,
        bounds=(0, 1 << 20),
        allow_None=True,
        doc="The most bins in the density of states, which takes far longer. Default: 256 up to 22 variables, else 0.",
    )
    max_hours = max_hours_option()

    def solve(self, model: Model, run: Run) -> Outcome:
        if model.size > MOST_VARIABLES:
            raise _too_large(model, brute_seconds(model), "")
        bins = self.bins
        if bins is None:
            bins = _DEFAULT_BINS if model.size <= _MOST_VARIABLES_BINNED_BY_DEFAULT else 0
        search = _Search(model, run)
        binning = _BINNING_SECONDS_PER_BLOCK / run.backend.threads.count if bins else 0.0
        seconds = search.polynomial.blocks * (search.device.seconds_per_block + binning)
        if seconds > 3600 * self.max_hours and not run.timed:
            raise _too_large(model, seconds, ", set a time_limit, or raise max_hours")
        outcome = search.lowest(min(run.num_reads or 1, 2**model.size), count_ties=True)
        if "levels" not in outcome.details or not bins:
            return outcome
        return replace(outcome, details={**outcome.details, **search.density(bins)})


def brute_seconds(model: Model) -> float:
    """About how long one ordinary core takes to find the ground state by enumeration."""
    return 5e-4 + block_seconds(model) / BLOCK * 2.0**model.size if model.size < 1000 else math.inf


def listing_seconds(model: Model, wanted: int) -> float:
    """About what it adds to list the lowest states, each of which may lie in a block of its own."""
    return _SECONDS_PER_LISTED_STATE * wanted + _SECONDS_PER_OPENED_BLOCK * min(wanted, 2**model.size / BLOCK)


def enumerate_lowest(model: Model, run: Run, wanted: int) -> Outcome:
    """The lowest states without their degeneracies, whose counting is slow where very many states tie."""
    return _Search(model, run).lowest(wanted, count_ties=False)


def _too_large(model: Model, seconds: float, remedies: str) -> InputError:
    return InputError(
        f"Brute force would take {duration(seconds)} for the 2^{model.size} states of this problem. "
        f"Use method='exact' for a proof by other means or method='auto' for a good state{remedies}."
    )


class _Lowest:
    """The lowest states among those added in ascending order of number, and how many states share their energies."""

    def __init__(self, wanted: int, resolution: float, count_ties: bool) -> None:
        self.wanted, self.resolution, self.count_ties = wanted, resolution, count_ties
        self.energies, self.numbers = np.empty(0), np.empty(0, np.int64)
        self.ceiling = math.inf
        """No state above this matters any more."""
        self._values, self._counts = np.empty(0), np.empty(0, np.int64)

    def foresee(self, energies: np.ndarray) -> None:
        """Lower the ceiling, given the energies of some different states."""
        if len(energies) >= self.wanted:
            last = np.partition(energies, self.wanted - 1)[self.wanted - 1]
            self.ceiling = min(self.ceiling, float(last) + self.resolution)

    def add(self, blocks: np.ndarray, energies: np.ndarray) -> None:
        """`energies` has a row for each of the blocks."""
        if len(self.energies) < self.wanted:
            self.foresee(energies.ravel())
        # States that tie with the last one held cannot displace it. There may be very many, so they are only counted.
        last = self.energies[-1] if len(self.energies) == self.wanted else math.inf
        tying = energies == last
        rows, columns = np.divmod(np.flatnonzero((energies <= self.ceiling) & ~tying), energies.shape[1])
        found = energies[rows, columns]
        merged = np.concatenate([self.energies, found])
        best = np.argsort(merged, kind="stable")[: self.wanted]
        self.energies, self.numbers = merged[best], np.concatenate([self.numbers, blocks[rows] * BLOCK + columns])[best]
        self.foresee(self.energies)
        if not self.count_ties:
            if len(self.energies) == self.wanted:
                self.ceiling = min(self.ceiling, self.energies[-1] - 1)
            return

        values = np.concatenate([self._values, found, [last]])
        counts = np.concatenate([self._counts, np.ones(len(found), np.int64), [np.count_nonzero(tying)]])
        order = np.argsort(values, kind="stable")[: np.count_nonzero((values <= self.ceiling) & (values < math.inf))]
        self._values, self._counts = _grouped(values[order], counts[order], 0.0)

    def levels(self) -> tuple[np.ndarray, np.ndarray]:
        return _grouped(self._values, self._counts, self.resolution)


def _grouped(ascending: np.ndarray, counts: np.ndarray, resolution: float) -> tuple[np.ndarray, np.ndarray]:
    firsts = np.flatnonzero(ascending - np.concatenate([[-np.inf], ascending[:-1]]) > resolution)
    return ascending[firsts], np.add.reduceat(counts, firsts)


class _Search:
    """Energies here are the polynomial's whole numbers, until `_energy` turns them into the model's."""

    def __init__(self, model: Model, run: Run) -> None:
        self._model, self._run, self._rounding = model, run, Rounding.of(model)
        self.polynomial = Polynomial.of(model)
        self._host = CpuEnumerator(self.polynomial, run.backend.threads)
        self.device = self._on_device(self.polynomial) or self._host
        self._minimum = math.inf

    def lowest(self, wanted: int, count_ties: bool) -> Outcome:
        """Where the list is much of the work, the ground state comes first, so that a stop cannot cost it."""
        model, run = self._model, self._run
        require_memory(wanted * (128 + 10 * model.size), f"The {wanted:,} lowest states")
        if listing_seconds(model, wanted) < max(CHUNK_SECONDS, brute_seconds(model) / 10):
            return self._enumerate(wanted, count_ties, run)
        ground = self._enumerate(1, False, run)
        if ground.tolerance is None:
            return ground
        listed = self._enumerate(wanted, count_ties, replace(run, explanation=[]))
        if listed.tolerance is not None:
            return listed
        run.explain("The list was cut short: the first state is proven, and the others need not be the next lowest.")
        best = ground.states.spins(0)
        if not np.array_equal(best, listed.states.spins(0)):
            listed.states.put(listed.states.count - 1, best)
        return replace(ground, states=listed.states)

    def _enumerate(self, wanted: int, count_ties: bool, run: Run) -> Outcome:
        """The device finds each block's minimum, and only the few blocks that can matter are looked into."""
        model = self._model
        lowest = _Lowest(wanted, float(self.polynomial.rounded), count_ties)
        visited = 0
        for first, count in self._chunks(self.device.seconds_per_block):
            minima = self.device.minima(first, count, lowest.ceiling)
            lowest.foresee(minima[minima <= lowest.ceiling])
            if not self._look_into(first, minima, lowest):
                break
            visited = min((first + count) * BLOCK, 2**model.size)
            run.count(min(count * BLOCK, visited))
            if run.top_level:
                run.monitor.fraction = visited / 2**model.size
            run.show_state(self._spins(lowest.numbers[:1])[0], self._energy(lowest.energies[0]), "enumerating")

        states, self._minimum = States.from_spins(self._spins(lowest.numbers)), lowest.energies[0]
        if visited < 2**model.size:
            run.explain(f"Enumerated only {visited / 2**model.size:.2%} of the states.")
            return Outcome(states, termwise_bound(model), details={"states_visited": visited})
        run.explain(f"Enumerated all 2^{model.size} states.")
        if not count_ties:
            return Outcome(states, tolerance=self._rounding.tolerance, details={"states_visited": visited})
        levels, degeneracies = lowest.levels()
        details = {
            "states_visited": visited,
            "degeneracy": int(degeneracies[0]),
            "levels": self._energy(levels),
            "degeneracies": degeneracies,
            "resolution": math.ldexp(lowest.resolution, self.polynomial.exponent),
        }
        return Outcome(states, tolerance=self._rounding.tolerance, details=details)

    def density(self, most_bins: int) -> dict[str, Any]:
        """A histogram of all energies, after `lowest`; nothing if the run stops first."""
        negated = replace(self.polynomial, weights=-self.polynomial.weights)
        threads = self._run.backend.threads
        device, depth = self._on_device(negated) or CpuEnumerator(negated, threads), math.inf
        for first, count in self._chunks(device.seconds_per_block):
            depth = min(depth, float(device.minima(first, count, depth).min()))
        span = max(-depth - self._minimum, 0.0)
        # Where energies come in steps, a bin holds a whole number of levels, so that no comb pattern appears.
        step = math.ldexp(self._rounding.step, -self.polynomial.exponent) or 1.0
        width = step * math.ceil((span / step + 1) / most_bins)
        low = self._minimum - step / 2
        counts = np.zeros(int((span + step / 2) / width) + 1, np.int64)
        for first, count in self._chunks(_BINNING_SECONDS_PER_BLOCK / threads.count):
            if self._run.stopped:
                break
            counts += self._histogram(first, count, low, width, len(counts), threads)
        if counts.sum() < 2**self._model.size:
            self._run.explain("There was no time left for the density of states.")
            return {}
        return {"density_of_states": counts, "density_edges": self._energy(low + width * np.arange(len(counts) + 1))}

    def _histogram(self, first: int, count: int, low: float, width: float, bins: int, threads: Threads) -> np.ndarray:
        piece = min(count, _BATCH)

        def tally(share: int) -> np.ndarray:
            counts = np.zeros(bins, np.int64)
            for start in range(first, first + count, piece)[share :: threads.count]:
                _tally(self._host.energies(start, piece)[: 2**self._model.size], low, width, counts)
            return counts

        return np.sum(threads.map(tally, range(min(threads.count, count // piece))), axis=0)

    def _look_into(self, first: int, minima: np.ndarray, lowest: _Lowest) -> bool:
        """Add the states of the blocks that reach under the ceiling. False if the run stopped first."""
        candidates = np.flatnonzero(minima <= lowest.ceiling)
        while len(candidates):
            blocks, candidates = first + candidates[:_BATCH], candidates[_BATCH:]
            energies = np.array([self._host.energies(int(block), 1) for block in blocks])
            lowest.add(blocks, energies[:, : 2**self._model.size])
            candidates = candidates[minima[candidates] <= lowest.ceiling]
            if len(candidates) and self._run.stopped:
                return False
        return True

    def _chunks(self, seconds_per_block: float) -> Iterator[tuple[int, int]]:
        """(first block, count), in order, until the run stops; the first always."""
        count = min(self.polynomial.blocks, 1 << int(CHUNK_SECONDS / seconds_per_block / 2).bit_length())
        for first in range(0, self.polynomial.blocks, count):
            if first and self._run.stopped:
                return
            yield first, count

    def _on_device(self, polynomial: Polynomial) -> Enumerator | None:
        enumerator = getattr(self._run.backend, "enumerator", None)
        return enumerator(polynomial) if enumerator else None

    def _spins(self, numbers: np.ndarray) -> np.ndarray:
        return 2 * (numbers[:, None] >> np.arange(self._model.size) & 1).astype(np.int8) - 1

    def _energy(self, whole: Any) -> Any:
        return self._model.offset + np.ldexp(whole, self.polynomial.exponent)


@kernel
def _tally(energies: np.ndarray, low: float, width: float, counts: np.ndarray) -> None:
    inverse = 1 / width
    for state in range(len(energies)):
        counts[np.uint64(max(0, min(int((energies[state] - low) * inverse), len(counts) - 1)))] += 1
