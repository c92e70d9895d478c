"""From a model as a file or dimod declares it, continuous variables and all, to one that can be solved."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from spinscape.constraints.model import LARGEST_INTEGER, ConstrainedModel
from spinscape.constraints.rows import Rows
from spinscape.constraints.substitution import Substitution
from spinscape.errors import InputError
from spinscape.model import Model


class Kind(IntEnum):
    """A bit is an integer from 0 to 1."""

    INTEGER, SPIN, CONTINUOUS = range(3)


class Declared(NamedTuple):
    model: Model | ConstrainedModel
    """A plain Model where there are only free bits, or only spins, and no rows."""
    variables: np.ndarray
    """Which of the declared variables it has, as a mask. The others were continuous: constants, or slacks."""
    rows: np.ndarray
    """Which of the declared rows it has. The others only fixed a continuous variable."""


@dataclass(frozen=True, eq=False)
class Declaration:
    """As `ConstrainedModel`, but bounds may be fractional or infinite, and any square may be given."""

    labels: Sequence[Hashable]
    """For messages."""
    kinds: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    objective: Model
    squares: np.ndarray
    rows: Rows

    def resolved(self) -> Declared:
        """Bounds are rounded inwards. A continuous variable that is fixed becomes a constant, and one that is only a
        row's slack widens that row. Any other is refused by name.
        """
        continuous = self.kinds == Kind.CONTINUOUS
        lower, upper, fixing = self._with_fixing_rows()
        lower = np.where(continuous, lower, np.ceil(lower - 1e-9).clip(-LARGEST_INTEGER))
        upper = np.where(continuous, upper, np.floor(upper + 1e-9).clip(None, LARGEST_INTEGER))
        for variable in np.flatnonzero(~(lower <= upper))[:1]:
            limits = f"{self.lower[variable]:g} and {self.upper[variable]:g}"
            raise InputError(f"No value of {self.labels[int(variable)]!r} lies between its bounds, {limits}.")
        constant = continuous & (lower == upper)
        rows = self._without_slacks(self.rows.where(~fixing), continuous & ~constant, lower, upper)

        kept, spins = ~continuous, self.kinds[~continuous] == Kind.SPIN
        bounds = lower[kept].astype(np.int64), upper[kept].astype(np.int64)
        substitution = Substitution((np.cumsum(kept) - 1).clip(0), 1 * kept, np.where(constant, lower, 0), *bounds)
        everything = np.zeros(len(kept))
        model = substitution.apply(ConstrainedModel(self.objective, self.squares, everything, everything, kept, rows))
        objective = replace(model.objective, offset=model.objective.offset + model.squares[spins].sum())
        model = replace(model, objective=objective, squares=model.squares * ~spins, spins=spins)
        return Declared(_plain_if_it_can_be(model), kept, ~fixing)

    def completed(self, values: np.ndarray) -> np.ndarray:
        """States of the resolved model, with the continuous variables put back: each slack takes up what it can."""
        continuous, (lower, upper, fixing), rows = self.kinds == Kind.CONTINUOUS, self._with_fixing_rows(), self.rows
        full = np.tile(np.clip(0.0, lower, upper), (len(values), 1))
        full[:, ~continuous] = values
        activities, owners = rows.activities(full), rows.row_of_entry
        wanted = activities.clip(rows.lower, rows.upper) - activities
        for entry in np.flatnonzero((continuous & (lower < upper))[rows.matrix.indices] & ~fixing[owners]):
            row, slack, weight = owners[entry], rows.matrix.indices[entry], rows.matrix.data[entry]
            moved = (full[:, slack] + wanted[:, row] / weight).clip(lower[slack], upper[slack])
            wanted[:, row] -= weight * (moved - full[:, slack])
            full[:, slack] = moved
        return full

    def _with_fixing_rows(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The bounds, with those that equations in one continuous variable give, and a mask of those equations."""
        rows, lower, upper = self.rows, self.lower.astype(np.float64), self.upper.astype(np.float64)
        fixing = np.zeros(len(rows), bool)
        single = (np.diff(rows.matrix.indptr) == 1) & (rows.lower == rows.upper) & rows.hard & rows.is_linear
        for row in np.flatnonzero(single):
            entry = rows.matrix.indptr[row]
            variable, value = rows.matrix.indices[entry], rows.lower[row] / rows.matrix.data[entry]
            if self.kinds[variable] == Kind.CONTINUOUS and lower[variable] <= value <= upper[variable]:
                lower[variable], upper[variable], fixing[row] = value, value, True
        return lower, upper, fixing

    def _without_slacks(self, rows: Rows, slacks: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> Rows:
        objective, products, columns = self.objective, rows.products, rows.matrix.indices
        elsewhere = (objective.linear != 0) | (self.squares != 0) | (objective.couplings.degrees > 0)
        elsewhere[np.concatenate([products.first, products.second, objective.terms.sites])] = True
        if (refused := slacks & (elsewhere | (np.bincount(columns, minlength=len(slacks)) > 1))).any():
            others = f" (and {refused.sum() - 1:,} more)" if refused.sum() > 1 else ""
            raise InputError(
                f"The variable {self.labels[int(refused.argmax())]!r}{others} is continuous. Spinscape solves for "
                "bits, spins and integers, and takes a continuous variable only as one constraint's slack. "
                "Declare it as an integer, in small units if need be."
            )
        entries = slacks[columns]
        ends = rows.matrix.data[entries] * np.array([lower[columns[entries]], upper[columns[entries]]])
        least, most = (np.bincount(rows.row_of_entry[entries], end, len(rows)) for end in np.sort(ends, axis=0))
        return replace(rows, lower=rows.lower - most, upper=rows.upper - least)


def _plain_if_it_can_be(model: ConstrainedModel) -> Model | ConstrainedModel:
    if len(model.rows) or not (model.upper == 1).all():
        return model
    if not model.lower.any():
        return model.objective
    if model.spins.all() and (model.lower == -1).all():
        return replace(model.objective, binary=False, terms=replace(model.objective.terms, binary=False))
    return model
