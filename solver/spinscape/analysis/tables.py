"""What the analyses return: a table that says whether it is exact."""

from dataclasses import dataclass
from functools import cached_property
from html import escape
from typing import Any

import numpy as np
import pandas as pd
import scipy.linalg

from spinscape.analysis import packed
from spinscape.analysis.inputs import spins_of
from spinscape.errors import InputError
from spinscape.problem import Problem
from spinscape.rounding import has_mirror_symmetry

_MOST_WORDS_PROJECTED = 64


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """A table, and how far it can be trusted."""

    table: pd.DataFrame
    exact: bool
    """True only if no state was left out of account."""
    note: str
    """A sentence on what the table was made from."""

    def __len__(self) -> int:
        return len(self.table)

    def __repr__(self) -> str:
        return f"{self.note}\n{self.table.to_string(max_rows=12)}"

    def _repr_html_(self) -> str:
        return f"<p>{escape(self.note)}</p>{self.table.to_html(max_rows=12)}"

    def _position(self, row: int) -> int:
        if not isinstance(row, int | np.integer) or not -len(self) <= row < len(self):
            raise InputError(f"There is no row {row!r}: the rows are 0 to {len(self) - 1}.")
        return int(row) % len(self)


@dataclass(frozen=True, eq=False, repr=False)
class StateTable(Analysis):
    """Distinct states of a problem, one a row, lowest energy first."""

    problem: Problem
    _rows: np.ndarray

    def state(self, row: int = 0) -> np.ndarray:
        """The state in a row, in the problem's variable type and order.

        Args:
            row: By default, the lowest state's.
        """
        return self.problem.values_of(packed.unpack(self._rows[self._position(row)], self.problem.num_variables))

    def facing(self, row: int, reference: Any = None) -> np.ndarray:
        """As `state`, but its mirror image if that has the same energy and lies nearer a reference state.

        Args:
            row: The state's row.
            reference: As for `Problem.energy`. By default, the first row's state.
        """
        chosen, size = self._rows[[self._position(row)]], self.problem.num_variables
        if self.mirrored and 2 * packed.hamming(chosen, self._origin(reference), size)[0] > size:
            chosen = ~chosen
        return self.problem.values_of(packed.unpack(chosen[0], size))

    @cached_property
    def mirrored(self) -> bool:
        """Whether reversing every variable keeps the energy."""
        return has_mirror_symmetry(self.problem.unconstrained_model())

    def distances(self, reference: Any = None) -> np.ndarray:
        """Each state's Hamming distance from a reference state, by default the first.

        Where reversing every variable keeps the energy, a state and its mirror image are at distance 0.

        Args:
            reference: As for `Problem.energy`.
        """
        return packed.hamming(self._rows, self._origin(reference), self.problem.num_variables, self.mirrored)

    def _origin(self, reference: Any) -> np.ndarray:
        return self._rows[0] if reference is None else packed.pack(spins_of(self.problem, reference))

    def projection(self) -> np.ndarray:
        """A (rows, 2) map in which similar states lie close together: their two principal components.

        Mirror images coincide. A squared distance on the map is at most the number of flips between the two states,
        unless they vary in more than 4,096 variables; then it is estimated from an evenly spread subset.
        """
        return self._projection.copy()

    @cached_property
    def _projection(self) -> np.ndarray:
        rows = self._rows
        if self.mirrored:
            rows = packed.facing(rows, rows[0], self.problem.num_variables)
        varying = np.flatnonzero((rows != rows[0]).any(axis=0))
        if not len(varying):
            return np.zeros((len(rows), 2))
        kept = varying[:: -(-len(varying) // _MOST_WORDS_PROJECTED)]
        points = packed.unpack(rows[:, kept], 64 * len(kept)) * np.float32(np.sqrt(len(varying) / len(kept)) / 2)
        return _principal_components(points - points.mean(axis=0))


def energy_table(problem: Problem, energies: np.ndarray, **columns: np.ndarray) -> pd.DataFrame:
    """`energy`, the same in the problem's own terms as `value`, and further columns."""
    return pd.DataFrame({"energy": energies, "value": problem.objective.value(energies), **columns})


def share(kept: int, count: int, one: str, many: str) -> str:
    """Words for the `kept` lowest of `count` things."""
    if kept < count:
        return f"the {kept:,} lowest of {count:,} {many}"
    return f"{count:,} {one if count == 1 else many}"


def _principal_components(centred: np.ndarray) -> np.ndarray:
    tall = centred.shape[0] > centred.shape[1]
    gram = (centred.T @ centred if tall else centred @ centred.T).astype(np.float64)
    variances, axes = scipy.linalg.eigh(gram, subset_by_index=(len(gram) - 2, len(gram) - 1))
    components = (centred @ axes if tall else axes * np.sqrt(variances.clip(0)))[:, ::-1]
    # An eigenvector's sign is arbitrary; this keeps the first state at the lower left.
    return np.where(components[0] > 0, -components, components)
