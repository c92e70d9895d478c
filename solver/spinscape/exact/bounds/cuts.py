"""Inequalities on products of spins, with the multipliers that turn them into a bound.

A *literal* 2e or 2e + 1 stands for the product y_e of two spins, or for -y_e. A *cut* says that its literals sum to at
most its limit, in every state. So for any multipliers m >= 0, however they were found,
    w . y  >=  w . y + sum m (literals - limit)  =  reduced . y - m . limits.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from spinscape.kernels.jit import inline, lean_kernel
from spinscape.rounding import EPSILON


@dataclass(frozen=True, eq=False)
class Cuts:
    """Cut c has `literals[starts[c]:starts[c + 1]]`."""

    starts: np.ndarray
    literals: np.ndarray
    limits: np.ndarray
    multipliers: np.ndarray

    @classmethod
    def of(cls, lengths: np.ndarray, literals: np.ndarray, limits: np.ndarray) -> Self:
        starts = np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])
        return cls(starts, literals.astype(np.uint32), limits.astype(np.float64), np.zeros(len(lengths)))

    @classmethod
    def none(cls) -> Self:
        return cls.of(*np.empty((3, 0), np.int64))

    def __len__(self) -> int:
        return len(self.limits)

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.starts)

    def take(self, chosen: np.ndarray) -> "Cuts":
        starts = np.concatenate([[0], np.cumsum(self.lengths[chosen])])
        literals = np.empty(starts[-1], np.uint32)
        _copy_rows(self.starts, self.literals, chosen, literals)
        return Cuts(starts, literals, self.limits[chosen], self.multipliers[chosen])

    def joined(self, other: "Cuts") -> "Cuts":
        return Cuts(
            np.concatenate([self.starts, self.starts[-1] + other.starts[1:]]),
            np.concatenate([self.literals, other.literals]),
            np.concatenate([self.limits, other.limits]),
            np.concatenate([self.multipliers, other.multipliers]),
        )

    def distinct(self) -> np.ndarray:
        """The first of each set of equal cuts, ascending. A clash of hashes only loses a cut."""
        slots, chosen = np.zeros(2 << len(self).bit_length(), np.uint64), np.empty(len(self), np.int64)
        return chosen[: _distinct(self.starts, self.literals, slots, chosen)]

    def reduced(self, weights: np.ndarray) -> np.ndarray:
        reduced = weights.copy()
        _add_multiples(self.starts, self.literals, self.multipliers, reduced)
        return reduced

    def constant(self) -> float:
        return -float((self.multipliers * self.limits).sum())

    def error(self, weights: np.ndarray) -> float:
        """More than rounding can move `constant` plus any signed sum of `reduced`, in whatever order it is taken."""
        magnitude = np.abs(weights).sum() + (self.multipliers * (self.lengths + np.abs(self.limits))).sum()
        return float((len(weights) + len(self) + 8) * EPSILON * magnitude)

    def project(self, point: np.ndarray, step: float, first: int, last: int) -> None:
        """One pass of Hildreth's method over some cuts, towards the nearest point of the cube that keeps them all.

        `point` is, and stays, some centre minus `step` times the reduced weights. Clipped, it is the projection.
        """
        _project(self.starts, self.literals, self.limits, self.multipliers, point, step, first, last)


@inline
def sign_of(literal: int) -> float:
    return 1.0 - 2.0 * np.int32(literal & 1)


@lean_kernel
def _project(
    starts: np.ndarray, literals: np.ndarray, limits: np.ndarray, multipliers: np.ndarray, point: np.ndarray,
    step: float, first: int, last: int,
) -> None:  # fmt: skip
    for cut in range(np.uint64(first), np.uint64(last)):
        begin, end, excess = np.uint64(starts[cut]), np.uint64(starts[cut + np.uint64(1)]), -limits[cut]
        rate = 1 / (step * (starts[cut + np.uint64(1)] - starts[cut]))
        for entry in range(begin, end):
            excess += sign_of(literals[entry]) * min(max(point[np.uint32(literals[entry] >> 1)], -1.0), 1.0)
        change = max(rate * excess, -multipliers[cut])
        multipliers[cut] += change
        for entry in range(begin, end):
            point[np.uint32(literals[entry] >> 1)] -= sign_of(literals[entry]) * (step * change)


@lean_kernel
def _add_multiples(starts: np.ndarray, literals: np.ndarray, multipliers: np.ndarray, sums: np.ndarray) -> None:
    for cut in range(len(multipliers)):
        for entry in range(starts[cut], starts[cut + 1]):
            sums[literals[entry] >> 1] += sign_of(literals[entry]) * multipliers[cut]


@lean_kernel
def _copy_rows(starts: np.ndarray, literals: np.ndarray, chosen: np.ndarray, copied: np.ndarray) -> None:
    filled = 0
    for cut in chosen:
        for entry in range(starts[cut], starts[cut + 1]):
            copied[filled] = literals[entry]
            filled += 1


@lean_kernel
def _distinct(starts: np.ndarray, literals: np.ndarray, slots: np.ndarray, chosen: np.ndarray) -> int:
    count, mask = 0, np.uint64(len(slots) - 1)
    for cut in range(len(chosen)):
        key = np.uint64(0)
        for entry in range(starts[cut], starts[cut + 1]):
            mixed = np.uint64(literals[entry] + 1) * np.uint64(0x9E3779B97F4A7C15)
            key += (mixed ^ mixed >> np.uint64(29)) * (mixed | np.uint64(1))
        slot = key >> np.uint64(32) & mask
        while slots[slot] and slots[slot] != key:
            slot = slot + np.uint64(1) & mask
        if not slots[slot]:
            slots[slot], chosen[count] = key, cut
            count += 1
    return count
