"""A spin model rewritten for Metropolis sweeps: the visiting order, and weights in the narrowest type that serves.

With bits x = (1 + s) / 2, raising site i from -1 to +1 costs

    unit * (rest_i + sum_j weights_ij x_j + sum_t term_weights_t [the product of t's other sites is 1])

and lowering it costs the negative of that. A kernel therefore only ever adds a weight where a bit is set.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from spinscape.backends.cpu.jit import kernel
from spinscape.model import Model, Terms, frozen
from spinscape.states import LANES

TABLE_SIZE = 4096
# Larger models are swept in place, in their stored order: a sorted copy would double their memory.
_LARGEST_COPY = 4_000_000
# Colour classes are formed within stretches of sites, so that a sweep still walks through memory once.
_STRETCH = 4096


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

    def thresholds(self, temperatures: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Temperatures in the plan's unit, the table of variates X, and (round_up, cap).

        A flip is taken if its cost is below min(T X + round_up, cap), truncated to the weights' type.
        """
        dtype = self.rest.dtype
        real = np.float64 if dtype == np.float64 else np.float32
        limits = (0.9999, np.iinfo(dtype).max) if dtype.kind == "i" else (0.0, np.inf)
        scaled = np.minimum(np.asarray(temperatures, np.float64) / self.unit, np.finfo(real).max / 16)
        return scaled.astype(real), _exponential_variates(), np.array(limits, real)


@cache
def _exponential_variates() -> np.ndarray:
    """Evenly spaced quantiles of Exp(1), shuffled, with the first 64 repeated so that any window of 64 fits.

    dE < T X then holds with probability exp(-dE / T) to within 1 / (2 TABLE_SIZE).
    """
    quantiles = -np.log((np.arange(TABLE_SIZE) + 0.5) / TABLE_SIZE)
    shuffled = quantiles[np.argsort(np.random.PCG64(0).random_raw(TABLE_SIZE))]
    return frozen(np.concatenate([shuffled, shuffled[:LANES]]), np.float32)


def plan_sweeps(model: Model, order: np.ndarray | None = None) -> SweepPlan:
    """The plan for visiting the sites in `order`; by default, in one that suits a CPU."""
    if order is None and model.entries > _LARGEST_COPY:
        order = np.arange(model.size, dtype=np.int32)
        starts, neighbours, weights = model.couplings.arrays
        dtype, grain = _float_type(model), 2.0
    else:
        order = _pipelined_order(model) if order is None else order
        matrix = model.couplings.matrix()[order]
        dtype, grain = _lane_type(model)
        starts, neighbours, weights = matrix.indptr, matrix.indices, 2 * _in_grains(matrix.data, grain, dtype)

    term_starts, owners, term_ids, other_starts, others = _terms_by_row(model.terms, order)
    # A product of spins adds -w or +w to the local field; a product of bits adds 0 or w / 2.
    strengths = _in_grains(model.terms.weights[term_ids] / (2 if model.terms.binary else 1), grain, dtype)
    rest = _in_grains(model.linear[order], grain, dtype) - _row_sums(frozen(starts, np.int64), _fixed(weights)) / 2
    if len(owners) and not model.terms.binary:
        rest -= np.bincount(owners, strengths, model.size)
        strengths = 2 * strengths

    def narrowed(values: np.ndarray) -> np.ndarray:
        # Integer lanes wrap, which is harmless: the finished sum is always in range.
        return frozen(values.astype(np.int64).astype(dtype) if dtype.kind == "i" else values, dtype)

    return SweepPlan(
        order=frozen(order, np.int32),
        rest=narrowed(rest),
        couplings=(frozen(starts, np.int64), frozen(neighbours, np.int32), narrowed(weights)),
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
    stretch = np.arange(model.size) // _STRETCH
    return np.argsort(
        (stretch << 40) | (colours(model).astype(np.int64) << 20) | model.couplings.degrees, kind="stable"
    )


def _fixed(values: np.ndarray) -> np.ndarray:
    return frozen(values, values.dtype)


def _in_grains(values: np.ndarray, grain: float, dtype: np.dtype) -> np.ndarray:
    scaled = values.astype(np.float64) / grain
    return np.rint(scaled) if dtype.kind == "i" else scaled


def _lane_type(model: Model) -> tuple[np.dtype, float]:
    """The narrowest type that resolves the weights, and the weight that its 1 stands for."""
    term_weights = np.abs(model.terms.weights) / (2 if model.terms.binary else 1)
    coupling_weights = np.abs(model.couplings.weights, dtype=np.float64)
    reach = np.abs(model.linear) + _row_sums(model.couplings.starts, _fixed(coupling_weights))
    if len(model.terms):
        reach += np.bincount(model.terms.sites, np.repeat(term_weights, model.terms.degrees), model.size)
    sizes = np.concatenate([np.abs(model.linear), coupling_weights, term_weights])
    sizes = sizes[sizes > 0]
    if not len(sizes):
        return np.dtype(np.int8), 1.0
    greatest_field = float(reach.max())

    # Weights that are all multiples of one grain are held exactly. Try the smallest weight and simple parts of it.
    for parts in (1, 2, 3, 4):
        grain = float(sizes.min()) / parts
        if greatest_field < 32_000 * grain and _multiples(sizes[:64], grain) and _multiples(sizes, grain):
            return np.dtype(np.int8 if greatest_field < 126.5 * grain else np.int16), grain

    # Rounding moves a weight by half a grain at most, which annealing does not feel while most weights span many.
    most_addends = int((model.couplings.degrees + np.bincount(model.terms.sites, minlength=model.size)).max())
    room = 32_000 - most_addends // 2
    if room > 0 and np.mean(sizes < 16 * greatest_field / room) < 0.15:
        grain = greatest_field / room
        # A power of two keeps whole numbers and ties exact.
        return np.dtype(np.int16), float(2 ** np.ceil(np.log2(grain)))
    return _float_type(model, greatest_field), greatest_field


def _multiples(sizes: np.ndarray, grain: float) -> bool:
    ratios = sizes / grain
    return bool(np.abs(ratios - np.rint(ratios)).max() < 1e-6)


def _float_type(model: Model, greatest_field: float | None = None) -> np.dtype:
    """Single precision, unless its rounding would drown a noticeable share of the weights."""
    parts = (model.linear, model.couplings.weights, model.terms.weights)
    sample = np.abs(np.concatenate([part[:: 1 + len(part) // 50_000] for part in parts]))
    sample = sample[sample > 0]
    in_range = greatest_field is not None or 1e-20 < model.largest_weight < 1e20
    drowned = len(sample) and np.mean(sample < 1e-5 * (greatest_field or model.largest_weight)) > 0.01
    return np.dtype(np.float32 if in_range and not drowned else np.float64)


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
    return frozen(row_starts, np.int64), owners[by_row], term_ids, frozen(other_starts, np.int64), _fixed(others)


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
