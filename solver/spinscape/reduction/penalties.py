"""A model over free bits in place of a constrained one: integers in binary, and rows as penalties."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import scipy.sparse

from spinscape.constraints.model import ConstrainedModel
from spinscape.constraints.presolve import in_whole_numbers, presolve
from spinscape.constraints.rows import EXACT_SUMS
from spinscape.constraints.substitution import Substitution
from spinscape.errors import InputError
from spinscape.memory import require_memory
from spinscape.model import Model, Terms
from spinscape.reduction.bit_codes import BitCode, objective_over_bits, rows_over_bits
from spinscape.reduction.strengths import cost_sizes, highest_feasible_energy, sound_strengths
from spinscape.reduction.whole_rows import whole_rows
from spinscape.rounding import EPSILON

_WIDEST_RANGE = 2**32
_BYTES_A_PAIR = 100


class Penalty:
    """`model` has the variables' bits, and then the slack bits.

    Row r has a residue t, which is its left side less its lower side and its slack, and costs its price times one of:

    - t, where the row can only be missed in one direction and holds only at its extreme, as x y <= 0 does;
    - t^2, for an equation, and for a soft row whose violation is squared;
    - t (t - 1) / 2 otherwise. That is 0 at two values, which saves a slack bit: "at most one" needs none.

    Any other soft row also has bits for how far it is over and under, which cost its price for each unit.
    """

    def __init__(self, given: ConstrainedModel, labels: Sequence[Hashable], strength: float | None = None) -> None:
        presolved = presolve(given)
        self.substitution, self._shifts = presolved.substitution, presolved.model.lower
        ranges = presolved.model.upper - self._shifts
        for wide in np.flatnonzero(self.substitution.scales)[ranges >= _WIDEST_RANGE][:1]:
            raise InputError(
                f"The integer {labels[int(wide)]!r} is unbounded, or has more than {_WIDEST_RANGE:,} values, so it "
                'cannot be written in bits for a penalty. Give it bounds, or solve with method="auto".'
            )
        ones = np.ones(len(ranges), np.int64)
        model = Substitution(np.arange(len(ranges)), ones, self._shifts, 0 * ones, ranges).apply(presolved.model)
        # Spins that became bits have left a common factor of 2.
        model = replace(model, rows=in_whole_numbers(model.rows))
        self.code = BitCode(ranges)
        self._pairs, matrix = rows_over_bits(model, self.code)
        rows, hard = whole_rows(matrix, model.rows), model.rows.hard
        squared = model.rows.squared & ~hard
        strengths = sound_strengths(model) if strength is None else strength
        prices = np.where(hard, strengths, model.rows.weights / rows.factors ** (1 + squared))

        least, most = rows.matrix.minimum(0).sum(axis=1), rows.matrix.maximum(0).sum(axis=1)
        room = np.minimum(rows.upper, most) - np.maximum(rows.lower, least)
        self._matrix, self._room = rows.matrix, room.clip(0)
        self._anchors = np.where(rows.upper <= least, rows.upper, np.maximum(rows.lower, least))
        direction = np.select([squared, rows.upper <= least, rows.lower >= most], [0, 1, -1], 0)
        two_zeros, metered = (room > 0) & ~squared, ~hard & ~squared & (direction == 0)
        # The penalty itself charges the right amount for a violation of 1.
        beyond = (np.where(metered, excess - 1, 0).clip(0) for excess in (most - rows.upper, rows.lower - least))
        self._slacks = BitCode(self._room - two_zeros, 1 + two_zeros), *map(BitCode, beyond)
        curvature, slope = np.where(two_zeros, 0.5, direction == 0), np.where(two_zeros, -0.5, direction)
        objective = objective_over_bits(model, self.code)
        self.model, self.error = self._assembled(objective, prices, curvature, slope)
        """`error` is how far the rounding of its coefficients may have moved an energy."""

        self.strength = float(prices[hard].max(initial=0))
        """The largest that any hard row has."""
        self.faithful = not rows.rounded.any()
        """Whether every feasible state is here at its own energy, so that a lower bound holds for the given model."""
        self.whole = bool(rows.exact.all())
        """Whether no row is of irrational or very large numbers, so that a broken one costs at least its strength."""
        self.smallest_cost = float(cost_sizes(model).min())
        self.ceiling = highest_feasible_energy(model) + self.error
        """No feasible state has a higher energy."""
        self.impossible = presolved.impossible_row is not None or bool((hard & rows.exact & (room < 0)).any())
        """Whether it is plain already that no state is feasible."""

    @property
    def num_slack_bits(self) -> int:
        return self.model.size - len(self.code)

    def decode(self, states: np.ndarray) -> np.ndarray:
        """The given model's values, for one state or many of bits or spins."""
        bits = (states[..., : len(self.code)] > 0).astype(np.int64)
        return self.substitution.lift((self.code.matrix @ bits.T).T + self._shifts)

    def encode(self, values: np.ndarray) -> np.ndarray:
        """The cheapest bits for (states, variables). A value that no feasible state has may be moved."""
        bits = self.code.bits(self.substitution.restrict(values) - self._shifts)
        residues = (self._matrix @ (bits[:, self._pairs[:, 0]] * bits[:, self._pairs[:, 1]]).T).T - self._anchors
        slack, over, under = self._slacks
        parts = slack.bits(residues.clip(0, self._room)), over.bits((residues - self._room).clip(0, over.ranges))
        return np.hstack([bits, *parts, under.bits((-residues).clip(0, under.ranges))])

    def _assembled(
        self, objective: Model, prices: np.ndarray, curvature: np.ndarray, slope: np.ndarray
    ) -> tuple[Model, float]:
        slack, over, under = (code.matrix for code in self._slacks)
        matrix = scipy.sparse.hstack([self._matrix, -slack, -over, under], format="csr")
        size = objective.size + matrix.shape[1] - len(self._pairs)
        pairs = np.concatenate([self._pairs, np.arange(objective.size, size).repeat(2).reshape(-1, 2)])
        lengths = np.diff(matrix.indptr).astype(np.float64)
        entries = min((lengths[curvature > 0] ** 2).sum(), matrix.shape[1] ** 2)
        require_memory(int(_BYTES_A_PAIR * entries), "The penalty form")

        anchors, curvature, slope = self._anchors, prices * curvature, prices * slope
        products = scipy.sparse.triu(matrix.T @ (scipy.sparse.diags_array(curvature) @ matrix), format="coo")
        singles = matrix.T @ (slope - 2 * curvature * anchors)
        metered = np.concatenate([over.T @ prices, under.T @ prices])
        singles[len(singles) - len(metered) :] += metered
        weights = np.concatenate([singles, products.data * (1 + (products.row != products.col))])
        left, right = (np.append(np.arange(len(pairs)), side) for side in (products.row, products.col))
        model = _sum_of(objective, size, pairs, left, right, weights, (curvature * anchors**2 - slope * anchors).sum())

        reach = abs(matrix).sum(axis=1) + np.abs(anchors)
        parts = objective.linear, objective.couplings.weights, objective.terms.weights, np.array([objective.offset])
        total = (curvature * reach**2 + prices * reach).sum() + sum(np.abs(part).sum(dtype=float) for part in parts)
        whole = not any((part % 1).any() for part in (*parts, prices, anchors, matrix.data))
        return model, 0.0 if whole and 8 * total < EXACT_SUMS else float((16 + len(prices)) * EPSILON * total)


def _sum_of(
    objective: Model,
    size: int,
    pairs: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    weights: np.ndarray,
    offset: float,
) -> Model:
    """The objective, plus the offset, plus each weight times the bits of `pairs[left]` and `pairs[right]`."""
    single = pairs[:, 0] == pairs[:, 1]
    plain = single[left] & single[right]
    sites = np.sort(np.hstack([pairs[left[~plain]], pairs[right[~plain]]]), axis=1)
    # A bit times itself is that bit. Repeats become -1, and sort to the front.
    sites[:, 1:][sites[:, 1:] == sites[:, :-1]] = -1
    sites, places = np.unique(np.sort(sites, axis=1), axis=0, return_inverse=True)
    sums, degrees = np.bincount(places.ravel(), weights[~plain], len(sites)), (sites >= 0).sum(axis=1)
    low, high = degrees == 2, (degrees > 2) & (sums != 0)

    ours = pairs[left[plain], 0], pairs[right[plain], 0], weights[plain]
    entries = zip(objective.couplings.pairs(), ours, (sites[low, 2], sites[low, 3], sums[low]), strict=True)
    quadratic = Model.from_entries(size, *map(np.concatenate, entries), binary=True)
    given = objective.terms
    starts = np.append(given.starts, given.starts[-1] + np.cumsum(degrees[high]))
    terms = Terms(
        starts, np.append(given.sites, sites[high][sites[high] >= 0]), np.append(given.weights, sums[high]), True
    )
    linear = quadratic.linear + np.pad(objective.linear, (0, size - objective.size))
    return Model(linear, quadratic.couplings, terms, objective.offset + offset, binary=True)
