"""A constrained model over bits, from the rows that were found in a spin model."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy.sparse

from spinscape.constraints.model import ConstrainedModel
from spinscape.constraints.rows import Rows
from spinscape.model import Couplings, Model
from spinscape.reduction.recovery.cliques import recover_cliques
from spinscape.reduction.recovery.penalties import ROUNDING, Penalties
from spinscape.reduction.recovery.signs import has_row_triangles
from spinscape.reduction.recovery.slack_rows import recover_slack_rows

_MOST_STRENGTHS = 3


@dataclass(frozen=True, eq=False)
class Recovered:
    """Where its rows hold, `model` has the energy of the spin model. Slack bits are gone, and their rows are ranges."""

    model: ConstrainedModel
    gauge: np.ndarray
    """For each spin, the value that is bit 1."""
    kept: np.ndarray
    """The spins that are the model's bits."""
    slacks: list[tuple[int, np.ndarray, np.ndarray]]
    """A row, its slack bits, and their coefficients in descending order of size."""

    def restrict(self, spins: np.ndarray) -> np.ndarray:
        return (spins == self.gauge)[..., self.kept].astype(np.int64)

    def lift(self, bits: np.ndarray) -> np.ndarray:
        """One state's spins, with the slack bits that fit it best."""
        every, rows = np.zeros(len(self.gauge), np.bool_), self.model.rows
        every[self.kept] = bits > 0
        room = rows.upper - rows.matrix @ (bits > 0) if self.slacks else rows.upper
        for row, sites, coefficients in self.slacks:
            left = room[row]
            for site, coefficient in zip(sites, coefficients, strict=True):
                used = left >= abs(coefficient)
                every[site], left = used == (coefficient > 0), left - used * abs(coefficient)
        return np.where(every, self.gauge, -self.gauge)

    def describe(self) -> str:
        rows = self.model.rows
        unit = np.bincount(rows.row_of_entry, np.abs(rows.matrix.data) != 1, len(rows)) == 0
        most = rows.upper + np.bincount(rows.row_of_entry, rows.matrix.data < 0, len(rows))
        equation = rows.lower == rows.upper
        kinds = {
            "one-hot": unit & equation & (most == 1),
            "at-most-one": unit & ~equation & (most == 1),
            "cardinality": unit & (most != 1),
            "knapsack": ~unit,
        }
        counts = [f"{kind.sum():,} {name}" for name, kind in kinds.items() if kind.any()]
        bits = f", with {len(self.gauge) - len(self.kept):,} slack bits" if self.slacks else ""
        return f"{' and '.join(counts)} constraint{'s' * (len(rows) > 1)}{bits}"


def recover_rows(model: Model, minima: Callable[[Model], np.ndarray]) -> Recovered | None:
    """`minima` gives some local minima of a model, as rows of spins."""
    # Rows with slack come first, since their couplings are the heavier and hide the others'.
    found, left = [], model
    if not model.flip_symmetric and (with_slack := recover_slack_rows(model)):
        found, left = [with_slack], with_slack.taken_from(model)
    gauge, with_cliques = np.zeros(model.size, np.int8), left
    states = cache(lambda: minima(with_cliques))
    for strength in range(_MOST_STRENGTHS):
        cliques = recover_cliques(left, states) if left is model or has_row_triangles(left) else None
        # Beneath other rows, couplings that only discourage, or that concern few sites, may well be the objective.
        if not cliques or (strength and (cliques.reaches.all() or 4 * cliques.matrix.nnz < model.size)):
            break
        found, left = [*found, cliques], cliques.taken_from(left)
        gauge = np.where(gauge, gauge, np.sign(cliques.matrix.sum(axis=0))).astype(np.int8)
    if not found:
        return None
    gauge[gauge == 0] = 1
    return _over_bits(model, left, Penalties.joined(found), gauge)


def _over_bits(model: Model, left: Model, penalties: Penalties, gauge: np.ndarray) -> Recovered:
    couplings = left.couplings.matrix().astype(np.float64)
    couplings.data *= np.repeat(gauge, left.couplings.degrees) * gauge[couplings.indices]
    fields, sums = gauge * left.linear, couplings @ np.ones(model.size)
    linear, offset = 2 * (fields - sums), left.offset - fields.sum() + sums.sum() / 2
    linear[np.abs(linear) <= ROUNDING * (np.abs(model.linear) + np.abs(sums))] = 0

    matrix = (penalties.matrix @ scipy.sparse.diags_array(gauge.astype(np.float64))).tocsr()
    totals = penalties.centres + matrix.sum(axis=1)
    lower, upper = (totals - penalties.reaches) / 2, (totals + penalties.reaches) / 2
    idle = (linear == 0) & (left.couplings.degrees == 0) & (np.bincount(matrix.indices, minlength=model.size) == 1)
    slacks, is_kept = _slacks(matrix, idle), np.ones(model.size, np.bool_)
    for row, sites, coefficients in slacks:
        lower[row] -= coefficients.clip(min=0).sum()
        upper[row] -= coefficients.clip(max=0).sum()
        is_kept[sites] = False
    kept = np.flatnonzero(is_kept)
    if slacks:
        couplings, matrix = couplings[kept][:, kept], matrix[:, kept]
    pairs = Couplings(couplings.indptr, couplings.indices, 4 * couplings.data)
    objective = Model(linear[kept], pairs, offset=offset, binary=True)
    return Recovered(ConstrainedModel.of(objective, Rows.of(matrix, lower, upper)), gauge, kept, slacks)


def _slacks(matrix: scipy.sparse.csr_array, idle: np.ndarray) -> list[tuple[int, np.ndarray, np.ndarray]]:
    """In each row, the idle bits whose sums leave no gap, unless they are the whole row."""
    found = []
    for row in np.flatnonzero(abs(matrix) @ idle):
        entries = np.arange(matrix.indptr[row], matrix.indptr[row + 1])
        own = entries[idle[matrix.indices[entries]]]
        own = own[np.argsort(np.abs(matrix.data[own]), kind="stable")]
        sizes = np.abs(matrix.data[own])
        own = own[np.logical_and.accumulate(2 * sizes <= 1 + np.cumsum(sizes))][::-1]
        if 0 < len(own) < len(entries):
            found.append((int(row), matrix.indices[own], matrix.data[own]))
    return found
