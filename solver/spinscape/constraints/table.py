"""A problem's constraints as its user sees them: by name, as flat arrays."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from spinscape.constraints.rows import Rows
from spinscape.labels import Labels


class Standing(NamedTuple):
    """How one sample stands with each constraint, in the order of `Problem.constraints`."""

    activities: np.ndarray
    """The left sides."""
    slacks: np.ndarray
    """How far each may still move towards its nearer limit. Negative where the constraint is missed."""
    violations: np.ndarray
    """How far each lies beyond its limits: exactly 0 where the constraint holds."""

    @classmethod
    def of(cls, rows: Rows, values: np.ndarray) -> Self:
        activities, violations = rows.activities(values[None])[0], rows.violations(values[None])[0]
        room = np.minimum(activities - rows.lower, rows.upper - activities).clip(0)
        return cls(activities, np.where(violations > 0, -violations, room), violations)


@dataclass(frozen=True, eq=False, repr=False)
class Constraints:
    """Constraint i is `lower[i] <= its left side <= upper[i]`. Constants have been moved to the right."""

    names: Labels
    lower: np.ndarray
    upper: np.ndarray
    weights: np.ndarray
    """What a soft constraint costs for each unit by which it is missed. Infinite for a hard one."""
    squared: np.ndarray
    """Whether a soft constraint's weight multiplies the square of its violation."""

    def __len__(self) -> int:
        return len(self.lower)

    @property
    def senses(self) -> np.ndarray:
        """ "<=", ">=" or "==", and "range" where there are two different limits."""
        cases = [self.lower == self.upper, np.isinf(self.lower), np.isinf(self.upper)]
        return np.select(cases, ["==", "<=", ">="], "range")

    @property
    def rhs(self) -> np.ndarray:
        """The right-hand sides. That of a range is its upper limit."""
        return np.where(np.isinf(self.upper) & np.isfinite(self.lower), self.lower, self.upper)

    @property
    def soft(self) -> np.ndarray:
        return np.isfinite(self.weights)

    def __repr__(self) -> str:
        return f"<{len(self):,} constraints, {np.count_nonzero(self.soft):,} of them soft>"
