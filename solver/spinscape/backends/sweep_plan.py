"""A spin model rewritten for Metropolis sweeps: the visiting order, and weights in the narrowest type that serves.

With bits x = (1 + s) / 2, raising site i from -1 to +1 costs

    unit * (rest_i + sum_j weights_ij x_j + sum_t term_weights_t [the product of t's other sites is 1])

and lowering it costs the negative of that. A kernel therefore only ever adds a weight where a bit is set.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from spinscape.backends.lane_types import float_type, lane_type
from spinscape.kernels.bits import ONE
from spinscape.kernels.jit import kernel, lean_kernel
from spinscape.kernels.lanes import LANES
from spinscape.kernels.lookups import ENTRIES, store_table
from spinscape.kernels.vectors import makers
from spinscape.model import Model, Terms, frozen

TABLE_SIZE = 4096
# Larger models are swept in place, in their stored order: a sorted copy would double their memory.
_LARGEST_COPY = 4_000_000
# Colour classes are formed within stretches of sites, so that a sweep still walks through memory once.
_STRETCH = 4096
_ENTRY_BITS = (np.arange(ENTRIES) >> np.arange(4)[:, None] & 1).astype(np.int16).ravel()
_splat_table, _load_table = makers(ENTRIES)


@dataclass(frozen=True, eq=False)
class SweepPlan:
    """Row r describes site `order[r]`. All weights share one dtype: int8, int16, float32 or float64."""

    order: np.ndarray
    rest: np.ndarray
    couplings: tuple[np.ndarray, np.ndarray, np.ndarray]
    """CSR over rows: starts, neighbouring sites, weights."""
    terms: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, bool]
    """Each row's range of terms (empty if there are none), their weights, each one's range of other sites, those
    sites, and whether products are of bits."""
    unit: float

    @cached_property
    def quartets(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Integer couplings in fours, row by row: their sites, their tables of sums, and whether each ends a row."""
        ends = np.cumsum(np.maximum(1, (np.diff(self.couplings[0]) + 3) >> 2))
        sites, tables = np.empty(4 * ends[-1], np.int32), np.empty(ENTRIES * ends[-1], self.rest.dtype)
        _tabulate(self.couplings, sites, tables)
        ends_a_row = np.zeros(ends[-1], np.bool_)
        ends_a_row[ends - 1] = True
        return sites, tables, ends_a_row

    def thresholds(self, temperatures: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Temperatures in the plan's unit, the table of variates X, and (round_up, cap).

        A flip is taken if its cost is below min(T X + round_up, cap), truncated to the weights' type.
        """
        dtype = self.rest.dtype
        real = np.float64 if dtype == np.float64 else np.float32
        limits = (0.9999, np.iinfo(dtype).max) if dtype.kind == "i" else (0.0, np.inf)
        scaled = np.minimum(np.asarray(temperatures, np.float64) / self.unit, np.finfo(real).max / 16)
        return scaled.astype(real), _exponential_variates(), np.array(limits, real)


def shuffled_ranks() -> np.ndarray:
    """0 to TABLE_SIZE - 1 in a fixed random order, with the first 64 repeated so that any window of 64 fits."""
    ranks = np.argsort(np.random.PCG64(0).random_raw(TABLE_SIZE))
    return np.concatenate([ranks, ranks[:LANES]])


@cache
def _exponential_variates() -> np.ndarray:
    """Evenly spaced quantiles of Exp(1): dE < T X holds with probability exp(-dE / T) to within 1 / (2 TABLE_SIZE)."""
    return frozen(-np.log((shuffled_ranks() + 0.5) / TABLE_SIZE), np.float32)


def plan_sweeps(model: Model, order: np.ndarray | None = None, unrounded: bool = False) -> SweepPlan:
    """The plan for visiting the sites in `order`; by default, in one that suits a CPU.

    An `unrounded` plan is in float64, and in the sites' own order.
    """
    if unrounded or (order is None and model.nonzeros > _LARGEST_COPY):
        order = np.arange(model.size, dtype=np.int32)
        starts, neighbours, weights = model.couplings.arrays
        dtype, grain = np.dtype(np.float64) if unrounded else float_type(model), 2.0
        row_sums = _row_sums(starts, weights) / 2
    else:
        order = frozen(_pipelined_order(model) if order is None else order, np.int32)
        dtype, grain = lane_type(model)
        starts, row_sums = np.empty(model.size + 1, np.int64), np.empty(model.size)
        neighbours, weights = np.empty_like(model.couplings.neighbours), np.empty(2 * len(model.couplings), dtype)
        _copy_rows(model.couplings.arrays, order, grain, dtype.kind == "i", (starts, neighbours, weights), row_sums)

    term_starts, owners, term_ids, other_starts, others = _terms_by_row(model.terms, order)
    # A product of spins adds -w or +w to the local field; a product of bits adds 0 or w / 2.
    strengths = _in_grains(model.terms.weights[term_ids] / (2 if model.terms.binary else 1), grain, dtype)
    rest = _in_grains(model.linear[order], grain, dtype) - row_sums
    if len(owners) and not model.terms.binary:
        rest -= np.bincount(owners, strengths, model.size)
        strengths = 2 * strengths

    def narrowed(values: np.ndarray) -> np.ndarray:
        # Integer lanes wrap, which is harmless: the finished sum is always in range.
        return frozen(values.astype(np.int64).astype(dtype) if dtype.kind == "i" else values, dtype)

    return SweepPlan(
        order=frozen(order, np.int32),
        rest=narrowed(rest),
        couplings=(frozen(starts, np.int64), frozen(neighbours, np.int32), frozen(weights, dtype)),
        terms=(term_starts, narrowed(strengths), other_starts, others, model.terms.binary),
        unit=2 * grain,
    )


def colours(model: Model) -> np.ndarray:
    """A greedy colouring: sites of one colour share no coupling or term, so they can be updated at once."""
    term_starts, _, _, other_starts, others = _terms_by_row(model.terms, np.arange(model.size))
    partner_starts = other_starts[term_starts] if len(model.terms) else np.zeros(model.size + 1, np.int64)
    return _greedy_colours(model.couplings.starts, model.couplings.neighbours, partner_starts, others)


def _pipelined_order(model: Model) -> np.ndarray:
    """Successive sites should not wait for each other's spins, and equal degrees keep the loop's branch predictable."""
    stretch, place = np.divmod(np.arange(model.size), _STRETCH)
    rank = (stretch * _STRETCH + colours(model) % _STRETCH) * _STRETCH + model.couplings.degrees % _STRETCH
    return stretch * _STRETCH + np.sort(rank * _STRETCH + place) % _STRETCH


def _in_grains(values: np.ndarray, grain: float, dtype: np.dtype) -> np.ndarray:
    scaled = values.astype(np.float64) / grain
    return np.rint(scaled) if dtype.kind == "i" else scaled


def _terms_by_row(terms: Terms, order: np.ndarray) -> tuple[np.ndarray, ...]:
    """One entry for each site of each term, sorted by row: row starts, rows, term numbers, and the other sites."""
    rows = np.empty(len(order) if len(terms) else 0, np.int32)
    rows[order[: len(rows)]] = np.arange(len(rows), dtype=np.int32)
    owners = rows[terms.sites]
    by_row = np.argsort(owners, kind="stable")
    term_ids = np.repeat(np.arange(len(terms)), terms.degrees)[by_row]
    row_starts = np.cumsum(np.bincount(owners + 1, minlength=len(rows) + 1)) if len(terms) else owners
    other_starts = np.concatenate([[0], np.cumsum(terms.degrees[term_ids] - 1)])
    others = _other_sites(terms.starts, terms.sites, term_ids, by_row, other_starts)
    return (
        frozen(row_starts, np.int64),
        owners[by_row],
        term_ids,
        frozen(other_starts, np.int64),
        frozen(others, np.int32),
    )


@kernel
def _other_sites(
    starts: np.ndarray, sites: np.ndarray, term_ids: np.ndarray, own_members: np.ndarray, other_starts: np.ndarray
) -> np.ndarray:
    others = np.empty(other_starts[-1], np.int32)
    filled = 0
    for entry in range(len(term_ids)):
        for member in range(starts[term_ids[entry]], starts[term_ids[entry] + 1]):
            if member != own_members[entry]:
                others[filled] = sites[member]
                filled += 1
    return others


@lean_kernel
def _copy_rows(couplings: tuple, order: np.ndarray, grain: float, whole: bool, copy: tuple, sums: np.ndarray) -> None:
    """The rows in `order`, with twice their weights in grains, and each row's sum of weights in grains."""
    starts, neighbours, weights = couplings
    new_starts, new_neighbours, new_weights = copy
    filled = np.uint64(0)
    for row in range(len(order)):
        new_starts[row], total = filled, 0.0
        for entry in range(np.uint64(starts[order[row]]), np.uint64(starts[order[row] + 1])):
            weight = np.float64(weights[entry]) / grain
            if whole:
                weight = np.rint(weight)
                new_weights[filled] = np.int64(2 * weight)
            else:
                new_weights[filled] = 2 * weight
            new_neighbours[filled], total = neighbours[entry], total + weight
            filled += np.uint64(1)
        sums[row] = total
    new_starts[len(order)] = filled


@lean_kernel
def _tabulate(couplings: tuple, sites: np.ndarray, tables: np.ndarray) -> None:
    """A row's last quartet is filled up at no weight. An empty row has one too."""
    starts, neighbours, weights = couplings
    member, filled = np.uint64(0), np.uint64(0)
    for row in range(len(starts) - 1):
        entry, end, site = np.uint64(starts[row]), np.uint64(starts[row + 1]), np.int32(0)
        while True:
            sums = _splat_table(np.int16(0))
            for bit in range(4):
                if entry < end:
                    site = neighbours[entry]
                    sums = sums + _splat_table(np.int16(weights[entry])) * _load_table(_ENTRY_BITS, bit * ENTRIES)
                sites[member] = site
                entry, member = entry + ONE, member + ONE
            store_table(tables, filled, sums)
            filled += np.uint64(ENTRIES)
            if entry >= end:
                break


@kernel
def _row_sums(starts: np.ndarray, weights: np.ndarray) -> np.ndarray:
    sums = np.empty(len(starts) - 1)
    for row in range(len(sums)):
        total = 0.0
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            total += weights[entry]
        sums[row] = total
    return sums


@kernel
def _greedy_colours(
    starts: np.ndarray, neighbours: np.ndarray, partner_starts: np.ndarray, partners: np.ndarray
) -> np.ndarray:
    size = len(starts) - 1
    colour = np.empty(size, np.int32)
    last_refused_by = np.empty(size + 1, np.int32)
    for site in range(size):
        colour[site] = size
        last_refused_by[site] = -1
    for site in range(size):
        for entry in range(starts[site], starts[site + 1]):
            last_refused_by[colour[neighbours[entry]]] = site
        for entry in range(partner_starts[site], partner_starts[site + 1]):
            last_refused_by[colour[partners[entry]]] = site
        choice = 0
        while last_refused_by[choice] == site:
            choice += 1
        colour[site] = choice
    return colour
