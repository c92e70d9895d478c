"""Brute force's inner loop on the CPU."""

import numpy as np

from spinscape.backends.enumeration import BLOCK, BLOCK_BITS, Polynomial
from spinscape.kernels.jit import kernel
from spinscape.kernels.lanes import LANES
from spinscape.kernels.masks import where_set
from spinscape.kernels.threads import Threads
from spinscape.kernels.vectors import at_most, less, load, splat, store, where
from spinscape.model import Model

_LANE_BITS = 6
_ROW_BITS = BLOCK_BITS - _LANE_BITS
_ROWS = 1 << _ROW_BITS


def block_seconds(model: Model) -> float:
    """About how long one ordinary core takes for a block, from the model's size alone."""
    return 4e-7 + 4e-8 * len(model.terms.sites) / model.size


def _patterns(bits: int) -> np.ndarray:
    """[binary, mask]: the word whose bit x is set where the product over the mask is 1 in state x."""
    numbers = np.arange(1 << bits, dtype=np.uint64)
    down = numbers[:, None] & ~numbers
    return (np.stack([np.bitwise_count(down) % 2 == 0, down == 0]).astype(np.uint64) << numbers).sum(axis=2)


_LANE_PATTERNS, _ROW_PATTERNS = _patterns(_LANE_BITS), _patterns(_ROW_BITS)
_HIGH_ONLY, _LANES_ONLY, _ROWS_ONLY, _MIXED = range(4)


class CpuEnumerator:
    """Gray code over the high sites, and a table of 32 rows by 64 lanes over the 11 low ones."""

    def __init__(self, polynomial: Polynomial, threads: Threads) -> None:
        self._threads = threads
        masks, binary = polynomial.masks, polynomial.binary.view(np.uint8)
        lanes, rows, highs = masks % LANES, masks // LANES % _ROWS, masks >> BLOCK_BITS
        kinds = (lanes != 0) * _LANES_ONLY + (rows != 0) * _ROWS_ONLY
        # Terms by the high site that changes them, and last all of them; by kind within that, to help prediction.
        high_sites = max(0, polynomial.size - BLOCK_BITS)
        by_kind = np.argsort(kinds, kind="stable")
        groups, members = np.nonzero((highs[by_kind] | 1 << high_sites) >> np.arange(high_sites + 1)[:, None] & 1)
        starts, members = np.searchsorted(groups, np.arange(high_sites + 2)), by_kind[members]
        patterns = _LANE_PATTERNS[binary, lanes], _ROW_PATTERNS[binary, rows]
        self._terms = (starts, members, kinds, highs, *patterns, polynomial.weights, binary)
        # Half of the steps flip the first high site, a quarter the second, and so on.
        changes = np.where(kinds[members] == _MIXED, 2e-7, 5e-9) * 0.5 ** (groups + 1.0) * (groups < high_sites)
        self.seconds_per_block = (3e-7 + float(changes.sum())) / threads.count

    def minima(self, first: int, count: int, ceiling: float) -> np.ndarray:
        minima = np.empty(count)
        # A few pieces a thread, since the pieces must be powers of two and the threads need not be.
        piece = min(count, max(2048, count >> (2 * self._threads.count - 1).bit_length()))

        def scan(start: int) -> None:
            _scan(self._terms, first + start, ceiling, minima[start : start + piece], np.empty(0))

        self._threads.map(scan, range(0, count, piece))
        return minima

    def energies(self, first: int, count: int) -> np.ndarray:
        """The energy of every state in `count` blocks, on the calling thread."""
        energies = np.empty(count * BLOCK)
        _scan(self._terms, first, 0.0, np.empty(count), energies)
        return energies


@kernel
def _scan(terms: tuple, first: int, ceiling: float, minima: np.ndarray, energies: np.ndarray) -> None:
    """Visit len(minima) blocks, and fill `energies` if it has room, or else `minima`.

    E(high, row, lane) = constant + by_lane[lane] + by_row[row] + table[row, lane]. Each step flips one high site and
    updates the parts that its terms belong to. In a quadratic model the table never changes, stays in the first-level
    cache, and a state costs one lane of an add and a minimum.
    """
    starts, members, kinds, highs, lane_patterns, row_patterns, weights, binary = terms
    table = np.zeros(BLOCK + 8)
    aligned = -(np.int64(table.ctypes.data) >> 3) & 7
    by_row, lowest, present = np.zeros(LANES), np.empty(LANES), np.zeros(len(weights))
    constant, by_lane, high = 0.0, splat(0.0), first
    for visit in range(len(minima)):
        group = len(starts) - 2
        if visit:
            group = 0
            while not visit >> group & 1:
                group += 1
            high ^= 1 << group
        for entry in range(np.uint64(starts[group]), np.uint64(starts[group + 1])):
            term = np.uint64(members[entry])
            down = highs[term] & ~high
            if binary[term]:
                value, otherwise = 0.0 if down else weights[term], 0.0
            elif visit:
                value, otherwise = -present[term], -1.0
            else:
                value, otherwise = weights[term], -1.0
                while down:
                    value, down = -value, down & (down - 1)
            change, present[term] = value - present[term], value
            if kinds[term] == _HIGH_ONLY:
                constant += change
                continue
            pattern = row_patterns[term] if kinds[term] == _ROWS_ONLY else lane_patterns[term]
            changes = where_set(pattern, splat(change), splat(otherwise * change))
            if kinds[term] == _LANES_ONLY:
                by_lane = by_lane + changes
            elif kinds[term] == _ROWS_ONLY:
                store(by_row, 0, load(by_row, 0) + changes)
            elif change:
                for row in range(_ROWS):
                    factor = 1.0 if row_patterns[term] >> np.uint64(row) & np.uint64(1) else otherwise
                    store(table, aligned + row * LANES, load(table, aligned + row * LANES) + changes * splat(factor))

        shared = by_lane + splat(constant)
        if len(energies):
            for row in range(_ROWS):
                in_row = load(table, aligned + row * LANES) + splat(by_row[row])
                store(energies, (high - first) * BLOCK + row * LANES, in_row + shared)
            continue
        least = splat(np.inf)
        for row in range(_ROWS):
            in_row = load(table, aligned + row * LANES) + splat(by_row[row])
            least = where(less(least, in_row), least, in_row)
        least = least + shared
        minimum = np.inf
        if at_most(least, splat(ceiling)):
            store(lowest, 0, least)
            for lane in range(LANES):
                minimum = min(minimum, lowest[lane])
        minima[high - first] = minimum
